"""`call_on`: which reviews call a carer out, and the quiet notices of the other falls."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentwalk.device import LatentwalkError
from latentwalk.device.falls.review import OUTCOMES
from latentwalk.firmware_bridge.files import write_plain_csv
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from latentwalk.service.alarm.timing import Timing
from latentwalk.service.config import load_config
from support import latentwalk
from support.service import Home, Run

DOWN_ONLY = Timing(call_on=("down",))


def fall_then(home, outcome, time_s=1.0, after_s=22):
    fall = home.see("fall", time_s=time_s)
    home.wait(after_s, after_s)
    home.see("fall_review", time_s=time_s + after_s, fall_time_s=time_s, outcome=outcome)
    return fall


def falls_told(home):
    home.settle()
    noticed = [f for m in home.carer for f in m.get("falls", [m]) if "fall_id" in f]
    return [m["id"] for m in home.carer if m["type"] == "fall"] + [fall["fall_id"] for fall in noticed]


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_by_default_every_fall_calls(home, outcome):
    fall = fall_then(home, outcome)
    home.wait(8)
    assert (home.alarm, home.carer) == ("alerting", [fall])


def test_a_fall_that_calls_nobody_is_one_quiet_notice(make_home):
    home = make_home(alarm=DOWN_ONLY)
    fall = fall_then(home, "moving")
    home.wait(7200, 600)
    assert (home.alarm, home.told(), home.told("second_line")) == ("idle", ["fall_notice"], [])
    assert home.told("buzzer") == ["alarm_countdown", "alarm_withdrawn", "fall_notice"]
    assert (home.carer[0]["fall_id"], home.carer[0]["outcome"]) == (fall["id"], "moving")


@pytest.mark.parametrize(("outcome", "after_s"), [("down", 22), ("up", 31), ("no such outcome", 22)])
def test_down_late_or_unknown_reviews_call(make_home, outcome, after_s):
    home = make_home(alarm=DOWN_ONLY)
    fall = fall_then(home, outcome, after_s=after_s)
    home.wait(9)
    assert (home.alarm, home.carer) == ("alerting", [fall])


def test_a_true_fall_behind_a_false_one_gets_its_own_window(make_home):
    home = make_home(alarm=DOWN_ONLY)
    home.see("fall", time_s=100.0)
    home.wait(12)
    second = home.see("fall", time_s=112.0)
    home.wait(10)
    home.see("fall_review", time_s=122.0, fall_time_s=100.0, outcome="moving")
    home.wait(19)
    assert (home.alarm, home.told()) == ("countdown", ["fall_notice"])
    home.wait(1)
    assert home.carer[1:] == [second]


def test_a_review_never_quietens_a_call_for_help(make_home):
    home = make_home(alarm=DOWN_ONLY)
    home.press("help")
    fall_then(home, "up")
    home.wait(8)
    assert (home.alarm, home.told()) == ("alerting", ["help", "fall"])


def test_many_falls_come_as_a_digest_that_outlives_a_reboot(make_home):
    home = make_home(alarm=DOWN_ONLY)
    falls = [fall_then(home, "up", 100.0 * number)["id"] for number in range(7)]
    assert home.told() == ["fall_notice"] * 3
    home.crash()
    home.time.reboot()
    home.start()
    assert home.told()[-1] == "fall_digest" and set(falls_told(home)) == set(falls)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.sampled_from([*OUTCOMES, "mute", "unmute"]), st.integers(1, 2000)), max_size=12))
def test_no_fall_is_dropped_or_told_twice(tmp_path_factory, steps):
    home, falls = Home(tmp_path_factory.mktemp("state"), alarm=DOWN_ONLY), []
    for number, (step, wait_s) in enumerate(steps):
        if step in OUTCOMES:
            falls.append(fall_then(home, step, 3000.0 * number)["id"])
        else:
            home.press(step)
        home.wait(wait_s, wait_s)
    home.wait(8000, 2000)
    assert sorted(falls_told(home)) == sorted(falls)
    home.crash()


@pytest.mark.parametrize("outcomes", ['["up"]', "[]", '["down", "fallen"]'])
def test_down_always_calls(tmp_path, outcomes):
    (tmp_path / "c.toml").write_text(f"[alarm]\ncall_on = {outcomes}\n")
    with pytest.raises(LatentwalkError, match=r"\[alarm\]: call_on must name down"):
        load_config(tmp_path / "c.toml")


def test_the_check_says_what_the_settings_cost():
    check = ("run", "--check", "--source", "witmotion+serial:///dev/null")
    said = latentwalk(*check, "--call-on", "down", "--cancel-window", 10).stderr
    assert "cancel window is shorter" in said and "Add moving" in said and "no gyroscope" in said
    said = latentwalk(*check, "--call-on", "down", "--placement", "wrist").stderr
    assert "A wrist misses more falls" in said and "Add moving" not in said and "shorter" not in said


def test_a_wearer_who_walks_off_gives_the_webhook_a_notice(tmp_path, receiver):
    write_plain_csv(tmp_path / "story.csv", [[simulated_fall()]])
    source = f"replay://{tmp_path}/story.csv?speed=20"
    with Run(
        tmp_path / "state", "--source", source, "--webhook", receiver.url, "--call-on", "down,moving"
    ) as run:
        assert run.finish() == 0
    assert [message["type"] for message in receiver.delivered] == ["fall_notice"]


def test_however_many_falls_a_mute_holds_back_the_carer_hears_of_each(home):
    home.press("mute")
    falls = {home.see("fall", time_s=float(number))["id"] for number in range(230)}
    home.see("recovery")
    home.press("unmute")
    home.service.send_digest()
    home.settle()
    assert {fall["fall_id"] for message in home.carer for fall in message.get("falls", ())} == falls
