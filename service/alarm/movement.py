"""Whether the wearer moves about. A twitch, breathing or a knock on the bedside table does not count."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from ...core.samples import ACC, GRAVITY_MPS2, Samples

#: A second has movement if acceleration strays this far from its mean, as a root mean square.
MOVING_G = 0.03
#: The wearer moves about if this many of the last `WINDOW_S` seconds had movement.
MOVING_SECONDS = 8
WINDOW_S = 30.0


class Movement:
    """Judges each second of each sensor once, on the samples' own clock."""

    def __init__(self) -> None:
        self._judged_until_s: dict[str, float] = {}
        self._moving_s: dict[str, deque[float]] = {}

    def moves_about(self, latest: Iterable[Samples]) -> bool:
        """Takes each sensor's latest samples, which may overlap those of the last call."""
        moves = False
        for samples in (each for each in latest if each.has(ACC)):
            first_s, last_s = float(samples.time_s[0]), float(samples.time_s[-1])
            start_s = max(self._judged_until_s.get(samples.sensor, first_s), first_s)
            moving_s = self._moving_s.setdefault(samples.sensor, deque(maxlen=MOVING_SECONDS))
            while start_s + 1 <= last_s:
                if has_movement(samples.between(start_s, start_s + 1)):
                    moving_s.append(start_s)
                start_s += 1
            self._judged_until_s[samples.sensor] = start_s
            moves |= len(moving_s) == MOVING_SECONDS and start_s - moving_s[0] <= WINDOW_S
        return moves


def has_movement(second: Samples) -> bool:
    return len(second) > 1 and bool(np.sqrt(second.columns(ACC).var(axis=0).sum()) > MOVING_G * GRAVITY_MPS2)
