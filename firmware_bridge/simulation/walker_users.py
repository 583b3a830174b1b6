"""Simulated people, and what each of the thirteen behaviours asks of their walker."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.random import Generator

from ...core.samples import GRAVITY_MPS2, Floats

RATE_HZ = 50.0
WHEELBASE_M = 0.55

Course = list[tuple[str, float]]


@dataclass(frozen=True, kw_only=True)
class Person:
    """The ranges in `draw` are reasoned guesses for older rollator users, not measurements."""

    weight_n: float
    pace_mps: float
    steps_hz: float
    #: The share of body weight on the handles while walking.
    lean: float
    #: How far that load sits to the left, from -1 to 1.
    side: float
    #: How far the load swings between the handles over a stride.
    sway: float
    #: The load moved to the inner handle in a turn. Some people push on the outer one.
    turn_lean: float
    turn_radps: float
    pushes_up_on_walker: bool
    reaches_with_left: bool
    lifts_over_curbs: bool

    @classmethod
    def draw(cls, rng: Generator) -> Person:
        pace_mps = rng.uniform(0.35, 1.0)
        return cls(
            weight_n=rng.uniform(48, 100) * GRAVITY_MPS2,
            pace_mps=pace_mps,
            steps_hz=1.0 + 0.8 * pace_mps + rng.normal(0, 0.1),
            lean=rng.uniform(0.06, 0.26),
            side=rng.normal(0, 0.1),
            sway=rng.uniform(0.06, 0.22),
            turn_lean=rng.normal(0.14, 0.09),
            turn_radps=rng.uniform(0.35, 0.8),
            pushes_up_on_walker=rng.random() < 0.7,
            reaches_with_left=rng.random() < 0.25,
            lifts_over_curbs=rng.random() < 0.4,
        )


@dataclass(frozen=True, kw_only=True)
class Effort:
    """What is done to the walker: each a constant, or one value for each sample of a behaviour."""

    hands_n: float | Floats = 0.0
    #: Towards the left handle, on top of the person's habit.
    side: float | Floats = 0.0
    seat_n: float | Floats = 0.0
    speed_mps: float | Floats = 0.0
    turn_radps: float | Floats = 0.0
    #: Nose up is positive.
    pitch_rad: float | Floats = 0.0
    #: The share of the frame's weight taken off each axle.
    front_lift: float | Floats = 0.0
    rear_lift: float | Floats = 0.0
    #: An upward kick from the ground, as a change of speed.
    knock_mps: float | Floats = 0.0

    def columns(self, count: int) -> dict[str, Floats]:
        return {field.name: getattr(self, field.name) + np.zeros(count) for field in fields(self)}


#: The third argument runs from 0 to 1 over the behaviour.
Behaviour = Callable[[Person, Generator, Floats], Effort]


def _bump(phase: Floats, start: float, end: float) -> Floats:
    return np.asarray(np.sin(np.pi * np.clip((phase - start) / (end - start), 0, 1)) ** 2)


def _knocks(phase: Floats, size_mps: float, *at: float) -> Floats:
    knocks = np.zeros(len(phase))
    knocks[(np.array(at) * (len(phase) - 1)).astype(int)] = size_mps
    return knocks


def _standing(person: Person, rng: Generator, phase: Floats) -> Effort:
    return Effort(hands_n=person.weight_n * person.lean * rng.uniform(0.4, 1.0), side=rng.normal(0, 0.07))


def _walking(person: Person, rng: Generator, phase: Floats, pace: float = 1.0, lean: float = 1.0) -> Effort:
    return Effort(
        hands_n=person.weight_n * person.lean * lean * rng.uniform(0.85, 1.15),
        side=rng.normal(0, 0.03),
        speed_mps=person.pace_mps * pace * rng.uniform(0.8, 1.12),
        turn_radps=rng.normal(0, 0.03),
    )


def _turning(leftward: int) -> Behaviour:
    return lambda person, rng, phase: replace(
        _walking(person, rng, phase, pace=rng.uniform(0.5, 0.9)),
        side=leftward * (person.turn_lean + rng.normal(0, 0.04)),
        turn_radps=leftward * person.turn_radps * rng.uniform(0.7, 1.3),
    )


def _transfer(person: Person, rng: Generator, phase: Floats) -> Effort:
    """Rising from a chair or sinking into it, with a hand on the walker or on the armrest."""
    peak = rng.uniform(0.15, 0.3) + person.lean if person.pushes_up_on_walker else 0.7 * person.lean
    rising = phase if rng.random() < 0.5 else 1 - phase
    share = peak * _bump(rising, -0.2, 0.95) + 0.6 * person.lean * rising**2
    return Effort(
        hands_n=person.weight_n * share,
        side=rng.normal(0, 0.15 if person.pushes_up_on_walker else 0.45) * _bump(phase, -0.1, 1.1),
        speed_mps=rng.uniform(-0.06, 0.06) * np.sin(2 * np.pi * phase),
    )


def _ramp(upward: int) -> Behaviour:
    return lambda person, rng, phase: replace(
        _walking(person, rng, phase, pace=0.8 if upward > 0 else 0.9, lean=1.15),
        pitch_rad=upward * np.radians(rng.uniform(2.5, 6.0)),
        knock_mps=_knocks(phase, 0.03, 0.0, 1.0),
    )


def _sitting(person: Person, rng: Generator, phase: Floats) -> Effort:
    # The feet keep the rest of the weight.
    return Effort(seat_n=person.weight_n * rng.uniform(0.68, 0.85), side=rng.normal(0, 0.04))


def _reaching(person: Person, rng: Generator, phase: Floats) -> Effort:
    """One hand leaves the walker, and the other takes the weight of the bent trunk."""
    usual_hand = rng.random() < 0.8
    reach = np.minimum(3 * _bump(phase, -0.1, 1.1), 1.0)
    return Effort(
        hands_n=person.weight_n * person.lean * (0.7 + rng.uniform(-0.3, 0.7) * reach),
        side=(-1 if person.reaches_with_left == usual_hand else 1) * rng.uniform(0.4, 0.9) * reach,
        speed_mps=rng.uniform(-0.08, 0.08) * np.sin(2 * np.pi * phase),
    )


def _curb(upward: int) -> Behaviour:
    def effort(person: Person, rng: Generator, phase: Floats) -> Effort:
        """The front wheels change level, then the rear ones. In between, the frame straddles the curb."""
        front, rear = rng.uniform(0.15, 0.3), rng.uniform(0.65, 0.8)
        straddling = np.clip(np.minimum(phase - front + 0.12, rear + 0.06 - phase) / 0.12, 0, 1)
        front_lift = _bump(phase, front - 0.2, front + 0.12) * (upward > 0 or person.lifts_over_curbs)
        rear_lift = _bump(phase, rear - 0.15, rear + 0.15) * (upward > 0 or person.lifts_over_curbs)
        if person.lifts_over_curbs:
            rear_lift = np.maximum(rear_lift, front_lift)
        return Effort(
            hands_n=person.weight_n * person.lean * rng.uniform(0.8, 1.3) * (1 - rear_lift),
            speed_mps=person.pace_mps * rng.uniform(0.2, 0.45) * (1 - np.maximum(front_lift, rear_lift)),
            pitch_rad=upward * np.arcsin(rng.uniform(0.07, 0.15) / WHEELBASE_M) * straddling,
            front_lift=front_lift,
            rear_lift=rear_lift,
            knock_mps=_knocks(phase, rng.uniform(0.05, 0.15) * (1 if upward > 0 else 2), front, rear),
        )

    return effort


#: Each behaviour, and the range of its length in seconds.
BEHAVIOURS: dict[str, tuple[Behaviour, tuple[float, float]]] = {
    "not_touching": (lambda person, rng, phase: Effort(), (4, 15)),
    "standing": (_standing, (2, 9)),
    "walking_forward": (_walking, (3, 12)),
    "turning_left": (_turning(1), (2, 5)),
    "turning_right": (_turning(-1), (2, 5)),
    "walking_backward": (lambda person, rng, phase: _walking(person, rng, phase, -0.4, 0.85), (2, 5)),
    "transfer": (_transfer, (2.5, 5)),
    "ramp_up": (_ramp(1), (4, 9)),
    "ramp_down": (_ramp(-1), (4, 9)),
    "sitting_on_walker": (_sitting, (6, 20)),
    "reaching": (_reaching, (3, 7)),
    "curb_up": (_curb(1), (3, 5)),
    "curb_down": (_curb(-1), (2.5, 4.5)),
}

#: Things that a person does between two stretches of walking.
_ERRANDS = (
    *[("turning_left",), ("turning_right",)] * 3,
    ("standing",),
    ("ramp_up",),
    ("ramp_down",),
    ("curb_up",),
    ("standing", "curb_down"),
    ("standing", "walking_backward", "standing"),
    ("standing", "reaching"),
    ("standing", "not_touching", "standing"),
    ("walking_backward", "transfer", "not_touching", "transfer", "standing"),
    ("standing", "transfer", "sitting_on_walker", "transfer", "standing"),
)


def random_course(duration_s: float, rng: Generator) -> Course:
    """Errands in a random order. All thirteen behaviours occur within six minutes."""
    course: Course = []
    pending = ["not_touching", "standing"]
    while duration_s > 0:
        if not pending:
            order = rng.permutation(len(_ERRANDS))
            pending = [name for index in order for name in ("walking_forward", *_ERRANDS[index])]
        name = pending.pop(0)
        course.append((name, min(rng.uniform(*BEHAVIOURS[name][1]), duration_s)))
        duration_s -= course[-1][1]
    return course
