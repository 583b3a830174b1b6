"""What the monitor reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, slots=True)
class Event:
    """`time_s` is the time of the last sample that the decision used. `details` holds JSON values only."""

    type: str
    time_s: float
    sensor: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        sensor = {"sensor": self.sensor} if self.sensor else {}
        return {"type": self.type, "time_s": round(float(self.time_s), 6), **sensor, **self.details}
