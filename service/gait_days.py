"""One day's walking in a few figures, from its bouts. The monitor and the report compare these over weeks."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from ..core.samples import Floats
from ..device.gait.step_length import ASSUMED_HEIGHT_M, HEIGHT_POWER

#: A day with less monitored time than this shows too little of it for its walking time to be compared.
FULL_DAY_S = 8 * 3600.0
#: A shorter bout is mostly starting and stopping.
MIN_BOUT_STEPS = 8
FIGURES = ("speed_mps", "cadence_spm", "stride_time_cv_percent")
_RECENT_DAYS = 14


class Place(NamedTuple):
    """Where walking lies in the latent space of the walking model named `model`."""

    model: str
    centre: tuple[float, ...]
    spread: tuple[float, ...]

    @classmethod
    def of(cls, latent: Mapping[str, Any] | None) -> "Place | None":
        """From a bout's `latent` field."""
        if not latent:
            return None
        return cls(str(latent["model"]), *(tuple(map(float, latent[key])) for key in ("centre", "spread")))

    @classmethod
    def middle(cls, places: Sequence["Place"]) -> "Place":
        """The median of those from the same model as the last."""
        own = [place for place in places if place.model == places[-1].model]
        centre, spread = np.median([(place.centre, place.spread) for place in own], axis=0).tolist()
        return cls(own[0].model, tuple(centre), tuple(spread))

    def distance_from(self, usual: "Place") -> float:
        """In units of the usual cycle's radius. It is the Wasserstein distance between two Gaussians."""
        moved = np.subtract((self.centre, self.spread), (usual.centre, usual.spread))
        return float(np.linalg.norm(moved)) / max(float(np.linalg.norm(usual.spread)), 0.01)


class Walked(NamedTuple):
    """One bout. A figure is None where the sensor cannot give it."""

    sensor: str
    duration_s: float
    steps: int | None
    speed_mps: float | None
    cadence_spm: float | None
    stride_time_cv_percent: float | None
    height_m: float | None
    place: Place | None

    @classmethod
    def of(cls, event: Mapping[str, Any]) -> "Walked":
        """From a `walking_bout` event."""
        return cls(
            sensor=event.get("sensor", ""),
            duration_s=event["end_s"] - event["start_s"],
            place=Place.of(event.get("latent")),
            **{name: event.get(name) for name in ("steps", *FIGURES, "height_m")},
        )


@dataclass(frozen=True)
class Day:
    date: date
    monitored_s: float
    #: Those of `FIGURES` that were measured, and `walking_s` on a full day.
    figures: Mapping[str, float]
    #: The sensor that the figures are from. None if there was no walk.
    sensor: str | None = None
    height_m: float | None = None
    place: Place | None = None


def day_of(when: date, monitored_s: float, walks: Sequence[Walked]) -> Day:
    """Each figure is the median over the time walked, from the sensor that saw the most steps."""
    seen = Counter[str]()
    for walk in walks:
        # A walker feels no steps, so it counts only where nothing else saw a walk.
        seen[walk.sensor] += walk.steps * 1000 if walk.steps else 1
    sensor = seen.most_common(1)[0][0] if seen else None
    own = [walk for walk in walks if walk.sensor == sensor]
    figures = {"walking_s": sum(walk.duration_s for walk in own)} if monitored_s >= FULL_DAY_S else {}
    own = [walk for walk in own if walk.steps is None or walk.steps >= MIN_BOUT_STEPS]
    height_m = own[-1].height_m if own else None
    for name in FIGURES:
        known = [
            (_as_if(getattr(w, name), name, w.height_m, height_m), w.duration_s)
            for w in own
            if getattr(w, name)
        ]
        if known:
            figures[name] = _weighted_median(np.array(sorted(known)))
    places = [walk.place for walk in own if walk.place]
    return Day(when, monitored_s, figures, sensor, height_m, Place.middle(places) if places else None)


def comparable(days: Iterable[Day]) -> list[Day]:
    """The days in order, without those from another sensor than the latest, so that no change is its.

    Speeds are scaled to the latest height. Days from before the first speed are left out, since an
    earlier release or another placement counted steps differently.
    """
    ordered = sorted(days, key=lambda day: day.date)
    recent = [day for day in ordered if day.sensor is not None][-_RECENT_DAYS:]
    if not recent:
        return []
    sensor = Counter(day.sensor for day in recent).most_common(1)[0][0]
    ordered = [day for day in ordered if day.sensor in (sensor, None)]
    first = next((index for index, day in enumerate(ordered) if "speed_mps" in day.figures), 0)
    height_m = next((day.height_m for day in reversed(ordered) if day.height_m), ASSUMED_HEIGHT_M)
    return [
        replace(
            day, figures={name: _as_if(v, name, day.height_m, height_m) for name, v in day.figures.items()}
        )
        for day in ordered[first:]
    ]


def _as_if(value: float, figure: str, height_m: float | None, wanted_m: float | None) -> float:
    return (
        float(value * (wanted_m / height_m) ** HEIGHT_POWER)
        if figure == "speed_mps" and height_m and wanted_m
        else value
    )


def _weighted_median(rows: Floats) -> float:
    """Of sorted rows of a value and its weight."""
    weights = rows[:, 1].cumsum()
    return float(rows[weights.searchsorted(weights[-1] / 2), 0])
