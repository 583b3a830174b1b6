"""Events as they are printed, stored and sent, and who gets each."""

import hashlib
import hmac
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

from ...core.errors import LatentwalkError
from .wording import sentence as sentence

#: An event's JSON object, with the `id`, `at` and `monitor` that the service adds.
Message = dict[str, Any]

#: What opens an alarm, other than a test.
CAUSE_TYPES = ("fall", "help", "long_lie")
#: Someone may be lying on the floor. These go first, and are never dropped from a queue.
URGENT_TYPES = (*CAUSE_TYPES, "alarm_escalated")
#: These tell of a fall too, so they are never dropped either.
KEPT_TYPES = (*URGENT_TYPES, "fall_notice", "fall_digest", "alert_lost", "monitor_silent")
MAX_NAME = 60


class Reach(IntEnum):
    """How far a message travels. An output takes the messages of its own reach and of any wider one."""

    CHANGES = 0
    ALERTS = 1
    ESCALATIONS = 2


class Offer(NamedTuple):
    """A button in a notification: `acknowledge` or `resolve`, and the one-time token that presses it."""

    button: str
    token: str

    @classmethod
    def derived(cls, button: str, secret: str) -> "Offer":
        return cls(button, hashlib.sha256(f"{button} {secret}".encode()).hexdigest()[:32])

    def is_taken_by(self, token: str) -> bool:
        return hmac.compare_digest(token.encode(errors="replace"), self.token.encode())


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


def check_name(name: str, what: str) -> None:
    """Any script passes, with its joiners and spaces. A control character or a line break does not."""
    if len(name) > MAX_NAME or any(
        unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name
    ):
        raise LatentwalkError(f"{what} must be at most {MAX_NAME} characters on one line.")
