"""Zero-phase filtering of a stream: each row is judged once, when enough has been seen on both sides."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats, Samples
from .resample import Frames

Indices = NDArray[np.intp]
_MAX_READING = 1e12


def usable(samples: Samples, after_s: float = -np.inf) -> Samples:
    """The samples that are finite and in order. The rest count as missing."""
    finite = (np.abs(samples.values) < _MAX_READING).all(axis=1) & (np.abs(samples.time_s) < _MAX_READING)
    latest_s = np.maximum.accumulate(np.append(after_s, np.where(finite, samples.time_s, -np.inf)))
    rising = latest_s[1:] > latest_s[:-1]
    return samples if rising.all() else samples[rising]


@functools.cache
def gaussian(sigma: float, reach: int) -> Floats:
    """A smoothing kernel of `2 * reach + 1` taps that sum to one."""
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    kernel: Floats = taps / taps.sum()
    return kernel


def smooth(signal: Floats, kernel: Floats) -> Floats:
    """Rounded to single precision, so that the last bits do not depend on where a chunk began."""
    return np.convolve(signal, kernel, "same").astype(np.float32).astype(np.float64)


def running_max(signal: Floats, reach: int) -> Floats:
    """The largest value within `reach` rows of each row, by doubling: log(reach) passes."""
    edge = np.full(reach, -np.inf)
    result, width = np.concatenate((edge, signal, edge)), 1
    while width < 2 * reach + 1:
        shift = min(width, 2 * reach + 1 - width)
        result, width = np.maximum(result[:-shift], result[shift:]), width + shift
    return result


def runs(mask: NDArray[np.bool_]) -> Indices:
    """The first row and the row after the last of each run of True, one run a row."""
    padded = np.concatenate(((False,), mask, (False,)))
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


@dataclass(frozen=True, slots=True)
class View:
    """`values[first:last]` are the rows to judge now. The others are their context."""

    values: Floats
    first: int
    last: int
    #: The number of `values[0]` in its stretch. Negative while it is padding.
    offset: int
    #: The rows outside this range are padding.
    real: range


class Lookaround:
    """Keeps `before` rows of the past and waits for `after` of the future. The ends repeat the edge row."""

    def __init__(self, rate_hz: float, before: int, after: int) -> None:
        self._rate_hz = rate_hz
        self._before, self._after = before, after
        self._kept: Floats | None = None
        self._offset = -before
        self._origin_s = 0.0

    def time_s(self, number: float) -> float:
        """The moment that a row of the stretch stands for."""
        return self._origin_s + number / self._rate_hz

    def push(self, frames: Frames, values: Floats) -> View:
        """`values` has a row for each of the frames."""
        if self._kept is None:
            self._kept = np.repeat(values[:1], self._before, axis=0)
            # A frame is the mean of the period that it ends, so it stands for the middle of that period.
            self._origin_s = float(frames.time_s[0]) - 0.5 / self._rate_hz
        rows = np.concatenate((self._kept, values))
        last = max(len(rows) - self._after, self._before)
        view = View(rows, self._before, last, self._offset, range(max(-self._offset, 0), len(rows)))
        self._kept = rows[last - self._before :].copy()
        self._offset += last - self._before
        return view

    def close(self) -> View:
        """The rows that were still waiting. There must have been a `push`."""
        assert self._kept is not None
        end = len(self._kept)
        rows = np.concatenate((self._kept, np.repeat(self._kept[-1:], self._after, axis=0)))
        return View(rows, self._before, end, self._offset, range(max(-self._offset, 0), end))
