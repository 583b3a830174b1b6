"""Each program in examples/, run as its own first lines say."""

import csv
import functools
import http.server
import io
import json
import os
import shutil
import struct
import subprocess
import sys
import threading
import urllib.error
import urllib.request
import zlib
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from latentwalk.device import Samples, load_model
from latentwalk.device.model import shipped_model
from latentwalk.firmware_bridge.files import read_recording, write_plain_csv
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from support import ROOT, json_lines, latentwalk, need_program
from support.backends import at_50_hz
from support.service import Run
from support.walks import trace_of

EXAMPLES = ROOT / "examples"


def example(name, *arguments, python=sys.executable, **options):
    command = [python, EXAMPLES / name, *arguments]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    write_plain_csv(folder / "walk.csv", [[simulated_fall()]])
    latentwalk("export", "waist", "--format", "onnx", "--stream", "--out", folder / "waist.onnx")
    return folder


def assert_is_the_monitors_trace(text, folder):
    ticks = read_recording(folder / "walk.csv").sensor()[::2]
    expected = trace_of(shipped_model("waist").parts["walking"], ticks, backend="numpy")
    found = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)
    np.testing.assert_allclose(found, np.column_stack((expected.time_s, expected.values)), atol=2e-4)
    assert found[:, -1].max() > 1


def test_own_sensor():
    lines = example("own_sensor.py").splitlines()
    assert len(lines) == 2 and "a fall" in lines[0] and "the wearer is" in lines[1]


def test_personal_model(folder):
    assert " s: fall" in example("personal_model.py", "walk.csv", "me", cwd=folder)
    assert list(load_model(folder / "me.lwm").parts) == ["walking"]
    trace = example("onnx_alone.py", "me.onnx", "walk.csv", cwd=folder)
    time_s, *_, novelty = np.loadtxt(io.StringIO(trace), delimiter=",", skiprows=1).T
    assert np.median(novelty[(time_s > 4) & (time_s < 17)]) < 1 < novelty[abs(time_s - 19) < 0.5].max()


@pytest.mark.parametrize(
    ("start_s", "days"), [(0, ["day 1", "day 3"]), (1.8e9, ["2027-01-15", "2027-01-17"])]
)
def test_week_of_gait(tmp_path, start_s, days):
    walk = at_50_hz(simulated_fall()).between(0, 18)
    walks = [replace(walk, time_s=walk.time_s + start_s + at_s) for at_s in (0, 600, 2 * 86_400 + 60)]
    write_plain_csv(tmp_path / "week.csv", [[Samples.join(walks)]])
    printed = example("week_of_gait.py", tmp_path / "week.csv", env=os.environ | {"TZ": "UTC"})
    rows = list(csv.DictReader(io.StringIO(printed)))
    assert [(row["day"], row["bouts"]) for row in rows] == list(zip(days, "21", strict=True))
    assert [float(row["cadence_spm"]) for row in rows] == pytest.approx([105, 105], abs=4)


def test_onnx_alone(folder):
    assert_is_the_monitors_trace(example("onnx_alone.py", "waist.onnx", "walk.csv", cwd=folder), folder)


def test_onnx_alone_on_the_oldest_onnxruntime_with_none_of_our_code(folder):
    python = ROOT / "build/oldest-onnxruntime/bin/python"
    if not python.exists():
        pytest.skip("needs onnxruntime 1.16, which `make runtimes` installs")
    probe = (
        "import onnxruntime, importlib.util as u; print(onnxruntime.__version__, u.find_spec('latentwalk'))"
    )
    assert subprocess.check_output([python, "-I", "-c", probe], text=True).split() == ["1.16.0", "None"]
    trace = example("onnx_alone.py", "waist.onnx", "walk.csv", cwd=folder, python=python)
    assert_is_the_monitors_trace(trace, folder)


def test_onnx_in_a_browser(folder):
    if not (EXAMPLES / "browser/node_modules/onnxruntime-web").exists():
        pytest.skip("needs onnxruntime-web, which `make runtimes` installs")
    program = need_program("chromium")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=EXAMPLES / "browser")
    with (
        http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server,
        sync_playwright() as playwright,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = playwright.chromium.launch(executable_path=program).new_page()
        page.goto(f"http://127.0.0.1:{server.server_port}/")
        page.get_by_label("Streaming graph").set_input_files(folder / "waist.onnx")
        page.get_by_label("Plain CSV").set_input_files(folder / "walk.csv")
        expect(page.get_by_role("status")).not_to_be_empty(timeout=120_000)
        status, trace = page.get_by_role("status").inner_text(), page.locator("pre").inner_text()
        server.shutdown()
    assert status == "Done: 2000 rows."
    assert_is_the_monitors_trace(trace, folder)


def test_new_driver(tmp_path):
    source = shutil.copytree(EXAMPLES / "new_driver", tmp_path / "source")
    pip = (sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-build-isolation")
    subprocess.run([*pip, "--target", tmp_path / "site", source], check=True)
    story = simulated_fall().between(10, 25)
    counts = np.rint(story.values / np.repeat([9.80665e-3, np.radians(0.1)], 3)).astype(int)
    # The tag's clock wraps on the way, and a damaged frame comes first.
    bodies = [struct.pack("<2sH6h", b"TG", (60_000 + 10 * i) % 2**16, *row) for i, row in enumerate(counts)]
    frames = [b"TG damaged", *(body + struct.pack("<I", zlib.crc32(body)) for body in bodies)]
    (tmp_path / "bytes").write_bytes(b"".join(frames))
    with (tmp_path / "bytes").open() as sent:
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        latentwalk("record", "tag+stdin://", "--out", tmp_path / "out.csv", stdin=sent, env=environment)
    recorded = read_recording(tmp_path / "out.csv").sensor()
    np.testing.assert_allclose(recorded.values, story.values, atol=0.006)
    np.testing.assert_allclose(np.diff(recorded.time_s), 0.01, atol=1e-3)


def test_webhook_receiver(tmp_path):
    write_plain_csv(tmp_path / "fall.csv", [[simulated_fall().between(16, 22)]])
    command = [sys.executable, EXAMPLES / "webhook_receiver.py", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as receiver:
        try:
            url = receiver.stdout.readline().strip()
            source = ("--source", f"replay://{tmp_path}/fall.csv")
            with Run(tmp_path / "state", *source, "--webhook", url, "--cancel-window", 0) as run:
                fall = run.wait_for("fall")
                run.finish()
            post = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
            assert post(url, json.dumps(fall).encode()).status == 204
            with pytest.raises(urllib.error.HTTPError, match="400"):
                post(url, b"[]")
        finally:
            receiver.terminate()
        printed = [line.removeprefix("URGENT ") for line in receiver.stdout if line.startswith("URGENT")]
    assert [alert[0] for alert in json_lines("".join(printed))].count("fall") == 1
