"""Whether the last ten seconds were slow walking, which hardly bounces the trunk.

Such a walk repeats itself once a stride, both in how the trunk sways and in the jolts of its landings.
Rocking on the floor has the sway without the jolts, and struggling has the jolts without the repetition.
"""

import numpy as np

from ...core.samples import Floats
from . import features

#: A row sums up this many ticks, and a stride lasts from 1 to 4.2 s of such rows.
SLOW_ROW_TICKS = 10
SLOW_ROWS = 50
MIN_STRIDE_ROWS, MAX_STRIDE_ROWS = 5, 21
#: Rows are whole numbers of these fractions, so that a microcontroller keeps each in a byte.
SWAY_STEPS, JOLT_STEPS = 100.0, 250.0
MIN_SWAY_G, MAX_SWAY_G = 0.04, 0.25
MIN_JOLT_G = 0.012
#: The jolts' roots must spread by this share of their mean. A sensor's noise is more even.
MIN_JOLT_SPREAD = 0.18
#: Each part of this many rows must hold this share of the mean jolt. Two movements are not a walk.
PART_ROWS, MIN_PART_SHARE = 10, 0.65
MIN_SWAY_LIKENESS, MIN_JOLT_LIKENESS = 0.4, 0.25


class SlowSteps:
    def __init__(self) -> None:
        #: Mean acceleration in g, then the root of the mean jolt.
        self._rows: Floats = np.empty((0, 4))

    def forget(self) -> None:
        self._rows = self._rows[:0]

    def second(self, rows: Floats) -> bool:
        """Take a second of signal rows in which the wearer was upright."""
        acc_g = rows[:, features.ACC_G].reshape(-1, SLOW_ROW_TICKS, 3)
        jolts_g = np.linalg.norm(np.diff(acc_g, 2, axis=1), axis=2).mean(axis=1)
        steps = np.array([SWAY_STEPS] * 3 + [JOLT_STEPS])
        fresh = np.column_stack((acc_g.mean(axis=1), np.sqrt(jolts_g)))
        fresh = np.trunc(np.clip(fresh * steps, -127, 127)) / steps
        self._rows = np.concatenate((self._rows, fresh))[-SLOW_ROWS:]
        return len(self._rows) == SLOW_ROWS and _is_slow_walk(self._rows)


def _is_slow_walk(rows: Floats) -> bool:
    swings, root_g = rows - rows.mean(axis=0), rows[:, 3].mean()

    def likeness(lag: int) -> tuple[float, float]:
        products = (swings[lag:] * swings[: SLOW_ROWS - lag]).mean(axis=0)
        return products[:3].sum(), products[3]

    sway, jolt = likeness(0)
    if not (
        MIN_SWAY_G**2 < sway < MAX_SWAY_G**2
        and root_g**2 > MIN_JOLT_G
        and jolt > (MIN_JOLT_SPREAD * root_g) ** 2
        and rows[:, 3].reshape(-1, PART_ROWS).mean(axis=1).min() > MIN_PART_SHARE * root_g
    ):
        return False
    later = map(likeness, range(MIN_STRIDE_ROWS, MAX_STRIDE_ROWS + 1))
    return any(a > MIN_SWAY_LIKENESS * sway and b > MIN_JOLT_LIKENESS * jolt for a, b in later)
