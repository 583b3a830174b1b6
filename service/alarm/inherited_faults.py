"""No `sensor_ok` comes for a fault that ended while the monitor was off, so it is made here."""

import math
from collections.abc import Iterable, Sequence

from .sensor_alerts import FaultStep
from .status import SensorHealth

#: How long a sensor must be well after a restart before a fault from the last run counts as over.
SETTLE_S = 10.0


class InheritedFaults:
    """`keys` name the faults that the last run left open."""

    def __init__(self, keys: Iterable[str]) -> None:
        self._keys = set(keys)
        self._streaming_since: dict[str, float] = {}

    def review(self, step: FaultStep, health: Sequence[SensorHealth]) -> None:
        if not self._keys or not health:
            return
        sensors = {sensor.name: sensor for sensor in health}
        self._streaming_since = {
            name: self._streaming_since.get(name, step.now) for name, s in sensors.items() if s.streaming
        }
        for key in list(self._keys):
            fault = step.faults.get(key)
            sensor = sensors.get(fault.message.get("sensor", "")) if fault else None
            if fault and fault.message.get("reason") == "monitor_failed":
                sensor = health[0]
            if fault is None or sensor is None:
                step.faults.pop(key, None)
            elif fault.active and fault.message.get("reason") not in sensor.faults:
                streaming_s = step.now - self._streaming_since.get(sensor.name, math.inf)
                if streaming_s < (0 if fault.message.get("reason") == "silent" else SETTLE_S):
                    continue
                step.ok(step.effects.record({"type": "sensor_ok", **fault.subject}))
            self._keys.discard(key)
