"""Real days: measuring false events in them, mining them, and saying what their sensor costs."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latentwalk.core.samples import GRAVITY_MPS2
from latentwalk.device import Samples, load_model
from latentwalk.device.health.grade import GradeMeter, SensorGrade
from latentwalk.device.health.limits import LiveLimits, sensor_limits
from latentwalk.device.model import WORN_PLACEMENTS, shipped_model
from latentwalk.evaluate.falls.day_figures import fall_figures, stream_day
from latentwalk.evaluate.falls.measures import rate
from latentwalk.firmware_bridge.files import write_plain_csv
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from latentwalk.train.falls import Day, days_in, mining
from latentwalk.train.falls.augment import degraded
from latentwalk.train.falls.days import day_or_recording
from latentwalk.train.falls.pendant import on_a_cord
from support import json_lines, latentwalk
from support.devices import strolling

WRISTBAND = SensorGrade(rate_hz=32, has_gyroscope=False, range_g=2, step_g=0.015625)
STORY = simulated_fall()
SHIFT = "nurses/DF/DF_1594231189/ACC.csv"


def day_of(*pieces, size=5000):
    values = np.concatenate([piece.values[:, :3] for piece in pieces])
    samples = Samples.imu(np.arange(len(values)) / 100, values)
    chunks = [samples[start : start + size] for start in range(0, len(samples), size)]
    return Day(chunks=lambda: iter(chunks), placement="waist", person="p")


def at_rest(duration_s):
    noise = np.random.default_rng(0).normal(0, 0.01, (duration_s * 100, 3))
    return Samples.imu(np.arange(len(noise)) / 100, STORY.between(22, 24).values[:, :3].mean(axis=0) + noise)


def test_a_day_counts_falls_and_calls_in_the_time_worn():
    down = (STORY.between(0, 24), at_rest(1200))
    outcome = stream_day(day_of(STORY, *down, strolling(36, 100)), shipped_model("waist").parts["falls"])
    assert [outcome.counts[kind] for kind in ("fall", "call", "sensor_fault")] == [2, 1, 1]
    # It takes a minute or so to be sure that the breathing has stopped.
    assert 100 < outcome.worn_s < 190


def test_a_rates_interval_is_poissons_unless_people_differ_more():
    alike = rate("r", np.array([5, 5]), np.array([1.0, 1.0]))
    assert alike == {"r": 5, "r_interval": pytest.approx([2.398, 9.195], abs=1e-3)}
    assert rate("r", np.array([100, 0, 0]), np.ones(3))["r_interval"][0] == 0
    assert rate("r", np.array([0]), np.zeros(1))["r"] is None


@given(st.integers(50, 9000), st.floats(1, 50))
def test_blocks_hold_every_sample_once(size, duration_s):
    blocks = list(day_of(STORY, size=size).blocks(duration_s))
    assert np.array_equal(Samples.join(blocks).values, STORY.values[:, :3])
    assert max(block.duration_s for block in blocks) <= duration_s


def test_mining_keeps_the_hardest_moments_and_no_more(monkeypatch):
    monkeypatch.setitem(mining.MAX_MOMENTS, "verdict", 2)
    day = day_of(strolling(100, 100), STORY, strolling(100, 100), STORY, STORY)
    [mined] = mining.mine([day], shipped_model("waist").parts["falls"], 0)
    assert mined.hours == pytest.approx(320 / 3600, abs=1e-4) and len(mined.moments["verdict"]) == 2
    for moment in mined.moments["verdict"]:
        assert min(abs(moment.impact_s - at_s) for at_s in (119, 259, 299)) < 1
        assert moment.samples.values.base is None and moment.samples.duration_s < 10


@pytest.mark.parametrize(
    ("name", "duration_s", "label", "is_day"),
    [
        ("monday", 610, None, True),
        ("monday", 610, "walking", True),
        ("monday", 500, None, False),
        ("monday", 610, "fall", False),
        ("fall_monday", 610, None, False),
    ],
)
def test_only_a_long_recording_with_no_fall_is_a_day(tmp_path, name, duration_s, label, is_day):
    samples = strolling(duration_s, 20)
    if label:
        samples = replace(samples, labels=np.where(samples.time_s > 605, label, ""))
    write_plain_csv(tmp_path / f"{name}.csv", [[samples]])
    assert day_or_recording(str(tmp_path / f"{name}.csv"), None)[1] == is_day


def test_a_degraded_fall_shows_the_grade_of_the_real_wristband(data):
    [day] = days_in(str(data / SHIFT), person="DF", placement="wrist")
    for chunks in (day.chunks(), [degraded(replace(STORY, values=STORY.values * 2), WRISTBAND)]):
        meter = GradeMeter()
        for chunk in chunks:
            meter.push(chunk)
        assert meter.grade == WRISTBAND


def test_a_pendants_gyroscope_agrees_with_its_swing():
    """At rest after each jolt, gravity must lie where the gyroscope has carried it."""
    time_s = np.arange(400) / 100
    acc_g = np.tile([0.0, 0.6, 0.8], (400, 1))
    acc_g[100:110] += [1.2, 0, 0.5]
    swung_g, gyr_radps = on_a_cord(time_s, acc_g, 0 * acc_g, np.random.default_rng(3))
    up = swung_g[0]
    for turn_rad in gyr_radps / 100:
        up = up - np.cross(turn_rad, up) + np.cross(turn_rad, np.cross(turn_rad, up)) / 2
    assert np.abs(gyr_radps).max() > 1 and up == pytest.approx(swung_g[-1], abs=0.05)


def test_the_shipped_wrist_model_is_quiet_on_a_shift_but_not_blind_on_its_sensor(data, public):
    """It has met these people. The bars guard against a worse rebuild."""
    part = shipped_model("wrist").parts["falls"]
    days = [
        day
        for path in sorted(data.glob("nurses/6D/*/ACC.csv"))
        for day in days_in(str(path), person="6D", placement="wrist")
    ]
    outcomes = [stream_day(day, part) for day in days]
    counts, worn_days = (
        sum((each.counts for each in outcomes), Counter()),
        sum(e.worn_s for e in outcomes) / 86400,
    )
    assert counts["fall"] <= 25 * worn_days and counts["fall_warning"] <= 100 * worn_days
    assert counts["call"] <= 1 and not counts["sensor_fault"]
    figures = fall_figures(public("umafall/*_Fall_*", "wrist", 2), lambda trial: part, WRISTBAND)
    assert figures["stay_down"] >= 30 and figures["called"] >= 0.8


def test_replay_takes_a_shift_as_saved(data):
    done = latentwalk("replay", data / SHIFT, "--json")
    counts = Counter(event["type"] for event in json_lines(done.stdout))
    assert counts["fall"] == counts["fall_review"] <= 4 and not counts["sensor_fault"]


def test_evaluate_days_gives_each_persons_rates_beside_a_sensitivity(data):
    shifts = [data / "nurses/6D/6D_1594757863", data / "nurses/EG/EG_1603543833"]
    falls = sorted(data.glob("umafall/*_02_Fall_*"))
    rows = json.loads(latentwalk("evaluate", "days", *shifts, *falls, "--json").stdout)["days"]
    assert [row["person"] for row in rows] == ["nurses/6D", "nurses/EG", "all"]
    assert rows[-1]["hours_worn"] == pytest.approx(0.789 + 0.484, abs=0.01)
    assert (rows[-1]["falls"], rows[-1]["sensor"]) == (len(falls), str(WRISTBAND))
    assert rows[-1]["calls_per_day_interval"][1] > 24 / 1.28
    text = latentwalk("evaluate", "days", shifts[1]).stdout
    assert "published: public data sets" in text and "sensitivity %" in text


def test_training_learns_a_days_false_falls_and_keeps_that_sensors_true_ones(data, public, tmp_path):
    """The day is full of one brisk movement that the shipped model takes for a fall."""
    grade = SensorGrade(rate_hz=32, has_gyroscope=False)
    mishap = degraded(STORY.between(14, 24), grade).values
    rng = np.random.default_rng(0)
    values = np.concatenate([mishap + rng.normal(0, 0.01 * GRAVITY_MPS2, mishap.shape) for _ in range(70)])
    write_plain_csv(tmp_path / "day.csv", [[Samples.imu(np.arange(len(values)) / 32, values)]])
    trials = sorted(data.glob("sisfall/SA01/*_R01.txt"))[4:]
    out = tmp_path / "mine.lwm"
    options = ("--start", "shipped", "--copies", 3, "--effort", 0.5)
    latentwalk("train", "falls", *trials, tmp_path / "day.csv", "--out", out, *options)
    part = load_model(out).parts["falls"]
    assert part.provenance["day_hours"] == {"waist": 0.2}
    [day] = days_in(str(tmp_path / "day.csv"), person="p", placement="waist")
    before, after = (stream_day(day, p).counts["fall"] for p in (shipped_model("waist").parts["falls"], part))
    assert before > 30 and after < before / 10
    assert fall_figures(public("sisfall/SA02/F*_R01.txt"), lambda trial: part, grade)["sensitivity"] >= 0.8


@pytest.mark.parametrize("placement", WORN_PLACEMENTS)
def test_a_weak_sensor_is_named_at_every_placement(placement):
    good = sensor_limits(placement, SensorGrade(rate_hz=50, has_gyroscope=True))
    assert bool(good) == (placement in ("wrist", "pocket"))
    assert "±2 g and no gyroscope" in sensor_limits(placement, WRISTBAND)[-1]


def test_a_live_sensors_range_is_known_once_it_has_clipped():
    limits, samples = LiveLimits(), degraded(replace(STORY, values=STORY.values * 1.5), WRISTBAND)
    assert limits.of("", "waist") == ()
    limits.add(samples[:20])
    assert limits.of("", "waist")[0].startswith("With no gyroscope")
    limits.add(samples[20:])
    assert limits.of("", "waist")[0].startswith("With a range of ±2 g and no gyroscope")


def test_inspect_says_what_a_wristband_costs(data):
    [sensor] = json.loads(latentwalk("inspect", data / SHIFT, "--json").stdout)["sensors"]
    assert (sensor["clips_at_g"], sensor["has_gyroscope"], len(sensor["limits"])) == (2, False, 2)
