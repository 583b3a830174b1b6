import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from latentwalk.device import LatentwalkError, Monitor
from latentwalk.device.live import LiveMonitor
from support import ROOT, json_lines, latentwalk
from support.devices import emulating, poll_until
from support.gaits import (
    bvh,
    command,
    command_json,
    feet,
    insoles,
    orientations,
    strikes_s,
    waist,
    without,
    written,
)

STRIKES = strikes_s()


def test_gait_and_replay_give_the_same_heel_strikes(tmp_path):
    file = written(tmp_path / "walk.csv", waist(STRIKES))
    steps_s = json.loads(latentwalk("gait", file, "--json").stdout)["steps_s"]
    events = json_lines(latentwalk("replay", file, "--steps", "--json").stdout)
    assert steps_s == pytest.approx(STRIKES, abs=0.04)
    assert [event["strike_time_s"] for event in events if event["type"] == "step"] == steps_s


@pytest.mark.parametrize(
    ("sensors", "words"),
    [
        (
            (without(waist(strikes_s(50), stumble_s=9, turn=(14, 180)), 20, 23),),
            ("unsteady", "turn", "no data"),
        ),
        (feet(STRIKES), ("left foot lands", "right heel strike")),
        (insoles(STRIKES), ("load (N)",)),
        (orientations(), ("foot ahead of hips",)),
        ((waist(STRIKES, bounce=0),), ("No walking was found",)),
    ],
)
def test_gait_draws_every_kind_of_sensor(tmp_path, sensors, words):
    assert "Steps" in command(
        "gait", written(tmp_path / "a $x^$.csv", *sensors), "--plot", tmp_path / "a.svg"
    )
    drawn = (tmp_path / "a.svg").read_text()
    assert [word for word in words if word not in drawn] == []


def test_gait_on_motion_capture_also_segments_it(tmp_path):
    (tmp_path / "walk.bvh").write_text(bvh())
    (result,) = command_json("gait", tmp_path / "walk.bvh")
    assert result["stride_time_s"] == pytest.approx(1.2, abs=0.01)
    assert [group["period_s"] for group in result["segmentation"]] == pytest.approx([1.2, 1.2], abs=0.01)


def test_segment_takes_groups_and_limb_lengths_and_draws(tmp_path):
    file = written(tmp_path / "limbs.csv", *orientations())
    options = ("--group", "$left=left_knee,left_ankle", "--limb", "thigh=0.5", "--plot", tmp_path / "a.svg")
    (result,) = command_json("segment", file, *options)
    (group,) = result["groups"]
    assert (result["poses_from"], group["group"], group["period_s"]) == (
        "orientations",
        "$left",
        pytest.approx(1.2, abs=0.01),
    )
    assert set(group["model_based"]["left_knee"]) == {"forward", "left", "up"}
    assert "1.20 s a cycle" in (tmp_path / "a.svg").read_text()
    assert "| active | 1.2" in command("segment", file)


@pytest.mark.parametrize(
    "options", [("--group", "legs"), ("--limb", "thigh=nan"), ("--limb", "tail=1"), ("--plot", "a.txt")]
)
def test_a_bad_option_is_named(options):
    with pytest.raises(AssertionError, match=f"Invalid value for '{options[0]}'"):
        command("segment", "walk.csv", *options)


def test_a_trained_mapping_segments_in_replay_and_exports(tmp_path):
    (tmp_path / "walk.bvh").write_text(bvh())
    (tmp_path / "other.bvh").write_text(bvh(stride_s=1.4, arm_s=0.9, heading_deg=50))
    command("train", "segmentation", tmp_path / "walk.bvh", "--out", tmp_path / "own.lwm")
    events = command_json("replay", tmp_path / "other.bvh", "--model", tmp_path / "own.lwm")
    periods_s = {e["group"]: e["period_s"] for e in events if e["type"] == "motion_interval"}
    assert periods_s == pytest.approx({"legs": 1.4, "arms": 0.9}, abs=0.01)
    command("export", tmp_path / "own.lwm", "--format", "onnx", "--out", tmp_path / "own.onnx")
    assert b"latent1" in (tmp_path / "own.onnx").read_bytes()


def test_phases_are_trained_drawn_labelled_and_evaluated(tmp_path):
    files = [written(tmp_path / f"p{seed}.csv", *insoles(strikes_s(40), seed=seed)) for seed in range(2)]
    model, labels = tmp_path / "own.lwm", tmp_path / "labels.txt"
    (trained,) = command_json("train", "phases", *files, "--out", model, "--plot", tmp_path / "a.svg")
    assert trained["phases"][:2] == ["swing", "heel_contact"]
    assert "heel contact" in (tmp_path / "a.svg").read_text()
    command("label", files[0], "--model", model, "--out", labels)
    at = {
        round(float(row["time_s"]), 2): row["label"]
        for row in csv.DictReader(labels.read_text().splitlines())
    }
    assert (at[13.8], at[14.1]) == ("swing", "heel_contact")
    mixture, chain = command_json("evaluate", "phases", *files)
    assert chain["log_likelihood"] > mixture["log_likelihood"]
    with pytest.raises(LatentwalkError, match="also an input"):
        command("train", "phases", *files, "--out", files[0])


def test_risk_is_trained_and_evaluated_from_the_files_names(tmp_path):
    for seed, person in enumerate(("ada", "bo", "cy", "di")):
        written(tmp_path / f"{person}_walk.csv", waist(STRIKES, rate_hz=50, bounce=1 + seed / 2, seed=seed))
        written(tmp_path / f"{person}_stumble.csv", waist(STRIKES, rate_hz=50, stumble_s=9 + seed, seed=seed))
    (result,) = command_json(
        "evaluate", "risk", tmp_path, "--trees", 5, "--folds", 2, "--plot", tmp_path / "a.svg"
    )
    assert len({(row["features"], row["classifier"]) for row in result["table"]}) == 1 + 6 * 5
    assert result["balanced_accuracy"] > 0.9
    assert "relative frequency" in (tmp_path / "a.svg").read_text()
    command("train", "risk", *tmp_path.glob("*.csv"), "--trees", 10, "--out", tmp_path / "own.lwm")
    (found,) = command_json("gait", tmp_path / "bo_stumble.csv", "--model", tmp_path / "own.lwm")
    assert [episode["start_s"] < 10 < episode["end_s"] for episode in found["unsteady"]] == [True]


def test_evaluate_gait_takes_its_reference_from_labels(tmp_path):
    samples = waist(STRIKES)
    # Two strikes are left unmarked, so they count as false.
    labels = np.where(np.isin(np.arange(len(samples)), np.rint(100 * STRIKES[:-2])), "heel_strike", "")
    *_, everyone = command_json(
        "evaluate", "gait", written(tmp_path / "a.csv", replace(samples, labels=labels))
    )
    assert (everyone["recall"], everyone["precision"]) == (1, pytest.approx(28 / 30, abs=1e-3))
    with pytest.raises(LatentwalkError, match="no reference heel strikes"):
        command("evaluate", "gait", written(tmp_path / "b.csv", samples))


def test_an_insole_on_a_serial_port_gives_steps_from_its_phases(tmp_path):
    file = written(tmp_path / "sole.csv", replace(insoles(strikes_s(30, start_s=1))[0], sensor=""))
    monitor = Monitor(models=[ROOT / "tests/formats/phases-v1.lwm"], stages=["gait"], options={"steps": True})
    with (
        emulating(file, "csv+serial://", "--speed", 4, "--loop") as (url, _),
        LiveMonitor([f"{url}{'&' if '?' in url else '?'}name=left_foot"], monitor) as live,
    ):
        events = poll_until(live, lambda events: any(event.type == "step" for event in events))
    assert {event.details["side"] for event in events if event.type == "step"} == {"left"}


def test_a_walker_gives_its_speed_and_refuses_a_plot_of_steps(tmp_path):
    command("walker", "simulate", "--seconds", 60, "--out", path := tmp_path / "walker.csv")
    assert "Walking speed" in command("gait", path)
    with pytest.raises(LatentwalkError, match="no steps to plot"):
        command("gait", path, "--plot", tmp_path / "steps.png")
