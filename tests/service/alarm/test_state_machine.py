import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latentwalk.device import LatentwalkError
from latentwalk.service.alarm.state_machine import NotNowError
from latentwalk.service.alarm.status import SensorHealth
from latentwalk.service.alarm.timing import Timing
from latentwalk.service.store.history import History
from support.service import Home, listener


def verdicts(home):
    with History(home.folder) as history:
        return [fall.verdict for fall in history.events(["fall"])]


def test_the_whole_sequence(home):
    fall = home.see("fall", probability=0.9)
    home.wait(29)
    assert (home.alarm, home.told(), home.told("buzzer")) == ("countdown", [], ["alarm_countdown"])
    home.wait(1)
    assert (home.alarm, home.carer) == ("alerting", [fall])
    home.wait(29)
    assert home.told("second_line") == []
    home.wait(1)
    assert home.carer[-1]["reason"] == "still_down"
    home.wait(120)
    home.press("acknowledge")
    home.wait(600)
    assert home.alarm == "acknowledged"
    home.press("resolve", verdict="real")
    after = ["alarm_escalated", "alarm_repeated", "alarm_repeated", "alarm_acknowledged", "alarm_resolved"]
    assert (home.alarm, home.told(), home.told("second_line")) == ("idle", ["fall", *after], after)
    assert {message["alarm_id"] for message in home.carer[1:]} == {fall["id"]}
    assert verdicts(home) == ["real"]


def test_a_cancel_in_time_tells_nobody_but_the_buzzer(home):
    home.see("fall")
    home.wait(29)
    home.press("cancel")
    home.see("recovery", fall_time_s=1.0)
    home.wait(600, 10)
    assert (home.told(), home.told("buzzer")) == ([], ["alarm_countdown", "alarm_cancelled"])
    assert verdicts(home) == ["fine"]


def test_a_late_cancel_follows_the_alert_even_with_no_tick_between(home):
    home.see("fall")
    home.time.advance(31)
    home.press("cancel")
    assert home.told() == ["fall", "alarm_cancelled"]


def test_a_long_lie_or_an_older_fall_is_never_judged_a_false_alarm(home):
    home.see("fall")
    home.wait(90)
    home.press("cancel")
    home.see("fall")
    home.wait(30)
    home.press("acknowledge")
    home.see("fall")
    assert home.alarm == "countdown"
    home.press("cancel")
    assert verdicts(home) == ["", "", "fine"]


def test_no_window_alerts_at_once(make_home):
    home = make_home(alarm=Timing(cancel_window_s=0))
    home.see("fall")
    assert home.told("buzzer") == ["fall", "alarm_raised"]


def test_a_long_window_is_not_cut_short_by_the_escalation(make_home):
    home = make_home(alarm=Timing(cancel_window_s=100))
    home.see("fall")
    home.wait(99)
    assert home.told() == []
    home.wait(1)
    assert home.told() == ["fall", "alarm_escalated"]


def test_recovery_stops_the_escalation_but_not_the_alarm(home):
    home.see("fall")
    home.wait(10)
    home.see("recovery")
    home.wait(100)
    assert home.told() == ["fall", "recovery", "alarm_repeated"]
    home.wait(220)
    assert [message["reason"] for message in home.second_line] == ["unanswered"]


@pytest.mark.parametrize(
    "kind", ["sensor_fault", "sensor_ok", "activity", "walker_upright", "unusual_motion"]
)
def test_nothing_but_a_person_ends_an_alarm(home, kind):
    home.see("fall")
    home.see(kind, reason="silent", label="walking")
    home.sensors = [SensorHealth(streaming=False)]
    home.wait(60)
    assert {"fall", "alarm_escalated"} <= set(home.told())


def test_a_second_fall_does_not_put_off_the_alert(home):
    home.see("fall")
    home.wait(20)
    home.see("fall")
    home.wait(10)
    assert home.told() == ["fall", "fall"]


def test_an_acknowledged_alarm_rings_again_if_the_wearer_stays_down(home):
    home.see("fall")
    home.wait(30)
    home.press("acknowledge")
    home.wait(1790, 10)
    assert home.told() == ["fall", "alarm_acknowledged"]
    home.wait(10)
    assert (home.alarm, home.carer[-1]["reason"]) == ("alerting", "unresolved")


def test_help_skips_the_wait_and_a_bouncing_button_asks_once(home):
    home.see("fall")
    home.press("help")
    home.press("help")
    assert home.told() == ["fall", "help"]
    home.press("cancel")
    assert verdicts(home) == ["real"]


def test_a_test_reaches_everyone_and_ends_by_itself(home):
    home.press("test")
    assert (home.alarm, home.service.status()["state"]) == ("test", "monitoring")
    home.wait(600, 10)
    assert (home.alarm, home.told(), home.told("second_line")) == ("idle", ["test_alarm"], ["test_alarm"])


def test_a_fall_takes_over_from_a_test_and_a_test_never_from_a_fall(home):
    home.press("test")
    home.see("fall")
    with pytest.raises(NotNowError):
        home.press("test")
    home.wait(90)
    assert (home.alarm, home.told()) == ("alerting", ["test_alarm", "fall", "alarm_escalated"])


@pytest.mark.parametrize(("gets_up", "expected"), [(False, ["fall"]), (True, ["fall_notice"])])
def test_a_fall_while_muted_alerts_afterwards_if_the_wearer_is_still_down(home, gets_up, expected):
    home.press("mute", duration_s=100)
    home.see("fall")
    if gets_up:
        home.see("recovery")
    home.wait(99)
    assert home.service.status()["state"] == "muted"
    home.wait(31)
    assert home.told() == ["muted", "unmuted", *expected]


def test_a_mute_silences_neither_help_nor_an_open_alarm(home):
    home.see("fall")
    home.press("mute")
    home.wait(30)
    home.press("resolve")
    home.press("help")
    assert sorted(home.told()) == ["alarm_resolved", "fall", "help", "muted"]


@pytest.mark.parametrize("duration_s", [0, -1, float("nan"), float("inf"), 13 * 3600])
def test_every_mute_expires(home, duration_s):
    with pytest.raises(LatentwalkError, match="at most 720 minutes"):
        home.press("mute", duration_s=duration_s)


@pytest.mark.parametrize("button", ["cancel", "acknowledge", "resolve"])
def test_a_button_with_no_alarm_says_so(home, button):
    with pytest.raises(NotNowError, match="no alarm"):
        home.press(button)


@pytest.mark.parametrize("jump_s", [-3e8, 3e8])
def test_timers_survive_a_restart_and_a_jumping_wall_clock(home, jump_s):
    fall = home.see("fall")
    home.wait(10)
    home.crash()
    home.time.advance(5)
    home.time.unix_s += jump_s
    home.start()
    home.wait(14)
    assert home.told() == []
    home.time.unix_s += jump_s
    home.wait(1)
    assert home.carer == [fall]


def test_after_a_reboot_the_alert_is_overdue_and_the_mute_is_over(home):
    home.see("fall")
    home.press("mute")
    home.settle()
    home.service.close()
    home.time.reboot()
    home.start()
    assert sorted(home.told()) == ["alarm_escalated", "fall", "muted", "unmuted"]


def test_without_a_boot_id_a_reboot_shows_in_the_clocks(home):
    home.time.boot_id = ""
    mark = home.time.clock().mark()
    home.time.advance(100)
    assert home.time.clock().continues(mark)
    home.time.unix_s += 600
    assert not home.time.clock().continues(mark)


def test_walker_notices_reach_the_carer_and_raise_no_alarm(home):
    home.see("walker_runaway")
    home.see("walker_tipped", in_use=True)
    home.see("walker_tipped", in_use=False)
    assert (home.alarm, home.told()) == ("idle", ["walker_runaway", "walker_tipped"])


def test_further_types_go_at_once_and_only_once(make_home):
    heard = []
    home = make_home(outputs=(listener(heard, also=("fall", "near_fall")),))
    sent = [home.see("fall"), home.see("near_fall")]
    home.see("activity")
    home.wait(40)
    assert heard == sent


def test_a_figure_that_json_cannot_hold_does_not_cost_the_alert(home):
    home.see("fall", probability=np.float32(0.5), impact_g=float("nan"), more=[float("inf")])
    home.wait(30)
    assert [home.carer[0][key] for key in ("probability", "impact_g", "more")] == [0.5, None, [None]]


def test_the_status_is_never_fine_once_the_ticks_stop(home):
    assert home.service.status()["state"] == "monitoring"
    home.time.advance(5)
    assert home.service.status()["state"] == "not_monitoring"


@pytest.mark.parametrize(
    ("sensors", "state"),
    [
        ([SensorHealth(faults={"battery_low": ""})], "monitoring"),
        ([SensorHealth(faults={"not_worn": ""})], "not_monitoring"),
        ([SensorHealth(sees_falls=False)], "not_monitoring"),
        ([SensorHealth("waist"), SensorHealth("wrist", streaming=False)], "partly_monitoring"),
        ([SensorHealth("waist", streaming=False), SensorHealth("foot", sees_falls=False)], "not_monitoring"),
    ],
)
def test_monitoring_means_that_a_fall_would_be_seen(home, sensors, state):
    home.service.tick(sensors)
    assert home.service.status()["state"] == state


HAPPENINGS = [
    "fall",
    "sensor_fault",
    "help",
    "test",
    "mute",
    "unmute",
    "acknowledge",
    "crash",
    "reboot",
    7,
    45,
]


@given(st.lists(st.sampled_from(HAPPENINGS), max_size=12))
def test_whatever_happens_an_uncancelled_fall_reaches_the_carer(tmp_path_factory, happenings):
    home = Home(tmp_path_factory.mktemp("state"))
    for happening in happenings:
        if happening in ("fall", "sensor_fault"):
            home.see(happening, **({"reason": "silent"} if happening == "sensor_fault" else {}))
        elif happening in ("crash", "reboot"):
            home.crash()
            if happening == "reboot":
                home.time.reboot()
            home.start()
        elif isinstance(happening, int):
            home.wait(happening, happening)
        else:
            try:
                home.press(happening)
            except NotNowError:
                continue
    home.wait(4000, 2000)
    home.crash()
    assert all(message in home.carer for message in home.printed if message["type"] in ("fall", "help"))
