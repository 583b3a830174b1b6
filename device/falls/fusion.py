"""Several worn sensors, one wearer: one event for each episode, whichever sensors saw it."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.events import Event
from .review import OUTCOMES, review_event
from .scorers import to_probability
from .stage import EVIDENCE_MARGIN, FALL_HOLD_S, NEAR_FALL_HOLD_S, WARNING_HOLD_S

#: Impacts this close together on two sensors are one.
SAME_IMPACT_S = 1.5
_HOLD_S = {"fall": FALL_HOLD_S, "fall_warning": WARNING_HOLD_S, "near_fall": NEAR_FALL_HOLD_S}


@dataclass
class _Case:
    """A reported fall, the sensors that saw it and have yet to review it, and the worst outcome so far."""

    fall: Event
    awaited: set[tuple[str, float]]
    outcome: str = OUTCOMES[0]


class Fusion:
    """Any one sensor can report a fall, and two that each nearly do so report it together.

    No sensor can overrule another, since the calm one may be lying on a table. So of the reviews of
    one fall the worst stands.
    """

    def __init__(self) -> None:
        self._last: dict[str, Event] = {}
        self._evidence: dict[str, Event] = {}
        self._recovered = False
        self._cases: list[_Case] = []

    def push(self, events: list[Event]) -> list[Event]:
        return [fused for event in events if (fused := self._fuse(event)) is not None]

    def _fuse(self, event: Event) -> Event | None:
        if event.type == "fall_evidence":
            joint = self._joint_fall(event)
            return self._fuse(joint) if joint else None
        # A walker's events have their own combiner.
        if not event.sensor or "cause" in event.details:
            return event
        if event.type == "recovery":
            repeated, self._recovered = self._recovered, True
            fall = self._last.get("fall")
            if repeated or fall is None:
                return None
            return replace(event, details={"fall_time_s": round(fall.time_s, 6)})
        if event.type == "fall_review":
            return self._review(event)
        if event.type not in _HOLD_S:
            return event
        for kind in (event.type, "fall") if event.type == "near_fall" else (event.type,):
            last = self._last.get(kind)
            if last and last.sensor != event.sensor and event.time_s - last.time_s < _HOLD_S[kind]:
                if event.type == "fall":
                    self._add_witness(event)
                return None
        self._last[event.type] = event
        if event.type == "fall":
            self._recovered = False
            self._cases += [_Case(event, {_key(event.sensor, event.time_s)})] * has_reviewer(event)
        return event

    def _add_witness(self, fall: Event) -> None:
        if not self._cases or (case := self._cases[-1]).fall is not self._last["fall"]:
            return
        if fall.time_s - case.fall.time_s <= SAME_IMPACT_S:
            case.awaited.add(_key(fall.sensor, fall.time_s))
        else:
            # This sensor's review would come too late to wait for.
            case.outcome = "down"

    def _review(self, review: Event) -> Event | None:
        key = _key(review.sensor, review.details["fall_time_s"])
        case = next((case for case in self._cases if key in case.awaited), None)
        if case is None:
            return None
        case.awaited.remove(key)
        case.outcome = max(case.outcome, review.details["outcome"], key=OUTCOMES.index)
        if case.awaited and case.outcome != "down":
            return None
        self._cases.remove(case)
        return review_event(review.time_s, case.fall.sensor, case.fall.time_s, case.outcome)

    def _joint_fall(self, evidence: Event) -> Event | None:
        self._evidence[evidence.sensor] = evidence
        impact_s = evidence.details["impact_time_s"]
        agreeing = [
            other
            for other in self._evidence.values()
            if abs(other.details["impact_time_s"] - impact_s) <= SAME_IMPACT_S
        ]
        last = self._last.get("fall")
        if len(agreeing) < 2 or (last and evidence.time_s - last.time_s < FALL_HOLD_S):
            return None
        # Each sensor adds what it has above the level at which evidence starts to count.
        floor = evidence.details["threshold"] - EVIDENCE_MARGIN
        log_odds = floor + float(np.sum([other.details["log_odds"] - floor for other in agreeing]))
        if log_odds < evidence.details["threshold"]:
            return None
        details = {
            "probability": round(to_probability(log_odds), 3),
            "impact_time_s": impact_s,
            "impact_g": evidence.details["impact_g"],
            "direction": None,
        }
        return Event("fall", evidence.time_s, "+".join(sorted(e.sensor for e in agreeing)), details)


class OneReviewEach:
    """The last combiner: every `fall` that is told gets one `fall_review`, and no other fall does."""

    def __init__(self) -> None:
        self._awaited: set[tuple[str, float]] = set()

    def push(self, events: list[Event]) -> list[Event]:
        told = []
        for event in events:
            if event.type == "fall_review":
                key = _key(event.sensor, event.details["fall_time_s"])
                told += [event] * (key in self._awaited)
                self._awaited.discard(key)
                continue
            told.append(event)
            if event.type == "fall" and has_reviewer(event):
                self._awaited.add(_key(event.sensor, event.time_s))
            elif event.type == "fall":
                told.append(review_event(event.time_s, event.sensor, event.time_s, "down"))
        return told


def has_reviewer(fall: Event) -> bool:
    """No stage follows the wearer after a walker's fall, or one that took two devices to see."""
    return "cause" not in fall.details and "+" not in fall.sensor


def _key(sensor: str, fall_time_s: float) -> tuple[str, float]:
    return sensor, round(fall_time_s, 6)
