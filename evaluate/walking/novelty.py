"""How well each novelty score tells a person's falls from their own later walking."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from sklearn.metrics import roc_auc_score

from ...core.recording import Recording
from ...core.samples import ACC, Floats, Samples
from ...device.backends import twins_of
from ...device.model import Part
from ...device.stage import SensorContext
from ...device.walking.encoder import Encode
from ...device.walking.inputs import Layout
from ...device.walking.solve import usual_worst
from ...device.walking.stage import WalkingStage
from ...device.walking.walks import (
    WALKING_TRIALS,
    Walks,
    is_fall_label,
    is_walking_trial,
    labels_of,
    other_activities,
    sensors_of,
    walking_only,
)

TRAINING_S, TRAINING_SHARE = 60.0, 0.6
STRETCH_S = 10.0
#: An event this close to the largest acceleration marks the fall itself, and not what led up to it.
NEAR_IMPACT_S = 2.0
MAHALANOBIS_MARGIN = 2.0

#: Shares by name. None where there was nothing of the kind.
Figures = Mapping[str, float | None]


@dataclass(frozen=True, eq=False)
class Trials:
    """One person's recordings, by what they serve for."""

    training: list[Recording]
    stretches: list[Recording]
    falls: list[Recording]
    others: list[Recording]


@dataclass(frozen=True, eq=False)
class Watched:
    """What the stage made of one recording."""

    events_s: Floats
    trace: Samples
    #: When any of the sensors felt its largest acceleration. NaN without an accelerometer.
    impact_s: float


def split_trials(recordings: Sequence[Recording]) -> Trials:
    """Training takes the first minute of each walk, or 60% of a short one. The rest makes the stretches."""
    trials = Trials([], [], [], [])
    for recording, other in zip(recordings, other_activities(recordings), strict=True):
        if recording.is_fall or any(map(is_fall_label, labels_of([recording]))):
            trials.falls.append(recording)
        elif other or (recording.dataset in WALKING_TRIALS and not is_walking_trial(recording)):
            trials.others.append(recording)
        else:
            [walk] = walking_only([recording])
            time_s = max((samples.time_s for samples in walk.sensors), key=len)
            cut_s = min(time_s[0] + TRAINING_S, time_s[int(TRAINING_SHARE * len(time_s))])
            trials.training.append(between(walk, -np.inf, cut_s))
            # A last stretch that falls short by a sample or two still counts.
            count = max(1, int((time_s[-1] - cut_s) / STRETCH_S + 0.02))
            stretches = [between(walk, at, at + STRETCH_S) for at in cut_s + STRETCH_S * np.arange(count)]
            trials.stretches.extend(s for s in stretches if any(map(len, s.sensors)))
    return trials


def between(recording: Recording, start_s: float, end_s: float) -> Recording:
    return replace(recording, sensors=tuple(s.between(start_s, end_s) for s in recording.sensors))


def watch(part: Part, recording: Recording, encode: Encode | None = None) -> Watched:
    """Stream a recording, from a fresh state, through the stage that the device runs."""
    traces: list[Samples] = []
    context = SensorContext(
        sensor="", placement="", channels=(), parts={}, on_trace=traces.append, twins=twins_of("auto")
    )
    stage, layout = WalkingStage(part, context, encode), Layout.of(part)
    sensors = sensors_of(recording, layout)
    named = zip(layout.sensors, sensors, strict=True)
    events_s = np.array([event.time_s for name, samples in named for event in stage.push(samples, name)])
    trace = Samples.join(traces) if traces else Samples(np.empty(0), np.empty((0, 1)), ("novelty",))
    return Watched(events_s, trace, _impact_s(sensors))


def mark_trials(part: Part, trials: Trials, encode: Encode | None = None) -> Figures:
    """The shares that `unusual_motion` marks, and the AUC of the peak novelty for falls against walking."""
    falls, walking, others = (
        [watch(part, recording, encode) for recording in recordings]
        for recordings in (trials.falls, trials.stretches, trials.others)
    )
    peaks = [seen.trace.values[:, -1].max(initial=0) for seen in (*falls, *walking)]
    is_fall = [True] * len(falls) + [False] * len(walking)
    near = [bool((np.abs(seen.events_s - seen.impact_s) <= NEAR_IMPACT_S).any()) for seen in falls]
    return {
        "falls": _marked(falls),
        "falls_near_impact": mean_of(near),
        "walking": _marked(walking),
        "other_activities": _marked(others),
        "auc": float(roc_auc_score(is_fall, peaks)) if falls and walking else None,
    }


def over_people(people: Sequence[Mapping[str, Figures]]) -> dict[str, Figures]:
    """Each figure's mean over the people who have it."""
    return {
        method: {name: mean_of([person[method].get(name) for person in people]) for name in figures}
        for method, figures in people[0].items()
    }


def mean_of(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def mahalanobis(walks: Walks, dimensions: int) -> Encode:
    """The baseline: one Gaussian on the features, with its threshold set on the same held-out walking."""
    covariance = np.cov((np.concatenate(walks.training) - walks.centre) / walks.spread, rowvar=False)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance + 1e-2 * np.eye(len(covariance)))).T

    def distance(features: Floats) -> Floats:
        lengths: Floats = np.linalg.norm((features - walks.centre) / walks.spread @ whitening, axis=1)
        return lengths

    threshold = MAHALANOBIS_MARGIN * usual_worst(
        [distance(run) for run in walks.held_out], walks.layout.rate_hz
    )
    return lambda features: (
        np.zeros((len(features), dimensions)),
        np.zeros(len(features)),
        distance(features) / threshold,
    )


def _impact_s(sensors: Sequence[Samples]) -> float:
    felt = [s for s in sensors if s.has(ACC) and len(s)]
    if not felt:
        return np.nan
    magnitudes = np.concatenate([np.linalg.norm(samples.columns(ACC), axis=1) for samples in felt])
    return float(np.concatenate([samples.time_s for samples in felt])[magnitudes.argmax()])


def _marked(trials: Sequence[Watched]) -> float | None:
    return mean_of([len(seen.events_s) > 0 for seen in trials])
