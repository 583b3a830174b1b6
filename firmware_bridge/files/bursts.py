"""Sample times for recordings that were stamped on arrival, in bursts."""

from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.samples import Floats
from .limits import MAX_GAP_DAYS, MAX_RATE_HZ
from .time_columns import DAY_S

#: A longer pause in the arrivals is missing time, not a burst.
_GAP_S = 0.5
_SMOOTHING_S = 0.25


def spread_bursts(path: Path, arrival_s: Floats) -> Floats:
    """Rising times at the locally even rate, with real gaps kept."""
    arrival_s = np.maximum.accumulate(arrival_s)
    if not 0 < arrival_s[-1] - arrival_s[0] < MAX_GAP_DAYS * DAY_S:
        raise LatentwalkError(
            f"The time stamps in {path} do not advance as a clock does. Export or download it again."
        )
    stretches = np.split(arrival_s, np.flatnonzero(np.diff(arrival_s) > _GAP_S) + 1)
    rate_hz = min(len(arrival_s) / (arrival_s[-1] - arrival_s[0]), MAX_RATE_HZ)
    half = max(1, round(_SMOOTHING_S * rate_hz))
    return np.concatenate([_smooth(stretch, half) for stretch in stretches])


def _smooth(arrival_s: Floats, half: int) -> Floats:
    rows = np.arange(len(arrival_s))
    period_s = (arrival_s[-1] - arrival_s[0]) / max(len(rows) - 1, 1)
    line_s = arrival_s[0] + period_s * rows
    window = np.hanning(4 * half + 1)
    lateness_s = np.convolve(np.pad(arrival_s - line_s, 2 * half, "reflect"), window / window.sum(), "valid")
    rising_s: Floats = np.maximum.accumulate(np.maximum(line_s + lateness_s, 0)) + 1e-6 * rows
    return rising_s
