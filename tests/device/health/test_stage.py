"""Faults that the samples show."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latentwalk.core.samples import GRAVITY_MPS2
from latentwalk.device import Monitor, Samples
from latentwalk.firmware_bridge import read_recording
from support import run_in_chunks
from support.ailments import AILMENTS, ailing
from support.devices import strolling


def judged(samples, size=None, **settings):
    return run_in_chunks(Monitor(stages=["health"], **settings), samples, size)


def story(events):
    return [(event["type"], event["reason"]) for event in events]


def resting(duration_s, breathing_g=0.0):
    time_s = np.arange(duration_s * 25) / 25
    acc = np.random.default_rng(0).normal([0, 0, GRAVITY_MPS2], 0.02, (len(time_s), 3))
    acc[:, 0] += breathing_g * GRAVITY_MPS2 * np.sin(2 * np.pi * 0.25 * time_s)
    return Samples.imu(time_s, acc)


@pytest.mark.parametrize("ailment", AILMENTS)
def test_each_fault_is_one_event_within_five_seconds_and_then_ends(ailment):
    events, reason = judged(ailing(strolling(40), ailment, 10.05, 25)), AILMENTS[ailment][0]
    assert story(events) == [("sensor_fault", reason), ("sensor_ok", reason)]
    assert 10.05 < events[0]["time_s"] < 15.05
    assert 25 < events[1]["time_s"] < 30


@given(st.sampled_from(sorted(AILMENTS)), st.floats(0, 6), st.integers(1, 130))
def test_how_the_stream_is_cut_changes_nothing(ailment, start_s, size):
    samples = ailing(strolling(16), ailment, start_s, start_s + 6)
    assert judged(samples, size) == judged(samples) != []


def test_the_message_guesses_the_unit():
    assert "probably in g" in judged(ailing(strolling(9), "g for m/s²", 0, 9))[0]["message"]


def test_a_sensor_that_reads_double_stays_at_fault_when_it_moves():
    walk = strolling(20)
    acc = np.concatenate((resting(20).values, walk.values[:, :3]))
    assert story(judged(Samples.imu(np.arange(1500) / 50, 2 * acc))) == [("sensor_fault", "wrong_units")]


def test_jogging_with_no_gravity():
    jog = Samples.imu(strolling(9).time_s, 5 * (strolling(9).values[:, :3] - [0, 0, 9.81]))
    assert "no gravity" in judged(jog)[0]["message"]


def test_a_gap_in_a_recording_is_reported():
    walk = strolling(30)
    events = judged(Samples.join([walk.between(0, 10), walk.between(20, 30)]))
    assert story(events) == [("sensor_fault", "silent"), ("sensor_ok", "silent")]


def test_a_sensor_on_a_table_is_not_worn_but_a_sleeper_and_a_parked_walker_are_fine():
    table, walk = resting(1000), strolling(10, 25)
    events = judged(Samples.join([table, Samples.imu(walk.time_s + 1000, walk.values[:, :3])]))
    assert story(events) == [("sensor_fault", "not_worn"), ("sensor_ok", "not_worn")]
    assert events[0]["time_s"] == pytest.approx(900, abs=5)
    assert judged(table, options={"not_worn_after_s": 60})[0]["time_s"] == pytest.approx(60, abs=5)
    assert judged(resting(1000, breathing_g=0.005)) == judged(table, placement="walker") == []


@pytest.mark.parametrize(
    "pattern",
    [
        "sisfall/SA01/*_R01.txt",
        "fallalld/**/*_T01_A.dat",
        "weda_fall/50Hz/*/U01_R01_accel.csv",
        "umafall/*Subject_14_ADL_Hopping*.csv",
        "hapt/Raw-Data/acc_*_user01.txt",
    ],
)
def test_real_falls_jumps_and_rests_are_no_faults(data, pattern):
    paths = sorted(data.glob(pattern))[:40]
    assert paths
    for path in paths:
        for samples in read_recording(path).sensors:
            assert judged(samples) == [], path


def coarse(samples):
    step_mps2 = GRAVITY_MPS2 / 64
    return Samples.imu(samples.time_s, np.round(samples.values[:, :3] / step_mps2) * step_mps2)


def holding(samples, start_s, end_s):
    return ailing(samples, "the same values again and again", start_s, end_s)


def walk_then_rest(duration_s, gyroscope=False):
    rest, walk = resting(duration_s), strolling(10, 25)
    acc = np.concatenate((walk.values[:, :3], rest.values))
    gyr = np.random.default_rng(1).normal(0, 0.01, acc.shape) if gyroscope else None
    return Samples.imu(np.arange(len(acc)) / 25, acc, gyr)


@pytest.mark.parametrize("size", [None, 7])
def test_a_coarse_sensor_at_rest_or_one_that_saves_power_is_not_frozen(size):
    assert judged(coarse(walk_then_rest(60)), size) == []
    assert judged(holding(walk_then_rest(60), 20, 65), size) == []


def test_a_sensor_that_sticks_at_rest_is_reported_in_the_end():
    events = judged(holding(walk_then_rest(1000), 20, 2000))
    assert story(events) == [("sensor_fault", "not_worn")] and "stuck" in events[0]["message"]


def test_a_running_gyroscope_never_repeats_itself():
    assert story(judged(holding(walk_then_rest(30, gyroscope=True), 20, 99))) == [("sensor_fault", "frozen")]


@pytest.mark.parametrize("size", [None, 7])
def test_a_coarse_sensor_may_stall_for_four_seconds_but_not_stick(size):
    walk = coarse(strolling(100, 32))
    sizes_g = np.linalg.norm(walk.between(10, 11).values, axis=1) / GRAVITY_MPS2
    for index, within_s in ((sizes_g.argmax(), 9), (np.abs(sizes_g - 1).argmin(), 62)):
        start_s = 10 + index / 32
        assert judged(holding(walk, start_s, start_s + 4.2), size) == []
        fault, ok = judged(holding(walk, start_s, 90), size)
        assert (fault["reason"], ok["type"]) == ("frozen", "sensor_ok") and fault[
            "time_s"
        ] < start_s + within_s


def test_real_shifts_on_a_coarse_wristband_raise_no_fault(data):
    for shift in ("EG/EG_1607959367", "E4/E4_1587241555"):
        assert judged(read_recording(data / "nurses" / shift).sensors[0]) == []
