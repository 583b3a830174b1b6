"""Axivity, ActiGraph and GENEActiv files: made-up ones with known values, then real ones."""

import gzip
import json
import struct
import time
import zipfile

import numpy as np
import pytest

from latentwalk.core.samples import ACC, GYR
from latentwalk.firmware_bridge import LatentwalkError, read_recording
from latentwalk.firmware_bridge.files import describe_recording, find_recordings
from support import loggers
from support.loggers import START_S, cwa, geneactiv, gt3x, gt3x_info, gt3x_record, gt3x_records, zipped
from support.tables import G, swaying

WALK = swaying(24, 100)
ACC_G, GYR_DEGPS = WALK.columns(ACC) / G, np.degrees(WALK.columns(GYR))
ACC_G[700] = (-7.5, 3.25, 5.0)
SCALE_341 = gt3x_record(21, START_S, struct.pack("<HHI", 0, 55, 9 << 24 | 341 << 14))
FILES = {
    "AX3, packed": cwa(ACC_G),
    "AX3, 16 bits": cwa(ACC_G, packed=False),
    "AX3, whole seconds": cwa(ACC_G, fractional=False),
    "AX6": cwa(ACC_G, GYR_DEGPS),
    "GENEActiv": geneactiv(ACC_G),
    "ActiGraph, 16 bits": gt3x(gt3x_records(ACC_G)),
    "ActiGraph, 12 bits": gt3x(gt3x_records(ACC_G, kind=0), gt3x_info("", serial="MOS2")),
    "ActiGraph, a watch": gt3x(gt3x_records(ACC_G, kind=27), compression=zipfile.ZIP_DEFLATED),
    "ActiGraph, scale in the log": gt3x([SCALE_341, *gt3x_records(ACC_G, counts_per_g=341)], gt3x_info("")),
}


def assert_walk(sensor, *, missing=slice(0), true_hz=100.0, within_s=1e-3):
    kept = np.delete(np.arange(len(ACC_G)), missing)
    np.testing.assert_allclose(sensor.time_s, kept / true_hz, atol=within_s)
    np.testing.assert_allclose(sensor.columns(ACC), ACC_G[kept] * G, atol=0.021)


@pytest.mark.parametrize("kind", FILES)
def test_a_log_gives_its_walk_under_any_name_and_gzipped(read, kind):
    for content in (FILES[kind], gzip.compress(FILES[kind])):
        recording = read(content, "renamed.dat")
        assert_walk(recording.sensor())
        assert kind.startswith(recording.format.removeprefix("Axivity "))
        assert not any("gap" in note for note in recording.notes)


def test_an_ax6_gives_rotation_and_takes_no_other_unit(read):
    recording = read(FILES["AX6"], acc_unit="g", gyr_unit="deg/s")
    assert_walk(recording.sensor())
    np.testing.assert_allclose(recording.sensor().columns(GYR), WALK.columns(GYR), atol=1e-3)


@pytest.mark.parametrize(("fractional", "within_s"), [(True, 1e-3), (False, 0.02)])
def test_a_chip_that_runs_slow_is_timed_by_the_loggers_clock(read, fractional, within_s):
    sensor = read(cwa(ACC_G, true_hz=94.0, fractional=fractional)).sensor()
    assert_walk(sensor, true_hz=94.0, within_s=within_s)


def test_the_start_is_kept_in_the_loggers_own_time_zone(read, tmp_path):
    for kind, ahead_h, zone in (("ActiGraph, 16 bits", -5, "-05:00"), ("GENEActiv", 5.5, "+05:30")):
        assert read(FILES[kind]).epoch_s == pytest.approx(START_S - 3600 * ahead_h, abs=1e-3)
        assert describe_recording(tmp_path / "walk.csv")["started_at"] == f"2024-03-14T09:20:05.000{zone}"
    assert time.localtime(read(FILES["AX6"]).epoch_s + 0.01)[:6] == (2024, 3, 14, 9, 20, 5)


def test_its_settings_name_the_wearer_and_the_place(read):
    for content in (cwa(ACC_G, annotation=b"_p=left+wrist&_sc=p07"), FILES["GENEActiv"]):
        assert (read(content).person, read(content).placement) == ("p07", "wrist")


@pytest.mark.parametrize("damage", [b"\x12\x34", b"", b"\0" * 9])
@pytest.mark.parametrize(
    ("kind", "place", "missing"),
    [
        ("AX3, packed", 1024 + 3 * 512 + 99, slice(360, 480)),
        ("AX6", 1024 + 3 * 512, slice(120, 160)),
        ("GENEActiv", FILES["GENEActiv"].index(b"Sequence Number:2") + 999, slice(600, 900)),
    ],
)
def test_a_damaged_block_is_a_gap(read, kind, place, missing, damage):
    recording = read(FILES[kind][:place] + damage + FILES[kind][place + 2 :])
    assert_walk(recording.sensor(), missing=missing)
    assert any(note.startswith("Damaged") and ": 1 " in note for note in recording.notes)


@pytest.mark.parametrize("place", [0, 6, 7, 300])
def test_a_damaged_record_is_a_gap_though_the_zips_checksum_fails_too(read, place):
    records = gt3x_records(ACC_G)
    content = bytearray(gt3x(records))
    content[content.index(records[5]) + place] ^= 0x55
    recording = read(bytes(content))
    assert_walk(recording.sensor(), missing=slice(500, 600))
    assert any(note.startswith("Damaged") for note in recording.notes)


def test_idle_sleep_is_a_gap_and_other_records_are_no_samples(read):
    records = gt3x_records(ACC_G)
    records[5:15] = gt3x_record(3, START_S + 5, b"\x08"), b"\0\0\0", gt3x_record(3, START_S + 15, b"\x09")
    recording = read(
        gt3x([gt3x_record(26, START_S, b"Z"), gt3x_record(25, START_S, b"\x1e" * 600), *records])
    )
    assert_walk(recording.sensor(), missing=slice(500, 1500))
    assert any("slept" in note for note in recording.notes)
    assert not any("Damaged" in note for note in recording.notes)


@pytest.mark.parametrize(("kind", "rows"), [("AX3, packed", 2280), ("GENEActiv", 2391)])
def test_a_cut_off_file_keeps_what_is_whole(read, kind, rows):
    recording = read(FILES[kind][:-100])
    assert_walk(recording.sensor(), missing=slice(rows, None))
    assert any("cut-off" in note for note in recording.notes)


def test_one_wrong_page_time_moves_nothing(read):
    assert_walk(read(FILES["GENEActiv"].replace(b"03-14 09:20:11", b"08-14 09:20:11")).sensor())


def test_time_runs_evenly_across_every_read_of_a_long_file(read):
    acc_g = np.tile(ACC_G, (60, 1))
    for content in (cwa(acc_g), gt3x(gt3x_records(acc_g)), geneactiv(acc_g)):
        sensor = read(content).sensor()
        np.testing.assert_allclose(sensor.time_s, np.arange(len(acc_g)) / 100, atol=1e-3)
        np.testing.assert_allclose(sensor.values, acc_g * G, atol=0.021)


def test_the_makers_example_of_the_oldest_format(read):
    members = {
        "activity.bin": bytes.fromhex("006008EBD007009EBF007008EBF0"),
        "info.txt": gt3x_info("", serial="NEO"),
    }
    expected_g = [[0.023, 0.018, -0.947], [0.026, 0.021, -0.941], [0.023, 0.021, -0.941]]
    np.testing.assert_allclose(read(zipped(members)).sensor().values / G, expected_g, atol=5e-4)


def test_a_watchs_own_calibration_is_applied(read):
    stored = {"isCalibrated": False, "calibrationMethod": 2}
    stored |= {f"offset{axis}_100": 20 for axis in "XYZ"}
    stored |= {f"sensitivity{a}{b}_100": 20_000 * (a == b) for a in "XYZ" for b in "XYZ"}
    log = b"".join(gt3x_records(ACC_G + 0.1, kind=27, counts_per_g=200))
    members = {"log.bin": log, "info.txt": gt3x_info(), "calibration.json": json.dumps(stored)}
    np.testing.assert_allclose(read(zipped(members)).sensor().values, ACC_G * G, atol=0.03)


def test_a_folder_or_zip_of_logs_is_a_recording_each(tmp_path):
    members = {"a.cwa": FILES["AX6"], "b.gt3x": FILES["ActiGraph, 12 bits"], "c.bin": FILES["GENEActiv"]}
    (tmp_path / "study.zip").write_bytes(zipped(members))
    zipfile.ZipFile(tmp_path / "study.zip").extractall(tmp_path / "study")
    for given in (tmp_path / "study.zip", tmp_path / "study"):
        assert find_recordings([given]) == [f"{given}/{name}" for name in members]
        for path in find_recordings([given]):
            assert_walk(read_recording(path).sensor())


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.cwa", loggers.cwa_header(), "no samples"),
        ("a.gt3x", gt3x([gt3x_record(9, START_S, b"\1" * 8)]), "activity counts, which are not raw"),
        ("a.gt3x", FILES["ActiGraph, 16 bits"][:-100], "cut-off archive"),
        ("a.bin", FILES["GENEActiv"].replace(b"y gain", b"y"), "gains"),
        ("log.bin", SCALE_341 * 9, "the .gt3x file itself"),
    ],
    ids=range(5),
)
def test_what_holds_no_samples_says_why(read, name, content, cause):
    with pytest.raises(LatentwalkError, match=cause) as refusal:
        read(content, name)
    assert "--columns" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "samples", "rate_hz", "mean_mps2", "rms_radps"),
    [
        ("ax3.cwa", 58_800, 197.2, (-2.804, -8.691, 1.968), 0),
        ("ax6.cwa", 10_360, 98.4, (3.179, -2.553, 1.066), 2.609),
        ("geneactiv.bin", 900, 48.7, (-3.972, -2.994, 1.790), 0),
        ("actigraph.gt3x", 16_200, 90.0, (1.411, -2.874, 4.573), 0),
    ],
)
def test_real_logs_read_as_other_readers_read_them(data, name, samples, rate_hz, mean_mps2, rms_radps):
    sensor = read_recording(data / "exports/loggers" / name).sensor()
    assert (len(sensor), len(sensor) / sensor.duration_s) == (samples, pytest.approx(rate_hz, abs=0.06))
    np.testing.assert_allclose(sensor.columns(ACC).mean(axis=0), mean_mps2, atol=1e-3)
    assert np.sqrt((sensor.values[:, 3:] ** 2).sum(axis=1).mean()) == pytest.approx(rms_radps, abs=1e-3)
