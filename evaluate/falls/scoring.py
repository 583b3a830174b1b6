"""Streaming one trial through the device's fall stage, and noting what it said."""

from dataclasses import dataclass, field

import numpy as np

from ...core.events import Event
from ...core.samples import Floats
from ...device.falls.scorers import FallScorers, Thresholds
from ...device.falls.stage import FallStage
from ...device.model import TRUNK_PLACEMENTS
from ...train.falls.trials import Trial

#: A warning counts from this long before the largest acceleration, up to it.
WARNING_SPAN_S = 1.5
#: A `fall` counts from the first of these before the impact to the second after it.
FALL_SPAN_S = (1.5, 5.0)
#: The highest log-odds of a trial in which a stage had nothing to scorers.
UNSEEN = -30.0
_CHUNK = 2000


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one detector said of one trial. A detector with no such stage has None for its score."""

    trial: Trial
    events: list[Event] = field(default_factory=list)
    #: The highest log-odds that could count, from which the ROC curves come.
    fall_score: float | None = None
    warning_score: float | None = None

    def times_s(self, kind: str) -> list[float]:
        return [event.time_s for event in self.events if event.type == kind]

    def flagged(self, kind: str) -> bool:
        """In a fall, whether the event came in time. In any other trial, whether it came at all."""
        first_s, last_s = span_s(self.trial, kind)
        return any(first_s <= time_s <= last_s for time_s in self.times_s(kind))

    @property
    def lead_s(self) -> float | None:
        first_s, peak_s = span_s(self.trial, "fall_warning")
        counted = [time_s for time_s in self.times_s("fall_warning") if first_s <= time_s <= peak_s]
        return peak_s - counted[0] if counted and self.trial.kind == "fall" else None


def span_s(trial: Trial, kind: str) -> tuple[float, float]:
    if trial.kind != "fall":
        return -np.inf, np.inf
    if kind == "fall_warning":
        return trial.peak_s - WARNING_SPAN_S, trial.peak_s
    impacts_s = (trial.impact_s, trial.peak_s)
    return min(impacts_s) - FALL_SPAN_S[0], max(impacts_s) + FALL_SPAN_S[1]


def stream_trial(trial: Trial, scorers: FallScorers, thresholds: Thresholds) -> Outcome:
    highest = {"warning": UNSEEN, "verdict": UNSEEN}
    spans_s = {"warning": span_s(trial, "fall_warning"), "verdict": span_s(trial, "fall")}

    def on_scores(stage: str, time_s: Floats, windows: Floats, log_odds: Floats) -> None:
        counted = (time_s >= spans_s[stage][0]) & (time_s <= spans_s[stage][1])
        highest[stage] = float(log_odds[counted, 0].max(initial=highest[stage]))

    stage = FallStage(scorers, thresholds, on_trunk=trial.placement in TRUNK_PLACEMENTS, on_scores=on_scores)
    chunks = (trial.samples[start : start + _CHUNK] for start in range(0, len(trial.samples), _CHUNK))
    events = [event for chunk in chunks for event in stage.push(chunk)] + stage.interrupt()
    return Outcome(trial, events, highest["verdict"], highest["warning"])
