"""The station itself: what monitors publish and staff press in; committed, printed and sent messages out."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...core.errors import LatentwalkError
from ...core.event_types import EVENT_TYPES
from ..alarm.messages import CAUSE_TYPES, Effects, Message, Offer, Reach, sentence
from ..alarm.state_machine import NotNowError
from ..alarm.timing import Timing
from ..alarm.wording import clock_time
from ..clock import Clock, local_time
from ..delivery.contract import Hooks
from ..delivery.mqtt import topic_name
from ..delivery.routing import Outbox
from ..journal import Journal, stamped
from ..store.database import Store
from . import board
from .payloads import is_name, read_alert, read_status
from .presence import Presence
from .resident import Ended, Resident, Silence
from .settings import StationConfig
from .subscriber import Heard

MAX_MONITORS = 2000
RECENT_EVENTS = 30
#: A broker that is away for this long, or more often than not, is an alert.
BROKER_LOST_S = 30.0
#: An alarm that shows only in a status for this long has lost its alert, so the station makes one.
LOST_ALERT_S = 15.0
_TIMING = Timing()
_ONLY_CHANGES = ("alarm_countdown", "alarm_raised", "alarm_withdrawn", "test_ended")
_SILENCES = {
    "offline": "It has lost its power or its network, or was stopped.",
    "no_status": "It has stopped reporting, or has never been heard.",
}

log = logging.getLogger(__name__)


class Desk:
    """Safe from any thread. Someone must call `tick` about once a second.

    `emit` gets each message once it is committed. `press_on` takes a monitor's key, a button and its details.
    """

    def __init__(
        self,
        config: StationConfig,
        folder: Path,
        emit: Callable[[Message], None],
        press_on: Callable[[str, str, dict[str, str]], None],
        *,
        wake: Callable[[], None] = lambda: None,
        clock: Clock | None = None,
    ) -> None:
        self._config, self._press_on = config, press_on
        self._clock = clock = clock or Clock()
        self._lock = threading.RLock()
        self._residents: dict[str, Resident] = {}
        self._presence: dict[str, Presence] = {}
        hooks = Hooks(
            config.name,
            lambda: "alerting" if self._is_ringing() else "idle",
            lambda *_, **__: None,
            status_of=self._status_of,
            offer=self._offer,
            awaits_reply=lambda: any(each.offer for each in list(self._residents.values())),
            reply=self._reply,
        )
        self.outbox = Outbox(config.named_outputs(), hooks, wake, clock.unix_s)
        self._store = Store(folder, clock, config.store)
        self._journal = Journal(
            self._store, self.outbox, clock, stamp=self._stamp, emit=emit, recent=RECENT_EVENTS
        )
        self._started_at = self._ticked_at = self._heartbeat_at = clock.steady_s()
        self._trouble: str | None = "connecting to the broker"
        self._away_s, self._loss_told, self._changed, self._full_told = 0.0, False, False, False
        self._lost = self._journal.saved.lost
        self._restore(self._journal.saved.alarm, folder)

    def start(self, unwritable: str | None = None) -> None:
        """`unwritable` is why the state folder cannot be used, if it cannot."""
        self.outbox.start()
        with self._step() as effects:
            for name in self._config.expect:
                self._resident(topic_name(name), name)
            if self._lost:
                effects.announce("alert_lost", Reach.ALERTS, count=self._lost)
            if unwritable:
                self._journal.report_unwritable(effects, unwritable)

    def hear(self, news: Iterable[Heard]) -> None:
        """When this returns, all of `news` is committed."""
        with self._step() as effects:
            for heard in news:
                if heard.kind == "alert":
                    self._hear_alert(heard, effects)
                elif heard.kind == "status":
                    self._hear_status(heard, effects)
                elif heard.payload in (b"online", b"offline") and self._resident(heard.key):
                    self._presence[heard.key].take_availability(heard.payload == b"online")

    def tick(self, trouble: str | None) -> None:
        """Run the timers. `trouble` is why the broker cannot be heard, or None."""
        with self._step() as effects:
            now = self._clock.steady_s()
            elapsed_s, self._ticked_at = now - self._ticked_at, now
            self._watch_broker(effects, trouble, elapsed_s)
            for resident in (each for each in self._residents.values() if not each.retired):
                # After a suspend, the monitors' news has yet to be read.
                self._watch(resident, effects, 0.0 if trouble else min(elapsed_s, 5.0))
            self._journal.review(effects, _TIMING.fault_s)
            self._changed |= self._journal.is_behind
            if now >= self._heartbeat_at and not trouble:
                self._heartbeat_at = now + self._config.heartbeat.every_s
                self._beat()

    def acknowledge(self, key: str, by: str, alarm_id: str = "") -> None:
        """Answer an alarm, a silent monitor or a test. Raises `NotNowError` if there is none."""
        with self._step(commit=True) as effects:
            resident = self._named(key, alarm_id)
            alarm, silence, status = resident.alarm, resident.silence, self._presence[key].status
            if alarm and alarm.ringing:
                alarm.ringing, alarm.answered_by = False, by
                alarm.answered_here = alarm.unconfirmed = True
                self._announce_alarm(effects, resident, "alarm_acknowledged", by=by)
                self._press_again(resident)
            elif status.get("alarm") == "test" and not silence:
                self._press_on(key, "acknowledge", {"by": by, "alarm_id": status.get("alarm_id", "")})
            elif not silence or silence.noted_by:
                raise NotNowError("There is nothing to acknowledge. Someone else may just have done it.")
            if silence:
                silence.noted_by = silence.noted_by or by

    def resolve(self, key: str, by: str, alarm_id: str = "", verdict: str = "") -> None:
        """End an alarm. Raises `NotNowError` if no alarm is open, or another than `alarm_id`."""
        with self._step(commit=True) as effects:
            resident = self._named(key, alarm_id)
            if (alarm := resident.alarm) is None:
                raise NotNowError("There is no alarm to resolve. Someone else may just have done it.")
            self._announce_alarm(effects, resident, "alarm_resolved", verdict=verdict or None, by=by)
            resident.alarm, resident.ended = None, Ended(alarm.id, alarm.cause_at, None, by, verdict)
            self._press_again(resident)

    def retire(self, key: str, by: str) -> None:
        """Stop watching a monitor that is gone for good. It comes back if it is ever heard again."""
        with self._step(commit=True) as effects:
            resident = self._named(key)
            if resident.alarm:
                raise NotNowError("Its alarm is open. Resolve that first.")
            if not resident.silence and self._presence[key].offline_s is None:
                raise NotNowError("That monitor is still running. Switch it off first.")
            resident.retired, resident.silence = True, None
            self._announce(effects, resident, "monitor_retired", Reach.ALERTS, by=by)

    def status(self) -> dict[str, Any]:
        with self._lock:
            is_stuck = self._clock.steady_s() - self._ticked_at > 10
            trouble = "the station has stopped working" if is_stuck else self._trouble
            pairs = ((resident, self._presence[key]) for key, resident in self._residents.items())
            return {
                "station": self._config.name,
                "at": local_time(self._clock.unix_s()),
                "alarm": "alerting" if self._is_ringing() else "idle",
                "broker_trouble": trouble,
                "residents": board.rows(pairs, connected=not trouble),
                "outputs": self.outbox.status(),
                "store_trouble": self._store.trouble,
                "recent": self._journal.recent(),
            }

    def close(self, grace_s: float = 2.0) -> None:
        self.outbox.close(time.monotonic() + grace_s)
        with self._step(commit=True):
            pass
        self._store.close()

    @contextmanager
    def _step(self, *, commit: bool = False) -> Iterator[Effects]:
        with self._lock:
            effects = Effects(self._stamp)
            yield effects
            if commit or self._changed or effects.printed:
                self._changed = False
                residents = [resident.to_dict() for resident in self._residents.values()]
                self._journal.publish(effects, {"residents": residents, "broker_lost": self._loss_told})

    def _hear_status(self, heard: Heard, effects: Effects) -> None:
        if not ((status := read_status(heard.payload)) and (resident := self._resident(heard.key))):
            return
        presence, before = self._presence[heard.key], repr(resident)
        is_alive = presence.take_status(status, local_time(self._clock.unix_s()), retained=heard.retained)
        if resident.retired and not is_alive:
            return
        self._take_names(resident, status)
        resident.take_status(status)
        if is_alive:
            presence.take_availability(True)
            resident.retired = False
            if resident.silence:
                resident.silence = presence.remind_at = None
                self._announce(effects, resident, "monitor_back", Reach.ALERTS)
            if status.get("alarm") in ("alerting", "acknowledged"):
                self._press_again(resident)
        self._changed |= repr(resident) != before

    def _hear_alert(self, heard: Heard, effects: Effects) -> None:
        message = read_alert(heard.payload, heard.key, local_time(self._clock.unix_s()))
        if not (message and sentence(message) and (resident := self._resident(heard.key))):
            return
        if resident.is_new(message):
            self._take_names(resident, message)
            resident.retired, self._changed = False, True
            was_escalated = bool(resident.alarm and resident.alarm.escalated)
            if resident.take_alert(message):
                self._pass_on(effects, {**message, "monitor": resident.monitor}, escalated=was_escalated)

    def _pass_on(self, effects: Effects, message: Message, *, escalated: bool) -> None:
        kind = message["type"]
        effects.printed.append(message)
        is_wide = kind in ("alarm_escalated", "test_alarm") or (escalated and "alarm_id" in message)
        if self._config.forward:
            effects.send(message, Reach.CHANGES if kind in _ONLY_CHANGES else Reach(1 + is_wide))

    def _take_names(self, resident: Resident, given: Mapping[str, Any]) -> None:
        """A broker vouches for the topic alone, so no monitor gets the name that is another's topic."""
        claimed = given.get("monitor", resident.key)
        is_taken = topic_name(claimed) != resident.key and topic_name(claimed) in self._residents
        resident.monitor = resident.key if is_taken else claimed
        resident.wearer = given.get("wearer", "")

    def _watch(self, resident: Resident, effects: Effects, elapsed_s: float) -> None:
        presence, alarm, now = self._presence[resident.key], resident.alarm, self._clock.steady_s()
        presence.wait(elapsed_s)
        is_unexplained = alarm and not alarm.passed_on and alarm.cause in CAUSE_TYPES
        presence.unexplained_s = presence.unexplained_s + elapsed_s if is_unexplained else 0.0
        if alarm and presence.unexplained_s >= LOST_ALERT_S:
            self._make_up_alert(resident, effects)
        if silence := resident.silence:
            presence.remind_at = presence.remind_at or now + _TIMING.fault_repeat_s
            if now >= presence.remind_at and not silence.noted_by:
                presence.remind_at = None
                kind = "monitor_silent_repeated"
                self._announce(effects, resident, kind, Reach.ALERTS, cause_at=silence.since)
        elif reason := presence.why_silent(self._config.silent_after_s):
            self._call_silent(resident, effects, reason)

    def _call_silent(self, resident: Resident, effects: Effects, reason: str) -> None:
        presence = self._presence[resident.key]
        resident.silence = Silence(presence.heard_at or local_time(self._clock.unix_s()))
        words = _SILENCES[reason]
        # It died in its countdown, so it will never send this fall itself.
        if presence.status.get("alarm") == "countdown":
            resident.take_status({**presence.status, "alarm": "alerting"})
            presence.status = {**presence.status, "alarm": "alerting"}
            self._make_up_alert(resident, effects, always=True)
        if alarm := resident.alarm:
            words += f" Its alarm of {clock_time(alarm.cause_at)} is still open."
        reach = Reach.ESCALATIONS if alarm else Reach.ALERTS
        self._announce(effects, resident, "monitor_silent", reach, reason=reason, message=words)

    def _make_up_alert(self, resident: Resident, effects: Effects, *, always: bool = False) -> None:
        """It has the id that the real one would, so no receiver counts the fall twice."""
        if (alarm := resident.alarm) is None or alarm.cause not in CAUSE_TYPES:
            return
        alarm.passed_on = self._changed = True
        unknown = dict.fromkeys(EVENT_TYPES[alarm.cause].fields)
        message = self._stamp({"type": alarm.cause, **unknown, "from_status": True}, resident)
        if alarm.id.isascii() and alarm.id.isalnum() and alarm.id not in resident.seen_ids:
            message["id"] = alarm.id
        message["at"] = alarm.cause_at or message["at"]
        resident.is_new(message)
        effects.printed.append(message)
        if always or self._config.forward:
            effects.send(message, Reach.ALERTS)

    def _watch_broker(self, effects: Effects, trouble: str | None, elapsed_s: float) -> None:
        if trouble != self._trouble:
            log.log(logging.WARNING if trouble else logging.INFO, "Broker: %s.", trouble or "connected")
        if self._trouble and not trouble:
            for presence in self._presence.values():
                presence.excuse_outage(self._config.silent_after_s)
        self._trouble = trouble
        self._away_s = min(max(self._away_s + (elapsed_s if trouble else -elapsed_s), 0.0), BROKER_LOST_S)
        if self._away_s >= BROKER_LOST_S and not self._loss_told:
            self._loss_told = True
            effects.announce("broker_lost", Reach.ESCALATIONS, message=f"The cause: {trouble}.")
        elif self._loss_told and not trouble and not self._away_s:
            self._loss_told = False
            effects.announce("broker_back", Reach.ESCALATIONS)

    def _press_again(self, resident: Resident) -> None:
        """Tell the monitor what staff did here, for as long as it does not show that it knows."""
        alarm, ended = resident.alarm, resident.ended
        if alarm and alarm.unconfirmed:
            self._press_on(resident.key, "acknowledge", {"by": alarm.answered_by or "", "alarm_id": alarm.id})
        elif not alarm and ended and ended.at is None:
            details = {"by": ended.by or "", "alarm_id": ended.id, "verdict": ended.verdict}
            self._press_on(resident.key, "resolve", details)

    def _resident(self, key: str, name: str = "") -> Resident | None:
        if key not in self._residents and is_name(key):
            if len(self._residents) >= MAX_MONITORS and not self._forget_one_retired():
                if not self._full_told:
                    log.warning("A station takes %d monitors. %s is left out.", MAX_MONITORS, key)
                self._full_told = True
                return None
            self._residents[key], self._presence[key] = Resident(key, name or key), Presence()
            self._changed = True
        return self._residents.get(key)

    def _forget_one_retired(self) -> bool:
        key = next((key for key, resident in self._residents.items() if resident.retired), None)
        if key:
            del self._residents[key], self._presence[key]
        return key is not None

    def _named(self, key: str, alarm_id: str = "") -> Resident:
        if (resident := self._residents.get(key)) is None or resident.retired:
            raise LatentwalkError(
                f"There is no monitor {key[:80]!r}. `latentwalk station status` lists them."
            )
        if alarm_id and resident.alarm and resident.alarm.id != alarm_id:
            raise NotNowError("That alarm is over, and a new one has begun. Look again.")
        return resident

    def _announce(self, effects: Effects, who: Resident, kind: str, reach: Reach, **details: Any) -> None:
        effects.printed.append(message := self._stamp({"type": kind, **details}, who))
        effects.send(message, reach)

    def _announce_alarm(self, effects: Effects, resident: Resident, kind: str, **details: Any) -> None:
        assert resident.alarm
        alarm = resident.alarm
        about = {"alarm_id": alarm.id, "cause": alarm.cause, "cause_at": alarm.cause_at}
        self._pass_on(
            effects, self._stamp({"type": kind, **about, **details}, resident), escalated=alarm.escalated
        )

    def _stamp(self, event: Mapping[str, Any], who: Resident | None = None) -> Message:
        message = {
            "type": event["type"],
            "time_s": round(self._clock.steady_s() - self._started_at, 3),
            **event,
        }
        return stamped(message, self._clock, *((who.monitor, who.wearer) if who else (self._config.name,)))

    def _beat(self) -> None:
        ringing = self._is_ringing()
        summary = {"state": "alarm" if ringing else "monitoring", "monitoring": True, "muted": False}
        summary |= {"alarm": "alerting" if ringing else "idle", "still_down": False}
        beat = self._stamp({"type": "heartbeat", **summary, "failing_outputs": self.outbox.failing})
        self.outbox.show(beat)
        self.outbox.beat(beat)

    def _is_ringing(self) -> bool:
        return any(each.alarm and each.alarm.ringing for each in list(self._residents.values()))

    def _about(self, message: Message) -> Resident | None:
        return next((r for r in list(self._residents.values()) if r.monitor == message["monitor"]), None)

    def _status_of(self, message: Message) -> Mapping[str, Any]:
        if (resident := self._about(message)) is None:
            return {}
        status, alarm = self._presence[resident.key].status, resident.alarm
        return {"alarm": "alerting", "still_down": alarm.still_down} if alarm else status

    def _offer(self, message: Message) -> Offer | None:
        resident = self._about(message)
        return resident.offer if resident else None

    def _reply(self, token: str, by: str) -> None:
        with self._lock:
            for key, resident in list(self._residents.items()):
                if (offer := resident.offer) and offer.is_taken_by(token):
                    getattr(self, offer.button)(key, by)

    def _restore(self, saved: dict[str, Any] | None, folder: Path) -> None:
        state = saved.get("state") if isinstance(saved, dict) else None
        if isinstance(state, dict) and "alarm" in state:
            self._store.close()
            raise LatentwalkError(f"{folder} is a monitor's state folder. Give the station its own --state.")
        try:
            for each in state["residents"] if state else ():
                resident = Resident.from_dict(each)
                self._residents[resident.key], self._presence[resident.key] = resident, Presence()
            self._loss_told = bool(state and state["broker_lost"])
        except (KeyError, TypeError, AttributeError):
            log.warning("The station's saved state is damaged. Check that every resident is on its page.")
            self._lost += 1
