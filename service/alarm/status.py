"""The monitor's state at a glance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...core.faults import HARMLESS, in_words
from .state import AlarmState
from .wording import person

#: A sensor whose last sample is older is not shown as monitored, even before it is called a fault.
STALE_S = 4.0


@dataclass(frozen=True)
class SensorHealth:
    name: str = ""
    #: Samples are arriving now, and the detector is taking them.
    streaming: bool = True
    #: Advice, by reason.
    faults: Mapping[str, str] = field(default_factory=dict)
    #: From 0 to 1.
    battery: float | None = None
    #: Some stage looks for falls in this sensor's samples. None does in an insole's.
    sees_falls: bool = True
    #: What its placement, range or missing gyroscope costs, in sentences.
    limits: Sequence[str] = ()
    #: False for a walker's.
    on_body: bool = True

    @property
    def trouble(self) -> str:
        """Why it is not monitored, or nothing."""
        reasons = [reason for reason in self.faults if reason not in HARMLESS]
        return reasons[0] if reasons else "" if self.streaming else "no_data"

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "ok": not self.trouble,
            "trouble": self.trouble,
            "trouble_in_words": in_words(self.trouble),
            "faults": dict(self.faults),
            "battery": self.battery,
            "sees_falls": self.sees_falls,
            "limits": list(self.limits),
        }


def summarise(name: str, state: AlarmState, sensors: Sequence[SensorHealth]) -> dict[str, Any]:
    """The part of the status that changes rarely. It is the heartbeat, and the retained MQTT status."""
    watching = any(sensor.sees_falls and not sensor.trouble for sensor in sensors)
    complete = watching and not any(sensor.trouble for sensor in sensors)
    alarm = state.alarm
    conditions = {
        "alarm": alarm is not None and not alarm.is_test,
        "not_monitoring": not watching,
        "muted": state.muted_until is not None,
        "partly_monitoring": not complete,
        "monitoring": True,
    }
    return {
        "monitor": name,
        "state": next(word for word, holds in conditions.items() if holds),
        "monitoring": complete,
        "muted": conditions["muted"],
        "alarm": alarm.state if alarm else "idle",
        "alarm_id": alarm and alarm.id,
        "cause": alarm and alarm.cause["type"],
        "cause_at": alarm and alarm.cause["at"],
        "still_down": bool(state.watch or (alarm and alarm.down)),
        "answered_by": person(state.answer.by) if alarm and alarm.state == "acknowledged" else None,
    }
