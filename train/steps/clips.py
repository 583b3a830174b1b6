"""Clips of daily life with known heel strikes: walks, pauses and other movements, as a sensor feels them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from ...core.samples import GRAVITY_MPS2, Floats
from ...device.gait.waist import RATE_HZ
from .slowing import (
    MAX_STEP_S,
    Gait,
    as_recorded,
    between,
    frail,
    plain_bounce,
    with_start_turn_and_stop,
    wobble,
)
from .sources import RealWalk

CLIP_FRAMES = 1400


@dataclass(frozen=True, eq=False)
class Clip:
    #: 50 Hz frames with gravity.
    acc_mps2: Floats
    #: The frame of each heel strike.
    strikes: Floats


def frail_clip(walk: RealWalk, random: Generator) -> Clip:
    """One long, slow and weak walk, made from a real one."""
    gait = frail(walk, 40, between(random, 0.7, MAX_STEP_S), random)
    acc = np.tile([0.0, 0.0, GRAVITY_MPS2], (CLIP_FRAMES, 1))
    acc[: len(gait.motion_mps2)] += gait.motion_mps2[:CLIP_FRAMES]
    acc = _leaning(acc, between(random, 0.005, 0.05), random)
    return Clip(_as_sensed(acc, random), gait.strikes[gait.strikes < CLIP_FRAMES])


def make_clip(walks: Sequence[RealWalk], others: Sequence[Floats], random: Generator) -> Clip:
    """A random clip from real `walks`, and from `others`, which are real trials without steps."""
    if random.random() < 0.25:
        return Clip(_as_sensed(_without_steps(others, random), random), np.empty(0))
    motion, strikes = _walks_and_pauses(walks[int(random.integers(len(walks)))], random)
    size = float(motion.std())
    acc = motion + np.array([0, 0, GRAVITY_MPS2])
    if random.random() < 0.45:
        # Chores: the trunk bends, reaches and turns while the feet move.
        busy = np.clip(wobble(random, CLIP_FRAMES, 40, 1) + 0.7, 0, 2)
        acc += (
            busy * wobble(random, CLIP_FRAMES, between(random, 1.0, 3.0)) * size * between(random, 0.1, 0.5)
        )
        acc += (
            busy
            * wobble(random, CLIP_FRAMES, between(random, 4, 10))
            * (1, 1, 0.4)
            * between(random, 0.1, 0.6)
        )
        acc = _leaning(acc, between(random, 0.03, 0.25), random)
    elif random.random() < 0.7:
        acc = _leaning(acc, between(random, 0.005, 0.05), random)
    return Clip(_as_sensed(acc, random), strikes)


def _walks_and_pauses(walk: RealWalk, random: Generator) -> tuple[Floats, Floats]:
    kind = random.random()
    step_s = between(random, 0.45, 0.9) if random.random() < 0.45 else between(random, 0.8, MAX_STEP_S)
    motion, strikes = np.zeros((CLIP_FRAMES, 3)), [np.empty(0)]
    at = int(random.integers(0, 250))
    while at < CLIP_FRAMES:
        count = round(between(random, 4, 40))
        gait: Gait
        if kind < 0.04:
            gait = plain_bounce(count, random)
        else:
            gait = as_recorded(walk, count, random) if kind < 0.3 else frail(walk, count, step_s, random)
            gait = with_start_turn_and_stop(gait, random)
        motion[at : at + len(gait.motion_mps2)] = gait.motion_mps2[: CLIP_FRAMES - at]
        strikes.append(gait.strikes + at)
        at += len(gait.motion_mps2) + round(between(random, 0.3, 6) * RATE_HZ)
    every = np.concatenate(strikes)
    return motion, every[every < CLIP_FRAMES]


def _without_steps(others: Sequence[Floats], random: Generator) -> Floats:
    kind = random.random()
    if kind < 0.6:
        trial = others[int(random.integers(len(others)))]
        # Played forwards, then backwards, so that it has no seam.
        frames = random.integers(2 * len(trial)) + np.arange(CLIP_FRAMES) * between(random, 0.6, 1.2)
        rows = np.abs(frames % (2 * len(trial) - 2) - (len(trial) - 1))
        return np.column_stack([np.interp(rows, np.arange(len(trial)), axis) for axis in trial.T])
    acc = np.tile([0.0, 0.0, GRAVITY_MPS2], (CLIP_FRAMES, 1))
    phase_rad = 2 * np.pi * np.cumsum(1 + 0.1 * wobble(random, CLIP_FRAMES, 30, 1)) / RATE_HZ
    if kind < 0.72:
        # Rocking, swaying and breathing.
        sizes = random.standard_normal(3) * (1, 1, 0.1) * between(random, 0.1, 1.5)
        acc += np.outer(np.sin(phase_rad * between(random, 0.2, 1.0)), sizes)
    elif kind < 0.78:
        # Tremor, or a machine.
        acc += np.outer(np.sin(phase_rad * between(random, 4, 12)), random.standard_normal(3)) * between(
            random, 0.1, 1
        )
    elif kind < 0.88:
        # A vehicle.
        acc += wobble(random, CLIP_FRAMES, between(random, 0.6, 5)) * between(random, 0.05, 0.6)
    # Fidgeting.
    bursts = np.maximum(wobble(random, CLIP_FRAMES, between(random, 8, 30), 1) - 0.8, 0)
    acc += bursts * wobble(random, CLIP_FRAMES, between(random, 0.7, 4)) * between(random, 0.03, 0.5)
    return _leaning(acc, between(random, 0.003, 0.15), random)


def _leaning(acc_mps2: Floats, size_rad: float, random: Generator) -> Floats:
    angles_rad = wobble(random, CLIP_FRAMES, between(random, 15, 60)) * (0.6 * size_rad, size_rad, 0)
    leant: Floats = Rotation.from_rotvec(angles_rad).apply(acc_mps2)
    return leant


def _as_sensed(acc_mps2: Floats, random: Generator) -> Floats:
    """Mirrored or not, and at times through a slow or filtered sensor. The signals ignore any mounting."""
    acc = acc_mps2 * (1, random.choice((-1, 1)), 1)
    acc += random.standard_normal(acc.shape) * between(random, 0.005, 0.07)
    frames, kind = np.arange(CLIP_FRAMES), random.random()
    if kind < 0.15:
        kept = np.arange(0, CLIP_FRAMES, random.choice((2, 2, 3, 4, 5)))
        acc = np.column_stack([np.interp(frames, kept, axis[kept]) for axis in acc.T])
    elif kind < 0.3:
        acc = gaussian_filter1d(acc, random.uniform(0.5, 1.2), axis=0)
    return acc
