"""The walker runs away from its user: their load goes while it gathers speed."""

import math
from collections import deque

from ...core.events import Event
from .tick import LEANING_N, TICK_HZ, Tick

#: The load is gone below this, or below this share of what it was.
_GONE_N, _GONE_SHARE = 8.0, 0.1
_GONE_FOR_S = 0.45
#: Later than this, whoever moves an empty walker is a helper pushing it.
_WATCH_S = 4.0
_LEAST_SPEED_MPS = 0.5
_LEAST_GAIN_MPS = 0.3


class RunawayWatch:
    def __init__(self, sensor: str) -> None:
        self._sensor = sensor
        #: The last second for which someone held on.
        self._held: deque[Tick] = deque(maxlen=round(TICK_HZ))
        self._released_s = math.inf
        self._load_before_n = 0.0
        self._slowest_mps = 0.0

    def step(self, tick: Tick) -> Event | None:
        if tick.load_n > max(_GONE_N, _GONE_SHARE * self._load_before_n):
            if tick.load_n > LEANING_N:
                self._held.append(tick)
                self._released_s = math.inf
            return None
        if not self._held:
            return None
        if self._released_s == math.inf:
            self._released_s = tick.time_s
            self._load_before_n = sum(held.load_n for held in self._held) / len(self._held)
            self._slowest_mps = min(abs(held.speed_mps) for held in self._held)
        speed_mps = abs(tick.speed_mps)
        self._slowest_mps = min(self._slowest_mps, speed_mps)
        too_late = tick.time_s - self._held[-1].time_s > _WATCH_S
        running = speed_mps >= max(_LEAST_SPEED_MPS, self._slowest_mps + _LEAST_GAIN_MPS)
        if not too_late and not (running and tick.time_s - self._released_s >= _GONE_FOR_S):
            return None
        details = {"speed_mps": round(tick.speed_mps, 2), "load_before_n": round(self._load_before_n, 1)}
        self._held.clear()
        self._load_before_n = 0.0
        return None if too_late else Event("walker_runaway", tick.time_s, self._sensor, details)
