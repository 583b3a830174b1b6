"""`replay`, `calibrate`, `train falls` and `evaluate falls`, as installed."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from latentwalk.device import load_model
from latentwalk.firmware_bridge import read_recording
from latentwalk.firmware_bridge.files import write_plain_csv
from latentwalk.firmware_bridge.simulation.wearer import TRIP_S, simulated_fall
from support import json_lines, latentwalk

QUICK = ("--copies", 4, "--effort", 0.2)


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    path = tmp_path_factory.mktemp("story") / "=story.csv"
    write_plain_csv(path, [[simulated_fall()]])
    return path


@pytest.fixture(scope="module")
def labelled(data, tmp_path_factory):
    """Three people's real trials as a user would hold them: plain CSV, with a label at each fall."""
    folder = tmp_path_factory.mktemp("labelled")
    for person in ("SA01", "SA02", "SA04"):
        (folder / person).mkdir()
        for code in ("F01", "F03", "F08", "F13", "D05", "D08", "D11", "D13", "D19"):
            samples = read_recording(data / f"sisfall/{person}/{code}_{person}_R01.txt").sensors[0][::2]
            peak_s = samples.time_s[np.linalg.norm(samples.values[:, :3], axis=1).argmax()]
            falling = (np.abs(samples.time_s - peak_s) < 1) & code.startswith("F")
            marked = replace(samples, labels=np.where(falling, "fall", ""))
            write_plain_csv(folder / person / f"{code}.csv", [[marked]])
    return folder


def replayed(*arguments, kind="fall"):
    events = json_lines(latentwalk("replay", *arguments, "--json").stdout)
    return [event for event in events if event["type"] == kind]


def test_replay_starts_afresh_on_each_file_and_traces_every_tick(story, tmp_path):
    copy, trace = tmp_path / "copy.csv", tmp_path / "trace.csv"
    copy.write_bytes(story.read_bytes())
    first, second = replayed(story, copy, "--trace", trace)
    assert (first.pop("recording"), second.pop("recording")) == (str(story), str(copy))
    assert first == second and TRIP_S[1] < first["time_s"] < TRIP_S[1] + 3
    rows = list(csv.DictReader(trace.read_text().splitlines()))
    assert len(rows) == pytest.approx(2 * 40 * 50, abs=2)
    most_novel = max(rows, key=lambda row: float(row["novelty"]))
    assert float(most_novel["time_s"]) > TRIP_S[0]


def test_replay_goes_on_past_a_bad_file_and_then_fails(story, tmp_path):
    (tmp_path / "notes.csv").write_text("name,age\nAda,81\n")
    done = latentwalk("replay", tmp_path / "notes.csv", story, "--json", check=False)
    assert done.returncode == 1 and "notes.csv" in done.stderr and "1 of 2" in done.stderr
    assert "fall" in {event["type"] for event in json_lines(done.stdout)}


def test_a_trace_never_overwrites_the_recording(story):
    before = story.read_bytes()
    assert latentwalk("replay", story, "--trace", story, check=False).returncode
    assert story.read_bytes() == before


def test_calibrating_leaves_the_fall_as_it_was_on_every_back_end(story, tmp_path):
    out = tmp_path / "me.lwm"
    done = latentwalk("calibrate", story, "--false-alarm", story, "--out", out, "--json")
    summary = json.loads(done.stdout)
    assert summary["walking_s"] > 20 and (summary["learned"], summary["refused"]) == (0, 1)
    [shipped] = replayed(story)
    for backend in ("numpy", "onnx", "auto"):
        assert replayed(story, "--model", out, "--backend", backend) == [pytest.approx(shipped, abs=2e-3)]


def test_a_model_of_two_people_finds_the_falls_of_a_third(labelled, tmp_path):
    out = tmp_path / "own.lwm"
    latentwalk("train", "falls", labelled / "SA01", labelled / "SA02", "--out", out, *QUICK)
    provenance = load_model(out).parts["falls"].provenance
    assert (provenance["people"], provenance["falls"], provenance["other_trials"]) == (2, 8, 10)
    found = {event["recording"][-7:-4] for event in replayed(labelled / "SA04", "--model", out)}
    assert found == {"F01", "F03", "F08", "F13"}


def test_evaluate_scores_each_method_on_unseen_people(labelled, tmp_path):
    plot = tmp_path / "roc.png"
    done = latentwalk("evaluate", "falls", labelled, "--folds", 2, "--plot", plot, "--json", *QUICK)
    summary = json.loads(done.stdout)
    rows = {row["method"]: row for row in summary["fall"]}
    assert set(rows) == {"sparse GP", "boosted trees", "threshold rule"}
    for row in rows.values():
        assert (row["falls"], row["other_trials"]) == (12, 15)
        low, high = row["sensitivity_interval"]
        assert 0 < low <= row["sensitivity"] <= high
    assert rows["sparse GP"]["sensitivity"] > 0.9 and rows["sparse GP"]["specificity"] > 0.9
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_scoring_a_model_on_its_own_training_data_says_so(data):
    trials = sorted((data / "sisfall/SA01").glob("[DF]1[0-2]_*_R01.txt"))
    done = latentwalk("evaluate", "falls", *trials, "--model", "shipped")
    assert "flatter" in done.stderr
    assert all(text in done.stdout for text in ("sensitivity %", "median lead ms", "young", "F12"))


def test_too_few_falls_are_refused_and_an_old_model_is_kept(story, tmp_path):
    out = tmp_path / "old.lwm"
    out.write_bytes(b"old")
    done = latentwalk("train", "falls", story, "--out", out, check=False)
    assert done.returncode and "Too little data" in done.stderr and "--fall-label" in done.stderr
    assert out.read_bytes() == b"old"


def test_evaluate_refuses_to_guess_people_and_prints_whom_it_was_told(labelled, tmp_path):
    for person, name in (("SA01", "ada"), ("SA02", "bo")):
        for number, code in enumerate(("F01", "D05"), 1):
            (tmp_path / f"{name}_s{number}.csv").write_bytes((labelled / person / f"{code}.csv").read_bytes())
    done = latentwalk("evaluate", "falls", tmp_path, check=False)
    assert done.returncode and "ada, bo or s1, s2" in done.stderr and "--people" in done.stderr
    said = latentwalk("evaluate", "falls", tmp_path, "--people", "name", "--model", "shipped").stderr
    assert "2 people" in said and f"ada: {tmp_path.name}/ada_s1.csv, {tmp_path.name}/ada_s2.csv" in said
