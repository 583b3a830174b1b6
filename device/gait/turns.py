"""Turns, from the rate of rotation about the vertical."""

from collections.abc import Callable
from math import degrees

import numpy as np

from ...core.samples import Floats
from ..signal.filters import gaussian, smooth
from .marks import Mark, Turn

MIN_TURN_DEG = 45.0
#: Slower than this is the sway of straight walking, or a gyroscope's offset.
MIN_TURN_RATE_RADPS = 0.2

# In frames at 50 Hz.
_UP, _SLOW = gaussian(12.0, 25), gaussian(18.0, 40)
_REACH = len(_UP) // 2 + len(_SLOW) // 2


def yaw_rate(frames: Floats, first: int, last: int) -> Floats:
    """Smoothed rotation about gravity in rad/s, to the left positive, for rows of acceleration and rotation.

    The rows from `first` to `last` need 65 others on each side.
    """
    rows = frames[first - _REACH : last + _REACH]
    up = np.column_stack([np.convolve(axis, _UP, "same") for axis in rows[:, :3].T])
    yaw_radps = np.einsum("ij,ij->i", up, rows[:, 3:]) / np.sqrt(np.einsum("ij,ij->i", up, up) + 1e-9)
    return smooth(yaw_radps, _SLOW)[_REACH:-_REACH]


class TurnFinder:
    """A turn is a stretch of smoothed yaw rate of one sign that adds up to `MIN_TURN_DEG`."""

    def __init__(self, rate_hz: float, clock: Callable[[int], float]) -> None:
        """`clock` gives the time of a row of the stretch."""
        self._rate_hz, self._clock = rate_hz, clock
        self._sign, self._start, self._end, self._angle_rad = 0, 0, 0, 0.0

    def push(self, yaw_radps: Floats) -> list[Mark]:
        """The next rows of the stretch."""
        signs = (yaw_radps > MIN_TURN_RATE_RADPS).astype(np.int8) - (yaw_radps < -MIN_TURN_RATE_RADPS)
        starts = np.concatenate(((0,), np.flatnonzero(signs[1:] != signs[:-1]) + 1))
        angles_rad = np.add.reduceat(yaw_radps, starts) / self._rate_hz
        turns: list[Mark] = []
        for start, sign, angle_rad in zip(
            starts.tolist(), signs[starts].tolist(), angles_rad.tolist(), strict=True
        ):
            if sign != self._sign:
                turns += self._finish(self._end + start)
                self._sign, self._start, self._angle_rad = sign, self._end + start, 0.0
            self._angle_rad += angle_rad
        self._end += len(yaw_radps)
        return turns

    def close(self) -> list[Mark]:
        return self._finish(self._end - 1)

    def _finish(self, end: int) -> list[Mark]:
        angle_deg = round(degrees(self._angle_rad), 1)
        if not self._sign or abs(angle_deg) < MIN_TURN_DEG:
            return []
        return [Turn(self._clock(end), self._clock(self._start), angle_deg)]
