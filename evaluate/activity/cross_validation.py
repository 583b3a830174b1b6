"""Cross-validation by person, scored through the device's own recogniser."""

import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Floats
from ...device.activity.recogniser import label_samples
from ...device.maths.hmm import Indices
from ...device.model import Part
from ...firmware_bridge.files.people import people_of
from ...train.activity.fit import fit_activity
from ...train.activity.settings import ActivitySettings
from ...train.folds import deal
from .measures import LabelTally, tally


@dataclass(frozen=True, eq=False)
class ActivityOutcome:
    """True and predicted labels of held-out recordings."""

    labels: tuple[str, ...]
    #: Person, times, truth and prediction.
    recordings: tuple[tuple[str, Floats, Indices, Indices], ...]

    def tally(self, tolerance_s: float = 0.0, person: str | None = None) -> LabelTally:
        tallies = (
            tally(time_s, truth, predicted, len(self.labels), tolerance_s)
            for own, time_s, truth, predicted in self.recordings
            if person in (None, own)
        )
        return functools.reduce(operator.add, tallies)

    def to_dict(self, tolerance_s: float = 0.0) -> dict[str, Any]:
        total = self.tally(tolerance_s)
        people = dict.fromkeys(person for person, *_ in self.recordings)
        return {
            "tolerance_s": tolerance_s,
            "samples": int(total.confusion.sum()),
            "accuracy": total.accuracy,
            "balanced_accuracy": total.balanced_accuracy,
            "transition_precision": total.transition_precision,
            "transition_recall": total.transition_recall,
            "labels": list(self.labels),
            "recall": dict(zip(self.labels, total.recalls, strict=True)),
            "confusion": total.confusion.tolist(),
            "accuracy_by_person": {person: self.tally(tolerance_s, person).accuracy for person in people},
        }


def fit_folds(
    recordings: Sequence[Recording],
    settings: ActivitySettings,
    folds: int | None = None,
    on_fold: Callable[[int, int], None] | None = None,
) -> Iterator[tuple[str, Recording, Part]]:
    """Each labelled recording with its person, and a part that never saw them. By default, one a fold."""
    people = people_of(recordings)
    names = sorted({person for person, r in zip(people, recordings, strict=True) if _label_names(r)})
    if len(names) < 2:
        raise LatentwalkError(
            f"Cross-validation needs labelled recordings of two or more people, and found {len(names)}. "
            "Add a `person` column, or name the files as in ada_walk.csv and bo_walk.csv."
        )
    dealt = deal(names, folds or len(names))
    for number, held_out in enumerate(dealt, 1):
        if on_fold:
            on_fold(number, len(dealt))
        pairs = list(zip(people, recordings, strict=True))
        part = fit_activity([recording for person, recording in pairs if person not in held_out], settings)
        yield from ((person, recording, part) for person, recording in pairs if person in held_out)


def score(cases: Sequence[tuple[str, Recording, Part]], lag_s: float = 0.0) -> ActivityOutcome:
    """A label that a fold never trained on still counts, as a miss."""
    true_labels = {label for _, recording, _ in cases for label in _label_names(recording)}
    if not true_labels:
        raise LatentwalkError("No recording has labels to score against. Fill in a `label` column.")
    labels = sorted(true_labels | {label for *_, part in cases for label in part.settings["labels"]})
    lookup = np.array(["", *labels])
    scored = []
    for person, recording, part in cases:
        samples = recording.sensor()
        if samples.labels is not None:
            predicted = lookup.searchsorted(label_samples(part, samples, lag_s)) - 1
            scored.append((person, samples.time_s, lookup.searchsorted(samples.labels) - 1, predicted))
    return ActivityOutcome(tuple(labels), tuple(scored))


def _label_names(recording: Recording) -> set[str]:
    labels = recording.sensor().labels
    return set() if labels is None else set(np.unique(labels).tolist()) - {""}
