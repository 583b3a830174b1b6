"""A sensor that is off on purpose, and a wearer who is still for too long."""

import time
from datetime import datetime

import numpy as np
import pytest

from latentwalk.core.samples import ACC
from latentwalk.device import LatentwalkError, Samples
from latentwalk.firmware_bridge.files import read_recording
from latentwalk.service.alarm.hours import end_of_hours
from latentwalk.service.alarm.movement import Movement
from latentwalk.service.alarm.status import SensorHealth
from latentwalk.service.alarm.timing import Timing

NIGHT = ("22:00-07:00",)


def set_clock(home, hour, minute=0):
    home.time.unix_s = datetime(2027, 1, 15, hour, minute).timestamp()


def move(home, duration_s):
    for _ in range(duration_s):
        time_s = home.service.recorder.stream_time_s() + np.arange(1, 26) / 25
        values = np.column_stack((np.sin(6 * time_s), 0 * time_s, 9.8 + 0 * time_s))
        home.service.recorder.add_signal(Samples(time_s, values, ACC))
        home.wait(1)


def fail(home, reason):
    home.sensors = [SensorHealth(faults={reason: "advice"}, streaming=reason != "silent")]
    home.see("sensor_fault", reason=reason)


def mend(home, reason):
    home.sensors = [SensorHealth()]
    home.see("sensor_ok", reason=reason)


def test_not_worn_holds_back_the_sensor_s_alert_until_its_time_and_never_a_fall(home):
    home.press("not_worn", duration_s=3600)
    fail(home, "silent")
    home.see("fall")
    home.wait(30)
    home.press("resolve")
    home.crash()
    home.start()
    home.wait(3500, 50)
    assert home.told() == ["not_worn_started", "fall", "alarm_resolved"]
    assert home.service.status()["state"] == "not_monitoring"
    home.wait(72)
    assert home.told()[3:] == ["not_worn_ended", "sensor_fault"]


def test_it_ends_when_the_sensor_is_worn_again_and_not_at_a_knock_or_before_it_came_off(home):
    home.press("not_worn", duration_s=36000)
    move(home, 20)
    fail(home, "not_worn")
    home.wait(120, 10)
    mend(home, "not_worn")
    move(home, 3)
    home.wait(60, 10)
    assert home.service.status()["not_worn_until"]
    move(home, 12)
    fail(home, "silent")
    home.wait(60, 10)
    assert home.told() == ["not_worn_started", "not_worn_ended", "sensor_fault"]


def test_a_crashed_detector_is_never_held_back_and_a_reboot_ends_the_hold(home):
    home.press("not_worn", duration_s=3600)
    home.service.report_failure(ValueError())
    assert home.told() == ["not_worn_started", "sensor_fault"]
    home.crash()
    home.time.reboot()
    home.start()
    assert home.service.status()["not_worn_until"] is None


def test_regular_hours_trouble_no_phone_until_the_morning(make_home):
    home = make_home(alarm=Timing(not_worn_hours=NIGHT))
    set_clock(home, 22, 30)
    fail(home, "silent")
    home.wait(8.4 * 3600, 60)
    assert home.told() == []
    home.wait(600, 60)
    assert home.told() == ["sensor_fault"]


@pytest.mark.parametrize(("reason", "told"), [("silent", ["sensor_fault"]), ("not_worn", [])])
def test_after_it_was_worn_in_the_night_losing_it_is_news_and_putting_it_down_is_not(make_home, reason, told):
    home = make_home(alarm=Timing(not_worn_hours=NIGHT))
    set_clock(home, 3)
    fail(home, "not_worn")
    home.wait(120, 10)
    mend(home, "not_worn")
    move(home, 12)
    fail(home, reason)
    home.wait(600, 10)
    assert home.told() == told


def test_hours_follow_the_clock_on_the_wall_when_it_changes(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "GMT0BST,M3.5.0/1,M10.5.0")
        time.tzset()
        evening = datetime(2027, 3, 27, 22).timestamp()
        hours = (end_of_hours(NIGHT, evening) - evening) / 3600
    time.tzset()
    assert hours == 8


@pytest.mark.parametrize("span", ["22-7", "10pm-7am", "22:00", "25:00-07:00", "07:00-07:00", "22:61-07:00"])
def test_bad_hours_are_refused(span):
    with pytest.raises(LatentwalkError, match=r"07:00"):
        Timing(rest_hours=(span,))


@pytest.fixture
def watched(make_home):
    home = make_home(alarm=Timing(long_lie_s=3600, rest_hours=NIGHT))
    set_clock(home, 9)
    return home


def test_a_long_lie_asks_the_wearer_then_calls_then_escalates(watched):
    watched.wait(1800, 60)
    move(watched, 3)
    watched.wait(1800, 60)
    assert (watched.alarm, watched.told()) == ("countdown", [])
    watched.wait(330, 30)
    assert [kind for kind in watched.told() if kind != "alarm_repeated"] == ["long_lie", "alarm_escalated"]
    watched.press("acknowledge")
    watched.wait(1800, 60)
    assert watched.alarm == "alerting"


def test_moving_about_or_saying_i_am_fine_starts_the_count_again(watched):
    watched.wait(3000, 60)
    move(watched, 12)
    watched.wait(3540, 60)
    assert watched.alarm == "idle"
    watched.wait(70, 10)
    watched.press("cancel")
    watched.wait(3540, 60)
    assert (watched.alarm, watched.told()) == ("idle", [])


def test_rest_hours_do_not_count_but_someone_who_does_not_get_up_is_asked(watched):
    set_clock(watched, 21, 30)
    watched.wait(10.4 * 3600, 120)
    assert watched.alarm == "idle"
    watched.wait(600, 60)
    assert watched.told()[0] == "long_lie"


@pytest.mark.parametrize(
    ("sensor", "asks"),
    [
        (SensorHealth(faults={"not_worn": ""}), True),
        (SensorHealth(streaming=False), False),
        (SensorHealth(on_body=False), False),
    ],
)
def test_only_a_sensor_that_would_show_the_wearer_s_movement_counts(watched, sensor, asks):
    watched.sensors = [sensor]
    watched.wait(3720, 60)
    assert ("long_lie" in watched.told()) == asks


def test_a_fall_that_calls_nobody_does_not_take_a_long_lie_with_it(make_home):
    home = make_home(alarm=Timing(long_lie_s=600, call_on=("down",)))
    home.wait(600, 60)
    home.see("fall", time_s=1e4)
    home.see("fall_review", fall_time_s=1e4, outcome="moving")
    home.wait(30)
    assert home.told() == ["fall_notice", "long_lie"]


@pytest.mark.parametrize(("trial", "moves"), [("D01_SE01_R01", True), ("F15_SA01_R01", False)])
def test_a_real_slow_walk_is_moving_about_and_a_slump_from_a_chair_is_not(data, trial, moves):
    (samples,) = read_recording(data / "sisfall" / trial.split("_")[1] / f"{trial}.txt").sensors
    assert Movement().moves_about([samples]) == moves


def test_an_alarm_that_was_answered_and_forgotten_does_not_switch_the_check_off(watched):
    watched.see("fall")
    watched.see("recovery")
    watched.wait(30)
    watched.press("acknowledge")
    watched.wait(1800 + 3720, 60)
    assert "long_lie" in watched.told()


@pytest.mark.parametrize(
    ("button", "duration_s"), [("not_worn", None), ("not_worn", 1e6), ("test", 0), ("mute", -1)]
)
def test_a_span_that_makes_no_sense_is_refused_and_changes_nothing(home, button, duration_s):
    with pytest.raises(LatentwalkError, match="minutes"):
        home.press(button, duration_s=duration_s)
    assert home.printed == []
