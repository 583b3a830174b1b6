"""A simulated rollator: a person's effort, through the frame's statics, to imperfect sensors."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ...core.errors import LatentwalkError
from ...core.samples import GRAVITY_MPS2, GYR, Floats, Samples
from ..walker.channels import TURN_RATE, WALKER
from .walker_users import BEHAVIOURS, RATE_HZ, WHEELBASE_M, Course, Effort, Person, random_course

__all__ = ["BEHAVIOURS", "ENDINGS", "demo_walk", "simulate_walker"]

ENDINGS = ("tip_over", "runaway")
MAX_DURATION_S = 4 * 3600.0

_FRAME_KG = 9.0
_TRACK_M = 0.56
_HANDLE_HEIGHT_M = 0.85
_SENSOR_HEIGHT_M = 0.5
#: The handles are closer together than the wheels.
_HANDLE_SPREAD = 0.8
_ROLLING_RESISTANCE = 0.025
_ENCODER_STEP_M = 0.0006
_ENDING_S = 7.0
#: How long a person takes to change each part of their effort.
_RESPONSE_S = {
    "hands_n": 0.7,
    "side": 0.7,
    "seat_n": 1.0,
    "speed_mps": 1.2,
    "turn_radps": 1.0,
    "pitch_rad": 0.6,
}


def simulate_walker(
    course: float | Sequence[tuple[str, float]] = 360.0,
    *,
    person: int = 0,
    seed: int = 0,
    ending: str | None = None,
    extras: bool = False,
) -> Samples:
    """Labelled samples at 50 Hz. `course` is behaviours with their seconds, or the length of a random course.

    `person` picks the user and their walker, and `seed` the day. An `ending` adds a mishap, unlabelled.
    `extras` fits the gyroscope and the second wheel.
    """
    own, rng = np.random.default_rng([0, person]), np.random.default_rng([1, person, seed])
    user = Person.draw(own)
    steps = _checked(course, ending, rng)
    counts = [max(round(seconds * RATE_HZ), 2) for _, seconds in steps]
    labels = np.repeat([name for name, _ in steps], counts)
    efforts = [
        BEHAVIOURS[name][0](user, rng, np.linspace(0, 1, count)).columns(count)
        for (name, _), count in zip(steps, counts, strict=True)
    ]
    effort = {
        key: _smooth(np.concatenate([part[key] for part in efforts]), _RESPONSE_S.get(key, 0.0))
        for key in efforts[0]
    }
    effort["roll_rad"] = _wander(rng, len(labels), 6.0) * 0.008
    _add_gait(effort, user, rng)
    if ending:
        mishap = (_tip_over if ending == "tip_over" else _runaway)({k: v[-1] for k, v in effort.items()}, rng)
        effort = {key: np.concatenate((values, mishap[key])) for key, values in effort.items()}
        labels = np.concatenate((labels, np.full(len(mishap["side"]), "")))

    acc_mps2, gyr_radps = _frame_motion(effort, rng, own)
    columns = [acc_mps2, _load_cells(_leg_loads(effort), rng, own), _encoder(effort["speed_mps"], own)]
    if extras:
        columns += [gyr_radps, _encoder(effort["turn_radps"] * _TRACK_M, own) / _TRACK_M]
    channels = (*WALKER, *GYR, TURN_RATE) if extras else WALKER
    return Samples(np.arange(len(labels)) / RATE_HZ, np.column_stack(columns), channels, labels=labels)


def demo_walk(seed: int = 0) -> Samples:
    """About a minute of a person whom no shipped model has met. The walker tips over in the last 7 s."""
    course = [
        *(("not_touching", 3.0), ("standing", 4.0), ("walking_forward", 9.0), ("turning_left", 4.0)),
        *(("walking_forward", 6.0), ("ramp_up", 6.0), ("walking_forward", 5.0), ("standing", 3.0)),
        *(("reaching", 5.0), ("standing", 3.0), ("walking_forward", 8.0)),
    ]
    return simulate_walker(course, person=1001, seed=seed, ending="tip_over")


def _checked(course: float | Sequence[tuple[str, float]], ending: str | None, rng: Generator) -> Course:
    if ending not in (None, *ENDINGS):
        raise LatentwalkError(f"There is no ending {ending!r}. Choose from {', '.join(ENDINGS)}.")
    lengths_s = [seconds for _, seconds in course] if isinstance(course, Sequence) else [course]
    if not (all(seconds > 0 for seconds in lengths_s) and 0 < sum(lengths_s) <= MAX_DURATION_S):
        raise LatentwalkError(f"Give a course of more than 0 s and at most {MAX_DURATION_S / 3600:g} hours.")
    if not isinstance(course, Sequence):
        return random_course(course, rng) + [("walking_forward", 4.0)] * bool(ending)
    for name, _ in course:
        if name not in BEHAVIOURS:
            raise LatentwalkError(f"There is no behaviour {name!r}. Choose from {', '.join(BEHAVIOURS)}.")
    return list(course)


def _smooth(values: Floats, width_s: float) -> Floats:
    half = round(width_s * RATE_HZ / 2)
    window = np.hanning(2 * half + 3)[1:-1]
    return np.convolve(np.pad(values, half, "edge"), window / window.sum(), "valid")


def _wander(rng: Generator, count: int, period_s: float) -> Floats:
    """Smooth noise of about unit size that changes over `period_s`."""
    knots = np.arange(count) / (period_s * RATE_HZ)
    heights = rng.normal(0, 1.2, int(knots[-1]) + 2)
    return _smooth(np.interp(knots, np.arange(len(heights)), heights), min(period_s, 1.0))


def _add_gait(effort: dict[str, Floats], user: Person, rng: Generator) -> None:
    """Steps make speed and load surge, and strides rock the load sideways. Nobody holds quite still."""
    count = len(effort["side"])
    pace = np.abs(effort["speed_mps"]) / user.pace_mps
    stepping = np.minimum(3 * pace, 1.0)
    steps_hz = user.steps_hz * (0.65 + 0.35 * pace) * (1 + 0.04 * _wander(rng, count, 1.5))
    phase = 2 * np.pi * np.cumsum(steps_hz) / RATE_HZ
    effort["speed_mps"] *= 1 + 0.05 * np.sin(phase) + 0.05 * _wander(rng, count, 2.5)
    effort["hands_n"] *= 1 + 0.12 * stepping * np.sin(phase + 1.0) + 0.07 * _wander(rng, count, 1.2)
    effort["seat_n"] *= 1 + 0.015 * _wander(rng, count, 1.5)
    effort["side"] += user.side + user.sway * stepping * np.sin(phase / 2) + 0.05 * _wander(rng, count, 1.5)
    effort["turn_radps"] += stepping * (0.05 * np.cos(phase / 2) + 0.04 * _wander(rng, count, 2.0))
    # The floor is uneven along the way, not in time: a parked walker keeps its tilt.
    along = np.minimum(np.cumsum(np.minimum(pace, 1.0)), count - 1).astype(int)
    effort["roll_rad"] = effort["roll_rad"][along]
    effort["pitch_rad"] += 0.006 * _wander(rng, count, 5.0)[along]


def _tip_over(last: dict[str, float], rng: Generator) -> dict[str, Floats]:
    """The user's weight goes onto one handle, and the frame topples about that side's wheels."""
    time_s = np.arange(round(_ENDING_S * RATE_HZ)) / RATE_HZ
    leftward, topple_s = rng.choice((-1, 1)), rng.uniform(0.8, 1.3)
    # An inverted pendulum leaves its balance exponentially.
    fallen = np.expm1(3 * np.clip((time_s - 0.3) / topple_s, 0, 1)) / np.expm1(3)
    upright = np.clip(1 - 3 * fallen, 0, 1)
    lurch = np.minimum(time_s / 0.3, 1.0)
    knocks = np.zeros(len(time_s))
    knocks[np.argmax(fallen >= 1) + np.array([0, 12, 20])] = rng.uniform(0.5, 0.9) * np.array([1, 0.4, 0.15])
    effort = Effort(
        hands_n=(last["hands_n"] + 150 * lurch) * upright,
        side=last["side"] + (1.2 * leftward - last["side"]) * lurch,
        seat_n=last["seat_n"] * upright,
        speed_mps=last["speed_mps"] * np.exp(-time_s / 0.4),
        pitch_rad=last["pitch_rad"] * upright,
        front_lift=1 - upright,
        rear_lift=1 - upright,
        knock_mps=knocks,
    )
    roll_rad = last["roll_rad"] - leftward * np.radians(88) * fallen
    return {**effort.columns(len(time_s)), "roll_rad": roll_rad}


def _runaway(last: dict[str, float], rng: Generator) -> dict[str, Floats]:
    """The walker shoots ahead, the hands slip off, and it rolls on until it meets something."""
    time_s = np.arange(round(_ENDING_S * RATE_HZ)) / RATE_HZ
    gain_mps = rng.uniform(0.4, 0.9) * np.minimum(time_s, 1.6)
    holding = np.clip(1 - (time_s - 0.2) / 0.3, 0, 1)
    effort = Effort(
        hands_n=last["hands_n"] * holding,
        side=last["side"],
        seat_n=last["seat_n"] * holding,
        speed_mps=(last["speed_mps"] + gain_mps) * np.clip((3.5 - time_s) / 0.5, 0, 1),
        pitch_rad=last["pitch_rad"],
    )
    return {**effort.columns(len(time_s)), "roll_rad": np.full(len(time_s), last["roll_rad"])}


def _rate_of(values: Floats) -> Floats:
    return np.asarray(np.gradient(values) * RATE_HZ)


def _leg_loads(effort: dict[str, Floats]) -> Floats:
    """Moments about the axles share out the hands' weight, the seat's, and the push that moves the frame."""
    hands_n, seat_n, pitch_rad = effort["hands_n"], effort["seat_n"], effort["pitch_rad"]
    frame_n = _FRAME_KG * GRAVITY_MPS2
    push_n = (
        _FRAME_KG * _rate_of(effort["speed_mps"])
        + frame_n * np.sin(pitch_rad)
        + _ROLLING_RESISTANCE * (frame_n + hands_n) * np.tanh(effort["speed_mps"] / 0.05)
    ) * np.clip(hands_n / 20, 0, 1)
    forward_n = (push_n * _HANDLE_HEIGHT_M - frame_n * np.sin(pitch_rad) * _SENSOR_HEIGHT_M) / WHEELBASE_M
    front_n = 0.25 * hands_n + 0.45 * seat_n + forward_n
    front_n -= effort["front_lift"] * (front_n + frame_n / 2)
    rear_n = hands_n + seat_n - np.maximum(front_n, 0)
    rear_n -= effort["rear_lift"] * (rear_n + frame_n / 2)
    leftward_n = _HANDLE_SPREAD * np.clip(effort["side"], -1.25, 1.25) * (hands_n + 0.3 * seat_n)
    front_left_n = 0.3 * leftward_n * (1 - effort["front_lift"])
    rear_left_n = 0.7 * leftward_n * (1 - effort["rear_lift"])
    legs = (front_n + front_left_n, front_n - front_left_n, rear_n + rear_left_n, rear_n - rear_left_n)
    # A leg can lose no more than the frame's own weight on it.
    return np.maximum(np.column_stack(legs) / 2, -frame_n / 4)


def _frame_motion(effort: dict[str, Floats], rng: Generator, own: Generator) -> tuple[Floats, Floats]:
    pitch, roll, speed_mps = effort["pitch_rad"], effort["roll_rad"], effort["speed_mps"]
    count = len(pitch)
    up = np.column_stack((np.sin(pitch), np.cos(pitch) * np.sin(roll), np.cos(pitch) * np.cos(roll)))
    roll_radps = _rate_of(_smooth(roll, 0.1))
    swing = np.column_stack(
        (
            _rate_of(speed_mps),
            speed_mps * effort["turn_radps"] - _SENSOR_HEIGHT_M * _rate_of(roll_radps),
            -_SENSOR_HEIGHT_M * roll_radps**2,
        )
    )
    ringing = np.exp(-np.arange(12) / 2.5) * np.cos(1.5 * np.arange(12))
    knock_mps2 = np.convolve(effort["knock_mps"] * RATE_HZ, ringing)[:count]
    floor = own.uniform(0.15, 0.6) * np.exp(0.3 * _wander(rng, count, 20.0))
    shake_mps2 = 0.02 + floor * np.abs(speed_mps) + 0.3 * np.abs(knock_mps2)
    acc_mps2 = up * (GRAVITY_MPS2 + knock_mps2)[:, None] + swing
    acc_mps2 += rng.normal(size=(count, 3)) * shake_mps2[:, None] * (0.7, 0.6, 1.0)
    gyr_radps = np.column_stack((roll_radps, -_rate_of(pitch), effort["turn_radps"]))
    gyr_radps += rng.normal(size=(count, 3)) * (0.002 + 0.03 * shake_mps2[:, None])
    # The board sits a little askew, and each axis has its own gain and offset.
    askew = np.eye(3) + np.cross(np.eye(3), own.normal(0, 0.012, 3)) + np.diag(own.normal(0, 0.008, 3))
    acc_mps2 = np.clip(acc_mps2 @ askew + own.normal(0, 0.05, 3), -8 * GRAVITY_MPS2, 8 * GRAVITY_MPS2)
    return acc_mps2, gyr_radps @ askew + own.normal(0, 0.005, 3)


def _load_cells(loads_n: Floats, rng: Generator, own: Generator) -> Floats:
    drift_n = np.column_stack([0.8 * _wander(rng, len(loads_n), 240.0) for _ in range(4)])
    readings_n: Floats = loads_n * own.normal(1, 0.03, 4) + drift_n + rng.normal(0, 0.3, loads_n.shape)
    return readings_n


def _encoder(speed_mps: Floats, own: Generator) -> Floats:
    """Whole counts over a tenth of a second, as the bridge reads them."""
    rolled_m = np.cumsum(speed_mps * own.normal(1, 0.01)) / RATE_HZ
    counted_m = np.pad(np.round(rolled_m / _ENCODER_STEP_M) * _ENCODER_STEP_M, (5, 0), "edge")
    return np.asarray((counted_m[5:] - counted_m[:-5]) * RATE_HZ / 5)
