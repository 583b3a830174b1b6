"""`export --format c`, compiled under the address and undefined-behaviour sanitizers."""

import subprocess
from dataclasses import replace

import pytest

from latentwalk.core.samples import ACC
from latentwalk.device import Model
from latentwalk.device.model import shipped_model
from latentwalk.device.native import constants
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from support import latentwalk, need_program
from support.backends import (
    SANITIZERS,
    assert_same_events,
    build_example,
    events_of,
    printed_events,
    random_falls,
    real_trials,
    rough_stream,
    run,
    write_csv,
)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return build_example(tmp_path_factory.mktemp("waist"), shipped_model("waist"), "-O1", *SANITIZERS)


def assert_gives_the_hosts_events(program, samples, folder, **options):
    expected = events_of(write_csv(folder / "samples.csv", samples), "numpy", **options)
    expected.sort(key=lambda event: (event["time_s"], event["type"]))
    assert_same_events(printed_events(program, folder / "samples.csv"), expected)
    return {event["type"] for event in expected}


def test_real_recordings(data, example, tmp_path):
    seen = set()
    for dataset in ("sisfall", "fallalld"):
        for _, samples in real_trials(data, dataset):
            seen |= assert_gives_the_hosts_events(example, samples, tmp_path)
    assert {"unusual_motion", "fall_warning", "fall"} <= seen


def test_gaps_wild_readings_and_no_gyroscope(example, tmp_path):
    for samples in (rough_stream(0), rough_stream(1).select(ACC)):
        assert {"fall", "fall_review", "recovery"} <= assert_gives_the_hosts_events(
            example, samples, tmp_path
        )


def test_a_calibrated_model_of_odd_sizes_fits_its_scratch(tmp_path):
    model = Model({"walking": shipped_model("waist").parts["walking"], **random_falls(0).parts})
    program = build_example(tmp_path, model, "-DLW_DOUBLE", *SANITIZERS)
    assert "fall" in assert_gives_the_hosts_events(program, rough_stream(0), tmp_path, models=[model])


@pytest.mark.parametrize(("part", "found"), [("walking", "unusual_motion"), ("falls", "fall")])
def test_one_part_alone(part, found, tmp_path):
    program = build_example(tmp_path, Model({part: shipped_model("waist").parts[part]}))
    write_csv(tmp_path / "fall.csv", simulated_fall())
    types = {event["type"] for event in printed_events(program, tmp_path / "fall.csv")}
    assert types & {"unusual_motion", "fall"} == {found}


def test_bad_rows_count_as_missing(example, tmp_path):
    fall = replace(simulated_fall(), time_s=simulated_fall().time_s + 1.7e9)
    expected = events_of(write_csv(tmp_path / "fall.csv", fall), "numpy")
    lines = (tmp_path / "fall.csv").read_text().splitlines()
    lines[500:500] = ["inf,0,0,9,0,0,0", "1,0,0,9,0,0,0", "1.8e9,nan,0,9,0,0,0", "1.8e9,0,0", "words"]
    done = subprocess.run([example], input="\n".join(lines), capture_output=True, text=True, check=True)
    assert done.stderr.startswith("5 of ")
    assert len(done.stdout.splitlines()) == len(expected)


def test_it_needs_no_heap_and_keeps_no_global_state(example, tmp_path):
    core = [path for path in example.parent.glob("*.c") if path.name != "example.c"]
    run(need_program("gcc"), "-c", "-fno-pic", *core, cwd=tmp_path)
    symbols = [line.split()[-2:] for line in run("nm", *tmp_path.glob("*.o")).splitlines() if " " in line]
    assert ["T", "lw_push"] in symbols
    assert not [name for kind, name in symbols if kind in "bBdDC" or name.endswith(("alloc", "free"))]


def test_the_header_serves_cpp_and_fast_math_is_refused(example):
    run(need_program("g++"), "-fsyntax-only", "-Wall", "-Werror", "-xc++", example.parent / "latentwalk.h")
    command = ["gcc", "-fsyntax-only", "-ffast-math", example.parent / "latentwalk.c"]
    assert "NaN samples" in subprocess.run(command, capture_output=True, text=True).stderr


def test_the_constants_follow_the_reference():
    assert constants.HEADER.read_text() == constants.header_text(), "run: make native"


def test_the_command_keeps_the_users_files(tmp_path):
    export = ("export", "waist", "--format", "c", "--out")
    (tmp_path / "example.c").write_text("mine")
    assert "of its own" in latentwalk(*export, tmp_path, check=False).stderr
    assert "is a file" in latentwalk(*export, tmp_path / "example.c", check=False).stderr
    assert (tmp_path / "example.c").read_text() == "mine"
    latentwalk(*export, tmp_path / "new")
    assert "NO FALLS" in latentwalk(*export, tmp_path / "new", "--part", "walking").stderr
    assert "onnx or npz" in latentwalk(*export, tmp_path / "new", "--part", "risk", check=False).stderr
