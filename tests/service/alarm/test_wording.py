import re

import pytest

from latentwalk.core.event_types import EVENT_TYPES
from latentwalk.service.alarm.messages import URGENT_TYPES
from latentwalk.service.alarm.wording import _WORDS, Priority, notification, sentence

FALL = {"type": "fall", "at": "2027-01-15T14:32:05+09:00", "monitor": "room-12", "wearer": "Ada"}


@pytest.mark.parametrize("key", _WORDS)
def test_every_message_names_the_wearer_and_the_local_time_in_plain_words(key):
    kind, _, reason = key.partition(":")
    assert kind in EVENT_TYPES
    words = notification({**FALL, "type": kind, "reason": reason, "wearer": "Ada {who} %s"})
    # A station loses its broker for everyone at once, so that message names the machine.
    assert ("room-12" if kind.startswith("broker_") else "Ada {who} %s") in words.title
    assert "14:32" in words.body
    assert not re.search(r"[_{]", f"{words.title} {words.body}".replace("{who}", ""))
    assert kind not in URGENT_TYPES or (words.priority == Priority.URGENT and "go there now" in words.body)


@pytest.mark.parametrize(
    ("now", "words"),
    [
        ({"alarm": "alerting", "still_down": True}, "Ada has not been seen to get up."),
        ({"alarm": "alerting", "still_down": False}, "Ada seems to be upright again, but may be hurt."),
        ({"alarm": "idle", "still_down": False}, "The alarm has since been ended."),
    ],
)
def test_a_late_message_says_how_things_stand_when_it_is_sent(now, words):
    assert words in notification(FALL, now).body


def test_a_message_about_an_alarm_gives_the_time_of_the_fall():
    repeat = {**FALL, "type": "alarm_repeated", "cause": "fall", "cause_at": "2020-03-02T09:01:00+09:00"}
    assert notification(repeat).body.startswith("Possible fall at 09:01 on Mon 2 Mar (room-12).")


def test_one_lost_sensor_of_two_is_not_called_blindness():
    fault = {**FALL, "type": "sensor_fault", "reason": "silent", "sensor": "wrist"}
    assert "not being detected" in notification(fault, {"state": "not_monitoring"}).body
    assert "not being detected" not in notification(fault, {"state": "partly_monitoring"}).body


def test_an_event_with_no_words_of_its_own_is_still_sent():
    assert sentence({**FALL, "type": "walking_bout"}) is None
    assert notification({**FALL, "type": "walking_bout"}).title == "Ada: walking bout"
