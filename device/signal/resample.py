"""From samples at any rate, with jitter and gaps, to an even clock. Nothing looks ahead."""

from dataclasses import dataclass

import numpy as np

from ...core.samples import Floats

#: A longer pause is missing time. It is never bridged.
MAX_GAP_S = 0.35
#: A sample this close before a tick counts as on it, so that rounded time stamps cause no wait.
TICK_TOLERANCE_S = 1e-5


@dataclass(frozen=True, slots=True, eq=False)
class Frames:
    """Evenly spaced rows with no gap among them."""

    time_s: Floats
    values: Floats
    #: The time of the sample that completed each row: the `time_s` of an event decided on that row.
    known_s: Floats
    #: True if these rows open the stream or follow a gap.
    fresh: bool

    def __len__(self) -> int:
        return len(self.time_s)


class Resampler:
    """Each row is the mean, over the period that it ends, of the line through the samples.

    That mean is the anti-alias filter: its nulls lie on every frequency that would fold onto zero.
    Ticks count from the first sample after a gap or, to line several sensors up, from `origin_s`.
    """

    def __init__(
        self, rate_hz: float, *, origin_s: float | None = None, max_gap_s: float = MAX_GAP_S
    ) -> None:
        self._rate_hz = rate_hz
        self._fixed_origin_s = origin_s
        self._max_gap_s = max_gap_s
        self.reset()

    def reset(self) -> None:
        self._last_s = -np.inf
        self._last_values: Floats = np.empty((1, 0))
        self._open_area: Floats = np.empty((1, 0))
        self._origin_s = 0.0
        self._next_tick = 0
        self._fresh = True

    def push(self, time_s: Floats, values: Floats) -> list[Frames]:
        """The rows that these samples complete, one `Frames` for each unbroken stretch. Times must rise."""
        if not len(time_s):
            return []
        breaks = (np.flatnonzero(time_s[1:] - time_s[:-1] > self._max_gap_s) + 1).tolist()
        stretches = []
        for start, end in zip([0, *breaks], [*breaks, len(time_s)], strict=True):
            if time_s[start] - self._last_s > self._max_gap_s:
                self._restart(float(time_s[start]), values[start : start + 1])
            frames = self._advance(time_s[start:end], values[start:end])
            if frames is not None:
                stretches.append(frames)
        return stretches

    def _restart(self, first_s: float, first_values: Floats) -> None:
        self._origin_s = first_s if self._fixed_origin_s is None else self._fixed_origin_s
        self._next_tick = int(np.ceil((first_s - self._origin_s - TICK_TOLERANCE_S) * self._rate_hz))
        # The first value stands in for the part of the first period that came before it.
        self._last_s = self._origin_s + (self._next_tick - 1) / self._rate_hz
        self._last_values = first_values.copy()
        self._open_area = np.zeros_like(first_values)
        self._fresh = True

    def _advance(self, time_s: Floats, values: Floats) -> Frames | None:
        # Times count from the origin here, which keeps Unix time stamps precise.
        knots_s = np.concatenate(((self._last_s,), time_s)) - self._origin_s
        heights = np.concatenate((self._last_values, values))
        widths_s = (knots_s[1:] - knots_s[:-1])[:, None]
        areas = np.concatenate((self._open_area, (heights[1:] + heights[:-1]) * (widths_s / 2))).cumsum(
            axis=0
        )
        self._last_s, self._last_values = float(time_s[-1]), heights[-1:].copy()

        end_tick = int((knots_s[-1] + TICK_TOLERANCE_S) * self._rate_hz // 1) + 1
        if end_tick <= self._next_tick:
            self._open_area = areas[-1:].copy()
            return None
        ticks_s = np.arange(self._next_tick, end_tick, dtype=np.float64) / self._rate_hz
        before = knots_s[1:-1].searchsorted(ticks_s - TICK_TOLERANCE_S)
        into_s = (ticks_s - knots_s[before])[:, None]
        base, following = heights.take(before, axis=0), heights.take(before + 1, axis=0)
        share = np.minimum(into_s / widths_s.take(before, axis=0), 1.0)
        at_ticks = areas.take(before, axis=0) + into_s * (base + (following - base) * (share / 2))
        self._open_area = areas[-1:] - at_ticks[-1:]
        at_ticks[1:] -= at_ticks[:-1].copy()
        # Single precision drops the last bits, which depend on where the chunks were cut.
        means = (at_ticks * self._rate_hz).astype(np.float32).astype(np.float64)
        frames = Frames(ticks_s + self._origin_s, means, time_s[before], self._fresh)
        self._next_tick, self._fresh = end_tick, False
        return frames
