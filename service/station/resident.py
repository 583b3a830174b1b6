"""What the station knows of one monitor.

Its alarm is latched here too. It opens on an alert or on a status that shows one, whichever gets through,
and only the monitor's word that it has ended, or a member of staff, closes it.
"""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from ..alarm.messages import CAUSE_TYPES, Message, Offer
from ..alarm.wording import person
from .payloads import unix_s

REMEMBERED_IDS = 24
ENDING_TYPES = ("alarm_resolved", "alarm_cancelled")


@dataclass
class OpenAlarm:
    id: str
    cause: str
    cause_at: str
    still_down: bool = False
    ringing: bool = True
    answered_by: str | None = None
    answered_here: bool = False
    #: It was answered at the station, and the monitor has not yet shown that it knows.
    unconfirmed: bool = False
    escalated: bool = False
    #: Its fall or call for help has been passed on to the station's outputs.
    passed_on: bool = False
    #: With the button's name, it stands for a press in a notification. Each ring makes a new one.
    secret: str = field(default_factory=lambda: secrets.token_urlsafe(16))

    @property
    def offer(self) -> Offer:
        return Offer.derived("acknowledge" if self.ringing else "resolve", self.secret)

    def ring(self) -> None:
        if not self.ringing:
            self.secret = secrets.token_urlsafe(16)
        self.ringing, self.answered_by = True, None
        self.answered_here = self.unconfirmed = False


@dataclass
class Ended:
    """The last alarm to end, so that a late word about it does not open it again."""

    id: str
    cause_at: str
    #: On the monitor's clock. None while only the station has ended it.
    at: str | None
    #: The member of staff who ended it at the station.
    by: str | None = None
    verdict: str = ""


@dataclass
class Silence:
    since: str
    noted_by: str | None = None
    secret: str = field(default_factory=lambda: secrets.token_urlsafe(16))


@dataclass
class Resident:
    """All of it is stored."""

    #: The monitor's part of its topic, which is all that a broker can vouch for.
    key: str
    monitor: str
    wearer: str = ""
    alarm: OpenAlarm | None = None
    ended: Ended | None = None
    silence: Silence | None = None
    retired: bool = False
    seen_ids: list[str] = field(default_factory=list)

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Self:
        parts = {"alarm": OpenAlarm, "ended": Ended, "silence": Silence}
        return cls(**{**saved, **{key: saved[key] and kind(**saved[key]) for key, kind in parts.items()}})

    @property
    def offer(self) -> Offer | None:
        """What a carer may press from afar now."""
        if self.alarm:
            return self.alarm.offer
        unanswered = self.silence and not self.silence.noted_by
        return Offer.derived("acknowledge", self.silence.secret) if self.silence and unanswered else None

    def to_dict(self) -> dict[str, Any]:
        return {
            key: vars(value) if hasattr(value, "__dict__") else value for key, value in vars(self).items()
        }

    def is_new(self, message: Message) -> bool:
        """Delivery is at least once. Reminders are not remembered, or they would crowd out the fall."""
        if message["id"] in self.seen_ids:
            return False
        if not message["type"].endswith("_repeated"):
            self.seen_ids = [*self.seen_ids, message["id"]][-REMEMBERED_IDS:]
        return True

    def take_status(self, status: Mapping[str, Any]) -> None:
        state = status.get("alarm")
        if state not in ("alerting", "acknowledged"):
            if state == "idle" and self.ended and self.ended.at is None:
                self.ended.at = status.get("at", "")
            return
        if (alarm := self._open(status.get("alarm_id", ""), status)) is None:
            return
        alarm.still_down = bool(status.get("still_down"))
        if state == "acknowledged":
            alarm.ringing = alarm.unconfirmed = False
            alarm.answered_by = alarm.answered_by or status.get("answered_by")
        elif not alarm.unconfirmed:
            alarm.ring()

    def take_alert(self, message: Message) -> bool:
        """False if the station's own outputs know this already."""
        kind, alarm = message["type"], self.alarm
        if kind in ENDING_TYPES:
            return self._end(message)
        if kind in CAUSE_TYPES:
            if alarm := self._open(message["id"], {**message, "cause": kind, "cause_at": message["at"]}):
                alarm.passed_on = True
        elif kind in ("alarm_escalated", "alarm_repeated"):
            if (alarm := self._open(message.get("alarm_id", ""), message)) is None:
                return False
            if kind == "alarm_escalated":
                alarm.ring()
                alarm.escalated = True
            return alarm.ringing
        elif kind == "alarm_acknowledged" and alarm:
            is_echo = alarm.answered_here and message.get("by") in ("mqtt", alarm.answered_by)
            if unix_s(message["at"]) >= unix_s(alarm.cause_at):
                alarm.ringing = alarm.unconfirmed = False
                alarm.answered_by = alarm.answered_by or person(message.get("by"))
            return not is_echo
        elif kind == "recovery" and alarm:
            alarm.still_down = False
        return True

    def _open(self, alarm_id: str, about: Mapping[str, Any]) -> OpenAlarm | None:
        """The open alarm, brought up to date. None if `about` is old news of one that has ended."""
        cause, cause_at = about.get("cause", "fall"), about.get("cause_at", about.get("at", ""))
        ended, alarm = self.ended, self.alarm
        is_same = ended is not None and (ended.id, ended.cause_at) == (alarm_id, cause_at)
        if ended and is_same and (ended.at is None or unix_s(about.get("at")) <= unix_s(ended.at)):
            return None
        if alarm is None:
            alarm = self.alarm = OpenAlarm(alarm_id, cause, cause_at, still_down=cause == "fall")
        elif unix_s(cause_at) > unix_s(alarm.cause_at):
            alarm.cause, alarm.cause_at, alarm.passed_on = cause, cause_at, False
            alarm.still_down |= cause == "fall"
            alarm.ring()
        # A second fall has an id of its own, and only the monitor can say to which alarm it belongs.
        if "alarm_id" in about and unix_s(cause_at) >= unix_s(alarm.cause_at):
            alarm.id = alarm_id
        return alarm

    def _end(self, message: Message) -> bool:
        alarm, ended, alarm_id = self.alarm, self.ended, message.get("alarm_id", "")
        # An urgent message overtakes others, so the next alarm may be here before the end of the last.
        if alarm and unix_s(alarm.cause_at) <= unix_s(message.get("cause_at", message["at"])):
            self.alarm = None
        self.ended = Ended(alarm_id, message.get("cause_at", ""), message["at"])
        return not (ended and ended.by and ended.id == alarm_id and message["type"] == "alarm_resolved")
