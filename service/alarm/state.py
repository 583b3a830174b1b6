"""What is known of the alarm between two steps of its state machine."""

import secrets
from dataclasses import dataclass, field
from typing import Any, Self

from .messages import Message, Offer, Reach
from .notices import Notices


@dataclass
class Alarm:
    #: That of the fall, help request or test that began it.
    id: str
    #: The latest such event.
    cause: Message
    #: Events that wait for the end of the cancel window.
    held: list[Message] = field(default_factory=list)
    #: The falls that a verdict would apply to.
    fall_ids: list[str] = field(default_factory=list)
    #: Who has been told so far, and so must hear how it ends.
    reach: Reach = Reach.CHANGES
    #: Carers were told and none has answered.
    ringing: bool = False
    down: bool = False
    #: The time at which each timer is due, by its name in the state machine's `_TIMERS`.
    timers: dict[str, float] = field(default_factory=dict)

    @property
    def is_test(self) -> bool:
        return bool(self.cause["type"] == "test_alarm")

    @property
    def state(self) -> str:
        if self.is_test:
            return "test"
        return "alerting" if self.ringing else "countdown" if self.held else "acknowledged"


@dataclass
class Watch:
    """The wearer has said "I am fine", but has not been seen to get up."""

    alarm_id: str
    fall: Message
    #: Carers have the fall already.
    sent: bool
    #: None once they have said it twice.
    ask_at: float | None


@dataclass
class Answer:
    """Who said "I am on my way"."""

    by: str | None = None
    #: Stands for a carer's next press in a notification. Each ring and each answer makes a new one.
    token: str = field(default_factory=lambda: secrets.token_urlsafe(16))


@dataclass
class AlarmState:
    """All that must outlive a restart."""

    alarm: Alarm | None = None
    muted_until: float | None = None
    #: Falls during the mute with no recovery yet. They start an alarm when it ends.
    muted_falls: list[Message] = field(default_factory=list)
    notices: Notices = field(default_factory=Notices)
    watch: Watch | None = None
    answer: Answer = field(default_factory=Answer)

    @classmethod
    def from_dict(cls, saved: dict[str, Any], *, overdue_at: float | None) -> Self:
        """With `overdue_at`, nobody knows how long the monitor was off, so every timer is due then."""
        alarm, notices = saved["alarm"] and Alarm(**saved["alarm"]), Notices(**saved.get("notices", {}))
        watch = Watch(**saved["watch"]) if saved.get("watch") else None
        answer = Answer(**saved.get("answer", {}))
        state = cls(**{**saved, "alarm": alarm, "notices": notices, "watch": watch, "answer": answer})
        if overdue_at is not None:
            if watch and watch.ask_at is not None:
                watch.ask_at = overdue_at
            notices.period_ends = overdue_at
            state.muted_until = None if state.muted_until is None else overdue_at
            if state.alarm:
                state.alarm.timers = dict.fromkeys(state.alarm.timers, overdue_at)
        return state

    @property
    def offer(self) -> Offer | None:
        """What a carer may press from afar now."""
        if self.alarm is None or self.alarm.state == "countdown":
            return None
        return Offer("resolve" if self.alarm.state == "acknowledged" else "acknowledge", self.answer.token)

    def next_due(self) -> float:
        mute = [] if self.muted_until is None else [self.muted_until]
        return min([*mute, *(self.alarm.timers.values() if self.alarm else ())], default=float("inf"))
