"""A simulated pendant: what a sensor on a cord would feel, given one that is fixed to the trunk."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from ...core.samples import GRAVITY_MPS2, Floats

#: The chest is in the way of a wider swing.
_MAX_SWING_RAD = 0.7
#: A jolt this hard can turn the pendant over, or throw it against the chest.
_JOLT_G = 1.4
_MAX_JOLTS = 4


def on_a_cord(
    time_s: Floats, acc_g: Floats, gyr_radps: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The pendant swings, flips on its cord, knocks against the chest, and comes to rest askew."""
    period_s = float(time_s[-1] - time_s[0]) / max(len(time_s) - 1, 1)
    if not 0 < period_s < 0.1:
        return acc_g, gyr_radps
    slow_g = gaussian_filter1d(acc_g, 0.5 / period_s, axis=0, mode="nearest")
    up = slow_g / np.maximum(np.linalg.norm(slow_g, axis=1, keepdims=True), 0.1)
    turn = Rotation.from_rotvec(_swing_rad(np.cross(acc_g - slow_g, up), period_s, rng))

    size_g, knocks_g = np.linalg.norm(acc_g, axis=1), np.zeros_like(acc_g)
    jolts = np.flatnonzero(size_g > _JOLT_G)
    hardest = [int(size_g.argmax())] * bool(len(jolts))
    for index in [*hardest, *rng.permutation(jolts)[: rng.integers(_MAX_JOLTS)]]:
        phase = np.pi * np.clip((time_s - time_s[index]) / rng.uniform(0.15, 0.6), 0, 1)
        flip_rad = up[0] * np.pi * (rng.random() < 0.4)
        # Only a pendant that no longer hangs can stay askew.
        askew_rad = rng.normal(0, 0.4 * float(np.linalg.norm(up[-1] - up[0])), 3) * (index in hardest)
        turn = Rotation.from_rotvec(np.outer((1 - np.cos(phase)) / 2, flip_rad + askew_rad)) * turn
        since_s = time_s - time_s[index] - rng.uniform(0.05, 0.4)
        pulse = np.exp(-0.5 * (since_s / rng.uniform(0.008, 0.025)) ** 2)
        knocks_g += np.outer(pulse, rng.normal(0, rng.uniform(0.1, 0.9), 3))
    turning_radps = np.vstack((np.zeros(3), (turn[1:] * turn[:-1].inv()).as_rotvec() / period_s))
    return turn.apply(np.array(acc_g)) + knocks_g, turn.apply(np.array(gyr_radps)) - turning_radps


def _swing_rad(push_g: Floats, period_s: float, rng: np.random.Generator) -> Floats:
    """A damped pendulum of 10 to 35 cm. A steady push of 0.1 g holds it 0.1 rad aside."""
    natural_radps, damping = np.sqrt(GRAVITY_MPS2 / rng.uniform(0.1, 0.35)), rng.uniform(0.15, 0.6)
    pole = np.exp(natural_radps * period_s * complex(-damping, np.sqrt(1 - damping**2)))
    feedback = np.array([1, -2 * pole.real, abs(pole) ** 2])
    free_rad = lfilter([feedback.sum()], feedback, push_g, axis=0) * rng.uniform(0.3, 1)
    swing_rad: Floats = _MAX_SWING_RAD * np.tanh(free_rad / _MAX_SWING_RAD)
    return swing_rad
