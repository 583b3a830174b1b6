"""Keeps readings that no worn sensor can give away from the monitor, which would take them for an impact."""

import math

from ...core.events import Event
from ...core.samples import ACC, GRAVITY_MPS2, MAX_ACC_MPS2, Samples, without_impossible
from .stage import SECONDS_TO_FAULT, SECONDS_TO_RECOVER, explain_size

#: With more of a second's samples gone than this, a fall could pass unseen.
_TOO_MANY = 0.25


class ImpossibleGuard:
    """One sensor's guard. A few such readings are damage. Many are a fault of its units."""

    def __init__(self) -> None:
        #: How many samples have been left out or mended.
        self.damaged = 0
        self._at_fault = False
        self._second = self._seen = self._lost = self._run = 0
        self._size_mps2 = 0.0

    def push(self, samples: Samples) -> tuple[Samples, list[Event]]:
        """The possible samples, and any `sensor_fault` or `sensor_ok`."""
        sound, damaged_s = without_impossible(samples)
        self.damaged += len(damaged_s)
        if not ((len(sound) < len(samples) or self._is_counting) and samples.has(ACC)):
            return sound, []
        events = []
        for time_s, acc in zip(samples.time_s.tolist(), samples.columns(ACC).tolist(), strict=True):
            if math.isfinite(time_s) and math.floor(time_s) != self._second:
                events += self._close_second(samples.sensor, time_s)
            if max(map(abs, acc)) > MAX_ACC_MPS2:
                self._lost, self._size_mps2 = self._lost + 1, math.hypot(*acc)
            self._seen += self._is_counting
        return sound, events

    @property
    def _is_counting(self) -> bool:
        return bool(self._lost or self._run or self._at_fault)

    def _close_second(self, sensor: str, time_s: float) -> list[Event]:
        is_wrong = self._lost > _TOO_MANY * self._seen
        self._run = self._run + 1 if is_wrong != self._at_fault else 0
        self._second, self._seen, self._lost = math.floor(time_s), 0, 0
        if self._run < (SECONDS_TO_RECOVER if self._at_fault else SECONDS_TO_FAULT):
            return []
        self._at_fault, self._run = is_wrong, 0
        details = {"reason": "wrong_units"}
        if is_wrong:
            details["message"] = explain_size(self._size_mps2 / GRAVITY_MPS2)
        return [Event("sensor_fault" if is_wrong else "sensor_ok", time_s, sensor, details)]
