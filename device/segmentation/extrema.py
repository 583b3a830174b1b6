"""Segmentation points: the minima and maxima of a curve."""

from typing import NamedTuple

import numpy as np

from ...core.samples import Floats

#: The paper's usual smoothing factor: the number of frames in a moving average.
SMOOTHING = 5


class Extremum(NamedTuple):
    time_s: float
    is_maximum: bool
    value: float


def moving_average(curve: Floats, width: int) -> Floats:
    """Centred. An even width is raised by one, and the ends repeat the edge."""
    taps = width // 2 * 2 + 1
    return np.convolve(np.pad(curve, taps // 2, "edge"), np.full(taps, 1 / taps), "valid")


def vertices(curve: Floats) -> Floats:
    """For each inner frame, how many frames later the parabola through it and its neighbours turns."""
    before, at, after = curve[:-2], curve[1:-1], curve[2:]
    bend = (before - at) + (after - at)
    shifts: Floats = np.clip((before - after) / (2 * np.where(bend == 0, np.inf, bend)), -0.5, 0.5)
    return shifts


def local_extrema(time_s: Floats, curve: Floats) -> list[Extremum]:
    """Every turning point, as in the paper, placed between frames by a parabola."""
    before, at, after = curve[:-2], curve[1:-1], curve[2:]
    is_maximum = (at > before) & (at >= after)
    rows = np.flatnonzero(is_maximum | ((at < before) & (at <= after)))
    moments_s = time_s[rows + 1] + vertices(curve)[rows] * (time_s[rows + 2] - time_s[rows + 1])
    return list(map(Extremum, moments_s.tolist(), is_maximum[rows].tolist(), at[rows].tolist()))


class Zigzag:
    """Keeps the extrema that a curve both reaches and leaves by a full swing. Maxima and minima alternate."""

    def __init__(self) -> None:
        self.pending: Extremum | None = None
        self._first: float | None = None

    def push(self, point: Extremum, swing: float) -> Extremum | None:
        """Take the next point of the curve. Gives the extremum that it confirms, if any."""
        pending = self.pending
        if pending is None:
            self._first = point.value if self._first is None else self._first
            if abs(point.value - self._first) >= swing / 2:
                self.pending = point._replace(is_maximum=point.value > self._first)
            return None
        beyond = (point.value - pending.value) * (1 if pending.is_maximum else -1)
        if beyond > 0:
            self.pending = point._replace(is_maximum=pending.is_maximum)
        elif -beyond >= swing:
            self.pending = point._replace(is_maximum=not pending.is_maximum)
            return pending
        return None


def main_extrema(time_s: Floats, curve: Floats, swings: Floats) -> list[Extremum]:
    """The extrema that stand out by `swings`, which has a value for each frame."""
    if len(curve) < 3:
        return []
    ends = [Extremum(float(time_s[row]), False, float(curve[row])) for row in (0, -1)]
    points = [ends[0], *local_extrema(time_s, curve), ends[1]]
    needed = np.interp([point.time_s for point in points], time_s, swings).tolist()
    zigzag = Zigzag()
    confirmed = (zigzag.push(point, swing) for point, swing in zip(points, needed, strict=True))
    return [point for point in confirmed if point is not None]


def times_s(points: list[Extremum], *, maxima: bool) -> Floats:
    return np.array([point.time_s for point in points if point.is_maximum == maxima], np.float64)


def cycles_s(points: list[Extremum]) -> Floats:
    """From each maximum to the next, and from each minimum to the next."""
    return np.concatenate([np.diff(times_s(points, maxima=maxima)) for maxima in (True, False)])


def similarity_errors_s(latent: list[Extremum], others: list[Extremum]) -> Floats:
    """Equations 8 and 9: from each latent extremum to the nearest of the others of its kind."""
    errors_s = []
    for maxima in (True, False):
        own = times_s(latent, maxima=maxima)
        theirs = np.concatenate(((-np.inf,), np.sort(times_s(others, maxima=maxima)), (np.inf,)))
        after = theirs.searchsorted(own)
        errors_s.append(np.minimum(theirs[after] - own, own - theirs[after - 1]))
    every_s: Floats = np.concatenate(errors_s)
    return every_s[np.isfinite(every_s)]
