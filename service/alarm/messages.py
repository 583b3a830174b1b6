"""Events as they are printed, stored and sent, and who gets each."""

import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from ...core.errors import LatentwalkError
from ...core.faults import in_words

#: An event's JSON object, with the `id`, `at` and `monitor` that the service adds.
Message = dict[str, Any]

#: Someone may be lying on the floor. These go first, and are never dropped from a queue.
URGENT_TYPES = ("fall", "help", "alarm_escalated")
#: These tell of a fall too, so they are never dropped either.
KEPT_TYPES = (*URGENT_TYPES, "fall_notice", "fall_digest", "alert_lost")
MAX_NAME = 60


class Reach(IntEnum):
    """How far a message travels. An output takes the messages of its own reach and of any wider one."""

    CHANGES = 0
    ALERTS = 1
    ESCALATIONS = 2


@dataclass
class Effects:
    """What one step of the alarm has decided. The service commits all of it before any of it is seen."""

    stamp: Callable[[Mapping[str, Any]], Message]
    printed: list[Message] = field(default_factory=list)
    sent: list[tuple[Message, Reach]] = field(default_factory=list)
    #: The verdict on each fall, by its id.
    verdicts: dict[str, str] = field(default_factory=dict)

    def record(self, event: Mapping[str, Any]) -> Message:
        self.printed.append(message := self.stamp(event))
        return message

    def send(self, message: Message, reach: Reach) -> None:
        self.sent.append((message, reach))

    def announce(self, kind: str, reach: Reach, **details: Any) -> None:
        self.send(self.record({"type": kind, **details}), reach)


_SENTENCES = {
    "fall": "A fall was detected.",
    "fall_review:up": "Walking again after the fall.",
    "fall_review:moving": "Moving after the fall, but not known to be up.",
    "fall_review:down": "Not seen to move after the fall.",
    "fall_notice": "A possible fall. The wearer seemed to get up afterwards, so nobody was called.",
    "fall_notice:moving": "A possible fall. The wearer kept moving afterwards, so nobody was called.",
    "fall_notice:down": "A possible fall while alarms were muted.",
    "fall_notice:fine": "A possible fall. The wearer has twice said: I am fine, but was not seen to get up.",
    "asked_again": "Not seen to get up since saying: I am fine. The wearer was asked again.",
    "fall_digest": "Several possible falls, for which nobody was called.",
    "alarm_withdrawn": "The countdown has stopped, because the wearer is moving.",
    "help": "Help was asked for.",
    "test_alarm": "This is a test alarm. Nobody needs help.",
    "near_fall": "A stumble, without a fall.",
    "recovery": "Up again after the fall.",
    "unsteady_walking": "Walking looks unsteady.",
    "alarm_countdown": "Waiting for an answer before calling for help.",
    "alarm_raised": "The alarm was raised.",
    "alarm_repeated": "The alarm is still waiting for an answer.",
    "alarm_escalated:still_down": "Still down after the fall.",
    "alarm_escalated:unanswered": "Nobody has answered the alarm.",
    "alarm_escalated:unresolved": "The alarm was answered, but nobody has said that it is over.",
    "alarm_acknowledged": "Someone is on the way.",
    "alarm_cancelled": "The wearer said: I am fine.",
    "alarm_resolved": "The alarm is over.",
    "test_ended": "The test is over.",
    "muted": "Alarms are muted for a while.",
    "unmuted": "Alarms are on again.",
    "sensor_fault": "The sensor needs attention",
    "sensor_fault_repeated": "The sensor still needs attention",
    "sensor_ok": "The sensor works again.",
    "store_fault": "The monitor cannot keep its records properly. Alarms still work.",
    "monitor_restarted": "The monitor was off, and has started again.",
    "alert_lost": "An alert may have been lost in the monitor's damaged records. Check on the wearer.",
    "stage_fault": "A part of the monitor has failed. Falls are still detected.",
    "output_fault": "One way of sending alerts is not working, so someone may not be told.",
    "output_ok": "That way of sending alerts works again.",
    "store_ok": "The monitor keeps its records again.",
    "walker_runaway": "The walker rolled away.",
    "walker_tipped": "The walker tipped over.",
}


def check_name(name: str, what: str) -> None:
    """Any script passes, with its joiners and spaces. A control character or a line break does not."""
    if len(name) > MAX_NAME or any(
        unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name
    ):
        raise LatentwalkError(f"{what} must be at most {MAX_NAME} characters on one line.")


def sentence(message: Message) -> str | None:
    """The event in plain words, or None for one that is of no concern to wearer or carer."""
    kind, reason = message["type"], str(message.get("reason") or message.get("outcome", ""))
    text = _SENTENCES.get(f"{kind}:{reason}") or _SENTENCES.get(kind)
    if kind == "alarm_cancelled" and message.get("still_down"):
        return f"{text} They have not been seen to get up."
    if text and kind.startswith("sensor_"):
        if message.get("sensor"):
            text = text.replace("sensor", f"{message['sensor']} sensor")
        return text if kind == "sensor_ok" else f"{text}: {in_words(reason)}."
    return text
