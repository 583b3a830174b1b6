"""A sensor fault that lasts is an alert of its own: silence must not look like "all is well"."""

from dataclasses import dataclass
from typing import Any

from ...core.faults import NO_FALL_MODEL
from .messages import Effects, Message, Reach
from .timing import Timing

#: Taking the sensor off explains neither of these.
_NEVER_EXPECTED = ("monitor_failed", NO_FALL_MODEL)


@dataclass
class OpenFault:
    #: The latest `sensor_fault` event of one sensor and reason.
    message: Message
    #: When it last began or ended.
    changed_at: float
    active: bool = True
    #: Time in fault less time in health before that, so that a link that is mostly down adds up.
    owed_s: float = 0.0
    told: bool = False
    remind_at: float | None = None

    @property
    def subject(self) -> dict[str, Any]:
        return {key: self.message[key] for key in ("sensor", "reason") if key in self.message}

    def blind_s(self, now: float) -> float:
        elapsed_s = now - self.changed_at
        return self.owed_s + elapsed_s if self.active else max(self.owed_s - elapsed_s, 0.0)


def fault_key(message: Message) -> str:
    return f"{message.get('sensor', '')}/{message.get('reason', '')}"


def faults_from_dict(saved: dict[str, Any], *, overdue_at: float | None) -> dict[str, OpenFault]:
    """After a reboot a fault gets its full wait again, because the sensor may well be back."""
    faults = {key: OpenFault(**fields) for key, fields in saved.items()}
    if overdue_at is not None:
        for fault in faults.values():
            fault.changed_at, fault.owed_s = overdue_at, 0.0
            fault.remind_at = None if fault.remind_at is None else overdue_at
    return faults


@dataclass
class FaultStep:
    """Moves `faults` on at the monotonic time `now`."""

    faults: dict[str, OpenFault]
    timing: Timing
    effects: Effects
    now: float

    def fault(self, message: Message, *, lasting: bool = False) -> None:
        fault = self.faults.setdefault(fault_key(message), OpenFault(message, self.now))
        fault.owed_s = self.timing.fault_s if lasting else fault.blind_s(self.now)
        fault.message, fault.changed_at, fault.active = message, self.now, True

    def ok(self, message: Message) -> None:
        fault = self.faults.get(fault_key(message))
        if fault and fault.told:
            self.effects.send(message, Reach.ALERTS)
            del self.faults[fault_key(message)]
        elif fault:
            fault.owed_s = min(fault.blind_s(self.now), self.timing.fault_s)
            fault.changed_at, fault.active = self.now, False

    def acknowledge(self) -> bool:
        """Stop the reminders. False if there were none to stop."""
        reminding = [fault for fault in self.faults.values() if fault.remind_at is not None]
        for fault in reminding:
            fault.remind_at = None
        return bool(reminding)

    def run_timers(self, *, not_worn: bool = False) -> None:
        """With `not_worn`, the sensor is off on purpose, and the alerts that this explains wait."""
        for fault in self.faults.values():
            if not_worn and fault.message.get("reason") not in _NEVER_EXPECTED:
                continue
            if not fault.active or fault.blind_s(self.now) < self.timing.fault_s:
                continue
            if not fault.told:
                self.effects.send(fault.message, Reach.ALERTS)
            elif fault.remind_at is not None and fault.remind_at <= self.now:
                self.effects.announce(
                    "sensor_fault_repeated", Reach.ALERTS, **fault.subject, cause_at=fault.message["at"]
                )
            else:
                continue
            fault.told, fault.remind_at = True, self.now + self.timing.fault_repeat_s
