"""What the walking encoder sees: three causal feature sets, each from one sensor's evenly spaced rows."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from ...core.samples import ACC, GRAVITY_MPS2, GYR, Floats
from ..signal import motion
from .leaky_mean import Leaky, keep_for

FAST_S, MEDIUM_S, SLOW_S = 0.08, 0.4, 3.0
#: A broad resonator around the usual step rate. Its two outputs turn once a step.
STEP_HZ, STEP_MEMORY_S = 1.7, 0.25
#: Rounds off the square root in `jolt_g`, which single precision could not follow near zero.
JOLT_FLOOR_G = 0.1


class FeatureSet(Protocol):
    names: tuple[str, ...]
    #: What each feature reads while nothing moves. NaN for one that depends on posture or load.
    rest: Floats
    #: Differences smaller than this mean nothing, however even the training walk was.
    resolution: Floats

    def reset(self) -> None: ...

    def push(self, values: Floats) -> Floats:
        """[ticks, channels] in SI units to [ticks, features]."""


class MotionFeatures:
    """The default: lengths and angles of leaky means, which no turn of the sensor changes. All are 0 at rest.

    The accelerometer's features never depend on the gyroscope, so one model serves sensors with and without.
    """

    def __init__(self, channels: Sequence[str] = ACC, rate_hz: float = motion.RATE_HZ) -> None:
        self._has_gyroscope = len(channels) > len(ACC)
        self.names: tuple[str, ...] = (
            "step_g",
            "step_lag_g",
            "load_g",
            "heave_g",
            "sway_g",
            "lean",
            "jolt_g",
        )
        self.resolution = np.array([0.01, 0.01, 0.02, 0.02, 0.03, 0.04, 0.03])
        if self._has_gyroscope:
            self.names += ("spin_radps", "tumble_radps")
            self.resolution = np.append(self.resolution, (0.3, 0.2))
        self.rest = np.zeros(len(self.names))
        fast, medium, slow = (keep_for(memory_s, rate_hz) for memory_s in (FAST_S, MEDIUM_S, SLOW_S))
        # Rows: (x, y, z, magnitude - 1) at each memory, then the squared magnitude and the rotation, fast.
        self._means = Leaky([*[fast] * 4, *[medium] * 4, *[slow] * 4, *[fast] * (len(channels) - 2)])
        self._step = Leaky([keep_for(STEP_MEMORY_S, rate_hz) * np.exp(2j * np.pi * STEP_HZ / rate_hz)])
        self.reset()

    def reset(self) -> None:
        self._fresh = True

    def push(self, values: Floats) -> Floats:
        return self._advance(values[:, :3].T / GRAVITY_MPS2, values[:, 3:].T)

    def push_motion(self, motion_rows: Floats) -> Floats:
        """The gyroscope-free features from the rows of a `MotionTracker`."""
        return self._advance(motion_rows[:, motion.ACC_G].T, np.empty((0, len(motion_rows))))

    def _advance(self, acc_g: Floats, gyr_radps: Floats) -> Floats:
        count = acc_g.shape[1]
        features = np.empty((len(self.names), count))
        if not count:
            return features.T
        squared = _dot(acc_g, acc_g)[None]
        excess_g = np.sqrt(squared) - 1
        signals = np.concatenate((*(acc_g, excess_g) * 3, squared, gyr_radps))
        if self._fresh:
            # All features start at rest, and no longer mean leans on the very first sample.
            self._means.state = signals[:, :1].copy()
            self._means.state[3:12] = 0
            self._step.state = np.zeros_like(self._step.state)
            self._fresh = False
        means = self._means.push(signals)
        vectors = means[:12].reshape(3, 4, count)[:, :3]
        squares = (vectors * vectors).sum(axis=1)
        up, posture = vectors[1:] / np.sqrt(squares[1:, None] + 1e-12)
        # The slow mean takes out the sensor's error of scale.
        step = self._step.push(excess_g - means[11])[0]
        features[0], features[1] = step.real, step.imag
        features[2:4] = means[3:8:4] - means[11]
        features[4] = _length(vectors[0] - up * _dot(vectors[0], up))
        features[5] = _length(up - posture)
        features[6] = np.sqrt(np.abs(means[12] - squares[0]) + JOLT_FLOOR_G**2) - JOLT_FLOOR_G
        if self._has_gyroscope:
            features[7] = _dot(means[13:], up)
            features[8] = _length(means[13:] - up * features[7])
        return features.T


class PaperFeatures:
    """Table 1 of Kim et al.: the axes and the magnitude of each instrument. They depend on the mounting."""

    def __init__(self, channels: Sequence[str], rate_hz: float) -> None:
        self.names: tuple[str, ...] = (*ACC, "acc_total_mps2", *GYR, "gyr_total_radps")[
            : len(channels) // 3 * 4
        ]
        self.rest = np.array([np.nan, np.nan, np.nan, GRAVITY_MPS2, 0, 0, 0, 0])[: len(self.names)]
        self.resolution = np.zeros(len(self.names))

    def reset(self) -> None:
        """There is no state."""

    def push(self, values: Floats) -> Floats:
        triples = values.reshape(len(values), -1, 3)
        totals = np.sqrt((triples * triples).sum(axis=2, keepdims=True))
        return np.concatenate((triples, totals), axis=2).reshape(len(values), -1)


class ChannelFeatures:
    """For any named channels, such as a walker's: each one's level, and its swing about the last second."""

    def __init__(self, channels: Sequence[str], rate_hz: float) -> None:
        self.names: tuple[str, ...] = (*channels, *(f"swing_{channel}" for channel in channels))
        self.rest = np.repeat([np.nan, 0.0], len(channels))
        self.resolution = np.zeros(len(self.names))
        self._means = Leaky(np.repeat([keep_for(FAST_S, rate_hz), keep_for(1.0, rate_hz)], len(channels) + 1))

    def reset(self) -> None:
        self._means.state = np.zeros_like(self._means.state)

    def push(self, values: Floats) -> Floats:
        # Dividing by the mean of a constant 1 makes up for the empty start.
        signals = np.concatenate((values.T, np.ones((1, len(values)))) * 2)
        sums = self._means.push(signals).reshape(2, -1, len(values))
        level, recent = sums[:, :-1] / sums[:, -1:]
        return np.concatenate((level, level - recent)).T


FEATURE_SETS: dict[str, Callable[[Sequence[str], float], FeatureSet]] = {
    "motion": MotionFeatures,
    "paper": PaperFeatures,
    "channels": ChannelFeatures,
}


def _dot(first: Floats, second: Floats) -> Floats:
    products: Floats = (first * second).sum(axis=0)
    return products


def _length(vectors: Floats) -> Floats:
    return np.sqrt(_dot(vectors, vectors))
