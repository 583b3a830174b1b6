"""`record`, `inspect` and `emulate`, and a third party's driver."""

import os
import re
import subprocess
import time

import numpy as np
import pytest

from latentwalk.core.samples import ACC, GYR
from latentwalk.device import LatentwalkError
from latentwalk.device.backends import resolve_backend
from latentwalk.device.model import SHIPPED_FOLDER
from latentwalk.firmware_bridge import read_recording
from latentwalk.firmware_bridge.emulation.ports import serve_pty
from latentwalk.firmware_bridge.live.recorder import Recorder
from support import ROOT, json_lines, latentwalk
from support.devices import emulating, player_of, running, strolling

CAPTURE = ROOT / "tests/formats/capture-v1.lwraw"


def inspected(*arguments, **settings):
    return json_lines(latentwalk("inspect", "--json", *arguments, **settings).stdout)


def wait_for_rows(path, count):
    end_s = time.monotonic() + 60
    while not (path.exists() and path.read_text().count("\n") > count):
        assert time.monotonic() < end_s
        time.sleep(0.05)


def test_a_raw_capture_plays_back_its_samples_and_its_faults_exactly(background, tmp_path):
    url, out, raw = f"witmotion+serial://{tmp_path}/port", tmp_path / "live.csv", tmp_path / "live.lwraw"
    with running("record", url, "--out", out, "--raw", raw, "--json") as process:
        for count in (100, 300):
            rows = out.read_text().count("\n") if out.exists() else 0
            unplug = background.serve(lambda ready: serve_pty(player_of(url, damage=0.05, speed=4), ready))
            wait_for_rows(out, rows + count)
            unplug()
        process.terminate()
        events, notes = process.communicate(timeout=60)
    assert (process.returncode, "disconnected" in events, " 0 damaged" in notes) == (0, True, False)
    again = latentwalk("record", f"replay://{raw}?speed=0", "--out", tmp_path / "again.csv", "--json")
    assert (again.stdout, (tmp_path / "again.csv").read_text()) == (events, out.read_text())


def test_a_kill_loses_less_than_a_second(tmp_path):
    out = tmp_path / "out.csv"
    with running("record", "csv+stdin://", "--out", out, stdin=subprocess.PIPE) as process:
        process.stdin.write("0,0,9.8\n" * 60)
        process.stdin.flush()
        wait_for_rows(out, 60)
        process.kill()
    assert len(read_recording(out).sensor()) == 60


def test_several_sources_of_one_file_share_a_timeline(background, tmp_path, walk_file):
    url, out, config = f"witmotion+serial://{tmp_path}/port", tmp_path / "both.csv", tmp_path / "home.toml"
    background.serve(lambda ready: serve_pty(player_of(url), ready))
    config.write_text(
        f'[[source]]\nurl = "{url}"\nname = "waist"\nrate = 50\n'
        f'[[source]]\nurl = "replay://{walk_file}"\nname = "wrist"\nloop = true\n'
    )
    with running("record", "--config", config, "--out", out):
        wait_for_rows(out, 400)
    recording = read_recording(out)
    assert recording.sensor("waist").time_s[-1] == pytest.approx(recording.sensor("wrist").time_s[-1], abs=1)


def test_record_overwrites_nothing_and_leaves_no_empty_file(tmp_path, walk_file):
    before = walk_file.read_bytes()
    assert "--force" in latentwalk("record", "csv+stdin://", "--out", walk_file, check=False, input="").stderr
    done = latentwalk("record", "csv+stdin://", "--out", tmp_path / "none.csv", check=False, input="")
    assert (done.returncode, list(tmp_path.iterdir()), walk_file.read_bytes()) == (1, [], before)


def test_a_gyroscope_that_turns_up_late_widens_the_recording(tmp_path):
    walk = strolling(4)
    with Recorder(tmp_path / "out.csv") as recorder:
        for samples in (walk[:100].select(ACC), walk[100:]):
            recorder.add(samples)
            recorder.flush()
    saved = read_recording(tmp_path / "out.csv").sensor()
    np.testing.assert_allclose(saved.columns(ACC), walk.columns(ACC), atol=1e-4)
    np.testing.assert_allclose(saved[100:].columns(GYR), walk[100:].columns(GYR), atol=1e-4)


def test_a_capture_of_the_first_format(tmp_path):
    samples = read_recording(CAPTURE).sensor()
    np.testing.assert_allclose(samples.time_s, [0, 0.02, 0.04, 2, 2.02, 2.04])
    np.testing.assert_allclose(samples.values, [[1, 2, 9.5]] * 6)
    text, path = CAPTURE.read_text(), tmp_path / "other.lwraw"
    path.write_text(text[:-9])
    assert len(read_recording(path).sensor()) == 6
    for old, new, advice in (('version": 1', 'version": 2', "Upgrade"), ('"open"', "open", "line 2")):
        path.write_text(text.replace(old, new))
        with pytest.raises(LatentwalkError, match=advice):
            read_recording(path)


def test_inspect_shows_the_rate_units_and_loss_of_a_live_source():
    walk = strolling(8)
    rows = np.column_stack((walk.time_s * 1000, walk.columns(ACC) / 9.81))[np.arange(400) % 20 != 10]
    text = "".join(",".join(f"{value:.3f}" for value in row) + "\n" for row in rows)
    (report,) = inspected("csv+stdin://?columns=millis,ax,ay,az&rate=50", "--duration", 60, input=text)
    assert (report["samples"], report["lost_percent"]) == (380, 5)
    assert report["rate_hz"] == pytest.approx(47.5, abs=1)
    assert "probably in g" in report["units"]


def test_inspect_says_why_a_source_gives_nothing(tmp_path):
    done = latentwalk("inspect", f"witmotion+serial://{tmp_path}/none", check=False)
    assert (done.returncode, "Plug the sensor in" in done.stderr) == (1, True)


def test_inspect_describes_files_models_and_the_installation(walk_file):
    recording, model = inspected(walk_file, SHIPPED_FOLDER / "waist-walking.lwm")
    assert recording["sensors"][0]["rate_hz"] == pytest.approx(50)
    assert (model["backend"], model["parts"]["walking"]["rate_hz"]) == (resolve_backend("auto"), 50)
    assert re.search(rf"backend +{resolve_backend('auto')}\n", latentwalk("inspect").stdout)


def test_emulate_names_the_variants_that_it_has(walk_file):
    done = latentwalk("emulate", walk_file, "--as", "polar+ble", "--variant", "h9", check=False)
    assert (done.returncode, "verity, h10" in done.stderr) == (1, True)


def test_the_manuals_driver_works_from_a_package_of_its_own(tmp_path, walk_file, monkeypatch):
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs/writing-a-driver.md").read_text(), re.DOTALL)[1]
    (tmp_path / "acme_driver.py").write_text(code)
    (installed := tmp_path / "acme_driver-1.0.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: acme-driver\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text("[latentwalk.drivers]\nacme = acme_driver:PROTOCOL\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with (
        emulating(walk_file, f"acme+serial://{tmp_path}/port", "--speed", 10) as (url, _),
        running("record", url, "--out", tmp_path / "out.csv"),
    ):
        wait_for_rows(tmp_path / "out.csv", 500)
    recorded = read_recording(tmp_path / "out.csv").sensor()
    np.testing.assert_allclose(recorded.time_s, np.arange(500) / 50)
    np.testing.assert_allclose(recorded.values, strolling(10).columns(ACC), atol=0.006)
