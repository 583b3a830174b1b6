"""What follows from a walker's calibrated channels (Omar et al., 4.2 and 5). Loads are in `LOADS` order."""

import numpy as np

from ...core.samples import Floats

#: The cells' noise and drift would swamp a ratio to any smaller load.
LEAST_LOAD_N = 20.0
#: A pick-up walker is taken to be lifted below the first, and put down again above the second.
_LIFTED_N, _PLANTED_N = 8.0, 20.0
_SHORTEST_LIFT_S = 0.2
_SIDES = np.array([[1.0, -1.0], [-1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])


def total_load_n(loads_n: Floats) -> Floats:
    total_n: Floats = loads_n @ np.ones(4)
    return total_n


def centre_of_pressure(loads_n: Floats) -> Floats:
    """Frontal (left less right) and sagittal (rear less front) load, as shares of the total, from -1 to 1.

    The paper's ratio is undefined without load. Here it fades to the middle, zero, below `LEAST_LOAD_N`.
    """
    total_n = total_load_n(loads_n)[:, None]
    shares: Floats = np.clip(loads_n @ _SIDES / np.maximum(total_n, LEAST_LOAD_N), -1.0, 1.0)
    return shares * np.clip(total_n / LEAST_LOAD_N, 0.0, 1.0)


class LoadNormaliser:
    """The paper's (value - min) / (max - min) for each cell, made causal: the extremes so far."""

    def __init__(self) -> None:
        self._lowest_n: Floats = np.zeros(4)
        self._highest_n: Floats = np.full(4, LEAST_LOAD_N)

    def push(self, loads_n: Floats) -> Floats:
        lowest_n = np.minimum(np.minimum.accumulate(loads_n), self._lowest_n)
        highest_n = np.maximum(np.maximum.accumulate(loads_n), self._highest_n)
        if len(loads_n):
            self._lowest_n, self._highest_n = lowest_n[-1].copy(), highest_n[-1].copy()
        normalised: Floats = (loads_n - lowest_n) / (highest_n - lowest_n)
        return normalised


def distance_m(time_s: Floats, speed_mps: Floats, *, max_gap_s: float = 1.0) -> Floats:
    """How far the wheels have rolled by each sample, forward or back. A gap adds nothing."""
    steps_s = np.diff(time_s, prepend=time_s[:1])
    return np.cumsum(np.abs(speed_mps) * np.where(steps_s > max_gap_s, 0.0, steps_s))


def lifted_zero_n(loads_n: Floats) -> Floats:
    """Each cell's reading while a pick-up walker is in the air, for a recording whose zero is not known."""
    total_n = total_load_n(loads_n)
    zero_n: Floats = np.median(loads_n[total_n <= np.percentile(total_n, 10)], axis=0)
    return zero_n


def lift_cycles_s(time_s: Floats, total_n: Floats) -> Floats:
    """Start and end of each spell without load between two loaded ones: a pick-up walker's advances."""
    decided = np.flatnonzero((total_n < _LIFTED_N) | (total_n > _PLANTED_N))
    lifted = total_n[decided] < _LIFTED_N
    changes = np.flatnonzero(lifted[1:] != lifted[:-1]) + 1
    edges_s = time_s[decided[changes[int(lifted[:1].any()) :]]]
    spells_s = edges_s[: len(edges_s) // 2 * 2].reshape(-1, 2)
    long_enough: Floats = spells_s[spells_s[:, 1] - spells_s[:, 0] >= _SHORTEST_LIFT_S]
    return long_enough
