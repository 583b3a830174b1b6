"""One sensor's view of one labelled trial: the unit that is trained on and scored."""

import functools
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...core.samples import ACC, GYR, Floats
from ...firmware_bridge import Recording, Samples

#: Each data set's own name for a stumble.
_STUMBLE_CODES = {("sisfall", "D18"), ("fallalld", "A023"), ("weda_fall", "D07")}
_STUMBLE = re.compile(r"\b(stumbl\w*|near ?falls?)\b")
_NO_FALL = re.compile(r"\b(no|non|not|pre|post|before|after|without) ?(a )?fall")
_FALL = re.compile(r"\b(fall|falls|falling|fell)\b")
#: Labelled stretches this close together are one fall.
_SAME_FALL_S = 3.0
#: Wide enough to take in the whole of a public data set's trial.
_NEAR_S = 20.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    samples: Samples
    #: `fall`, `stumble` or `other`.
    kind: str
    #: The public data sets label no times, so this is the peak at which the posture changes.
    impact_s: float
    placement: str
    person: str
    dataset: str = ""
    activity: str = ""
    age_group: str = ""
    name: str = ""

    @functools.cached_property
    def peak_s(self) -> float:
        """The largest acceleration near the impact. Warnings are timed against it."""
        return peak_time_s(self.samples.between(self.impact_s - _NEAR_S, self.impact_s + _NEAR_S))


def trials_in(
    recording: Recording, *, person: str, placement: str, fall_labels: Collection[str] = ()
) -> Iterator[Trial]:
    """A trial for each sensor and each labelled fall or stumble. `placement` is that of a lone sensor."""
    for sensor in recording.sensors:
        if not sensor.has(ACC):
            continue
        for samples, kind, impact_s in _episodes(recording, sensor, fall_labels):
            channels = ACC + GYR if samples.has(GYR) else ACC
            yield Trial(
                samples=replace(samples.select(channels), sensor="", labels=None),
                kind=kind,
                impact_s=impact_s,
                placement=sensor.sensor or placement,
                person=person,
                dataset=recording.dataset,
                activity=recording.activity or kind,
                age_group=recording.age_group,
                name=recording.name,
            )


def kind_of(label: str, fall_labels: Collection[str] = ()) -> str:
    """What a label or a file name says, read by its words: `forwardFall` and `fall_03` are falls."""
    words = re.sub(r"[^a-z]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower())
    if label in fall_labels:
        return "fall"
    if _STUMBLE.search(words):
        return "stumble"
    return "fall" if not fall_labels and _FALL.search(words) and not _NO_FALL.search(words) else "other"


def peak_time_s(samples: Samples) -> float:
    return float(samples.time_s[np.linalg.norm(samples.columns(ACC), axis=1).argmax()])


def _landing_time_s(samples: Samples) -> float:
    """In a fall from a run, the largest peak is often a stride."""
    time_s, acc = samples.time_s, samples.columns(ACC)
    sums = np.vstack((np.zeros(3), acc.cumsum(axis=0)))

    def posture(start_s: float, end_s: float) -> Floats:
        first = np.minimum(time_s.searchsorted(time_s + start_s), len(time_s) - 1)
        # At the start of a file too, a posture is a second's mean and not one stride's swing.
        end = time_s.searchsorted(np.maximum(time_s + end_s, time_s[0] + 1))
        total = sums[np.maximum(end, first + 1)] - sums[first]
        direction: Floats = total / (np.linalg.norm(total, axis=1, keepdims=True) + 1e-9)
        return direction

    change = np.linalg.norm(posture(0.1, 0.8) - posture(-2.0, -0.8), axis=1)
    return float(time_s[(np.linalg.norm(acc, axis=1) * (0.1 + np.minimum(change, 1.0))).argmax()])


def _episodes(
    recording: Recording, samples: Samples, fall_labels: Collection[str]
) -> Iterator[tuple[Samples, str, float]]:
    if recording.is_fall is not None or samples.labels is None or not (samples.labels != "").any():
        kind = _kind_of_whole(recording, fall_labels)
        breaks = np.flatnonzero((np.diff(samples.time_s) > _NEAR_S) & bool(recording.dataset)) + 1
        # A data set may lay many separate windows out in one file.
        for first, end in pairwise([0, *breaks, len(samples)]):
            part = samples[first:end]
            yield part, kind, _landing_time_s(part) if kind == "fall" else peak_time_s(part)
        return
    names, codes = np.unique(samples.labels, return_inverse=True)
    kinds = np.array([kind_of(str(name), fall_labels) for name in names])[codes]
    marked = np.flatnonzero(kinds != "other")
    if not len(marked):
        yield samples, "other", peak_time_s(samples)
        return
    spans = np.split(marked, np.flatnonzero(np.diff(samples.time_s[marked]) > _SAME_FALL_S) + 1)
    peaks_s = np.array([peak_time_s(samples[span]) for span in spans])
    cuts_s = [-np.inf, *((peaks_s[1:] + peaks_s[:-1]) / 2), np.inf]
    for index, span in enumerate(spans):
        kind = "fall" if (kinds[span] == "fall").any() else "stumble"
        yield samples.between(cuts_s[index], cuts_s[index + 1]), kind, float(peaks_s[index])


def _kind_of_whole(recording: Recording, fall_labels: Collection[str]) -> str:
    if (recording.dataset, recording.activity) in _STUMBLE_CODES:
        return "stumble"
    if recording.is_fall is not None:
        return "fall" if recording.is_fall else "other"
    return kind_of(Path(recording.name).stem, fall_labels)
