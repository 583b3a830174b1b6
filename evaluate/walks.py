"""Heel strikes, cadence and speed in each walk that a data set's reference system found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.recording import Recording
from ..core.samples import Floats
from ..firmware_bridge.datasets import mobgap, semiogram, voisard
from ..firmware_bridge.datasets._reference_walks import ReferenceWalk
from ..train.matching import Matches, match
from .strikes import Reference

#: A slow heel comes down gradually, and two reference systems differ by a tenth of a second on it.
WALK_TOLERANCE_S = 0.25


@dataclass(frozen=True, eq=False)
class WalkVerdict:
    """A speed or cadence that was not found is 0, so a missed walk counts as an error of its whole size."""

    reference: ReferenceWalk
    strikes: Matches
    speed_mps: float
    cadence_spm: float
    true_cadence_spm: float | None


def reference_walks(recording: Recording) -> list[ReferenceWalk]:
    """Empty unless the recording is from `mobgap`, `semiogram` or `voisard`."""
    reader = {"mobgap": mobgap, "semiogram": semiogram, "voisard": voisard}.get(recording.dataset)
    return list(reader.reference_walks(Path(recording.name))) if reader else []


def reference_height_m(recording: Recording) -> float | None:
    """The person's height, if the data set gives it."""
    reader = {"mobgap": mobgap.height_m, "voisard": voisard.height_m}.get(recording.dataset)
    return reader(Path(recording.name)) if reader else None


def judge_walk(steps_s: Floats, bouts: Sequence[Mapping[str, Any]], walk: ReferenceWalk) -> WalkVerdict:
    """`steps_s` and `bouts` are as `gait --json` gives them for the whole recording.

    Its speed and cadence are the mean over the bouts that overlap it, weighted by the overlap.
    """
    inside = (steps_s >= walk.start_s - WALK_TOLERANCE_S) & (steps_s <= walk.end_s + WALK_TOLERANCE_S)

    def found(figure: str) -> float:
        known = [bout for bout in bouts if bout[figure] is not None]
        overlaps_s = [max(min(b["end_s"], walk.end_s) - max(b["start_s"], walk.start_s), 0) for b in known]
        return (
            float(np.average([bout[figure] for bout in known], weights=overlaps_s))
            if any(overlaps_s)
            else 0.0
        )

    turns_s = np.array([walk.turn_s] if walk.turn_s else []).reshape(-1, 2)
    return WalkVerdict(
        walk,
        match(steps_s[inside], walk.strikes_s, WALK_TOLERANCE_S),
        found("speed_mps"),
        found("cadence_spm"),
        walk.cadence_spm or Reference(walk.strikes_s, turns_s).cadence_spm(walk.strikes_s),
    )


def pool_walks(verdicts: Sequence[WalkVerdict]) -> dict[str, Any]:
    """Errors are means over the walks. A figure is None if no walk has a reference for it."""
    speed_mps = np.array([v.speed_mps - v.reference.speed_mps for v in verdicts if v.reference.speed_mps])
    cadence = np.array([v.cadence_spm / v.true_cadence_spm - 1 for v in verdicts if v.true_cadence_spm])
    return {
        "walks": len(verdicts),
        "walks_mostly_missed": sum(2 * len(v.strikes.errors_s) < v.strikes.reference for v in verdicts),
        "f1_in_walks": Matches.pooled([v.strikes for v in verdicts]).summary()["f1"] if verdicts else None,
        "walk_cadence_error_percent": round(100 * float(np.abs(cadence).mean()), 1) if len(cadence) else None,
        "speed_error_mps": round(float(np.abs(speed_mps).mean()), 3) if len(speed_mps) else None,
        "speed_bias_mps": round(float(speed_mps.mean()), 3) if len(speed_mps) else None,
    }
