"""Features of a window of walking: the eigenwalk, the rivals in its paper, and one of our own."""

from collections.abc import Callable, Sequence

import numpy as np

from ...core.samples import Floats
from .eigenwalk import Eigenwalk

RATE_HZ = 50.0
#: "body" splits motion along and across gravity, and so ignores the mounting. "sensor" is the paper's.
AXES = ("body", "sensor")
HISTOGRAM_INTERVALS = 10
_TINY = 1e-9


def signals_of(windows: Floats, axes: str) -> Floats:
    """The rows that features see, from `windows[window, channel, sample]`: three for each three channels.

    On body axes they are the part along gravity, the size of the part across it, and the whole size.
    """
    if axes == "sensor":
        return windows
    up = windows[:, :3].sum(axis=2)
    up /= np.sqrt((up * up).sum(axis=1, keepdims=True)) + _TINY
    signals = np.empty(windows.shape)
    for first in range(0, windows.shape[1], 3):
        vectors = windows[:, first : first + 3]
        along, squared = np.einsum("nk,nkt->nt", up, vectors), np.einsum("nkt,nkt->nt", vectors, vectors)
        signals[:, first] = along
        np.sqrt(np.maximum(squared - along * along, 0), out=signals[:, first + 1])
        np.sqrt(squared, out=signals[:, first + 2])
    return signals


def hjorth(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Activity, mobility and complexity along the last axis."""
    slope = rows[..., 1:] - rows[..., :-1]
    activity, of_slope, of_bend = (
        _variance(x) + _TINY for x in (rows, slope, slope[..., 1:] - slope[..., :-1])
    )
    mobility = np.sqrt(of_slope / activity)
    return activity, mobility, np.sqrt(of_bend / of_slope) / mobility


def tilt(signals: Floats, axes: str) -> Floats:
    """Majumder et al.: Hjorth parameters and energy of horizontal acceleration and of the rate of tilting."""
    across = (signals if axes == "body" else signals_of(signals, "body"))[:, 1::3]
    return np.hstack((*hjorth(across), np.einsum("nrt,nrt->nr", across, across) / RATE_HZ))


def magnitude(signals: Floats, axes: str) -> Floats:
    """Weiss et al.: magnitude area and vector, the largest derivative, peak, and peak to peak."""
    acc = signals[:, : 2 if axes == "body" else 3]
    peak, length = acc.max(axis=2), signals.shape[2]
    area = np.abs(acc).sum(axis=(1, 2)) / length
    vector = np.sqrt(np.einsum("nrt,nrt->nt", acc, acc)).sum(axis=1) / length
    derivative = np.abs(acc[:, :, 1:] - acc[:, :, :-1]).max(axis=2) * RATE_HZ
    return np.column_stack((area, vector, derivative, peak, peak - acc.min(axis=2)))


def relative_frequency(signals: Floats, axes: str) -> Floats:
    """Algorithm 1: for each row, the standard deviation of its histogram between its extremes."""
    count, rows, length = signals.shape
    above = signals - signals.min(axis=2, keepdims=True)
    bins = (above * (HISTOGRAM_INTERVALS / (above.max(axis=2, keepdims=True) + _TINY))).astype(np.intp)
    bins = np.minimum(bins, HISTOGRAM_INTERVALS - 1) + HISTOGRAM_INTERVALS * np.arange(count * rows).reshape(
        count, rows, 1
    )
    counts = np.bincount(bins.ravel(), minlength=count * rows * HISTOGRAM_INTERVALS)
    spread: Floats = (counts.reshape(count, rows, HISTOGRAM_INTERVALS) / length).std(axis=2)
    return spread


def burst(signals: Floats, axes: str) -> Floats:
    """How the middle of the window stands out from its two ends. Jogging is vigorous, but evenly so."""
    count, rows, length = signals.shape
    fifths = signals[:, :, : length // 5 * 5].reshape(count, rows, 5, length // 5)
    vigour = np.sqrt(_variance(fifths)) + 0.02
    middle = np.maximum(np.maximum(vigour[:, :, 1], vigour[:, :, 2]), vigour[:, :, 3])
    before, after = vigour[:, :, 0], vigour[:, :, 4]
    return np.hstack((middle, middle / before, middle / after, middle / (before + after)))


_FIXED: dict[str, Callable[[Floats, str], Floats]] = {
    "tilt": tilt,
    "magnitude": magnitude,
    "relative_frequency": relative_frequency,
    "burst": burst,
}
FEATURE_SETS: dict[str, tuple[str, ...]] = {
    "combined": ("eigenwalk", "tilt", "magnitude", "burst"),
    **{name: (name,) for name in ("eigenwalk", *_FIXED)},
}


def features(signals: Floats, groups: Sequence[str], axes: str, eigenwalk: Eigenwalk) -> Floats:
    """One row a window, rounded to the single precision in which a forest compares."""
    columns = [
        eigenwalk.project(signals) if name == "eigenwalk" else _FIXED[name](signals, axes) for name in groups
    ]
    return np.clip(np.hstack(columns), -1e30, 1e30).astype(np.float32).astype(np.float64)


def _variance(rows: Floats) -> Floats:
    """Along the last axis, in two passes over the data where numpy's takes four."""
    length = rows.shape[-1]
    variance: Floats = np.einsum("...t,...t->...", rows, rows) / length - (rows.sum(axis=-1) / length) ** 2
    return np.maximum(variance, 0.0)
