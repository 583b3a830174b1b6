"""Streaming one trial through the device's fall stage, and noting what it said."""

from dataclasses import dataclass, field

import numpy as np

from ...device.backends import resolve_backend
from ...device.events import Event
from ...device.falls.judge import Judge, Thresholds, open_judge
from ...device.falls.stage import MAX_JOINED_GAP_S, FallStage
from ...device.model import TRUNK_PLACEMENTS, Part
from ...device.native.runtime import NativeFallStage
from ...device.stage import SensorContext
from ...firmware_bridge.samples import Floats, Samples
from .trials import Trial

#: A warning counts from this long before the largest acceleration, up to it.
WARNING_SPAN_S = 1.5
#: A `fall` counts from the first of these before the impact to the second after it.
FALL_SPAN_S = (1.5, 5.0)
#: The highest log-odds of a trial in which a stage had nothing to judge.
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


def stream_trial(trial: Trial, judge: Judge, thresholds: Thresholds) -> Outcome:
    highest = {"warning": UNSEEN, "verdict": UNSEEN}
    spans_s = {"warning": span_s(trial, "fall_warning"), "verdict": span_s(trial, "fall")}

    def on_scores(stage: str, time_s: Floats, windows: Floats, log_odds: Floats) -> None:
        counted = (time_s >= spans_s[stage][0]) & (time_s <= spans_s[stage][1])
        highest[stage] = float(log_odds[counted, 0].max(initial=highest[stage]))

    stage = FallStage(judge, thresholds, on_trunk=trial.placement in TRUNK_PLACEMENTS, on_scores=on_scores)
    chunks = (trial.samples[start : start + _CHUNK] for start in range(0, len(trial.samples), _CHUNK))
    events = [event for chunk in chunks for event in stage.push(chunk)] + stage.interrupt()
    return Outcome(trial, events, highest["verdict"], highest["warning"])


def stage_scores(part: Part, samples: Samples) -> dict[str, tuple[Floats, Floats]]:
    """For "warning" and "verdict": the time of every window that was judged, and its log-odds of a fall."""
    found = {"warning": [np.empty((0, 2))], "verdict": [np.empty((0, 2))]}
    if resolve_backend("auto") == "native":
        context = SensorContext(sensor="", placement="", channels=samples.channels, parts={})
        native = NativeFallStage(part, context, keeps_scores=True)
        native.push(samples)
        rows = native.take_scores()
        warns = np.isnan(rows[:, 2])
        found = {"warning": [rows[warns, :2]], "verdict": [rows[~warns, :2]]}
    else:

        def keep(stage: str, time_s: Floats, windows: Floats, log_odds: Floats) -> None:
            found[stage].append(np.column_stack((time_s, log_odds[:, 0])))

        FallStage(open_judge(part, "numpy"), Thresholds.of(part, "normal"), on_scores=keep).push(samples)
    tables = {stage: np.concatenate(rows) for stage, rows in found.items()}
    return {stage: (table[:, 0], table[:, 1]) for stage, table in tables.items()}


def watched_s(time_s: Floats) -> float:
    """The time that the samples cover, without their gaps."""
    steps_s = np.diff(time_s)
    return float(steps_s[steps_s <= MAX_JOINED_GAP_S].sum())
