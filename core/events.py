"""What the monitor reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, slots=True)
class Event:
    """Something that the monitor has decided. docs/events.md lists the types and their details.

    Attributes:
        type: Such as `fall` or `sensor_fault`. Later releases may add types.
        time_s: The time of the last sample that the decision used, in seconds on the stream's clock.
        sensor: The sensor's name. It is empty for a lone sensor.
        details: The type's own keys, with JSON values only. A key that has a unit ends in it.
    """

    type: str
    time_s: float
    sensor: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints: `type`, `time_s`, `sensor` if it has a name, and the details."""
        sensor = {"sensor": self.sensor} if self.sensor else {}
        return {"type": self.type, "time_s": round(float(self.time_s), 6), **sensor, **self.details}
