"""What the values themselves say about their units. Each test answers None rather than guess."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...core.samples import GRAVITY_MPS2, Floats
from ...core.units import DEGPS, MILLI_G, MPS2, RADPS, G, Unit

#: No wearable gyroscope reads more than 2000 deg/s on an axis, or 35 rad/s.
FASTEST_RADPS = 40.0
_WINDOW_S = 1.0
_STANCE_SHARE = 0.15
_TILT_S = 0.4
_STRETCH_S = 3.0
_MAX_OVERSHOOT = 8.0


@dataclass(frozen=True)
class Level:
    """Gravity is what is left of acceleration after a second's averaging. Both are in the file's unit."""

    #: The typical length of that average, and of a single sample.
    steady: float
    magnitude: float
    #: The length in moments of rest, if there are any. A walking foot shows gravity only then.
    resting: float = 0.0

    def is_gravity_in(self, unit: Unit) -> bool:
        """Firm enough to name the unit by."""
        return 0.75 < self.steady * unit.to_si / GRAVITY_MPS2 < 1.3 and self.steady > 0.6 * self.magnitude

    def unit(self) -> Unit | None:
        units = (MPS2, G, MILLI_G)
        rests = (unit for unit in units if 0.93 < self.resting * unit.to_si / GRAVITY_MPS2 < 1.15)
        at_rest = next(rests, None) if self.resting < self.steady < 2.5 * self.resting else None
        return next((unit for unit in units if self.is_gravity_in(unit)), at_rest)

    @property
    def averages_out(self) -> bool:
        return self.steady < 0.4 * self.magnitude


def level_of(time_s: Floats, acc: Floats) -> Level | None:
    """None if the sensor gave nothing but zeros."""
    alive = acc.any(axis=1)
    time_s, acc = time_s[alive], acc[alive]
    if not len(acc):
        return None
    starts = np.flatnonzero(np.diff(np.floor((time_s - time_s[0]) / _WINDOW_S), prepend=-1))
    means = np.add.reduceat(acc, starts) / np.diff(starts, append=len(acc))[:, None]
    lengths = np.linalg.norm(acc, axis=1)
    low, middle, high = np.percentile(lengths, (25, 50, 75)).tolist()
    # A sensor that is being turned over averages gravity away, but still reads an even magnitude.
    even = high - low < 0.25 * middle
    steady = middle if even else float(np.median(np.linalg.norm(means, axis=1)))
    return Level(steady, middle, _resting(lengths))


def _resting(lengths: Floats) -> float:
    """The commonest length, if many samples share it."""
    lengths = np.sort(lengths)
    alike = lengths.searchsorted(1.1 * lengths) - np.arange(len(lengths))
    first = int(alike.argmax())
    return float(lengths[first + alike[first] // 2]) if alike[first] > _STANCE_SHARE * len(lengths) else 0.0


def is_ever_gravity(time_s: Floats, acc: Floats, unit: Unit) -> bool:
    """True if some whole stretch reads 1 g, as that of a sensor does before it fails."""
    starts = np.flatnonzero(np.diff(np.floor((time_s - time_s[0]) / _STRETCH_S), prepend=-1))
    stretches = (slice(a, b) for a, b in pairwise(starts) if time_s[b - 1] - time_s[a] > _STRETCH_S / 2)
    levels = (level_of(time_s[stretch], acc[stretch]) for stretch in stretches)
    return any(level and level.is_gravity_in(unit) for level in levels)


def rotation_unit(time_s: Floats, acc_mps2: Floats, gyr: Floats, *, may_be_counts: bool) -> Unit | None:
    """By how fast gravity turns in the sensor's axes; failing that, by what a moving body can do."""
    if len(time_s) < 10:
        return None
    peak = float(np.abs(gyr).max())
    seen, told = _tilts(time_s, acc_mps2, gyr)
    gain = _tilt_gain(seen, told)
    if gain is not None:
        for unit in (RADPS, DEGPS):
            if 0.4 < gain / unit.to_si < 2.5 and peak * unit.to_si < 2 * FASTEST_RADPS:
                return unit
    # A gyroscope's axes swing both ways, and its length varies. Columns of light or magnetism do not.
    low, high = np.percentile(np.linalg.norm(gyr, axis=1), (10, 90))
    if may_be_counts or not (gyr < 0).any() or high < 1.2 * low:
        return None
    strength_mps2 = np.linalg.norm(acc_mps2, axis=1)
    moving = np.abs(strength_mps2 - np.median(strength_mps2)) > 1.0
    speed = float(np.sqrt((gyr[moving] ** 2).sum(axis=1).mean())) if moving.mean() > 0.05 else np.nan
    if speed > 12 or np.percentile(np.abs(gyr), 99.9) > FASTEST_RADPS:
        return DEGPS if peak < 4100 else None
    # A calm sensor's deg/s are as small as a moving one's rad/s, but would turn it further than it went.
    overshoots = np.linalg.norm(told) > _MAX_OVERSHOOT * np.linalg.norm(seen)
    return RADPS if 0.1 < speed < 4 and peak < FASTEST_RADPS and not overshoots else None


def _tilts(time_s: Floats, acc: Floats, gyr: Floats) -> tuple[Floats, Floats]:
    """Changes of gravity's direction u: as seen, and as the gyroscope tells them by du/dt = u x w."""
    lag = max(round(_TILT_S / max(float(np.median(np.diff(time_s))), 1e-4)), 1)
    if len(time_s) < 5 * lag:
        return np.zeros(1), np.zeros(1)
    up = _running_mean(acc, lag)
    up /= np.linalg.norm(up, axis=1, keepdims=True) + 1e-12
    steps_s = np.minimum(np.diff(time_s, prepend=time_s[0]), _TILT_S)
    turned = np.cross(up, _running_mean(gyr * steps_s[:, None], lag)).cumsum(axis=0)
    return (up[2 * lag :] - up[: -2 * lag]).ravel(), (turned[2 * lag :] - turned[: -2 * lag]).ravel()


def _tilt_gain(seen: Floats, told: Floats) -> float | None:
    """The factor, if any, that fits the gyroscope to the accelerometer."""
    agreement = float(seen @ told)
    if np.abs(seen).max() < 0.1 or agreement <= 0.7 * np.linalg.norm(seen) * np.linalg.norm(told):
        return None
    return agreement / float(told @ told)


def _running_mean(values: Floats, length: int) -> Floats:
    sums = np.concatenate((np.zeros((1, 3)), values.cumsum(axis=0)))
    means: Floats = (sums[length:] - sums[:-length]) / length
    return means
