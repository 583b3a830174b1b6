"""A recording's events told in plain words, with the real alarm run on the recording's own clock."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import Any

from ..core.events import Event
from .alarm.messages import CAUSE_TYPES, Effects, Message, Reach
from .alarm.state import AlarmState
from .alarm.state_machine import AlarmStep
from .alarm.status import summarise
from .alarm.timing import Timing
from .alarm.wording import notification
from .clock import local_time

_ACTIVITIES = {
    "still": "They are still.",
    "walking": "They are walking.",
    "not_touching": "Nobody is holding the walker.",
    "standing": "They stand, holding the walker.",
    "walking_forward": "They push the walker along.",
    "turning_left": "They turn left.",
    "turning_right": "They turn right.",
    "ramp_up": "They go up a ramp.",
    "reaching": "They reach for something.",
}
_EVENTS = {
    "fall_warning": "A fall seems to be under way. This warning is meant to come before the impact.",
    "near_fall": "They stumble, but do not fall.",
    "recovery": "They are upright again. They may be hurt, so the alarm goes on.",
    "walker_tipped": "The walker has tipped over.",
    "alarm_countdown": 'The buzzer sounds. They have {window_s:g} s to press "I am fine".',
}


def tell(events: Iterable[Event]) -> Iterator[tuple[float, str]]:
    """Each line of the story with its time in seconds, until the first alert has reached a carer."""
    state, timing, start_unix_s, numbers, now = AlarmState(), Timing(), time.time(), count(), 0.0

    def stamp(event: Mapping[str, Any]) -> Message:
        at = local_time(start_unix_s + now)
        return {"time_s": now, **event, "id": str(next(numbers)), "at": at, "monitor": "the wearer"}

    for event in (*events, None):
        while (
            state.alarm
            and not state.alarm.ringing
            and state.next_due() <= (event.time_s if event else math.inf)
        ):
            now, effects = state.next_due(), Effects(stamp)
            AlarmStep(state, timing, effects, now).run_timers()
            yield from ((now, text) for text in _alerts(effects, state))
        if event:
            now, effects = event.time_s, Effects(stamp)
            message = effects.record(event.to_dict())
            if event.type in ("fall", "recovery"):
                getattr(AlarmStep(state, timing, effects, now), event.type)(message)
            yield from ((now, text) for text in map(_line, effects.printed) if text)


def _alerts(effects: Effects, state: AlarmState) -> Iterator[str]:
    for message, reach in effects.sent:
        if message["type"] in CAUSE_TYPES and reach >= Reach.ALERTS:
            words = notification(message, summarise("", state, ()))
            lines = (words.title, *words.body.splitlines(), "[ I am on my way ]")
            yield "\n".join(
                ("Nobody pressed it, so the carer's phone rings:", *(f"| {line}" for line in lines))
            )


def _line(message: Message) -> str:
    kind = message["type"]
    if kind == "activity":
        return _ACTIVITIES.get(message["label"], "")
    if kind == "fall":
        way = f" {message['direction']}" if message.get("direction") else ""
        return f"They have fallen{way}. The impact was at {message['impact_time_s']:.1f} s."
    if kind == "walking_bout" and message.get("cadence_spm"):
        speed = f", and about {message['speed_mps']:.1f} m/s" if message.get("speed_mps") else ""
        pace = f"{message['cadence_spm']:.0f} steps a minute{speed}"
        return f"The walk that ended at {message['end_s']:.0f} s had {message['steps']} steps, at {pace}."
    return _EVENTS.get(kind, "").format(**message)
