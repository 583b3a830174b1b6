"""The service's state as the store keeps it, and the check that a stored one can be trusted."""

import copy
from dataclasses import asdict, dataclass
from typing import Any, Self

from .messages import Effects, sentence
from .routine import NotWorn, Routine
from .sensor_alerts import FaultStep, OpenFault, faults_from_dict
from .state import AlarmState
from .state_machine import AlarmStep
from .status import summarise
from .timing import Timing

#: Beside the alarm and not in it, so that the store stays one that every release can read.
_BESIDE_THE_ALARM = ("notices", "watch", "answer")


@dataclass(frozen=True)
class SavedState:
    alarm: AlarmState
    faults: dict[str, OpenFault]
    routine: Routine
    memory: dict[str, dict[str, Any]]

    def to_dict(self) -> dict[str, Any]:
        faults = {key: asdict(fault) for key, fault in self.faults.items()}
        alarm = asdict(self.alarm)
        beside = {key: alarm.pop(key) for key in _BESIDE_THE_ALARM}
        return {
            "alarm": alarm,
            "faults": faults,
            **beside,
            "routine": asdict(self.routine),
            "memory": self.memory,
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any], *, overdue_at: float | None) -> Self:
        """`overdue_at` is as for `AlarmState.from_dict`."""
        beside = {key: saved.get(key, {}) for key in _BESIDE_THE_ALARM}
        return cls(
            AlarmState.from_dict({**saved["alarm"], **beside}, overdue_at=overdue_at),
            faults_from_dict(saved["faults"], overdue_at=overdue_at),
            _routine(saved.get("routine") if overdue_at is None else None),
            {key: dict(value) for key, value in saved.get("memory", {}).items()},
        )

    def rehearse(self, name: str, timing: Timing, effects: Effects) -> None:
        """Raise now if this state would crash the timers later, as it would after every restart."""
        AlarmStep(copy.deepcopy(self.alarm), timing, effects, 1e18).run_timers()
        FaultStep(copy.deepcopy(self.faults), timing, effects, 1e18).run_timers()
        if not all(message["id"] and sentence(message) for message, _ in effects.sent):
            raise ValueError
        summarise(name, self.alarm, ())


def _routine(saved: dict[str, Any] | None) -> Routine:
    if not saved:
        return Routine()
    held = saved["not_worn"]
    return Routine(
        held and NotWorn(**{**held, "ends": float(held["ends"])}), float(saved["worn_early_until"])
    )
