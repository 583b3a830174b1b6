"""Against a real ntfy server."""

import os
import subprocess
import time

import apprise
import pytest

from latentwalk.device import LatentwalkError
from latentwalk.service.alarm.timing import Timing
from latentwalk.service.delivery.notify import NotifySettings
from latentwalk.service.delivery.ntfy import ntfy_address
from support import need_program
from support.carers import NtfyServer, wait_until

AT_ONCE = Timing(cancel_window_s=0)


@pytest.fixture
def home(make_home, ntfy):
    return make_home(
        wearer="Åda", alarm=AT_ONCE, outputs=(NotifySettings(name="Grace", url=ntfy.output("t")),)
    )


def test_a_fall_says_who_what_when_and_what_to_do_at_the_highest_priority(home, ntfy):
    at = home.see("fall")["at"][11:16]
    fall = ntfy.wait_for("t", "Åda may have fallen")
    assert fall["priority"] == 5
    assert all(
        words in fall["message"] for words in (at, "room-12", "not been seen to get up", "go there now")
    )
    home.see("sensor_fault", reason="silent")
    home.press("resolve")
    home.wait(60, 60)
    assert ntfy.wait_for("t", "No signal from Åda's sensor")["priority"] == 4
    assert "actions" not in ntfy.wait_for("t", "has ended")


def test_the_button_answers_the_alarm_once_and_no_other_press_does(home, ntfy):
    home.see("fall")
    first = ntfy.wait_for("t", "may have fallen")
    ntfy.press(first)
    wait_until(lambda: home.alarm == "acknowledged")
    assert home.service.status()["answered_by"] == "Grace"
    coming = ntfy.wait_for("t", "Grace is on the way to Åda")
    assert (coming["actions"][0]["label"], home.alarm) == ("It is over", "acknowledged")
    ntfy.press(coming)
    wait_until(lambda: home.alarm == "idle")

    home.press("help")
    second = ntfy.wait_for("t", "calling for help")
    token = second["actions"][0]["body"]
    for stale_or_forged in (None, "acknowledge", token[:-1], f"{token}x", "é" * 500):
        ntfy.press(first, stale_or_forged)
    ntfy.press(coming)
    time.sleep(0.5)
    assert home.alarm == "alerting"
    ntfy.press(second)
    wait_until(lambda: home.alarm == "acknowledged")
    assert token not in str(home.printed) + str(home.service.status())


def test_the_button_stops_a_sensor_alert_s_reminders_but_not_a_later_one_s(home, ntfy):
    home.see("sensor_fault", reason="silent")
    home.wait(60, 60)
    first = ntfy.wait_for("t", "No signal")
    assert home.service.status()["sensor_alert"]
    ntfy.press(first)
    wait_until(lambda: not home.service.status()["sensor_alert"])
    home.see("sensor_fault", reason="not_worn")
    home.wait(60, 60)
    ntfy.wait_for("t", "not being worn")
    ntfy.press(first)
    time.sleep(0.5)
    assert home.service.status()["sensor_alert"]


def test_a_press_while_the_monitor_restarts_still_counts(home, ntfy):
    home.see("fall")
    fall = ntfy.wait_for("t", "may have fallen")
    home.crash()
    ntfy.press(fall)
    home.start()
    wait_until(lambda: home.alarm == "acknowledged")


def test_a_day_of_reminders_and_faults_leaves_room_for_a_fall(make_home, tmp_path):
    with NtfyServer(need_program("ntfy"), tmp_path, "--visitor-message-daily-limit", "250") as ntfy:
        phones = tuple(NotifySettings(url=ntfy.output(topic), daily_limit=250) for topic in "ab")
        home = make_home(alarm=AT_ONCE, outputs=phones)
        home.time.unix_s -= home.time.unix_s % 86400
        home.see("fall")
        for minute in range(1400):
            if minute % 5 < 2:
                home.see("sensor_ok" if minute % 5 else "sensor_fault", reason="silent")
            home.wait(60, 60)
            if minute == 700:
                home.settle()
                home.crash()
                home.start()
        home.press("help")
        home.settle()
        titles = [message["title"] for message in ntfy.messages("b")]
    assert "calling for help" in titles[-1]
    assert sum("Too many messages" in title for title in titles) == 1
    assert 75 <= len(titles) <= 105


def test_a_phone_s_reminders_thin_out_but_never_stop(home, ntfy):
    home.press("help")
    sent_by_hour = []
    for _ in range(6):
        for _ in range(60):
            home.wait(60, 60)
            home.settle()
        sent_by_hour.append(sum("yet" in message["title"] for message in ntfy.messages("t")))
    assert 8 <= sent_by_hour[0] <= 14
    assert sent_by_hour[5] - sent_by_hour[4] == 2
    assert sum(message["type"] == "alarm_repeated" for message in home.printed) >= 359


def test_the_server_itself_holds_one_message_for_when_the_monitor_dies(make_home, ntfy):
    home = make_home(wearer="Ada", outputs=(NotifySettings(url=ntfy.output("t"), watchdog_s=10),))

    def held():
        return ntfy.messages("t", "&scheduled=1")

    (first,) = wait_until(held)
    assert (first["title"], first["priority"]) == ("Ada's monitor has gone silent", 5)
    home.wait(30, 30)
    (later,) = wait_until(lambda: [message for message in held() if message["time"] > first["time"]])
    assert (held(), ntfy.messages("t")) == ([later], [])


@pytest.mark.parametrize(
    "url",
    [
        "ntfy://a-topic",
        "ntfy://Mixed_Case",
        "ntfy://ntfy.sh/topic",
        "ntfys://example.org/topic",
        "ntfy://example.org:8080/topic?mode=private&image=no",
        "ntfys://me:p%40ss@example.org/topic",
        "ntfys://tk_abc@example.org/topic",
        "ntfys://example.org/topic?token=tk_abc&priority=high",
    ],
)
def test_a_url_means_what_it_does_to_apprise(url):
    theirs, ours = apprise.Apprise.instantiate(url), ntfy_address(url)
    is_public = theirs.mode == "cloud" or theirs.host == "ntfy.sh"
    assert [ours.topic] == theirs.topics
    assert (ours.server.hostname, ours.server.port) == (
        ("ntfy.sh", None) if is_public else (theirs.host, theirs.port)
    )
    assert ours.server.scheme == ("https" if is_public or theirs.secure else "http")
    assert ours.options.get("token") == (theirs.token if theirs.auth == "token" else None)


@pytest.mark.parametrize(
    "url", ["ntfy://host/a/b", "ntfy://topic?tags=x", "ntfy://", "ntfy://[", "json://host"]
)
def test_what_only_apprise_can_do_is_left_to_it(url):
    assert ntfy_address(url) is None


def test_the_public_server_s_limit_is_known_and_a_watchdog_must_fit_it():
    for url in ("ntfy://topic", "ntfy://topic?tags=x", "ntfys://ntfy.sh/topic"):
        assert NotifySettings(url=url).allowance == ("ntfy.sh", 250)
    assert NotifySettings(url="ntfys://example.org/topic").allowance is None
    with pytest.raises(LatentwalkError, match="3600"):
        NotifySettings(url="ntfy://topic", watchdog_s=60)


def test_a_server_that_has_had_enough_is_named_as_the_cause(make_home, tmp_path):
    with NtfyServer(need_program("ntfy"), tmp_path, "--visitor-message-daily-limit", "1") as ntfy:
        home = make_home(outputs=(NotifySettings(url=ntfy.output("t")),))
        home.press("mute")
        home.press("unmute")
        assert "limit of messages" in wait_until(lambda: home.service.status()["outputs"][0]["trouble"])
        assert not home.service.status()["reaches_carer"]


def test_on_a_closed_server_the_button_works_and_carries_no_password(make_home, tmp_path):
    program, users = need_program("ntfy"), tmp_path / "users.db"
    with NtfyServer(program, tmp_path, "--auth-file", users, "--auth-default-access", "deny-all") as ntfy:
        environment = {**os.environ, "NTFY_AUTH_FILE": str(users), "NTFY_PASSWORD": "s3cret!"}
        rules = ("monitor t write", "monitor t-reply read", "everyone t read", "everyone t-reply write")
        for command in ("user add monitor", *(f"access {rule}" for rule in rules)):
            subprocess.run([program, *command.split()], env=environment, check=True, capture_output=True)
        home = make_home(outputs=(NotifySettings(url=ntfy.output("t", "monitor:s3cret%21@")),))
        home.press("help")
        ntfy.press(call := ntfy.wait_for("t", "calling for help"))
        wait_until(lambda: home.alarm == "acknowledged")
    assert "s3cret" not in str(call)
