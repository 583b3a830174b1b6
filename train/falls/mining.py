"""The moments of real days that look most like a fall, found in bounded memory."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from tqdm import tqdm

from ...core.samples import Floats, Samples
from ...device.backends import resolve_backend
from ...device.falls.scorers import Thresholds, reference_scorers
from ...device.falls.stage import MAX_JOINED_GAP_S, FallStage
from ...device.health.grade import GradeMeter, SensorGrade
from ...device.model import Part
from ...device.native.runtime import NativeFallStage
from ...device.stage import SensorContext
from .days import Day
from .trials import Trial

#: The most moments that are kept for each stage, from each data set at each placement.
MAX_MOMENTS = {"verdict": 6000, "warning": 4000}
#: A moment with lower log-odds has nothing to teach.
_MIN_LOG_ODDS = -4.0
_BEFORE_S, _AFTER_S = 6.0, 3.0
#: Peaks closer than this are one moment.
_APART_S = 3.0
#: A faster sensor's moments are thinned, which bounds each one's size.
_MAX_RATE_HZ = 200.0
_BLOCK_S = 1200.0


@dataclass(eq=False)
class Mined:
    """What the days of one data set at one placement gave. Each stage's moments come hardest first."""

    placement: str
    grade: SensorGrade
    hours: float
    moments: dict[str, list[Trial]]


@dataclass
class _Seam:
    meter: GradeMeter = field(default_factory=GradeMeter)
    watched_s: float = 0.0
    heaps: dict[str, list[tuple[float, int, Trial]]] = field(default_factory=lambda: defaultdict(list))


def mine(days: Sequence[Day], scout: Part, seed: int, *, progress: bool = False) -> list[Mined]:
    """`scout` ranks the moments. Some noise in the rank keeps a few that only the next model finds hard."""
    rng, numbers = np.random.default_rng(seed), itertools.count()
    seams: dict[tuple[str, str], _Seam] = defaultdict(_Seam)
    for day in tqdm(days, "Mining days", disable=not progress, leave=False):
        seam = seams[day.dataset, day.placement]
        for block in day.blocks(_BLOCK_S):
            seam.meter.push(block)
            seam.watched_s += watched_s(block.time_s)
            step = max(int(block.rate_hz / _MAX_RATE_HZ), 1)
            for stage, (time_s, log_odds) in stage_scores(scout, block).items():
                heap = seam.heaps[stage]
                for index in _peaks(time_s, log_odds, float(block.time_s[0]) + _BEFORE_S):
                    rank, at_s = log_odds[index] + 0.5 * rng.gumbel(), float(time_s[index])
                    if len(heap) == MAX_MOMENTS[stage] and rank <= heap[0][0]:
                        continue
                    near = block.between(at_s - _BEFORE_S, at_s + _AFTER_S)
                    # An index array copies, so that the block can be freed.
                    moment = Trial(
                        samples=near[np.arange(0, len(near), step)],
                        kind="other",
                        impact_s=at_s,
                        placement=day.placement,
                        person=day.person,
                        dataset=day.dataset,
                        activity="real life",
                        name=day.name,
                    )
                    keep = heapq.heappush if len(heap) < MAX_MOMENTS[stage] else heapq.heapreplace
                    keep(heap, (rank, next(numbers), moment))
    return [
        Mined(
            placement,
            seam.meter.grade,
            seam.watched_s / 3600,
            {stage: [moment for *_, moment in sorted(seam.heaps[stage])[::-1]] for stage in MAX_MOMENTS},
        )
        for (_, placement), seam in seams.items()
    ]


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

        FallStage(reference_scorers(part), Thresholds.of(part, "normal"), on_scores=keep).push(samples)
    tables = {stage: np.concatenate(rows) for stage, rows in found.items()}
    return {stage: (table[:, 0], table[:, 1]) for stage, table in tables.items()}


def watched_s(time_s: Floats) -> float:
    """The time that the samples cover, without their gaps."""
    steps_s = np.diff(time_s)
    return float(steps_s[steps_s <= MAX_JOINED_GAP_S].sum())


def _peaks(time_s: Floats, log_odds: Floats, first_s: float) -> list[int]:
    candidates = np.flatnonzero((log_odds > _MIN_LOG_ODDS) & (time_s >= first_s))
    taken: list[int] = []
    free = np.ones(len(time_s), bool)
    for index in candidates[np.argsort(-log_odds[candidates], kind="stable")].tolist():
        if free[index]:
            taken.append(index)
            free[np.abs(time_s - time_s[index]) < _APART_S] = False
    return taken
