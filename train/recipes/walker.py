"""The walker's starter models. They have met simulated people only."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.recording import Recording
from ...device.model import Model, Part
from ...firmware_bridge.simulation.walker import ENDINGS, simulate_walker
from ...firmware_bridge.walker.channels import LOADS, WALKER
from ...firmware_bridge.walker.quantities import total_load_n
from ..activity import ActivitySettings, fit_activity
from ..walking import WalkingSettings, fit_walking

PEOPLE = 60
ACTIVITY = ActivitySettings(spans_s=(0.2, 0.5, 1.0, 2.0, 4.0, 8.0), hidden_units=64)
_WALKING_PEOPLE = 24
_LET_GO_N = 8.0
_STARTS = 10 * PEOPLE


def build(data: Path, out: Path) -> None:
    people = simulated_people(range(PEOPLE))
    brief = [*map(_mishap, range(PEOPLE)), *map(_start, range(_STARTS))]
    _save("activity", fit_activity([*people, *brief], ACTIVITY), PEOPLE, out)
    settings = WalkingSettings(placement="walker", features="channels", channels=WALKER)
    _save("walking", fit_walking(people[:_WALKING_PEOPLE], settings), _WALKING_PEOPLE, out)


def simulated_people(numbers: range, duration_s: float = 360.0) -> list[Recording]:
    return [
        Recording(
            (simulate_walker(duration_s, person=number),),
            dataset="simulated",
            person=str(number),
            placement="walker",
        )
        for number in numbers
    ]


def _start(index: int) -> Recording:
    """A stream's first seconds, with no past to compare with. After a lost link, the walker may be in use."""
    course = [("standing" if index < _STARTS / 2 else "not_touching", 4.0)]
    return Recording((simulate_walker(course, person=index % PEOPLE, seed=index),))


def _mishap(person: int) -> Recording:
    """What no course shows: a walker that topples or rolls away."""
    course = [("standing", 5.0), ("walking_forward", 6.0)]
    samples = simulate_walker(course, person=person, ending=ENDINGS[person % 2]).between(0, 14.0)
    assert samples.labels is not None
    let_go = (samples.labels == "") & (total_load_n(samples.columns(LOADS)) < _LET_GO_N)
    return Recording((replace(samples, labels=np.where(let_go, "not_touching", samples.labels)),))


def _save(name: str, part: Part, people: int, out: Path) -> None:
    provenance = {**part.provenance, "datasets": ["simulated"], "people": people}
    Model({name: replace(part, provenance=provenance)}).save(out / f"walker-{name}.lwm")
