"""Rows made into `Readings`: one at a time, or from two streams that each have their own stamps."""

from collections import deque
from collections.abc import Iterable
from typing import Any

from ...core.samples import ACC, GYR
from .contract import Readings, Row

#: The second stream is interpolated across no more than this.
MAX_SPAN_S = 0.25
MAX_ROWS = 20_000
#: What the monitor reads as "no gyroscope".
NO_ROTATION = (0.0, 0.0, 0.0)

Timed = tuple[float, Row]


def append_row(outputs: list[Any], channels: tuple[str, ...], row: Row, device_s: float | None) -> None:
    """Rows that arrived together share one `Readings`, so that the last is the one timed by the arrival."""
    last = outputs[-1] if outputs else None
    if not (
        isinstance(last, Readings)
        and last.channels is channels
        and (last.device_s is None) == (device_s is None)
    ):
        last = Readings(channels, [], None if device_s is None else [])
        outputs.append(last)
    assert isinstance(last.rows, list)
    last.rows.append(row)
    if isinstance(last.device_s, list):
        last.device_s.append(device_s)


class Aligner:
    """Gives the second stream's value at each time of the first, which waits up to `wait_s` for it."""

    def __init__(self, wait_s: float) -> None:
        self.wait_s = wait_s
        self.has_second = False
        self._first: deque[Timed] = deque(maxlen=MAX_ROWS)
        self._second: deque[Timed] = deque(maxlen=MAX_ROWS)
        self._given_up = False

    def add_first(self, rows: Iterable[Timed]) -> None:
        self._first.extend(rows)

    def add_second(self, rows: Iterable[Timed]) -> None:
        for row in rows:
            if self._second and row[0] <= self._second[-1][0]:
                if row[0] > self._second[-1][0] - MAX_SPAN_S:
                    continue
                self._second.clear()  # The clock was set back.
            self._second.append(row)
            self.has_second, self._given_up = True, False

    def take(self, *, final: bool = False) -> list[tuple[float, Row, Row | None]]:
        first, second, joined = self._first, self._second, []
        while first:
            time_s, row = first[0]
            while len(second) > 1 and second[1][0] <= time_s:
                second.popleft()
            if not second or second[-1][0] < time_s - 1e-6:
                # Once a stream has failed to come, waiting for it would only delay every sample.
                self._given_up |= not 0 <= first[-1][0] - time_s < self.wait_s
                if not (final or self._given_up):
                    break
            joined.append((time_s, row, self._second_at(time_s)))
            first.popleft()
        return joined

    def _second_at(self, time_s: float) -> Row | None:
        if not self._second:
            return None
        before_s, before = self._second[0]
        if len(self._second) > 1 and before_s <= time_s:
            after_s, after = self._second[1]
            if after_s - before_s <= MAX_SPAN_S:
                share = (time_s - before_s) / (after_s - before_s)
                return [a + share * (b - a) for a, b in zip(before, after, strict=True)]
        return before if abs(time_s - before_s) <= MAX_SPAN_S / 2 else None


def imu_readings(aligner: Aligner, *, final: bool = False) -> list[Readings]:
    """Acceleration is the first stream and rotation, if the device has ever sent it, the second."""
    joined = aligner.take(final=final)
    if not joined:
        return []
    times_s = [time_s for time_s, _, _ in joined]
    if not aligner.has_second:
        return [Readings(ACC, [acc for _, acc, _ in joined], times_s)]
    return [Readings(ACC + GYR, [(*acc, *(gyr or NO_ROTATION)) for _, acc, gyr in joined], times_s)]
