"""How long live samples may gather before the monitor takes them.

A call costs much the same for five samples as for one, so gathering saves most of the CPU. It would also
delay a fall warning, so it is brief while a sensor moves briskly, and stops while it drops or turns.
"""

import time
from collections.abc import Callable, Sequence
from itertools import groupby

from ..core.samples import ACC, GRAVITY_MPS2, GYR, Samples

GATHER_S, BRISK_GATHER_S = 0.2, 0.1
MAX_GATHER_S = 1.0
DROPPING_G, TURNING_RADPS = 0.7, 1.0
#: Motion is gentle within these. Without a gyroscope, acceleration alone must show that it is.
GENTLE_G, GENTLE_RADPS, GENTLE_WITHOUT_GYROSCOPE_G = 0.75, 0.5, 0.9
#: Where samples gather, the stages that raise no alarm take them this often.
GATHERED_BATCH_S = 3.0
#: After a backlog nothing gathers for this long, so that a stream faster than real time is not held up.
CATCH_UP_S = 2.0


class Pacer:
    """`allow_rest` asks the link to do the waiting. Where that gives False, `wait` does it."""

    def __init__(self, gather_s: float, allow_rest: Callable[[float], bool]) -> None:
        self._gather_s, self._allow_rest = gather_s, allow_rest
        self._due_at = self._caught_up_at = self._rest_s = 0.0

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
        rest_s = min(rest_after(chunk, self._gather_s, self._rest_s) for chunk in chunks)
        rest_s *= now >= self._caught_up_at
        if 0 < rest_s < self._rest_s:
            self._allow_rest(0.0)  # Ends the longer rest that the link has already begun.
        self._rest_s = rest_s
        self._due_at = 0.0 if self._allow_rest(rest_s) else now + rest_s
        return chunks


def rest_after(samples: Samples, gather_s: float, last_rest_s: float) -> float:
    """How long the next samples may gather. After a drop or a turn, the first rest is always a brief one."""
    rows = samples.values.tolist()
    least_g = min(_squares(rows, samples.channels, ACC), default=1e9) ** 0.5 / GRAVITY_MPS2
    most_radps = max(_squares(rows, samples.channels, GYR), default=0) ** 0.5
    if not (least_g > DROPPING_G and most_radps < TURNING_RADPS):
        return 0.0
    gentle = least_g > (GENTLE_G if most_radps else GENTLE_WITHOUT_GYROSCOPE_G) and most_radps < GENTLE_RADPS
    return gather_s if gentle and last_rest_s else min(gather_s, BRISK_GATHER_S)


def _squares(rows: list[list[float]], channels: Sequence[str], axes: Sequence[str]) -> list[float]:
    try:
        x, y, z = map(channels.index, axes)
    except ValueError:
        return []
    return [row[x] * row[x] + row[y] * row[y] + row[z] * row[z] for row in rows]
