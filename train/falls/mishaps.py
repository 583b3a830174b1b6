"""Simulated endings of a trial: something befalls the sensor, or its wearer topples."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from ...core.samples import ACC, GRAVITY_MPS2, GYR, Floats, Samples
from .augment import motion_of, resampled
from .trials import Trial

_RATE_HZ = 200.0
_LEAD_IN_S = 4.0
_REST_S = 3.0


def dropped(trial: Trial, rng: np.random.Generator) -> Trial:
    """Some of an everyday trial, then free flight from 0.3 to 1.5 m, bounces, and rest."""
    acc_g, gyr_radps = _lead_in(trial, rng)
    up = _unit(acc_g[-40:].mean(axis=0))
    flight_s = np.sqrt(2 * rng.uniform(0.3, 1.5) / GRAVITY_MPS2)
    speed_mps, bounce = flight_s * GRAVITY_MPS2, rng.uniform(0, 0.45)
    pieces = [(acc_g, gyr_radps)]
    while flight_s > 0.04:
        turn_radps = rng.normal(0, rng.choice([0.02, 1.0, 4.0]), 3)
        flight = np.ones((_count(flight_s), 1))
        drag_g = rng.normal(0, rng.uniform(0.002, 0.05), 3)
        up = Rotation.from_rotvec(-turn_radps * flight_s).apply(up)
        pieces += [(flight * drag_g, flight * turn_radps), _knock(up, speed_mps * (1 + bounce), rng)]
        speed_mps *= bounce
        flight_s = 2 * speed_mps / GRAVITY_MPS2
    rest = _unit(rng.normal(size=3))
    if rng.random() < 0.6:
        pieces.append(_turn(up, rest, rng.uniform(0.08, 0.4), 0.15, rng))
    return _as_trial(trial, "dropped", pieces, rest)


def put_down(trial: Trial, rng: np.random.Generator) -> Trial:
    """Some of an everyday trial, then the sensor is turned, lowered, and knocked on a table."""
    acc_g, gyr_radps = _lead_in(trial, rng)
    rest, duration_s = _unit(rng.normal(size=3)), rng.uniform(0.8, 2.5)
    turned_g, turn_radps = _turn(_unit(acc_g[-40:].mean(axis=0)), rest, duration_s, 0.06, rng)
    phase = np.linspace(0, 2 * np.pi, len(turned_g))[:, None]
    peak_g = min(2 * np.pi * rng.uniform(-0.2, 0.6) / duration_s**2 / GRAVITY_MPS2, 0.3)
    lowered = (turned_g * (1 - peak_g * np.sin(phase)), turn_radps)
    pieces = [(acc_g, gyr_radps), lowered, _knock(rest, rng.uniform(0.1, 0.5), rng, weight_g=1.0)]
    return _as_trial(trial, "put down", pieces, rest)


def shaken(trial: Trial, rng: np.random.Generator) -> Trial:
    """Some of an everyday trial, then a hand shakes the sensor for a second or two."""
    acc_g, gyr_radps = _lead_in(trial, rng)
    up, duration_s = _unit(acc_g[-40:].mean(axis=0)), rng.uniform(0.8, 2.5)
    rest = _unit(up + rng.normal(0, 0.3, 3))
    turned_g, turn_radps = _turn(up, rest, duration_s, 0.1, rng)
    share = np.linspace(0, 1, len(turned_g))[:, None]
    phase, size = 2 * np.pi * rng.uniform(2.5, 7) * duration_s * share, np.sqrt(np.sin(np.pi * share).clip(0))
    along_g, across_g = rng.normal(0, rng.uniform(1, 4), (2, 3))
    swing_g = size * (np.sin(phase) * along_g + 0.35 * np.cos(phase) ** 2 * across_g)
    swing_radps = size * np.cos(phase + rng.normal()) * rng.normal(0, rng.uniform(1, 12), 3)
    shaking = (turned_g + swing_g, turn_radps + swing_radps)
    return _as_trial(trial, "shaken", [(acc_g, gyr_radps), shaking, _in_hand(rest, rng)], rest)


def taken_off(trial: Trial, rng: np.random.Generator) -> Trial:
    """Some of an everyday trial, then a hand tugs the sensor out, lifts it, turns it over and holds it."""
    acc_g, gyr_radps = _lead_in(trial, rng)
    up, duration_s = _unit(acc_g[-40:].mean(axis=0)), rng.uniform(0.6, 1.4)
    held = _unit(_unit(np.cross(up, rng.normal(size=3))) + rng.normal(0, 0.4) * up)
    turned_g, turn_radps = _turn(up, held, duration_s, 0.1, rng)
    phase = np.linspace(0, 2 * np.pi, len(turned_g))[:, None]
    peak_g = min(2 * np.pi * rng.uniform(0.2, 0.5) / duration_s**2 / GRAVITY_MPS2, 0.7)
    lifted_g = turned_g * (1 + peak_g * np.sin(phase)) + _wobble(len(phase), rng.uniform(0.1, 0.35), rng)
    lifted = (lifted_g, turn_radps + _wobble(len(phase), rng.uniform(0.3, 1.5), rng))
    tug, grip = (_knock(way, rng.uniform(0.05, 0.3), rng, weight_g=1.0) for way in (up, held))
    return _as_trial(trial, "taken off", [(acc_g, gyr_radps), tug, lifted, grip, _in_hand(held, rng)], held)


def set_down(trial: Trial, rng: np.random.Generator) -> Trial:
    """Real handling up to its peak, then the sensor is turned onto a table, clatters, and lies still."""
    end_s = trial.impact_s + rng.uniform(-1, 0.3)
    acc_g, gyr_radps = _lead_in(
        replace(trial, samples=trial.samples.between(end_s - _LEAD_IN_S, np.inf)), rng, 0
    )
    up = _unit(acc_g[-60:].mean(axis=0))
    rest = _unit(rng.normal(size=3))
    turned_g, turn_radps = _turn(up, rest, rng.uniform(0.15, 1.2), 0.2, rng)
    jitter_g = gaussian_filter1d(rng.normal(size=turned_g.shape), rng.uniform(1, 4), axis=0)
    pieces = [(acc_g, gyr_radps), (turned_g + jitter_g * rng.uniform(0.1, 1.2), turn_radps)]
    for _ in range(rng.integers(1, 4)):
        pieces += [_knock(rest, rng.uniform(0.1, 0.7), rng, weight_g=1.0)]
        pieces += [_turn(_unit(rest + rng.normal(0, 0.2, 3)), rest, rng.uniform(0.03, 0.3), 0.2, rng)]
    ended = _as_trial(trial, "set down", pieces, rest)
    return ended if trial.samples.has(GYR) else replace(ended, samples=ended.samples.select(ACC))


def toppled(trial: Trial, rng: np.random.Generator) -> Trial:
    """Some of an everyday trial, then a faint: the body pivots to the floor and stays there.

    Actors brace and jolt. Without this, so smooth a fall looks like lying down, or a sensor being put down.
    """
    acc_g, gyr_radps = _lead_in(trial, rng)
    up, fall_s = _unit(acc_g[-_count(1.0) :].mean(axis=0)), rng.uniform(0.6, 1.3)
    time_s = np.arange(_count(fall_s + 1.0)) / _RATE_HZ
    landed_s = (time_s - fall_s).clip(0)
    rebound = np.exp(-landed_s / 0.15) * np.sin(2 * np.pi * rng.uniform(2, 5) * landed_s)
    share = (time_s / fall_s).clip(0, 1) ** rng.uniform(2, 4) + rng.uniform(0, 0.08) * rebound
    lying_rad = np.radians(rng.uniform(65, 100))
    tilt_rad = lying_rad * gaussian_filter1d(share, rng.uniform(0.015, 0.06) * _RATE_HZ, mode="nearest")
    axis = _unit(np.cross(up, rng.normal(size=3)))
    height_m = rng.uniform(0.5, 0.9) * np.cos(tilt_rad) / (1 - np.cos(lying_rad))
    ahead_m = rng.uniform(0.1, 0.7) * np.sin(tilt_rad)
    place_m = np.outer(height_m, up) + np.outer(ahead_m, np.cross(axis, up))
    felt_g = Rotation.from_rotvec(-np.outer(tilt_rad, axis)).apply(
        _slope(_slope(place_m)) / GRAVITY_MPS2 + up
    )
    pieces = [(acc_g, gyr_radps), (felt_g, np.outer(_slope(tilt_rad), axis))]
    return replace(_as_trial(trial, "toppled", pieces, felt_g[-1]), kind="fall", impact_s=_LEAD_IN_S + fall_s)


def _lead_in(trial: Trial, rng: np.random.Generator, latest_s: float = np.inf) -> tuple[Floats, Floats]:
    samples = trial.samples
    start_s = samples.time_s[0] + rng.uniform(0, np.clip(samples.duration_s - _LEAD_IN_S, 0, latest_s))
    time_s = start_s + np.arange(_count(_LEAD_IN_S)) / _RATE_HZ
    acc_g, gyr_radps = (resampled(samples.time_s, values, time_s) for values in motion_of(samples))
    return acc_g, gyr_radps


def _knock(
    up: Floats, speed_change_mps: float, rng: np.random.Generator, weight_g: float = 0.0
) -> tuple[Floats, Floats]:
    """A half-sine pulse: 10 ms on a hard floor, 60 ms on a carpet or bed."""
    count = _count(rng.uniform(0.01, 0.06))
    pulse = np.sin(np.pi * (np.arange(count) + 0.5) / count)[:, None]
    size_g = speed_change_mps / GRAVITY_MPS2 * _RATE_HZ / pulse.sum()
    direction = _unit(up + rng.normal(0, rng.uniform(0, 0.6), 3))
    return pulse * size_g * direction + weight_g * up, pulse * rng.normal(0, rng.uniform(0, 4), 3)


def _in_hand(up: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    count, tremor_g = _count(_REST_S), rng.uniform(0, 0.1)
    return up + _wobble(count, tremor_g, rng), _wobble(count, 4 * tremor_g, rng)


def _turn(
    start: Floats, end: Floats, duration_s: float, shake_g: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    axis = np.cross(start, end)
    angle_rad, axis = np.arctan2(np.linalg.norm(axis), start @ end), _unit(axis)
    phase = np.linspace(0, np.pi, _count(duration_s))
    up = Rotation.from_rotvec(np.outer(angle_rad * (1 - np.cos(phase)) / 2, axis)).apply(start)
    shake = np.sin(np.outer(phase * duration_s, rng.uniform(2, 14, 3)) + rng.uniform(0, 6, 3))
    turn_radps = -np.outer(angle_rad * np.sin(phase) * np.pi / (2 * duration_s), axis)
    return up + shake * rng.uniform(0, shake_g), turn_radps


def _as_trial(trial: Trial, activity: str, pieces: list[tuple[Floats, Floats]], rest: Floats) -> Trial:
    still = np.ones((_count(_REST_S), 1))
    acc_g, gyr_radps = (
        np.vstack(part) for part in zip(*pieces, (still * rest, still * np.zeros(3)), strict=True)
    )
    values = np.hstack((acc_g.clip(-16, 16) * GRAVITY_MPS2, gyr_radps))
    samples = Samples(np.arange(len(values)) / _RATE_HZ, values, ACC + GYR)
    impact_s = float(samples.time_s[np.linalg.norm(acc_g, axis=1).argmax()])
    return replace(trial, samples=samples, kind="other", impact_s=impact_s, activity=activity)


def _wobble(count: int, size: float, rng: np.random.Generator) -> Floats:
    noise = gaussian_filter1d(rng.normal(size=(count, 3)), rng.uniform(0.015, 0.05) * _RATE_HZ, axis=0)
    return np.asarray(size * noise / noise.std())


def _slope(values: Floats) -> Floats:
    return np.asarray(np.gradient(values, 1 / _RATE_HZ, axis=0))


def _count(duration_s: float) -> int:
    return max(round(duration_s * _RATE_HZ), 1)


def _unit(vector: Floats) -> Floats:
    unit: Floats = vector / max(float(np.linalg.norm(vector)), 1e-9)
    return unit


#: Those that befall the sensor alone.
MISHAPS = (dropped, put_down, shaken, taken_off)
