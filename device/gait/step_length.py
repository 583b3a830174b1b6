"""The length of a step, from how far the trunk rises and falls in it and how long it takes.

The body vaults over the standing leg as an inverted pendulum, which gives the length from the rise. In a slow
step the trunk also moves for other reasons, and that reads far too long, so it is scaled down by the time.
"""

import numpy as np

from ...core.errors import LatentwalkError
from ...core.samples import Floats

ASSUMED_HEIGHT_M = 1.68
HEIGHT_RANGE_M = (1.0, 2.3)
LEG_SHARE = 0.53
#: length = SCALE * sqrt(leg * rise) * min(1, BRISK_STEP_S / time). A rigid leg's geometry would give 2.83.
SCALE, BRISK_STEP_S = 3.7, 0.58
#: So a length grows with this power of the height that is given.
HEIGHT_POWER = 0.5

_POINTS = 24
_SHARES = (np.arange(_POINTS) + 0.5) / _POINTS


def _double_integral() -> Floats:
    """From acceleration to height over one unit of time, for a step that ends as it began."""
    centring = np.eye(_POINTS) - 1 / _POINTS
    integral = np.triu(np.ones((_POINTS, _POINTS))) / _POINTS
    return centring @ integral @ centring @ integral


_TO_HEIGHT = _double_integral()


def checked_height_m(height_m: object) -> float:
    """The height to use: the assumed one for None. Raises `LatentwalkError` unless it is 1 to 2.3 m."""
    if height_m is None:
        return ASSUMED_HEIGHT_M
    if not isinstance(height_m, int | float) or not HEIGHT_RANGE_M[0] <= height_m <= HEIGHT_RANGE_M[1]:
        raise LatentwalkError(
            f"The height must be in metres, from {HEIGHT_RANGE_M[0]:g} to {HEIGHT_RANGE_M[1]:g}, "
            f"such as 1.65. It is {height_m!r}."
        )
    return float(height_m)


def rise_m(upward_mps2: Floats, starts: Floats, ends: Floats, rate_hz: float) -> Floats:
    """From the lowest to the highest point between each start and end, which count rows of `upward_mps2`."""
    rows = starts[:, None] + (ends - starts)[:, None] * _SHARES
    before = rows.astype(np.intp)
    points = upward_mps2[before] + (upward_mps2[before + 1] - upward_mps2[before]) * (rows - before)
    rises_m: Floats = np.ptp(points @ _TO_HEIGHT, axis=1) * ((ends - starts) / rate_hz) ** 2
    return rises_m


def step_length_m(rises_m: Floats, steps_s: Floats, height_m: float) -> Floats:
    lengths_m: Floats = (
        SCALE * np.sqrt(LEG_SHARE * height_m * rises_m) * np.minimum(1, BRISK_STEP_S / steps_s)
    )
    return lengths_m
