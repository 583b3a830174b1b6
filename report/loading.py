"""How hard someone leans on a walker while standing or walking with it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..firmware_bridge.walker.quantities import LEAST_LOAD_N
from .spans import Spans
from .timeline import Load

_AWAY = "not_touching"
#: The seat carries the whole body, which would swamp the load on the handles.
_SEATED = ("sitting_on_walker", "transfer")


class Use(NamedTuple):
    """Within one stretch of `Load`: for how long the walker was held."""

    start_s: float
    held_s: float
    load: Load


def uses_of(loads: Sequence[Load], activity: Mapping[str, Spans]) -> list[Use]:
    """A walker left alone bears nothing, so all of a stretch's load falls in the time that it was held."""
    uses = []
    for sensor in sorted({load.sensor for load in loads}):
        own = [load for load in loads if load.sensor == sensor and load.end_s > load.start_s]
        start_s, end_s = np.array([load[:2] for load in own]).reshape(-1, 2).T
        labels = activity.get(sensor, Spans.of(()))
        away_s, seated_s = (
            spans.elapsed_s(end_s) - spans.elapsed_s(start_s)
            for spans in (labels.only([_AWAY]), labels.only(_SEATED))
        )
        held_s = end_s - start_s - away_s
        # Over a sliver of use, a drifting zero would count many times.
        usable = (seated_s < 1e-3) & (held_s > 0.1 * (end_s - start_s))
        uses += [
            Use(load.start_s, held, load)
            for load, held, ok in zip(own, held_s.tolist(), usable, strict=True)
            if ok and load.total_n * (load.end_s - load.start_s) / held > LEAST_LOAD_N
        ]
    return uses


def loading_figures(uses: Sequence[Use]) -> dict[str, float | None]:
    def impulse_ns(field: str) -> float:
        return sum((getattr(u.load, field) or 0.0) * (u.load.end_s - u.load.start_s) for u in uses)

    def percent(field: str) -> float | None:
        placed = uses and all(getattr(use.load, field) is not None for use in uses)
        return round(100 * impulse_ns(field) / impulse_ns("total_n"), 1) if placed else None

    return {
        "walker_load_n": round(impulse_ns("total_n") / sum(use.held_s for use in uses), 1) if uses else None,
        "walker_left_percent": percent("left_n"),
        "walker_front_percent": percent("front_n"),
        "walker_peak_leg_n": round(max(use.load.peak_leg_n for use in uses), 1) if uses else None,
    }
