"""Pairing found moments with reference moments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.samples import Floats


@dataclass(frozen=True, eq=False)
class Matches:
    #: Found less reference, for each pair.
    errors_s: Floats
    found: int
    reference: int

    @classmethod
    def pooled(cls, several: Sequence["Matches"]) -> "Matches":
        errors_s = np.concatenate([np.empty(0), *(each.errors_s for each in several)])
        return cls(errors_s, sum(each.found for each in several), sum(each.reference for each in several))

    def summary(self) -> dict[str, float | None]:
        pairs = len(self.errors_s)
        return {
            "f1": round(2 * pairs / max(self.found + self.reference, 1), 4),
            "precision": round(pairs / max(self.found, 1), 4),
            "recall": round(pairs / max(self.reference, 1), 4),
            "mean_error_ms": round(1e3 * float(np.abs(self.errors_s).mean()), 1) if pairs else None,
            "bias_ms": round(1e3 * float(self.errors_s.mean()), 1) if pairs else None,
        }


def match(found_s: Floats, reference_s: Floats, tolerance_s: float = 0.15) -> Matches:
    """One to one, the closest pairs first."""
    reference_s = np.sort(reference_s)
    firsts = reference_s.searchsorted(found_s - tolerance_s)
    lasts = reference_s.searchsorted(found_s + tolerance_s, "right")
    pairs = [(i, j) for i in range(len(found_s)) for j in range(firsts[i], lasts[i])]
    pairs.sort(key=lambda pair: abs(found_s[pair[0]] - reference_s[pair[1]]))
    errors_s: dict[int, float] = {}
    taken = set()
    for i, j in pairs:
        if i not in errors_s and j not in taken:
            errors_s[i] = found_s[i] - reference_s[j]
            taken.add(j)
    return Matches(np.array(list(errors_s.values())), len(found_s), len(reference_s))
