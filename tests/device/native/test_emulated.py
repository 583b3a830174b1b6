"""A real fall on other processors, under QEMU, must give the host's events."""

import platform
import sys

import pytest

from latentwalk.device.model import shipped_model
from latentwalk.export import export_model
from support import json_lines, latentwalk, need_program
from support.backends import (
    assert_same_events,
    at_50_hz,
    events_of,
    needs_native,
    printed_events,
    real_fall,
    run,
    write_csv,
)
from support.emulated import BOARDS, arm_latentwalk, cortex_m4_cost, on_cortex_m4


@pytest.fixture
def replay(data, tmp_path):
    """The arguments that replay a real fall, and the events that numpy gives for them on the host."""
    write_csv(tmp_path / "fall.csv", real_fall(data))
    arguments = ("replay", tmp_path / "fall.csv", "--json")
    events = json_lines(latentwalk(*arguments, "--backend", "numpy").stdout)
    assert {"fall_warning", "fall"} <= {event["type"] for event in events}
    return arguments, events


@pytest.mark.emulated_python
@pytest.mark.parametrize("board", BOARDS)
def test_the_plain_install_on_arm(board, replay, tmp_path):
    arguments, expected = replay
    command = arm_latentwalk(BOARDS[board], tmp_path)
    for backend in ("numpy", "native"):
        assert_same_events(json_lines(run(*command, *arguments, "--backend", backend)), expected)
    if board == "armhf":
        assert_other_device_jobs_run(command, arguments[1], tmp_path)


def assert_other_device_jobs_run(command, fall, folder):
    """Where numpy's default integer has 32 bits, an index array of 64 is an error."""
    walker = ("demo", "--placement", "walker", "--json")
    found, expected = (json_lines(text) for text in (run(*command, *walker), latentwalk(*walker).stdout))
    assert [event["type"] for event in found] == [event["type"] for event in expected]
    assert '"fall"' in run(
        *command, "run", "--source", f"replay://{fall}", "--state", folder / "state", "--listen", 0, "--json"
    )
    assert '"falls": 2' in run(
        *command, "report", fall, folder / "state", "--out", folder / "out.html", "--json"
    )
    assert '"steps_s"' in run(*command, "gait", fall, "--json")
    latentwalk("demo", "--save", folder / "story.csv")
    run(*command, "calibrate", folder / "story.csv", "--out", folder / "me.lwm")


if platform.machine() == "x86_64":

    @pytest.mark.emulated_python
    @needs_native
    def test_native_on_a_processor_without_avx(replay):
        arguments, expected = replay
        python = (need_program("qemu-x86_64"), "-cpu", "Nehalem", sys.executable)
        unpinned = ("env", "-u", "OPENBLAS_CORETYPE")
        output = run(*unpinned, *python, "-m", "latentwalk.cli", *arguments, "--backend", "native")
        assert_same_events(json_lines(output), expected)


def test_the_c_export_on_a_cortex_m4(data, tmp_path):
    export_model(shipped_model("waist"), "c", tmp_path)
    expected = events_of(write_csv(tmp_path / "samples", real_fall(data)), "numpy")
    assert {"fall_warning", "fall"} <= {event["type"] for event in expected}
    assert_same_events(
        printed_events(*on_cortex_m4(tmp_path, tmp_path / "example.c"), cwd=tmp_path), expected
    )


def test_the_shipped_model_fits_a_small_cortex_m4(data, tmp_path):
    """These are counts, so they are the same on every host."""
    cost = cortex_m4_cost(tmp_path, shipped_model("waist"), at_50_hz(real_fall(data)))
    assert cost["falls"] == 1
    assert cost["flash_bytes"] < 96_000
    assert cost["ram_bytes"] < 16_000
    assert 1_000 < cost["mean_instructions"] < cost["most_instructions"] < 100_000
