"""The moments of real days that look most like a fall, found in bounded memory."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from tqdm import tqdm

from ...device.model import Part
from ...device.sensor_grade import GradeMeter, SensorGrade
from ...firmware_bridge.samples import Floats
from .days import Day
from .scoring import stage_scores, watched_s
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


def _peaks(time_s: Floats, log_odds: Floats, first_s: float) -> list[int]:
    candidates = np.flatnonzero((log_odds > _MIN_LOG_ODDS) & (time_s >= first_s))
    taken: list[int] = []
    free = np.ones(len(time_s), bool)
    for index in candidates[np.argsort(-log_odds[candidates], kind="stable")].tolist():
        if free[index]:
            taken.append(index)
            free[np.abs(time_s - time_s[index]) < _APART_S] = False
    return taken
