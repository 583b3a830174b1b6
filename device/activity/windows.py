"""Causal statistics of any channels over several trailing windows. Nothing here knows what they measure."""

from dataclasses import dataclass

import numpy as np

from ...core.samples import Floats

#: Correlations grow with the square of the channels, so only the first few get them.
MAX_CORRELATED_CHANNELS = 8
#: In units of a channel's own variance. It keeps the noise of a still sensor from looking like structure.
_LEAST_VARIANCE = 1e-4


@dataclass(frozen=True)
class WindowLayout:
    """Rows are summed in hops. All other lengths count hops."""

    hop: int
    #: Windows that give each channel's mean and spread.
    spans: tuple[int, ...]
    #: Longer windows that also give its roughness, skew, and correlation with each other channel.
    shape_spans: tuple[int, ...]

    def width(self, channels: int) -> int:
        pairs = len(_pairs(channels)[0])
        return len(self.spans) * 2 * channels + len(self.shape_spans) * (2 * channels + pairs)


class WindowFeatures:
    """Gives a row of features for the stream's first row, and for each hop after it."""

    def __init__(self, layout: WindowLayout, channels: int) -> None:
        self._layout = layout
        self._channels = channels
        self._left, self._right = _pairs(channels)
        self._spans = np.array(layout.spans)
        self._shape_spans = np.array(layout.shape_spans)
        self._shaped = [layout.spans.index(span) for span in layout.shape_spans]
        self.reset()

    def reset(self) -> None:
        self._open_rows: Floats | None = None
        self._history: Floats | None = None

    def push(self, rows: Floats) -> tuple[slice, Floats]:
        """Which of these standardised rows end a hop, and the features at each."""
        hop, count = self._layout.hop, self._channels
        # Channels run along the first axis from here on, so that numpy's inner loops are long.
        before = np.repeat(rows[:1].T, hop, axis=1) if self._open_rows is None else self._open_rows
        joined = np.concatenate((before, rows.T), axis=1)
        hops = (joined.shape[1] - 1) // hop
        self._open_rows = joined[:, hops * hop :].copy()
        ends = slice(hop - before.shape[1], None, hop)
        if not hops:
            return ends, np.empty((0, self._layout.width(count)))

        now = joined[:, 1 : hops * hop + 1]
        squares, steps = now * now, now - joined[:, : hops * hop]
        terms = np.concatenate(
            (now, squares, steps * steps, squares * now, now[self._left] * now[self._right])
        )
        totals = self._running_totals(terms.reshape(-1, hops, hop) @ np.full(hop, 1 / hop))
        latest = totals[:, -hops:]

        def averages(terms: slice, spans: tuple[int, ...]) -> Floats:
            return np.array([(latest[terms] - totals[terms, -hops - n : -n]) / n for n in spans])

        low = averages(slice(2 * count), self._layout.spans)
        means = low[:, :count]
        variances = np.maximum(low[:, count:] - means * means, 0.0) + _LEAST_VARIANCE
        high = averages(slice(2 * count, None), self._layout.shape_spans)
        mean, variance = means[self._shaped], variances[self._shaped]
        spread = np.sqrt(variance)
        roughness = np.log((np.maximum(high[:, :count], 0.0) + _LEAST_VARIANCE) / variance)
        third = high[:, count : 2 * count] - mean * (3 * (variance - _LEAST_VARIANCE) + mean * mean)
        skew = np.clip(third / (variance * spread), -3.0, 3.0)
        covariance = high[:, 2 * count :] - mean[:, self._left] * mean[:, self._right]
        correlation = covariance / (spread[:, self._left] * spread[:, self._right])
        # Each longer mean is given as a change from the one before it, which is what tells of a transition.
        changes = np.arcsinh(8 * (means[:-1] - means[1:]))
        groups = (means[:1], changes, np.log(variances), roughness, skew, correlation)
        return ends, np.concatenate([group.reshape(-1, hops) for group in groups]).T

    def _running_totals(self, hop_means: Floats) -> Floats:
        longest = max(self._layout.spans)
        if self._history is None:
            # The first row stands in for the time before the stream began.
            self._history = np.repeat(hop_means[:, :1], longest, axis=1)
        recent = np.concatenate((self._history, hop_means), axis=1)
        self._history = recent[:, -longest:].copy()
        return recent.cumsum(axis=1)


def _pairs(channels: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(min(channels, MAX_CORRELATED_CHANNELS), 1)
