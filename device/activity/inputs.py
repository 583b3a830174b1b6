"""From a sensor's channels to what a model looks at, a row at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.samples import ACC, Floats
from ...firmware_bridge.walker.channels import LOADS
from ...firmware_bridge.walker.quantities import LoadNormaliser, centre_of_pressure, total_load_n

Transform = Callable[[Floats], Floats]


@dataclass(frozen=True)
class InputView:
    """Replaces the channels in `takes` by `gives` columns, which go first."""

    takes: tuple[str, ...]
    gives: int
    #: Makes the transform afresh for each unbroken stretch.
    make: Callable[[], Transform]


def _pressure(loads_n: Floats) -> Floats:
    return np.column_stack((total_load_n(loads_n), centre_of_pressure(loads_n)))


class _SizeAndChange:
    """The size of the acceleration, and of its change over two rows. Slow steps show mostly in the second."""

    def __init__(self) -> None:
        self._last: Floats | None = None

    def push(self, acc: Floats) -> Floats:
        rows = np.concatenate((acc[[0, 0]] if self._last is None else self._last, acc))
        self._last = rows[-2:].copy()
        change = rows[2:] - rows[:-2]
        ones = np.ones((3, 1))
        return np.sqrt(np.hstack(((acc * acc) @ ones, np.sqrt((change * change) @ ones))))


VIEWS = {
    "raw": InputView((), 0, lambda: lambda nothing: nothing),
    # The two sets of features that Omar et al. compare.
    "cop": InputView(LOADS, 3, lambda: _pressure),
    "normalised": InputView(LOADS, 4, lambda: LoadNormaliser().push),
    # For a wearable whose mounting is unknown.
    "magnitude": InputView(ACC, 1, lambda: lambda acc: np.sqrt((acc * acc) @ np.ones((3, 1)))),
    "motion": InputView(ACC, 2, lambda: _SizeAndChange().push),
}


class Inputs:
    def __init__(self, view: str, channels: Sequence[str]) -> None:
        takes = VIEWS[view].takes
        self._taken = [channels.index(name) for name in takes]
        self._kept = [index for index, name in enumerate(channels) if name not in takes]
        self._transform = VIEWS[view].make()
        self.width = VIEWS[view].gives + len(self._kept)

    def push(self, rows: Floats) -> Floats:
        return np.concatenate((self._transform(rows[:, self._taken]), rows[:, self._kept]), axis=1)
