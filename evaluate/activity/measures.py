"""The measures of Omar et al., section 5. Labels are indices here, and -1 is unlabelled.

The paper's transition precision and recall are swapped against their usual meaning. These are the usual ones.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.samples import Floats
from ...device.maths.hmm import Flags, Indices


@dataclass(frozen=True, eq=False)
class LabelTally:
    """Counts that add up over recordings."""

    #: [true, predicted]. A label found within the tolerance counts on the diagonal.
    confusion: Indices
    actual_transitions: int
    predicted_transitions: int
    correct_transitions: int

    def __add__(self, other: LabelTally) -> LabelTally:
        return LabelTally(
            self.confusion + other.confusion,
            self.actual_transitions + other.actual_transitions,
            self.predicted_transitions + other.predicted_transitions,
            self.correct_transitions + other.correct_transitions,
        )

    @property
    def accuracy(self) -> float | None:
        return _ratio(np.trace(self.confusion), self.confusion.sum())

    @property
    def recalls(self) -> list[float | None]:
        return [_ratio(row[label], row.sum()) for label, row in enumerate(self.confusion)]

    @property
    def balanced_accuracy(self) -> float | None:
        present = [recall for recall in self.recalls if recall is not None]
        return _ratio(sum(present), len(present))

    @property
    def transition_precision(self) -> float | None:
        return _ratio(self.correct_transitions, self.predicted_transitions)

    @property
    def transition_recall(self) -> float | None:
        return _ratio(self.correct_transitions, self.actual_transitions)


def tally(
    time_s: Floats, truth: Indices, predicted: Indices, labels: int, tolerance_s: float = 0.0
) -> LabelTally:
    """A sample is right if its true label is predicted within `tolerance_s` of it, before or after."""
    reach_s = tolerance_s + 1e-6
    known = truth >= 0
    credited = predicted.copy()
    for label in np.unique(truth[known]) if tolerance_s else ():
        credited[(truth == label) & _near(time_s, predicted == label, reach_s)] = label
    confusion = np.bincount(truth[known] * labels + credited[known], minlength=labels**2).reshape(
        labels, labels
    )

    actual = np.flatnonzero((truth[1:] != truth[:-1]) & known[1:] & known[:-1]) + 1
    claimed = np.flatnonzero(predicted[1:] != predicted[:-1]) + 1
    claimed_s, matched = time_s[claimed], np.zeros(len(claimed), bool)
    for step in actual:
        for index in range(*claimed_s.searchsorted((time_s[step] - reach_s, time_s[step] + reach_s))):
            at = claimed[index]
            if not matched[index] and (predicted[at - 1], predicted[at]) == (truth[step - 1], truth[step]):
                matched[index] = True
                break
    # Beside unlabelled time, a predicted change may be true for all that anyone knows.
    unsure = _near(time_s, ~known, reach_s)
    judged = matched | ~(unsure[claimed] | unsure[claimed - 1])
    return LabelTally(confusion, len(actual), int(judged.sum()), int(matched.sum()))


def _near(time_s: Floats, marked: Flags, reach_s: float) -> Flags:
    marks_s = time_s[marked]
    return marks_s.searchsorted(time_s + reach_s) > marks_s.searchsorted(time_s - reach_s)


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None
