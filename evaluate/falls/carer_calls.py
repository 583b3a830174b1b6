"""Which acted falls would call a carer. Trials end before the review, so they are extended."""

from dataclasses import replace

import numpy as np

from ...core.samples import ACC, Samples
from ...device import Event, Model, Monitor
from ...device.falls.features import unit
from ...device.falls.posture import UPRIGHT
from ...device.falls.review import LATEST_REVIEW_S, recommended_outcomes
from ...device.model import Part
from ...train.falls.trials import Trial
from .scoring import Outcome, span_s

#: The lying part begins this long after the impact, and must last this long.
_SETTLED_S, _MIN_LYING_S = 2.0, 2.0


def lying_on(trial: Trial) -> Trial | None:
    """The fall with its lying part played back and forth, movements and all, until a review is past.

    None if the wearer does not stay down: if their posture changes by 30° before the trial ends.
    """
    lying = trial.samples.between(max(trial.impact_s, trial.peak_s) + _SETTLED_S, np.inf)
    if lying.duration_s < _MIN_LYING_S or len(lying) < 8 * lying.duration_s:
        return None
    seconds = np.array_split(lying.columns(ACC), int(lying.duration_s))
    postures = np.array([unit(second.mean(axis=0)) for second in seconds])
    if (postures @ postures[0]).min() < UPRIGHT:
        return None
    there_and_back = np.concatenate((lying.values[-2::-1], lying.values[1:]))
    count = round((LATEST_REVIEW_S + 5) * lying.rate_hz)
    time_s = lying.time_s[-1] + np.arange(1, count + 1) / lying.rate_hz
    more = Samples(time_s, there_and_back[np.arange(count) % len(there_and_back)], lying.channels)
    return with_samples(trial, Samples.join([trial.samples, more]))


def with_samples(trial: Trial, samples: Samples) -> Trial:
    """Warnings are still timed against the true peak, which clipping would hide."""
    changed = replace(trial, samples=samples)
    vars(changed)["peak_s"] = trial.peak_s
    return changed


def monitored(trial: Trial, part: Part, sensitivity: str = "normal") -> Outcome:
    monitor = Monitor(models=[Model({"falls": part})], stages=["falls"], sensitivity=sensitivity)
    return Outcome(trial, monitor.push(trial.samples) + monitor.finish())


def is_call(event: Event, placement: str) -> bool:
    return event.type == "fall_review" and event.details["outcome"] in recommended_outcomes(placement)


def was_called(outcome: Outcome) -> bool:
    first_s, last_s = span_s(outcome.trial, "fall")
    calls = (event for event in outcome.events if is_call(event, outcome.trial.placement))
    return any(first_s <= call.details["fall_time_s"] <= last_s for call in calls)
