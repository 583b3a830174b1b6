"""Heel strikes and cadence against a reference."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import LatentwalkError
from ..core.recording import Recording
from ..core.samples import Floats
from ..device.gait.figures import REGULAR_SHARES
from ..device.signal.filters import runs
from ..firmware_bridge.datasets import mobgap, semiogram
from ..firmware_bridge.datasets.voisard import reference_events
from ..train.matching import Matches, match

TOLERANCE_S = 0.15


@dataclass(frozen=True, eq=False)
class Reference:
    strikes_s: Floats
    #: The start and end of each turn, one a row.
    turns_s: Floats
    #: If the reference is silent outside its walks: the start and end of each, one a row.
    covers_s: Floats | None = None

    def covered(self, time_s: Floats) -> Floats:
        """Those of the times that the reference can judge."""
        if self.covers_s is None:
            return time_s
        starts_s, ends_s = self.covers_s[:, 0] - TOLERANCE_S, self.covers_s[:, 1] + TOLERANCE_S
        return time_s[((time_s[:, None] >= starts_s) & (time_s[:, None] <= ends_s)).any(axis=1)]

    def straight(self, time_s: Floats) -> Floats:
        """Those of the times that lie in no turn."""
        turning = (time_s[:, None] > self.turns_s[:, 0]) & (time_s[:, None] < self.turns_s[:, 1])
        return time_s[~turning.any(axis=1)]

    def cadence_spm(self, strikes_s: Floats) -> float | None:
        """Over the regular steps between those strikes that touch no turn."""
        steps_s, kept = np.diff(strikes_s), np.isin(strikes_s, self.straight(strikes_s))
        steps_s = steps_s[kept[1:] & kept[:-1]]
        if not len(steps_s):
            return None
        low_s, high_s = np.percentile(steps_s, 50, method="lower") * np.array(REGULAR_SHARES)
        regular_s = steps_s[(steps_s > low_s) & (steps_s < high_s)]
        return float(60 / regular_s.mean()) if len(regular_s) else None


@dataclass(frozen=True, eq=False)
class Verdict:
    whole: Matches
    straight: Matches
    cadence_error_percent: float | None


def reference_of(recording: Recording) -> Reference:
    """A data set's own events, or labels: `heel_strike` begins at a strike, and `swing` ends at one."""
    strikes_s, turns_s = [np.empty(0)], [np.empty((0, 2))]
    covers_s = None
    if reader := {"mobgap": mobgap, "semiogram": semiogram}.get(recording.dataset):
        walks = reader.reference_walks(Path(recording.name))
        strikes_s += [walk.strikes_s for walk in walks]
        turns_s += [np.array([walk.turn_s]) for walk in walks if walk.turn_s]
        covers_s = np.array([(walk.start_s, walk.end_s) for walk in walks])
    elif recording.dataset == "voisard":
        strikes_s[0], turns_s[0] = reference_events(Path(recording.name))
    else:
        for samples in recording.sensors:
            if samples.labels is not None:
                time_s, labels = np.append(samples.time_s, np.inf), np.char.lower(samples.labels)
                strikes_s += [
                    time_s[runs(labels == "heel_strike")[:, 0]],
                    time_s[runs(labels == "swing")[:, 1]],
                ]
                turns_s.append(time_s[runs(labels == "turn")])
    every_s = np.unique(np.concatenate(strikes_s))
    every_s = every_s[np.isfinite(every_s)]
    if not len(every_s):
        raise LatentwalkError(
            f"{recording.name} has no reference heel strikes. In a label column, write heel_strike on the "
            "row of each, or swing while a foot is in the air."
        )
    return Reference(every_s, np.concatenate(turns_s), covers_s)


def judge(found_s: Floats, cadence_spm: float | None, reference: Reference) -> Verdict:
    true_s, true_spm = reference.strikes_s, reference.cadence_spm(reference.strikes_s)
    found_s = reference.covered(found_s)
    return Verdict(
        match(found_s, true_s, TOLERANCE_S),
        match(reference.straight(found_s), reference.straight(true_s), TOLERANCE_S),
        100 * abs(cadence_spm / true_spm - 1) if cadence_spm and true_spm else None,
    )


def pool(verdicts: Sequence[Verdict]) -> dict[str, Any]:
    errors = [v.cadence_error_percent for v in verdicts if v.cadence_error_percent is not None]
    return {
        "recordings": len(verdicts),
        "reference_strikes": sum(verdict.whole.reference for verdict in verdicts),
        **Matches.pooled([verdict.whole for verdict in verdicts]).summary(),
        "f1_outside_turns": Matches.pooled([verdict.straight for verdict in verdicts]).summary()["f1"],
        "cadence_error_percent": round(float(np.mean(errors)), 2) if errors else None,
        "worst_cadence_error_percent": round(max(errors), 2) if errors else None,
    }
