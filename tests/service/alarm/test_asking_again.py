"""A wearer who says "I am fine" from the floor is not forgotten."""

import pytest

from latentwalk.cli.alarm import _describe
from latentwalk.service.alarm.timing import Timing
from latentwalk.service.store.history import History


def verdict(home):
    with History(home.folder) as history:
        return next(iter(history.events(["fall"]))).verdict


@pytest.mark.parametrize("restart", [False, True])
def test_they_are_asked_again_and_then_a_carer_is_called(home, restart):
    fall = home.see("fall")
    home.press("cancel")
    if restart:
        home.crash()
        home.start()
    home.wait(299, 299)
    assert (home.alarm, home.told(), home.service.status()["still_down"]) == ("idle", [], True)
    home.wait(1)
    assert (home.alarm, home.told()) == ("countdown", [])
    home.wait(30)
    assert fall in home.carer and "alarm_escalated" in home.told("second_line")
    assert verdict(home) == ""


def test_a_second_answer_ends_the_asking_but_they_show_as_down_until_they_get_up(home):
    home.see("fall")
    home.press("cancel")
    home.wait(300, 300)
    home.press("cancel")
    home.wait(3000, 100)
    assert (home.alarm, home.told(), home.service.status()["still_down"]) == ("idle", ["fall_notice"], True)
    home.crash()
    home.time.reboot()
    home.start()
    assert (home.alarm, home.service.status()["still_down"]) == ("idle", True)
    assert _describe(home.service.status())[0] == "room-12: monitoring, but the wearer is not yet up"
    home.see("recovery", fall_time_s=1.0)
    assert (home.told()[-1], home.service.status()["still_down"]) == ("recovery", False)


def test_a_carer_who_was_called_hears_that_they_are_still_down_and_is_called_again(home):
    home.see("fall")
    home.wait(60, 30)
    home.press("cancel")
    assert home.told()[-1] == "alarm_cancelled" and home.carer[-1]["still_down"]
    home.wait(330, 30)
    assert home.alarm == "alerting"
    assert (home.told().count("fall"), home.told().count("alarm_escalated")) == (1, 2)


@pytest.mark.parametrize("sign", ["recovery", "review", "carer"])
def test_a_sign_that_all_is_well_ends_the_watch(make_home, sign):
    home = make_home(alarm=Timing(call_on=("down",)))
    home.see("fall")
    home.press("cancel")
    if sign == "carer":
        home.press("resolve")
    elif sign == "review":
        home.see("fall_review", fall_time_s=1.0, outcome="moving")
    else:
        home.see("recovery", fall_time_s=1.0)
    home.wait(1000, 100)
    assert (home.alarm, home.told()) == ("idle", [])


def test_a_mute_puts_the_question_off(home):
    home.see("fall")
    home.press("cancel")
    home.press("mute", duration_s=600)
    home.wait(500, 100)
    assert home.alarm == "idle"
    home.wait(100, 100)
    assert home.alarm == "countdown"


def test_it_can_be_switched_off(make_home):
    home = make_home(alarm=Timing(ask_again_s=0))
    home.see("fall")
    home.press("cancel")
    home.wait(1000, 100)
    assert (home.alarm, home.told()) == ("idle", [])


def test_after_a_reboot_they_are_asked_at_once(home):
    home.see("fall")
    home.press("cancel")
    home.crash()
    home.time.reboot()
    home.start()
    assert home.alarm == "countdown"


def test_a_carer_who_was_called_hears_when_they_get_up_at_last(home):
    home.see("fall")
    home.wait(30)
    home.press("cancel")
    home.see("recovery")
    home.wait(600, 60)
    assert home.told() == ["fall", "alarm_cancelled", "recovery"]
