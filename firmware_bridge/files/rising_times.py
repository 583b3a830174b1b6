"""From stamps as they were logged to times that rise. How the rows are cut into blocks changes nothing."""

from dataclasses import replace

import numpy as np

from ...core.errors import LatentwalkError
from ...core.samples import Floats, Samples
from .limits import MAX_GAP_DAYS
from .repairs import Repairs
from .time_columns import DAY_S, typical_step

#: Rows this far out of order are sorted. A longer jump back is a clock that was restarted.
REORDER_S = 2.5
#: Left between two runs of a restarted clock, so that nothing downstream joins them.
RESTART_GAP_S = 1.0
#: Samples that arrive together come at least this often.
LONGEST_BURST_S = 1.5
_GLITCH_S = 0.5
_GLITCH_REACH = 3
_MAX_WAITING_ROWS = 200_000
_MAX_RESTARTS = 20


class RisingTimes:
    """Mends one stream's stamps. `probe` is its beginning, which shows how the clock behaves."""

    def __init__(self, name: str, probe: Samples, repairs: Repairs) -> None:
        self._name, self._repairs = name, repairs
        steps_s = np.diff(probe.time_s)
        changed = (np.diff(probe.values, axis=0) != 0).any(axis=1)
        distinct = np.concatenate(([True], changed | (steps_s != 0)))[: len(probe)]
        self._period_s = typical_step(probe.time_s[distinct], LONGEST_BURST_S) or 0.01
        steps_s = np.abs(np.diff(probe.time_s[distinct]))
        # Under a coarse clock, equal rows are a sensor at rest. Under a fine one they were logged twice.
        self._coarse = len(steps_s) > 0 and float(np.mean(steps_s == 0)) > 0.25
        if self._coarse:
            self._period_s = typical_step(probe.time_s, LONGEST_BURST_S) or 0.01
        self._tick_s = float(np.median(steps_s[steps_s > 0])) if self._coarse and steps_s.any() else 0.0
        bursts = len(steps_s) > 20 and np.median(steps_s) < min(self._period_s / 3, 0.004)
        self._together_s = self._period_s / 3 if bursts else 0.0
        self._raw = self._waiting = probe[:0]
        self._before_s: Floats = np.empty(0)
        self._last_s, self._offset_s, self._done_s = np.nan, 0.0, -np.inf
        self._rows = self._restarts = 0

    @property
    def waiting_from_s(self) -> float:
        """No row before this time is still to come. Infinite if none is held back."""
        return float(self._waiting.time_s[0]) if len(self._waiting) else np.inf

    def push(self, samples: Samples, *, flush: bool = False) -> Samples:
        """The rows that are settled. `flush` settles all."""
        samples = Samples.join([self._waiting, self._continue_restarts(self._mend_glitches(samples, flush))])
        samples = self._sorted(samples)
        time_s = samples.time_s
        starts = np.flatnonzero(np.diff(time_s, prepend=-np.inf) > self._together_s)
        end = len(samples)
        if end and not flush:
            end = int(starts[max(time_s[starts].searchsorted(time_s[-1] - REORDER_S) - 1, 0)])
        self._waiting = samples[end:]
        if len(self._waiting) > _MAX_WAITING_ROWS:
            raise LatentwalkError(
                f"The time in {self._name} stands still at {time_s[end]:g} s. Give the rate with --rate."
            )
        if not end:
            return samples[:0]
        settled_s = self._spread(time_s[:end], starts[starts < end], self.waiting_from_s)
        self._note_gaps(settled_s)
        self._done_s = float(settled_s[-1])
        return replace(samples[:end], time_s=settled_s)

    def _mend_glitches(self, samples: Samples, flush: bool) -> Samples:
        """A stamp far from its neighbours on both sides is replaced by their middle."""
        samples = Samples.join([self._raw, samples])
        count = len(samples) if flush else max(len(samples) - _GLITCH_REACH, 0)
        self._raw = samples[count:]
        if not count:
            return samples[:0]
        if not len(self._before_s):
            self._before_s = samples.time_s[:1].repeat(_GLITCH_REACH)
        around_s = np.concatenate((self._before_s, samples.time_s, samples.time_s[-1:].repeat(_GLITCH_REACH)))
        self._before_s = around_s[count : count + _GLITCH_REACH]
        samples = samples[:count]
        if (np.diff(around_s) >= 0).all():
            return samples
        windows = np.lib.stride_tricks.sliding_window_view(around_s, 2 * _GLITCH_REACH + 1)[:count]
        middle_s = np.median(windows, axis=1)
        wild = np.abs(samples.time_s - middle_s) > max(_GLITCH_S, 2 * _GLITCH_REACH * self._period_s)
        # Rows beside a gap or a restart are far from the middle too, but their outer neighbours disagree.
        spans_s = windows[:, -1] - windows[:, 0]
        wild &= (spans_s >= 0) & (spans_s <= max(LONGEST_BURST_S, 4 * _GLITCH_REACH * self._period_s))
        if wild.any():
            middle_s = (windows[:, 0] + windows[:, -1]) / 2
            first = f"at {middle_s[wild][0]:.3f} s"
            self._repairs.add("Time stamps far from their neighbours, replaced", wild.sum(), first)
        return replace(samples, time_s=np.where(wild, middle_s, samples.time_s))

    def _continue_restarts(self, samples: Samples) -> Samples:
        if not len(samples):
            return samples
        steps_s = np.diff(samples.time_s, prepend=self._last_s)
        self._last_s = float(samples.time_s[-1])
        self._rows += len(samples)
        if (too_far := steps_s > MAX_GAP_DAYS * DAY_S).any():
            raise LatentwalkError(
                f"The time in {self._name} jumps by {steps_s[too_far][0] / DAY_S:.4g} days, to "
                f"{samples.time_s[too_far][0]:.10g} s; the limit for a gap is {MAX_GAP_DAYS} days. "
                "Split the file there, or ignore its stamps with --rate."
            )
        back = steps_s < -REORDER_S
        offsets_s = self._offset_s + np.where(back, RESTART_GAP_S - steps_s, 0).cumsum()
        self._offset_s = float(offsets_s[-1])
        if back.any():
            self._restarts += int(back.sum())
            if self._restarts > max(_MAX_RESTARTS, self._rows / 50):
                raise LatentwalkError(
                    f"The rows of {self._name} are not in order of time. Sort them by time."
                )
            what = f"Jumps backward in time, taken as restarts and continued after {RESTART_GAP_S:g} s"
            self._repairs.add(what, back.sum(), f"at {(samples.time_s + offsets_s)[back][0]:.3f} s")
        return replace(samples, time_s=samples.time_s + offsets_s)

    def _sorted(self, samples: Samples) -> Samples:
        steps_s = np.diff(samples.time_s, prepend=self._done_s)
        if (steps_s > 0).all():
            return samples
        if (back := steps_s < 0).any():
            first = f"at {samples.time_s[back][0]:.3f} s"
            self._repairs.add("Time stamps that go backward, put in order", back.sum(), first)
            samples = samples[samples.time_s.argsort(kind="stable")]
        keep = samples.time_s > self._done_s
        self._repairs.add("Rows too far out of order, left out", (~keep).sum())
        if not self._coarse:
            twice = (np.diff(samples.time_s) == 0) & (np.diff(samples.values, axis=0) == 0).all(axis=1)
            self._repairs.add("Rows that repeat the one before, time stamp and all, left out", twice.sum())
            keep[1:] &= ~twice
        return samples[keep]

    def _spread(self, time_s: Floats, starts: np.ndarray, next_s: float) -> Floats:
        """Rows that share a stamp, or came in one burst, are spaced evenly up to the next. Gaps stay gaps."""
        if len(starts) == len(time_s):
            return time_s
        counts = np.diff(starts, append=len(time_s))
        first_s = time_s[starts]
        spacing_s = np.diff(first_s, append=next_s) / counts
        spacing_s[spacing_s > 1.6 * self._period_s] = self._period_s
        if self._tick_s > LONGEST_BURST_S and self._done_s == -np.inf:
            spacing_s[0] = min(spacing_s[0], self._period_s)
        what = "Rows with a repeated time stamp or stamped in a burst, spaced evenly"
        self._repairs.add(what, counts[counts > 1].sum())
        if self._coarse and self._done_s == -np.inf and len(starts) > 1:
            # A recording starts part of the way through its first tick.
            late_s = first_s[1] - counts[0] * spacing_s[0] - first_s[0]
            first_s[0] += late_s if late_s < max(LONGEST_BURST_S, self._tick_s) else 0.0
        within = np.arange(len(time_s)) - starts.repeat(counts)
        spread_s: Floats = first_s.repeat(counts) + within * spacing_s.repeat(counts)
        return spread_s

    def _note_gaps(self, time_s: Floats) -> None:
        steps_s = np.diff(time_s, prepend=time_s[0] if self._done_s == -np.inf else self._done_s)
        gaps = steps_s > max(RESTART_GAP_S / 2, 5 * self._period_s)
        if gaps.any():
            first = f"of {steps_s[gaps][0]:.1f} s, ending at {time_s[gaps][0]:.3f} s"
            self._repairs.add("Gaps with no samples, left as missing time", gaps.sum(), first)
