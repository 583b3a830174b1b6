"""Plain CSV, written and read back; streaming; and the convert command."""

import itertools
import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from latentwalk.core.samples import ACC, GYR
from latentwalk.firmware_bridge import LatentwalkError, ReadOptions, Samples, read_recording, stream_recording
from latentwalk.firmware_bridge.files import describe_recording, open_recording, write_plain_csv
from support import ROOT, latentwalk
from support.tables import PLAIN, G, assert_same, swaying, table

TRUTH = swaying()
T = TRUTH.time_s


def test_the_first_version_of_the_format_still_reads():
    wrist, walker = read_recording(ROOT / "tests/formats/plain-1.csv").sensors
    assert (wrist.sensor, wrist.channels, wrist.labels.tolist()) == ("wrist", ACC, ["walking", "=turn", ""])
    assert (walker.time_s.tolist(), walker.values.tolist()) == ([0, 0.04], [[40, 0.5], [42, 0.6]])


def test_labels_stay_text(tmp_path):
    labels = np.resize(["walk", "", "=1+1", "'=x", "-", 'a "b", c', "7", "歩く", "#1"], len(T))
    write_plain_csv(tmp_path / "a.csv", [[replace(TRUTH, labels=labels)]])
    assert read_recording(tmp_path / "a.csv").sensor().labels.tolist() == labels.tolist()
    assert ",=" not in (tmp_path / "a.csv").read_text("utf-8")


def test_sensors_at_their_own_rates_stream_in_order(tmp_path):
    waist = replace(swaying(400), sensor="waist")
    wrist = replace(swaying(400, 33, seed=1).select(ACC), sensor="wrist")
    wrist = wrist[(wrist.time_s > 100) & ((wrist.time_s < 150) | (wrist.time_s > 350))]
    foot = Samples(waist.time_s[::5], waist.values[::5, :2], ("force_heel_n", "quat_w"), "left_foot")
    write_plain_csv(tmp_path / "a.csv", [(waist, wrist, foot)])

    stream = open_recording(tmp_path / "a.csv")
    assert [(s.sensor, len(s)) for s in stream.head.sensors] == [("waist", 0), ("wrist", 0), ("left_foot", 0)]
    batches = list(stream)
    spans_s = [np.concatenate([samples.time_s for samples in batch]) for batch in batches]
    assert len(batches) > 4
    assert all(a.max() < b.min() for a, b in itertools.pairwise(spans_s))
    for chunks, truth in zip(zip(*batches, strict=True), (waist, wrist, foot), strict=True):
        assert_same(Samples.join(chunks), truth)

    alone = read_recording(tmp_path / "a.csv", ReadOptions(sensors=("wrist",)))
    assert (alone.sensors[0].sensor, alone.placement) == ("", "wrist")
    with pytest.raises(LatentwalkError, match="waist, wrist, left_foot"):
        read_recording(tmp_path / "a.csv", ReadOptions(sensors=("ankle",)))


def test_sensors_by_underscore(read):
    names = ",".join(f"{place}_{channel}" for place in ("wrist", "pocket") for channel in ACC + GYR)
    recording = read(table(f"time_s,{names}", T, TRUTH.values, -TRUTH.values))
    assert_same(recording.sensor("wrist"), TRUTH)
    assert_same(recording.sensor("pocket"), replace(TRUTH, values=-TRUTH.values))


def test_any_channels_without_an_accelerometer(read):
    samples = read(table("time_s,load_left_n,pitch,person", T, TRUTH.values[:, :2], ["ada"] * len(T)))
    assert (samples.sensor().channels, samples.person) == (("load_left_n", "pitch"), "ada")


def test_blanks_in_other_columns_never_cost_acceleration(read):
    battery = np.where(np.arange(len(T)) % 100 == 50, "3.7", "")
    gyr = np.where(T[:, None] < 4, np.char.mod("%f", TRUTH.values[:, 3:]), "")
    samples = read(table(f"{PLAIN},battery_v", T, TRUTH.values[:, :3], gyr, battery)).sensor()
    assert_same(samples.select(ACC), TRUTH.select(ACC))
    assert (samples.columns(["battery_v"]) == 3.7).all()
    assert read(table(PLAIN, T, TRUTH.values[:, :3], np.full_like(gyr, ""))).sensor().channels == ACC


def test_memory_does_not_grow_with_length(tmp_path):
    def peak_bytes(seconds):
        write_plain_csv(tmp_path / "a.csv", [[swaying(seconds)]])
        tracemalloc.start()
        count = sum(len(batch[0]) for batch in stream_recording(tmp_path / "a.csv"))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert count == seconds * 50
        return peak

    assert peak_bytes(2000) < 1.15 * peak_bytes(500)


def test_description(tmp_path):
    samples = replace(TRUTH, labels=np.where(T < 1, "sit", ""))[(T < 2) | (T > 3.99)]
    write_plain_csv(tmp_path / "a.csv", [[samples]])
    (sensor,) = describe_recording(tmp_path / "a.csv")["sensors"]
    assert (sensor["samples"], sensor["rate_hz"], sensor["gaps"], sensor["missing_s"]) == (300, 50, 1, 2.02)
    assert sensor["labels"] == {"sit": 50}


def test_convert_says_what_it_concluded(tmp_path):
    text = table("millis;ax;ay;az", (T * 1000).round().astype(int), TRUTH.values[:, :3] / G, separator=";")
    done = latentwalk("convert", "-", "--out", tmp_path / "out.csv", "--json", input=text)
    assert "in g (judged" in done.stderr
    assert json.loads(done.stdout)["sensors"][0]["rate_hz"] == 50
    written = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(written, np.column_stack((T, TRUTH.values[:, :3])), atol=2e-5)


def test_convert_loses_nothing_when_it_fails(tmp_path):
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    write_plain_csv(source, [[swaying(400)]])
    with source.open("a") as file:
        file.write("1e9,0,0,9,0,0,0\n")
    out.write_text("earlier")
    assert "31 days" in latentwalk("convert", source, "--out", out, check=False).stderr
    assert "would be lost" in latentwalk("convert", source, "--out", source, check=False).stderr
    assert (out.read_text(), len(list(tmp_path.iterdir()))) == ("earlier", 2)
