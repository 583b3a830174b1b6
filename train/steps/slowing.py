"""A healthy walk made frail: slower, weaker, lopsided and halting, with the sway and tremor of effort.

Stretching time alone would also stretch each landing, and a slow walker's heel lands as sharply as anyone's.
So the body's path is stretched, and the shake of each landing is moved to its new time at its own speed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from ...core.samples import Floats
from ...device.gait.waist import RATE_HZ
from .sources import RealWalk

MAX_STEP_S = 2.2


@dataclass(frozen=True, eq=False)
class Gait:
    """Frames of forward, leftward and upward acceleration without gravity, and the frame of each strike."""

    motion_mps2: Floats
    strikes: Floats


def between(random: Generator, low: float, high: float) -> float:
    """A number that is as likely to lie in any octave from `low` to `high` as in another."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def wobble(random: Generator, frames: int, width: float, columns: int = 3) -> Floats:
    """Noise of unit size that swings about once in `6 * width` frames."""
    noise = random.standard_normal((frames, columns))
    band: Floats = gaussian_filter1d(noise, width, axis=0) - gaussian_filter1d(noise, 2.5 * width, axis=0)
    return band / float(band.std() + 1e-9)


def as_recorded(walk: RealWalk, count: int, random: Generator) -> Gait:
    """Up to `count` steps, with the whole signal stretched and scaled alike."""
    stretch = between(random, 0.85, 1.25) if random.random() < 0.7 else between(random, 1.2, 3.4)
    own = _some_strikes(walk, count, random)
    step = float(np.diff(own).mean())
    source = np.arange(own[0] - step / 2, own[-1] + step / 2, 1 / stretch)
    gain = between(random, 0.5, 1.4) * stretch ** -random.uniform(0, 1.6)
    motion = _at(walk.path_mps2 + walk.shake_mps2 * between(random, 0.6, 1.4), source) * gain
    return Gait(motion * _fade(len(source), 0.25 * step * stretch), (own - source[0]) * stretch)


def frail(walk: RealWalk, count: int, step_s: float, random: Generator) -> Gait:
    """Up to `count` steps of about `step_s` seconds each."""
    own = _some_strikes(walk, count, random)
    sides = (-1.0) ** (np.arange(len(own)) + random.integers(2))
    limp, unevenness = random.uniform(0, 0.28) * (random.random() < 0.6), between(random, 0.03, 0.3)
    steps_s = step_s * (1 + limp * sides) * np.exp(unevenness * random.standard_normal(len(own)))
    steps_s += random.uniform(0.3, 1.3, len(own)) * (random.random(len(own)) < 0.5 * unevenness)
    strikes = np.clip(steps_s, 0.36, 1.3 * MAX_STEP_S).cumsum() * RATE_HZ
    frames = np.arange(round(strikes[-1] + 0.7 * step_s * RATE_HZ))
    knots = np.concatenate(((0,), strikes, (len(frames),)))
    #: Counts the steps: whole at each strike.
    phase = np.interp(frames, knots, np.concatenate(((-0.7,), np.arange(len(own)), (len(own) - 0.4,))))
    slowing = max(step_s * RATE_HZ / float(np.diff(own).mean()), 1.0)
    weak_side = np.where(sides > 0, between(random, 0.25, 1.0) if random.random() < 0.6 else 1.0, 1.0)
    vigour = weak_side * np.exp(random.uniform(0.1, 0.5) * random.standard_normal(len(own)))

    motion = _stretched_path(walk, own, strikes, frames) * np.interp(frames, strikes, vigour**0.5)[:, None]
    motion *= between(random, 0.25, 1.1) * slowing ** -random.uniform((0.3, 0.0, 0.8), (1.5, 1.0, 2.0))
    motion += _landings(walk, own, strikes, frames, vigour, random) * between(random, 0.25, 1.5)
    motion += _weight_shifts(phase, strikes, sides, vigour, random)
    size = float(motion.std())
    if step_s > 0.85:
        motion += _swing_efforts(phase, strikes, size, random)
    motion += _habit(phase, random) * min(slowing - 0.6, 1.5) * min(size / 0.3, 1.0)
    motion += wobble(random, len(frames), between(random, 1.0, 2.5)) * size * between(random, 0.08, 0.6)
    return Gait(motion * _fade(len(frames), 0.3 * step_s * RATE_HZ), strikes)


def plain_bounce(count: int, random: Generator) -> Gait:
    """Steps that only heave the trunk, as through a loose belt or a heavily filtered sensor."""
    step = between(random, 0.33, 1.4) * RATE_HZ
    phase = np.arange(round((count + 0.2) * step)) / step - 0.6
    motion = np.zeros((len(phase), 3))
    size = between(random, 0.5, 4.0) * min(0.6 * RATE_HZ / step, 1.0)
    motion[:, 2] = size * np.cos(2 * np.pi * (phase - 0.07 * RATE_HZ / step))
    for axis, cycles, most in ((2, 2, 0.3), (0, 1, 0.8), (1, 0.5, 0.6)):
        motion[:, axis] += (
            size * random.uniform(0, most) * np.cos(2 * np.pi * (cycles * phase + random.random()))
        )
    return Gait(motion * _fade(len(phase), 0.2 * step), (np.arange(count) + 0.6) * step)


def with_start_turn_and_stop(gait: Gait, random: Generator) -> Gait:
    """A walk starts with a push that is no step. The steps of a turn, and the walk's last, are faint."""
    strikes, motion = gait.strikes, gait.motion_mps2.copy()
    if len(strikes) < 4:
        return gait
    frames, gains = np.arange(len(motion)), np.ones(len(strikes))
    if random.random() < 0.7:
        gains[-2:] = random.uniform(0.5, 1.0), between(random, 0.08, 0.5)
    if len(strikes) > 7 and random.random() < 0.5:
        first = random.integers(3, len(strikes) - 4)
        turning = gains[first : first + random.integers(1, 4)]
        turning[:] = between(random, 0.12, 0.6) * np.exp(0.3 * random.standard_normal(len(turning)))
    pushes = random.random() < 0.7
    if pushes:
        gains[:2] = between(random, 0.15, 0.6), random.uniform(0.5, 1.0)
    # Each gain holds from just before its strike.
    edges = strikes[1:] - 0.35 * np.diff(strikes)
    motion *= gaussian_filter1d(gains[edges.searchsorted(frames)], 3)[:, None]
    if not pushes:
        return Gait(motion, strikes)
    # The push comes in the last second before the first step, whatever the pace.
    end = round(edges[0])
    motion[:end] = gaussian_filter1d(motion[:end], random.uniform(0.7, 3), axis=0)
    push = np.exp(-0.5 * ((frames - strikes[1] + random.uniform(15, 35)) / random.uniform(3, 7)) ** 2)
    size = float(gait.motion_mps2.std())
    motion += np.outer(push, size * random.uniform((0, -1, 0), (1, 1, 0.9)))
    return Gait(motion, strikes[1:])


def _some_strikes(walk: RealWalk, count: int, random: Generator) -> Floats:
    count = min(max(count, 2), len(walk.strikes))
    first = random.integers(len(walk.strikes) - count + 1)
    return walk.strikes[first : first + count]


def _stretched_path(walk: RealWalk, own: Floats, strikes: Floats, frames: Floats) -> Floats:
    """The time is added in mid-step, so the 0.1 s on each side of a strike keep their speed."""
    near = np.array([-0.1, 0.1]) * RATE_HZ
    source = np.concatenate(((own[0] - 20,), (own[:, None] + near).ravel(), (own[-1] + 20,)))
    target = np.concatenate(((0,), (strikes[:, None] + near).ravel(), (len(frames),)))
    return _at(walk.path_mps2, np.interp(frames, target, source))


def _landings(
    walk: RealWalk, own: Floats, strikes: Floats, frames: Floats, vigour: Floats, random: Generator
) -> Floats:
    """Each real landing's shake, and at times a lesser one in mid-step: a stick, or a toe that drags."""
    nearest = ((strikes[1:] + strikes[:-1]) / 2).searchsorted(frames)
    since = frames - strikes[nearest]
    ring = np.where(
        since < 0, np.exp(-0.5 * (since / 4) ** 2), np.exp(-0.5 * (since / between(random, 7, 18)) ** 2)
    )
    shake = _at(walk.shake_mps2, own[nearest] + since) * (ring * vigour[nearest])[:, None]
    shake *= np.exp(0.35 * random.standard_normal(3))
    if random.random() < 0.5:
        delay = round(random.uniform(0.25, 0.75) * float(np.diff(strikes).mean()))
        echo = shake * (nearest % 2 == 0)[:, None] if random.random() < 0.5 else shake
        shake = shake + np.roll(echo[:, random.permutation(3)], delay, axis=0) * random.uniform(0.1, 0.45)
    return shake


def _weight_shifts(
    phase: Floats, strikes: Floats, sides: Floats, vigour: Floats, random: Generator
) -> Floats:
    """The inverted pendulum: the body falls ahead and inwards, until the next foot lands and pushes back."""
    frames = np.arange(len(phase))
    nearest = np.clip(np.round(phase).astype(np.intp), 0, len(strikes) - 1)
    since = frames - strikes[nearest]
    taken = nearest + (1 + np.tanh((since - random.uniform(1.5, 4)) / between(random, 1.5, 6))) / 2
    forward = (phase + 0.5 - taken) * np.interp(frames, strikes, vigour)
    sideways = -np.cos(np.pi * taken) * sides[0]
    load = np.exp(-0.5 * ((since - random.uniform(3, 7)) / random.uniform(2, 5)) ** 2) * vigour[nearest]
    sizes = [between(random, 0.2, 2.2), between(random, 0.1, 0.8), between(random, 0.1, 1.0)]
    return np.asarray(
        np.column_stack((forward, sideways, load - load.mean())) * sizes * (random.random() < 0.8)
    )


def _swing_efforts(phase: Floats, strikes: Floats, size: float, random: Generator) -> Floats:
    """A slow walker heaves each leg off the ground well after the other has landed. That is no step."""
    motion = np.zeros((len(phase), 3))
    for side in (0, 1):
        moments = np.interp(
            np.arange(side, len(strikes) - 1, 2) + random.uniform(0.3, 0.7), phase, np.arange(len(phase))
        )
        kicks = np.zeros((len(phase), 1))
        kicks[moments.astype(np.intp), 0] = np.exp(0.3 * random.standard_normal(len(moments)))
        width = random.uniform(2, 5)
        heave = (
            (gaussian_filter1d(kicks, width, axis=0) - gaussian_filter1d(kicks, 2.5 * width, axis=0))
            * 4
            * width
        )
        motion += heave * size * random.uniform((-0.7, -1.5, -0.5), (1.5, 1.5, 2.0))
    return motion


def _habit(phase: Floats, random: Generator) -> Floats:
    """What repeats with each stride and is no step: leaning to swing a stiff leg, or hitching a hip."""
    harmonics = np.arange(1, 9)
    sizes = np.outer(harmonics ** -random.uniform(0.9, 1.8), (1.0, 0.7, 0.0)) + np.outer(
        harmonics > 1, (0, 0, between(random, 0.04, 0.2))
    )
    weights = sizes * (random.standard_normal((8, 3)) + 1j * random.standard_normal((8, 3)))
    return np.asarray(
        (np.exp(1j * np.pi * np.outer(phase, harmonics)) @ weights).real * between(random, 0.08, 0.8)
    )


def _at(rows: Floats, frames: Floats) -> Floats:
    frames = np.clip(frames, 0, len(rows) - 1.001)
    before = frames.astype(np.intp)
    share = (frames - before)[:, None]
    return rows[before] * (1 - share) + rows[before + 1] * share


def _fade(frames: int, over: float) -> Floats:
    rows = np.arange(frames)
    return np.clip(np.minimum(rows, rows[::-1]) / over, 0, 1)[:, None]
