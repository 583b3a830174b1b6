"""What a placement, a narrow range and a missing gyroscope cost, in the shipped models' measured figures."""

import functools
import json
from collections import defaultdict, deque
from itertools import groupby
from typing import Any

from ...core.samples import Samples
from ..model import SHIPPED_FOLDER
from .grade import GradeMeter, SensorGrade

#: `python benchmarks/days.py sensors` writes it.
FIGURES = SHIPPED_FOLDER / "sensor-figures.json"
GOOD, NO_GYROSCOPE, NARROW, WEAK = "as recorded", "no gyroscope", "2 g", "2 g and no gyroscope"

_WHERE = {"waist": "At the waist", "chest": "At the chest", "wrist": "At the wrist", "pocket": "In a pocket"}
_PLACEMENT_COSTS = {
    "wrist": "A wrist misses more falls and raises far more false alarms than the waist or the chest.",
    "pocket": "A pocket misses more falls than the waist, and a phone that is put down sees none.",
}
_KINDS = {
    NO_GYROSCOPE: "With no gyroscope",
    NARROW: "With a range of ±2 g",
    WEAK: "With a range of ±2 g and no gyroscope",
}


def kind_of_sensor(grade: SensorGrade) -> str:
    if grade.range_g == 2:
        return NARROW if grade.has_gyroscope else WEAK
    return GOOD if grade.has_gyroscope else NO_GYROSCOPE


def published_figures(placement: str, kind: str) -> dict[str, Any] | None:
    """The shares of acted falls that were `found`, `called` and `warned` of, and the `data` they are from."""
    figures: dict[str, Any] | None = _figures().get(placement, {}).get(kind)
    return figures


def placement_limits(placement: str) -> list[str]:
    """For a sensor of which only the place is known."""
    if not (good := published_figures(placement, GOOD)):
        return []
    return [
        *filter(None, [_PLACEMENT_COSTS.get(placement)]),
        f"{_WHERE[placement]}, a good sensor found {good['found']:.0%} of acted falls and warned of "
        f"{good['warned']:.0%}.{_on_a_new_device(good)} Real falls are missed more often.",
        _kind_cost(placement, WEAK),
    ]


def sensor_limits(placement: str, grade: SensorGrade) -> list[str]:
    """Nothing for a good sensor on the trunk."""
    if not published_figures(placement, GOOD):
        return []
    kind = kind_of_sensor(grade)
    return list(
        filter(None, [_PLACEMENT_COSTS.get(placement), None if kind == GOOD else _kind_cost(placement, kind)])
    )


def describe_limits(placement: str, grade: SensorGrade) -> dict[str, Any]:
    return {
        "has_gyroscope": grade.has_gyroscope,
        "clips_at_g": grade.range_g,
        "limits": sensor_limits(placement, grade),
    }


class LiveLimits:
    """`add` is cheap, and safe from the detector's thread. The work is done in `of`."""

    def __init__(self) -> None:
        self._waiting: deque[Samples] = deque(maxlen=10_000)
        self._meters: dict[str, GradeMeter] = defaultdict(GradeMeter)

    def add(self, samples: Samples) -> None:
        self._waiting.append(samples)

    def of(self, sensor: str, placement: str) -> tuple[str, ...]:
        chunks = sorted((self._waiting.popleft() for _ in range(len(self._waiting))), key=lambda s: s.sensor)
        for (name, _), own in groupby(chunks, key=lambda s: (s.sensor, s.channels)):
            self._meters[name].push(Samples.join(list(own)))
        meter = self._meters.get(sensor)
        return tuple(sensor_limits(placement, meter.grade)) if meter and meter.grade.rate_hz else ()


def _kind_cost(placement: str, kind: str) -> str:
    own, good = _figures()[placement][kind], _figures()[placement][GOOD]
    return (
        f"{_KINDS[kind]}, {own['found']:.0%} of acted falls were found and {own['warned']:.0%} warned of, "
        f"against {good['found']:.0%} and {good['warned']:.0%} with a good sensor.{_on_a_new_device(own)}"
    )


def _on_a_new_device(figures: dict[str, Any]) -> str:
    found = figures.get("found_on_a_new_device")
    return "" if found is None else f" On a device that the model had never met, {found:.0%} were found."


@functools.cache
def _figures() -> dict[str, Any]:
    return dict(json.loads(FIGURES.read_text("utf-8")))
