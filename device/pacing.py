"""How long live samples may gather before the monitor takes them.

A call costs much the same for five samples as for one, so gathering saves most of the CPU. It would also
delay a fall warning, so it stops while a sensor drops or turns.
"""

import time
from collections.abc import Callable, Sequence
from itertools import groupby

from ..core.samples import ACC, GRAVITY_MPS2, GYR, Samples

GATHER_S = 0.1
MAX_GATHER_S = 1.0
DROPPING_G, TURNING_RADPS = 0.7, 1.0
#: After a backlog nothing gathers for this long, so that a stream faster than real time is not held up.
CATCH_UP_S = 2.0


class Pacer:
    """`allow_rest` asks the link to do the waiting. Where that gives False, `wait` does it."""

    def __init__(self, gather_s: float, allow_rest: Callable[[float], bool]) -> None:
        self._gather_s, self._allow_rest = gather_s, allow_rest
        self._due_at = self._caught_up_at = 0.0

    def wait(self, timeout_s: float | None) -> None:
        wait_s = self._due_at - time.monotonic()
        if wait_s > 0:
            time.sleep(wait_s if timeout_s is None else min(wait_s, max(timeout_s, 0)))

    def take(self, chunks: list[Samples]) -> list[Samples]:
        """Gives each sensor's chunks as one, and notes when the next are due."""
        if not self._gather_s:
            return chunks
        now = time.monotonic()
        spans_s = (chunk.time_s.item(-1) - chunks[0].time_s.item(0) for chunk in chunks)
        if any(abs(span_s) > 3 * self._gather_s for span_s in spans_s):
            self._caught_up_at = now + CATCH_UP_S
        elif len(chunks) > 1:
            by_sensor = sorted(chunks, key=lambda chunk: chunk.sensor)
            groups = groupby(by_sensor, lambda chunk: (chunk.sensor, chunk.channels))
            chunks = [Samples.join(list(group)) for _, group in groups]
        rest_s = self._gather_s if now >= self._caught_up_at and all(map(is_calm, chunks)) else 0.0
        self._due_at = 0.0 if self._allow_rest(rest_s) else now + rest_s
        return chunks


def is_calm(samples: Samples) -> bool:
    rows = samples.values.tolist()
    return (
        min(_squares(rows, samples.channels, ACC), default=1e9) > (DROPPING_G * GRAVITY_MPS2) ** 2
        and max(_squares(rows, samples.channels, GYR), default=0) < TURNING_RADPS**2
    )


def _squares(rows: list[list[float]], channels: Sequence[str], axes: Sequence[str]) -> list[float]:
    try:
        x, y, z = map(channels.index, axes)
    except ValueError:
        return []
    return [row[x] * row[x] + row[y] * row[y] + row[z] * row[z] for row in rows]
