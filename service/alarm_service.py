"""The service: events and button presses in; committed, printed and sent messages out."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.errors import LatentwalkError
from ..core.events import Event
from ..core.faults import NO_FALL_MODEL
from .alarm.inherited_faults import InheritedFaults
from .alarm.messages import Effects, Message, Offer, Reach
from .alarm.movement import Movement
from .alarm.routine import Routine, RoutineStep, Stillness
from .alarm.saved_state import SavedState
from .alarm.sensor_alerts import FaultStep, OpenFault
from .alarm.state import AlarmState
from .alarm.state_machine import DEFAULT_MUTE_S, TEST_S, AlarmStep, NotNowError
from .alarm.status import STALE_S, SensorHealth, summarise
from .clock import Clock, local_time
from .config import Config
from .delivery.contract import Hooks
from .delivery.routing import Outbox
from .gait_watch import GaitWatch
from .journal import Journal, stamped
from .store.database import Store
from .store.recorder import HistoryRecorder
from .store.schema import CLIP_TYPES

BUTTONS = ("cancel", "help", "acknowledge", "resolve", "test", "mute", "unmute", "not_worn", "worn")
VERDICTS = ("real", "false_alarm")
RECENT_EVENTS = 8
#: The store is written once a minute, so a shorter stop cannot be told from a quick restart.
LONG_STOP_S = 120.0
#: A retained status outlives this many heartbeats, and no more.
STATUS_BEATS = 3
#: The status is renewed at least this often, so that a station soon misses it.
SHOW_S = 30.0
#: Some sensors send 2.5 s of samples at a time.
MOVEMENT_LOOK_S = 6.0

log = logging.getLogger(__name__)


class Service:
    """Safe from any thread. Someone must call `tick` about once a second, and by `next_due`.

    `emit` gets each message once it is committed, and `wake` asks for an early tick. Neither may block.
    """

    def __init__(
        self,
        config: Config,
        folder: Path,
        emit: Callable[[Message], None],
        *,
        wake: Callable[[], None] = lambda: None,
        clock: Clock | None = None,
    ) -> None:
        self._config, self._wake = config, wake
        self._name = config.monitor_name
        self.clock = clock = clock or Clock()
        self._lock = threading.RLock()
        self._state = AlarmState()
        self._time_s = 0.0
        hooks = Hooks(
            self._name,
            self.alarm_state,
            self.press,
            STATUS_BEATS * config.heartbeat.every_s,
            status_of=lambda message: self._summary,
            offer=self._offer,
            awaits_reply=lambda: self._offer() is not None,
            reply=self._reply,
        )
        self.outbox = Outbox(config.named_outputs(), hooks, wake, clock.unix_s)
        self._store = Store(folder, clock, config.store)
        self._journal = Journal(
            self._store, self.outbox, clock, stamp=self._stamp, emit=emit, recent=RECENT_EVENTS
        )
        self.recorder = HistoryRecorder(self._store, clock)
        self._gait = GaitWatch(folder, clock)
        #: The name, battery and faults of each of the wearer's buttons.
        self.buttons: list[dict[str, Any]] = []
        self._faults: dict[str, OpenFault] = {}
        self._routine, self._stillness, self._movement = Routine(), Stillness(), Movement()
        self._memory: dict[str, dict[str, Any]] = {}
        saved = self._journal.saved
        self._lost, self._last_alive = saved.lost, saved.last_alive
        self._restore(saved.alarm)
        self._inherited_faults = InheritedFaults(self._faults)
        self._sensors: Sequence[SensorHealth] = ()
        self._summary: dict[str, Any] = {}
        self._activities: dict[str, str] = {}
        self._show_at = self._heartbeat_at = self._ticked_at = clock.steady_s()

    def start(self) -> None:
        self.outbox.start()
        if alarm := self._state.alarm:
            log.warning("The alarm for the %s at %s is still open.", alarm.cause["type"], alarm.cause["at"])
        with self._step(commit=True) as (step, _):
            if self._lost:
                step.effects.announce("alert_lost", Reach.ALERTS, count=self._lost)

    def report_downtime(self) -> None:
        """For a live monitor at its start: carers hear that nobody was watching."""
        if not (mark := self._last_alive):
            return
        same_boot = self.clock.continues(mark)
        down_s = (
            self.clock.steady_s() - mark["steady_s"] if same_boot else self.clock.unix_s() - mark["unix_s"]
        )
        if same_boot and down_s < LONG_STOP_S:
            return
        # A Pi has no clock battery: until the network sets its date, no time seems to have passed.
        known = same_boot or down_s > self.clock.steady_s() + LONG_STOP_S
        span = f"about {down_s / 60:.0f} min" if known else "an unknown time"
        with self._step() as (step, _):
            step.effects.announce(
                "monitor_restarted",
                Reach.ALERTS,
                down_s=round(down_s) if known else None,
                message=f"It was off for {span}. A fall in that time was not seen.",
            )

    def report_unwritable(self, trouble: str) -> None:
        """The state folder cannot be used at all. The monitor runs from memory, and carers hear of it now."""
        with self._step() as (step, _):
            self._journal.report_unwritable(step.effects, trouble)

    def announce(self, kind: str, **details: Any) -> None:
        """Print and store an event that is no alarm, and tell carers."""
        with self._step() as (step, _):
            step.effects.announce(kind, Reach.ALERTS, **details)

    def recall(self, key: str) -> dict[str, Any]:
        """What `remember` last kept under `key`, in this run or an earlier one."""
        return self._memory.get(key, {})

    def remember(self, key: str, value: dict[str, Any]) -> None:
        with self._step(commit=True):
            self._memory[key] = value

    def take(self, events: Iterable[Event]) -> None:
        """The detector's events."""
        with self._step() as (alarm, faults):
            for event in events:
                message = alarm.effects.record(event.to_dict())
                if event.type == "fall":
                    alarm.fall(message)
                    # The next label is a second or two away, and "walking" is no longer true.
                    self._activities.clear()
                elif event.type == "fall_review":
                    alarm.review(message)
                elif event.type == "recovery":
                    alarm.recovery(message)
                elif event.type == "sensor_fault":
                    faults.fault(message)
                    self._activities.pop(event.sensor, None)
                elif event.type == "sensor_ok":
                    faults.ok(message)
                elif event.type == "activity":
                    self._activities[event.sensor] = str(message.get("label", ""))
                elif _is_notice(message) and self._state.muted_until is None:
                    alarm.effects.send(message, Reach.ALERTS)

    def press(
        self, button: str, by: str, *, duration_s: float | None = None, verdict: str = "", alarm_id: str = ""
    ) -> None:
        """Press one of `BUTTONS`. `duration_s` is for `mute`, `test` and `not_worn`, which needs it.

        Raises `NotNowError` if the button has nothing to act on, or if `alarm_id` names another alarm than
        the open one. Raises `LatentwalkError` for a bad value.
        """
        if button not in BUTTONS:
            raise LatentwalkError(f"There is no button {button!r}. Choose from {', '.join(BUTTONS)}.")
        if verdict and verdict not in VERDICTS:
            raise LatentwalkError(f"The verdict must be {' or '.join(VERDICTS)}.")
        with self._step(commit=True) as (alarm, faults):
            if alarm_id and not (self._state.alarm and self._state.alarm.id == alarm_id):
                raise NotNowError("That alarm is over.")
            if button in ("mute", "test"):
                usual_s = DEFAULT_MUTE_S if button == "mute" else TEST_S
                getattr(alarm, button)(by, usual_s if duration_s is None else duration_s)
            elif button == "not_worn":
                if duration_s is None:
                    raise LatentwalkError("Say how long the sensor is off: give until, as 07:00, or minutes.")
                self._routine_step(alarm).not_worn(by, duration_s)
            elif button == "worn":
                self._routine_step(alarm).worn(by)
            elif button == "resolve":
                alarm.resolve(by, verdict)
            elif button != "acknowledge" or self._state.alarm:
                getattr(alarm, button)(by)
            elif not faults.acknowledge():
                raise NotNowError("There is no alarm or sensor alert to acknowledge.")
        self._wake()

    def tick(self, sensors: Sequence[SensorHealth], *, detecting: bool = True, closing: bool = False) -> None:
        """Run the timers. `detecting` is false while the detector is stuck, and stops the heartbeat."""
        with self._lock:
            now = self.clock.steady_s()
            self._sensors, self._ticked_at, elapsed_s = sensors, now, now - self._ticked_at
            self.recorder.collect()
            health = {
                s.name: (not s.trouble, s.trouble or NO_FALL_MODEL * (not s.sees_falls)) for s in sensors
            }
            recorded = self.recorder.tick(health, closing=closing)
            with self._step(commit=recorded or self._journal.is_behind) as (alarm, faults):
                self._inherited_faults.review(faults, sensors)
                self._routine_step(alarm).tick(alarm, sensors, self._moves_about(), elapsed_s)
                self._journal.review(alarm.effects, self._config.alarm.fault_s)
                # News that has taken weeks can wait for an alarm or a mute to end.
                if not (closing or self._state.alarm) and self._state.muted_until is None:
                    for change in self._gait.poll():
                        alarm.effects.announce("gait_changed", Reach.ALERTS, **change)
            if detecting and not closing:
                self._show_signs_of_life(now)

    def report_failure(self, error: Exception) -> None:
        """The detector has died. Carers hear of it now, and of any fall still held: no restart may follow."""
        details = {"reason": "monitor_failed", "message": f"The monitor stopped ({type(error).__name__})."}
        with self._step() as (alarm, faults):
            alarm.end_cancel_window()
            faults.fault(alarm.effects.record({"type": "sensor_fault", **details}), lasting=True)

    def send_digest(self) -> None:
        """For when the monitor stops, and may not be back to send it on time."""
        with self._step() as (alarm, _):
            self._state.notices.send(alarm.effects)

    def next_due_s(self) -> float:
        """Seconds until the alarm's next timer."""
        with self._lock:
            return self._state.next_due() - self.clock.steady_s()

    def alarm_state(self) -> str:
        alarm = self._state.alarm
        return alarm.state if alarm else "idle"

    def holds_a_fall(self) -> bool:
        """A fall waits for the end of its cancel window."""
        with self._lock:
            return bool(self._state.alarm and self._state.alarm.held)

    def forget_alarm(self) -> None:
        """For when the alarm was about a recording, and the recording is over."""
        with self._step(commit=True):
            self._state.alarm, self._state.watch, self._state.muted_falls = None, None, []
            self._faults.clear()

    def status(self) -> dict[str, Any]:
        with self._lock:
            now, state = self.clock.steady_s(), self._state
            alarm, release_at = state.alarm, state.alarm and state.alarm.timers.get("release")
            stale = now - self._ticked_at > STALE_S
            sensors = [replace(sensor, streaming=False) if stale else sensor for sensor in self._sensors]
            return {
                **self._summarise(sensors),
                "at": self._at(),
                "countdown_s": max(release_at - now, 0) if release_at else None,
                "escalated": bool(alarm and not alarm.is_test and alarm.reach == Reach.ESCALATIONS),
                "muted_s": None if state.muted_until is None else max(state.muted_until - now, 0),
                "sensors": [sensor.to_dict() for sensor in sensors],
                "sensor_alert": any(fault.remind_at is not None for fault in self._faults.values()),
                "activity": next(iter(self._activities.values()), None),
                "outputs": self.outbox.status(),
                "store_trouble": self._store.trouble,
                "reaches_carer": self.outbox.reaches_carer,
                "last_answered_by": state.answer.by,
                "buttons": self.buttons,
                "recent": self._journal.recent(),
            }

    @contextmanager
    def recent_samples(self) -> Iterator[HistoryRecorder]:
        with self._lock:
            self.recorder.collect()
            yield self.recorder

    def close(self, grace_s: float = 2.0) -> None:
        """Deliveries that are under way get `grace_s` to finish. The rest wait in the store."""
        self.send_digest()
        self.tick(self._sensors, closing=True)
        self.outbox.close(time.monotonic() + grace_s)
        with self._lock:
            self._publish(Effects(self._stamp))
            self._store.close()

    @contextmanager
    def _step(self, *, commit: bool = False) -> Iterator[tuple[AlarmStep, FaultStep]]:
        with self._lock:
            effects, now = Effects(self._stamp), self.clock.steady_s()
            alarm = AlarmStep(self._state, self._config.alarm, effects, now)
            faults = FaultStep(self._faults, self._config.alarm, effects, now)
            try:
                # Timers go first, so that a cancel that comes too late cannot overtake the alert.
                alarm.run_timers()
                yield alarm, faults
                if self._state.muted_until is None:
                    faults.run_timers(not_worn=self._routine.not_worn is not None)
            finally:
                before, self._summary = self._summary, self._summarise(self._sensors)
                if commit or effects.printed or effects.sent:
                    self._publish(effects)
                if self._summary != before:
                    self.outbox.show({**self._summary, "at": self._at()})

    def _routine_step(self, alarm: AlarmStep) -> RoutineStep:
        unix_s = self.clock.unix_s()
        return RoutineStep(self._routine, self._stillness, alarm.timing, alarm.effects, alarm.now, unix_s)

    def _moves_about(self) -> bool:
        """Looked at only while something depends on it."""
        needed = self._config.alarm.long_lie_s or self._routine.not_worn
        return bool(needed) and self._movement.moves_about(self.recorder.latest("signal", MOVEMENT_LOOK_S))

    def _offer(self, message: Message | None = None) -> Offer | None:
        """What a carer may press from afar now. A sensor alert's button goes only on its own messages."""
        if self._state.alarm or (message and not message["type"].startswith("sensor_fault")):
            return self._state.offer
        unanswered = (fault for fault in list(self._faults.values()) if fault.remind_at is not None)
        first = next(unanswered, None)
        if first is None:
            return None
        return Offer.derived("acknowledge", f"{self._state.answer.token} {first.message['id']}")

    def _reply(self, token: str, by: str) -> None:
        with self._lock, suppress(NotNowError):
            if (offer := self._offer()) and offer.is_taken_by(token):
                self.press(offer.button, by)

    def _summarise(self, sensors: Sequence[SensorHealth]) -> dict[str, Any]:
        held, wearer = self._routine.not_worn, self._config.wearer
        summary = {**summarise(self._name, self._state, sensors), "not_worn_until": held and held.until}
        return {**summary, "wearer": wearer} if wearer else summary

    def _show_signs_of_life(self, now: float) -> None:
        every_s = self._config.heartbeat.every_s
        if now >= self._show_at:
            self._show_at = now + min(every_s, SHOW_S)
            self.outbox.show({**self._summary, "at": self._at()})
        if now >= self._heartbeat_at:
            self._heartbeat_at = now + every_s
            beat = {"type": "heartbeat", **self._summary, "failing_outputs": self.outbox.failing}
            self.outbox.beat(self._stamp(beat))

    def _publish(self, effects: Effects) -> None:
        for message in effects.printed:
            if message["type"] in CLIP_TYPES:
                self.recorder.collect()
                self.recorder.want_clip(message["id"], message["time_s"], at_once=message["type"] == "fall")
        state = SavedState(self._state, self._faults, self._routine, self._memory)
        self._journal.publish(effects, state.to_dict())

    def _stamp(self, event: Mapping[str, Any]) -> Message:
        self._time_s = max(self._time_s, event.get("time_s", round(self.recorder.stream_time_s(), 3)))
        message = {"type": event["type"], "time_s": self._time_s, **event}
        return stamped(message, self.clock, self._name, self._config.wearer)

    def _at(self) -> str:
        return local_time(self.clock.unix_s())

    def _restore(self, saved: dict[str, Any] | None) -> None:
        if saved is None:
            return
        if isinstance(saved, dict) and isinstance(saved.get("state"), dict) and "residents" in saved["state"]:
            self._store.close()
            raise LatentwalkError("That state folder is a station's. Give the monitor its own with --state.")
        try:
            overdue_at = None if self.clock.continues(saved["clock"]) else self.clock.steady_s()
            kept = SavedState.from_dict(saved["state"], overdue_at=overdue_at)
            kept.rehearse(self._name, self._config.alarm, Effects(self._stamp))
        except (KeyError, TypeError, ValueError, AttributeError):
            log.warning("The alarm's saved state is damaged. Check that the wearer is well.")
            self._store.replaced += 1
            self._lost += 1
        else:
            self._state, self._faults = kept.alarm, kept.faults
            self._routine, self._memory = kept.routine, kept.memory


def _is_notice(message: Message) -> bool:
    """Worth a word to the carer, but no alarm. A walker that tips in use comes as a fall as well."""
    kind = message["type"]
    return bool(
        kind in ("walker_runaway", "stage_fault")
        or (kind == "walker_tipped" and message.get("in_use") is False)
    )
