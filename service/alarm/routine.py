"""The wearer's day: times when the sensor is off on purpose, and stillness that lasts too long."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...core.errors import LatentwalkError
from ..clock import local_time
from .hours import end_of_hours
from .messages import Effects, Reach
from .state_machine import AlarmStep
from .status import SensorHealth
from .timing import Timing

MAX_NOT_WORN_S = 24 * 3600.0
#: After "not worn until", a sensor that has been still for this long has come off.
SET_DOWN_S = 300.0


@dataclass
class NotWorn:
    """While this stands, sensor alerts are held back. Falls and calls for help are not."""

    #: On the monotonic clock, and for people to read.
    ends: float
    until: str
    #: It comes from `not_worn_hours`, and not from a person.
    regular: bool
    came_off: bool = False


@dataclass
class Routine:
    """All of it outlives a restart, but not a reboot."""

    not_worn: NotWorn | None = None
    #: The sensor was put on before its regular hours were over. They end then, on the monotonic clock.
    worn_early_until: float = 0.0


@dataclass
class Stillness:
    """Seconds without movement, and those of them that count towards a long lie."""

    total_s: float = 0.0
    watched_s: float = 0.0
    #: Seconds for which no sensor has been fit to show a fall.
    blind_s: float = 0.0


@dataclass
class RoutineStep:
    """Moves `routine` on at the monotonic time `now`, which is `unix_s` on the wall clock."""

    routine: Routine
    stillness: Stillness
    timing: Timing
    effects: Effects
    now: float
    unix_s: float

    def not_worn(self, by: str, duration_s: float) -> None:
        if not 0 < duration_s <= MAX_NOT_WORN_S + 3600:  # The day on which the clocks go back is longer.
            raise LatentwalkError('"Not worn" lasts more than 0 minutes, and at most 24 hours.')
        self.stillness.total_s = 0.0
        self._begin(duration_s, by, regular=False)

    def worn(self, by: str, reason: str = "button") -> None:
        ended, self.routine.not_worn = self.routine.not_worn, None
        if ended is None:
            return
        if reason != "time" and (end_s := end_of_hours(self.timing.not_worn_hours, self.unix_s)):
            self.routine.worn_early_until = self.now + end_s - self.unix_s
        self.effects.announce("not_worn_ended", _reach(ended), reason=reason, by=by)

    def tick(self, alarm: AlarmStep, sensors: Sequence[SensorHealth], moves: bool, elapsed_s: float) -> None:
        """`moves` says whether the wearer moves about, and `elapsed_s` is the time since the last tick."""
        stillness = self.stillness
        stillness.total_s = 0.0 if moves else stillness.total_s + elapsed_s
        worn = [sensor for sensor in sensors if sensor.on_body]
        blind = all(sensor.trouble for sensor in worn or sensors)
        stillness.blind_s = stillness.blind_s + elapsed_s if blind else 0.0
        self._review_not_worn(moves and not blind, any("not_worn" in sensor.faults for sensor in sensors))
        # A sensor that looks unworn may be on someone who has fainted, so that time counts too.
        seen = any(sensor.streaming and sensor.trouble in ("", "not_worn") for sensor in worn)
        self._review_long_lie(alarm, moves, elapsed_s if seen else 0.0)

    def _review_not_worn(self, is_worn: bool, lies_idle: bool) -> None:
        routine, stillness = self.routine, self.stillness
        if (held := routine.not_worn) and held.ends <= self.now:
            self.worn("timer", "time")
        elif held and held.came_off and is_worn:
            self.worn("sensor", "worn")
        elif held:
            set_down = not held.regular and stillness.total_s >= SET_DOWN_S
            held.came_off |= set_down or stillness.blind_s >= self.timing.fault_s
        # Once it is worn again, losing its signal is news. Putting it down again is not.
        may_begin = routine.not_worn is None and (self.now >= routine.worn_early_until or lies_idle)
        if may_begin and (end_s := end_of_hours(self.timing.not_worn_hours, self.unix_s)):
            self._begin(end_s - self.unix_s, "timer", regular=True)

    def _review_long_lie(self, alarm: AlarmStep, moves: bool, seen_s: float) -> None:
        state, stillness = alarm.state, self.stillness
        if not self.timing.long_lie_s:
            return
        # An answered alarm that nobody has ended has no timer left, and would never call again.
        attended = state.watch or (state.alarm and state.alarm.timers and not state.alarm.is_test)
        if moves or attended or self.routine.not_worn or end_of_hours(self.timing.rest_hours, self.unix_s):
            stillness.watched_s = 0.0
            return
        stillness.watched_s += seen_s
        if stillness.watched_s >= self.timing.long_lie_s and state.muted_until is None:
            alarm.long_lie(stillness.watched_s)

    def _begin(self, duration_s: float, by: str, *, regular: bool) -> None:
        held = NotWorn(self.now + duration_s, local_time(round(self.unix_s + duration_s)), regular)
        self.routine.not_worn = held
        self.effects.announce("not_worn_started", _reach(held), until=held.until, by=by)


def _reach(held: NotWorn) -> Reach:
    """No phone need hear of the regular hours each night."""
    return Reach.CHANGES if held.regular else Reach.ALERTS
