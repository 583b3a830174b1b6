"""Learning from a wearer's cancelled alarms: numpy alone, in closed form."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...core.samples import Floats, Samples
from ..maths.gp import FixedGP
from ..maths.onnx_patch import with_arrays
from ..model import Part
from .classifier import MAX_CORRECTION
from .features import VERDICT_WINDOW
from .scorers import Thresholds, reference_scorers
from .stage import FallStage, OnScores

#: The same motion will not score quite the same next time, so it is taken this far below the threshold.
MARGIN = 2.0
#: People also say "I am fine" after a true fall. What scores this far above the threshold is never learned.
MAX_EXCESS = MAX_CORRECTION - 0.5
_NOISE = 0.05
_PREFIX = "verdict_correction_"


@dataclass(frozen=True)
class Lesson:
    part: Part
    #: Counts of the alarms that were learned, that looked too much like a fall, and that raise no alarm.
    learned: int
    refused: int
    quiet: int


def learn_false_alarms(part: Part, alarms: Iterable[Samples], sensitivity: str = "normal") -> Lesson:
    """Lower the verdict around these alarms alone, by GP regression. The newest, given last, are kept."""
    correction = FixedGP.from_arrays(part.arrays, _PREFIX, inputs=VERDICT_WINDOW.width, outputs=2)
    plain = replace(part, arrays={k: a for k, a in part.arrays.items() if not k.startswith(_PREFIX)})
    scorers, thresholds = reference_scorers(plain), Thresholds.of(part, sensitivity)

    windows = list(correction.points[correction.mean_weights[:, 0] != 0])
    learned = refused = quiet = 0
    for samples in alarms:
        seen: list[Floats] = [np.empty((0, VERDICT_WINDOW.width))]
        stage = FallStage(scorers, thresholds, on_scores=_keeping_verdicts(seen))
        stage.push(samples)
        stage.interrupt()
        found = np.concatenate(seen)
        excess = scorers.verdict(found)[:, 0] - thresholds.fall
        if not (excess >= 0).any():
            quiet += 1
        elif excess.max() > MAX_EXCESS:
            refused += 1
        else:
            learned += 1
            windows += list(found[excess >= 0])
    if not learned:
        return Lesson(part, 0, refused, quiet)

    _, newest = np.unique(np.array(windows[::-1], np.float32), axis=0, return_index=True)
    kept = np.array(windows[::-1])[np.sort(newest)[: len(correction.points)]][::-1]
    points, weights = np.zeros_like(correction.points), np.zeros_like(correction.mean_weights)
    points[: len(kept)] = kept
    kernel = correction.replace(points=points).kernel(kept)[:, : len(kept)]
    wanted = scorers.verdict(kept)[:, 0] - thresholds.fall + MARGIN
    weights[: len(kept), 0] = np.linalg.solve(kernel + _NOISE * np.eye(len(kept)), wanted)
    changed = with_arrays(part, {f"{_PREFIX}points": points, f"{_PREFIX}mean_weights": weights})
    provenance = {**part.provenance, "false_alarms_learned": len(kept)}
    return Lesson(replace(changed, provenance=provenance), learned, refused, quiet)


def _keeping_verdicts(seen: list[Floats]) -> OnScores:
    return lambda stage, time_s, windows, log_odds: seen.append(windows) if stage == "verdict" else None
