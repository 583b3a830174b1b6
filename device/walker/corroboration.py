"""One account of a fall from a walker and a wearable."""

from collections import deque
from dataclasses import replace

from ...core.events import Event

#: Signs this close together belong to one mishap.
SAME_MISHAP_S = 6.0
_WALKER_SIGNS = ("walker_tipped", "walker_runaway")
_WEARABLE_SIGNS = ("fall_warning",)
#: Two devices agree that something went wrong, but neither saw a landing. A reasoned guess.
_AGREED_PROBABILITY = 0.7


class Corroboration:
    """Neither device can veto the other: a walker stays upright through many falls."""

    def __init__(self) -> None:
        #: For each walker that is down: the first and the latest `activity` event held back since.
        self._tipped: dict[str, list[Event]] = {}
        self._signs: deque[Event] = deque(maxlen=16)
        self._fall: Event | None = None
        #: The last fall that was folded into an earlier one, and that earlier one.
        self._folded: tuple[Event, Event] | None = None

    def push(self, events: list[Event]) -> list[Event]:
        return [told for event in events for told in self._take(event)]

    def _take(self, event: Event) -> list[Event]:
        if event.type == "activity":
            if (held := self._tipped.get(event.sensor)) is not None:
                # No model was taught on a walker that lies on its side.
                held[1:] = [event]
                return []
        elif event.type == "walker_upright":
            return [event, *_caught_up(self._tipped.pop(event.sensor, []), event.time_s)]
        elif event.type == "fall":
            return [self._take_fall(event)]
        elif event.type == "recovery" and self._folded:
            folded, first = self._folded
            if abs(event.details["fall_time_s"] - folded.time_s) < 0.01:
                return [replace(event, details={**event.details, "fall_time_s": round(first.time_s, 6)})]
        elif event.type in (*_WALKER_SIGNS, *_WEARABLE_SIGNS):
            if event.type == "walker_tipped":
                self._tipped[event.sensor] = []
            return [event, *self._take_sign(event)]
        return [event]

    def _take_fall(self, fall: Event) -> Event:
        first = self._fall_near(_moment_s(fall))
        if first and (_from_walker(first) != _from_walker(fall) or first.details.get("cause") == "agreement"):
            self._folded = (fall, first)
            details = {**fall.details, "fall_time_s": round(first.time_s, 6)}
            return Event("fall_corroborated", fall.time_s, fall.sensor, details)
        details = dict(fall.details)
        if witnesses := self._witnesses(fall):
            details["corroborated_by"] = sorted({sign.type for sign in witnesses})
        self._fall = replace(fall, details=details)
        return self._fall

    def _take_sign(self, sign: Event) -> list[Event]:
        self._signs.append(sign)
        witnesses = self._witnesses(sign)
        if not witnesses or self._fall_near(sign.time_s):
            return []
        # The walker is lost just as the wearable sees its user going down.
        both = sorted((sign, witnesses[-1]), key=_from_walker)
        details = {
            "probability": _AGREED_PROBABILITY,
            "impact_time_s": round(both[0].time_s, 3),
            "impact_g": None,
            "direction": None,
            "cause": "agreement",
            "corroborated_by": [event.type for event in both],
        }
        self._fall = Event("fall", sign.time_s, both[0].sensor, details)
        return [self._fall]

    def _fall_near(self, time_s: float) -> Event | None:
        return self._fall if self._fall and abs(_moment_s(self._fall) - time_s) <= SAME_MISHAP_S else None

    def _witnesses(self, event: Event) -> list[Event]:
        return [
            sign
            for sign in self._signs
            if _from_walker(sign) != _from_walker(event)
            and abs(sign.time_s - _moment_s(event)) <= SAME_MISHAP_S
        ]


def _caught_up(held: list[Event], time_s: float) -> list[Event]:
    """One event for all that was held back, unless the label has come round to the one last told."""
    if not held or (told := held[0].details["previous"]) == held[-1].details["label"]:
        return []
    return [replace(held[-1], time_s=time_s, details={**held[-1].details, "previous": told})]


def _from_walker(event: Event) -> bool:
    return event.type in _WALKER_SIGNS or event.details.get("cause") == "walker_tipped"


def _moment_s(event: Event) -> float:
    return float(event.details.get("impact_time_s", event.time_s))
