"""`activity` events: one for each change of label that lasts."""

import numpy as np

from ...core.errors import LatentwalkError
from ...core.events import Event
from ...core.samples import Samples
from ..model import Part, shipped_model
from ..stage import SensorContext
from .recogniser import Decisions, Recogniser

#: A label must hold this long to count as an episode. Just under a second, so that no tick lands on it.
SETTLE_S = 0.99
#: Tells the combiner that a sensor's last label still stands. It goes no further than that.
HEARTBEAT = "activity_heartbeat"
HEARTBEAT_S = 10.0


class ActivityStage:
    def __init__(self, part: Part, sensor: str, lag_s: float = 0.0, *, on_walker: bool = False) -> None:
        self._recogniser = Recogniser(part, lag_s)
        self._sensor = sensor
        self._on_walker = on_walker
        self._reported: str | None = None
        self._leading: str | None = None
        self._since_s = 0.0
        self._next_beat_s = 0.0

    def push(self, samples: Samples) -> list[Event]:
        return [event for decisions in self._recogniser.push(samples) for event in self._settle(decisions)]

    def interrupt(self) -> list[Event]:
        return [event for decisions in self._recogniser.flush() for event in self._settle(decisions)]

    def _settle(self, decisions: Decisions) -> list[Event]:
        events = []
        if decisions.fresh:
            self._reported = self._leading = None
            self._next_beat_s = float(decisions.time_s[0])
        while self._next_beat_s <= decisions.time_s[-1]:
            due = decisions.time_s.searchsorted(self._next_beat_s)
            beat = {"fresh": bool(decisions.fresh and not due), "on_walker": self._on_walker}
            events.append(Event(HEARTBEAT, float(decisions.known_s[due]), self._sensor, beat))
            self._next_beat_s = float(decisions.time_s[due]) + HEARTBEAT_S
        best = decisions.probabilities.argmax(axis=1)
        changes = (np.flatnonzero(best[1:] != best[:-1]) + 1).tolist()
        for start, end in zip([0, *changes], [*changes, len(best)], strict=True):
            label = self._recogniser.labels[best[start]]
            if label != self._leading:
                self._leading, self._since_s = label, float(decisions.time_s[start])
            if label == self._reported or decisions.time_s[end - 1] < self._since_s + SETTLE_S:
                continue
            settled = decisions.time_s.searchsorted(self._since_s + SETTLE_S)
            details = {
                "label": label,
                "probability": round(float(decisions.probabilities[settled, best[start]]), 2),
                "previous": self._reported,
                "since_s": round(self._since_s, 3),
            }
            events.append(Event("activity", float(decisions.known_s[settled]), self._sensor, details))
            self._reported = label
        return events


def build(context: SensorContext) -> ActivityStage | None:
    """The monitor's option `activity_lag_s` turns on fixed-lag smoothing."""
    part = context.parts.get("activity")
    if part is None:
        return None
    if context.has(part.channels):
        lag_s = context.options.activity_lag_s
        return ActivityStage(part, context.sensor, lag_s, on_walker=context.placement == "walker")
    if part is shipped_model(context.placement).parts.get("activity"):
        return None
    missing = [channel for channel in part.channels if channel not in context.channels]
    raise LatentwalkError(
        f"The activity model needs {', '.join(missing)}, and the sensor has only "
        f"{', '.join(context.channels)}. Train it again with --channel for just those that the sensor has."
    )
