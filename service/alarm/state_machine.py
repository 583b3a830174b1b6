"""The latched alarm: fall, cancel window, alert, escalation, acknowledgement, resolution.

Nothing here reads a clock or does input or output. Once a carer is called, only a person ends an alarm:
neither a recovery nor a lost sensor does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...core.errors import LatentwalkError
from ...device.falls.review import OUTCOMES
from .messages import Effects, Message, Reach
from .state import Alarm, AlarmState, Answer, Watch
from .timing import Timing

DEFAULT_MUTE_S = 30 * 60.0
MAX_MUTE_S = 12 * 3600.0
TEST_S = 60.0
MAX_TEST_S = 600.0
#: A bouncing or hammered button asks once.
HELP_BOUNCE_S = 5.0
#: Bounds the state of an alarm that nobody ends.
MAX_FALLS = 100


class NotNowError(LatentwalkError):
    """The request makes no sense in the alarm's present state."""


@dataclass
class AlarmStep:
    """Moves `state` on at the monotonic time `now`, and notes in `effects` what to print and send."""

    state: AlarmState
    timing: Timing
    effects: Effects
    now: float

    def fall(self, message: Message) -> None:
        state = self.state
        if state.muted_until is not None and (state.alarm is None or state.alarm.is_test):
            if len(state.muted_falls) >= MAX_FALLS:
                self._notice(state.muted_falls.pop(0), "down")
            state.muted_falls.append(message)
            return
        alarm = self._open(message)
        alarm.down = True
        alarm.fall_ids = [*alarm.fall_ids, message["id"]][-MAX_FALLS:]
        down_s = max(self.timing.cancel_window_s, self.timing.still_down_s)
        alarm.timers.setdefault("still_down", self.now + down_s)
        self._count_down(alarm, message)

    def long_lie(self, still_s: float) -> None:
        message = self.effects.record({"type": "long_lie", "still_s": round(still_s)})
        self._count_down(self._open(message), message)

    def _count_down(self, alarm: Alarm, message: Message) -> None:
        alarm.held.append(message)
        window_s = self.timing.cancel_window_s
        # A second fall never delays the first alert.
        counting = "release" in alarm.timers
        alarm.timers.setdefault("release", self.now + window_s)
        if not window_s:
            self._release(alarm)
        elif not counting:
            self._announce(alarm, "alarm_countdown", Reach.CHANGES, window_s=window_s)

    def review(self, message: Message) -> None:
        """A fall whose outcome calls nobody leaves its countdown. One that was already sent stays sent."""
        outcome, alarm = message.get("outcome", "down"), self.state.alarm
        if outcome in self.timing.call_on or outcome not in OUTCOMES:
            return
        if self.state.watch and _reviewed([self.state.watch.fall], message):
            self.state.watch = None
        if fall := _reviewed(self.state.muted_falls, message):
            self.state.muted_falls.remove(fall)
        elif alarm and alarm.reach == Reach.CHANGES and (fall := _reviewed(alarm.held, message)):
            self._withdraw(alarm, fall, outcome)
        else:
            return
        self._notice(fall, outcome)

    def recovery(self, message: Message) -> None:
        watch, self.state.watch = self.state.watch, None
        if watch and watch.sent and not (self.state.alarm and self.state.alarm.down):
            self.effects.send(message, Reach.ALERTS)
        muted_falls, self.state.muted_falls = self.state.muted_falls, []
        for fall in muted_falls:
            self._notice(fall, "up")
        alarm = self.state.alarm
        if alarm is None or not alarm.down:
            return
        alarm.down = False
        alarm.timers.pop("still_down", None)
        if alarm.held:
            alarm.held.append(message)
        else:
            self.effects.send(message, alarm.reach)

    def help(self, by: str) -> None:
        if self.state.alarm and self.state.alarm.ringing and "bounce" in self.state.alarm.timers:
            return
        message = self.effects.record({"type": "help", "by": by})
        alarm = self._open(message)
        alarm.held.append(message)
        alarm.timers["bounce"] = self.now + HELP_BOUNCE_S
        # Whatever is pressed later, these falls must not be learned as false alarms.
        self.effects.verdicts |= dict.fromkeys(alarm.fall_ids, "real")
        alarm.fall_ids = []
        self._release(alarm)

    def test(self, by: str, duration_s: float = TEST_S) -> None:
        if not 0 < duration_s <= MAX_TEST_S:
            raise LatentwalkError(f"A test lasts more than 0 and at most {MAX_TEST_S / 60:.0f} minutes.")
        if self.state.alarm and not self.state.alarm.is_test:
            raise NotNowError("A real alarm is open. Resolve it before sending a test.")
        message = self.effects.record({"type": "test_alarm", "by": by})
        self.state.alarm = Alarm(
            message["id"], message, reach=Reach.ESCALATIONS, timers={"end_test": self.now + duration_s}
        )
        self.state.answer = Answer()
        self.effects.send(message, Reach.ESCALATIONS)

    def cancel(self, by: str) -> None:
        """The wearer says "I am fine". Carers who were already told are told that too."""
        muted_falls, self.state.muted_falls = self.state.muted_falls, []
        self.effects.verdicts |= {message["id"]: "fine" for message in muted_falls}
        if muted_falls and not self.state.alarm:
            return
        alarm = self._current("cancel")
        # `calibrate` learns from this verdict. It is not about an older fall, or one with a long lie.
        if alarm.held or alarm.reach == Reach.ESCALATIONS:
            alarm.fall_ids = [message["id"] for message in alarm.held if message["type"] == "fall"]
        self._close(alarm, "alarm_cancelled", "fine", by, still_down=alarm.down)
        if not (alarm.down and alarm.cause["type"] == "fall" and self.timing.ask_again_s):
            return
        if any(message["type"] == "asked_again" for message in alarm.held):
            self._notice(alarm.cause, "fine")
            self.state.watch = Watch(alarm.id, alarm.cause, sent=True, ask_at=None)
        else:
            sent = alarm.cause not in alarm.held
            self.state.watch = Watch(alarm.id, alarm.cause, sent, self.now + self.timing.ask_again_s)

    def acknowledge(self, by: str) -> None:
        alarm = self._current("acknowledge")
        if alarm.is_test:
            self.state.answer = Answer(by=by)
            self._end_test(alarm)
        elif alarm.ringing:
            alarm.ringing, self.state.answer = False, Answer(by=by)
            kept = ("release", "still_down") if alarm.held else ()
            alarm.timers = {name: due for name, due in alarm.timers.items() if name in kept}
            alarm.timers["unresolved"] = self.now + self.timing.unresolved_s
            self._announce(alarm, "alarm_acknowledged", alarm.reach, by=by)
        elif alarm.held:
            raise NotNowError("The cancel window is still open, so there is no alert to acknowledge yet.")

    def resolve(self, by: str, verdict: str = "") -> None:
        watched = self.state.watch
        if self.state.alarm or not watched:
            self._close(self._current("resolve"), "alarm_resolved", verdict, by)
        else:
            reach = Reach.ALERTS if watched.sent else Reach.CHANGES
            alarm = Alarm(watched.alarm_id, watched.fall, fall_ids=[watched.fall["id"]], reach=reach)
            self._close(alarm, "alarm_resolved", verdict, by)

    def mute(self, by: str, duration_s: float = DEFAULT_MUTE_S) -> None:
        """New falls and sensor faults wait. An open alarm and the help button are not affected."""
        if not 0 < duration_s <= MAX_MUTE_S:
            raise LatentwalkError(f"A mute lasts more than 0 and at most {MAX_MUTE_S / 60:.0f} minutes.")
        self.state.muted_until = self.now + duration_s
        self.effects.announce("muted", Reach.ALERTS, duration_s=duration_s, by=by)

    def unmute(self, by: str) -> None:
        if self.state.muted_until is None:
            return
        falls = self.state.muted_falls
        self.state.muted_until, self.state.muted_falls = None, []
        self.effects.announce("unmuted", Reach.ALERTS, by=by)
        for message in falls:
            self.fall(message)
        self._send_notices()

    def end_cancel_window(self) -> None:
        if self.state.alarm and self.state.alarm.held:
            self._release(self.state.alarm)

    def run_timers(self) -> None:
        if self.state.muted_until is not None and self.state.muted_until <= self.now:
            self.unmute("timer")
        watch = self.state.watch
        is_free = self.state.muted_until is None and not self.state.alarm
        if watch and watch.ask_at is not None and watch.ask_at <= self.now and is_free:
            self._ask_again(watch)
        # In this order, so that after a long stop the alert still comes before its escalation.
        for name, expire in _TIMERS.items():
            alarm = self.state.alarm
            if alarm and alarm.timers.get(name, float("inf")) <= self.now:
                del alarm.timers[name]
                expire(self, alarm)
        self._send_notices()

    def _ask_again(self, watch: Watch) -> None:
        """With no answer they have lain for minutes, so the alert and its escalation go together."""
        fall, window_s = watch.fall, self.timing.cancel_window_s
        asked = self.effects.record({"type": "asked_again", "fall_id": fall["id"], "fall_at": fall["at"]})
        held = [asked] if watch.sent else [fall, asked]
        timers = dict.fromkeys(("release", "still_down"), self.now + window_s)
        alarm = Alarm(watch.alarm_id, fall, held, [fall["id"]], down=True, timers=timers)
        self.state.alarm, self.state.watch = alarm, None
        # It must not be learned as a false alarm while that is in doubt.
        self.effects.verdicts[fall["id"]] = ""
        self._announce(alarm, "alarm_countdown", Reach.CHANGES, window_s=window_s)

    def _notice(self, fall: Message, outcome: str) -> None:
        self.state.notices.gather(fall, outcome, self.effects)
        self._send_notices()

    def _send_notices(self) -> None:
        if self.state.muted_until is None:
            self.state.notices.run(self.effects, self.now, self.timing.digest_s)

    def _withdraw(self, alarm: Alarm, fall: Message, outcome: str) -> None:
        falls = [message for message in alarm.held if message["type"] in ("fall", "long_lie")]
        others = [message for message in falls if message is not fall]
        if not others:
            self.state.alarm = None
            self._announce(alarm, "alarm_withdrawn", Reach.CHANGES, outcome=outcome)
            return
        alarm.held.remove(fall)
        alarm.fall_ids = [each for each in alarm.fall_ids if each != fall["id"]]
        alarm.cause = others[-1]
        # The timers ran from the first fall. They now run from the first that is left.
        later_s = min(max(others[0]["time_s"] - falls[0]["time_s"], 0), self.timing.cancel_window_s)
        alarm.timers = {name: due + later_s for name, due in alarm.timers.items()}

    def _open(self, message: Message) -> Alarm:
        if self.state.alarm is None or self.state.alarm.is_test:
            self.state.alarm = Alarm(message["id"], message)
        self.state.alarm.cause = message
        return self.state.alarm

    def _current(self, verb: str) -> Alarm:
        if self.state.alarm is None:
            raise NotNowError(f"There is no alarm to {verb}.")
        return self.state.alarm

    def _release(self, alarm: Alarm) -> None:
        alarm.reach = max(alarm.reach, Reach.ALERTS)
        for message in alarm.held:
            self.effects.send(message, alarm.reach)
        alarm.held = []
        alarm.timers.pop("release", None)
        if alarm.reach < Reach.ESCALATIONS:
            alarm.timers.setdefault("unanswered", self.now + self.timing.unanswered_s)
        self._ring(alarm)
        self._announce(alarm, "alarm_raised", Reach.CHANGES)

    def _ring(self, alarm: Alarm) -> None:
        if not alarm.ringing:
            alarm.ringing, self.state.answer = True, Answer()
        alarm.timers.pop("unresolved", None)
        alarm.timers["repeat"] = self.now + self.timing.repeat_s

    def _repeat(self, alarm: Alarm) -> None:
        self._ring(alarm)
        self._announce(alarm, "alarm_repeated", alarm.reach, still_down=alarm.down)

    def _escalate(self, alarm: Alarm, reason: str) -> None:
        alarm.reach = Reach.ESCALATIONS
        alarm.timers.pop("unanswered", None)
        self._ring(alarm)
        self._announce(alarm, "alarm_escalated", alarm.reach, reason=reason)

    def _still_down(self, alarm: Alarm) -> None:
        self._escalate(alarm, "still_down")

    def _unanswered(self, alarm: Alarm) -> None:
        self._escalate(alarm, "unanswered")

    def _unresolved(self, alarm: Alarm) -> None:
        """Someone said they would come. Ring again unless the wearer is known to be up."""
        if alarm.down or alarm.cause["type"] != "fall":
            self._escalate(alarm, "unresolved")

    def _end_test(self, alarm: Alarm) -> None:
        self.state.alarm = None
        self._announce(alarm, "test_ended", Reach.CHANGES, answered_by=self.state.answer.by)

    def _close(self, alarm: Alarm, kind: str, verdict: str, by: str, **details: Any) -> None:
        if alarm.is_test:
            self._end_test(alarm)
            return
        self.state.alarm = None
        if kind == "alarm_resolved":
            self.state.watch = None
        if verdict:
            self.effects.verdicts |= dict.fromkeys(alarm.fall_ids, verdict)
        self._announce(alarm, kind, alarm.reach, verdict=verdict or None, by=by, **details)

    def _announce(self, alarm: Alarm, kind: str, reach: Reach, **details: Any) -> None:
        cause = alarm.cause
        self.effects.announce(
            kind, reach, alarm_id=alarm.id, cause=cause["type"], cause_at=cause["at"], **details
        )


def _reviewed(messages: list[Message], review: Message) -> Message | None:
    """The latest that fits, since an earlier run's stream may have had the same times."""
    wanted = ("fall", review.get("fall_time_s"), review.get("sensor"))
    return next((m for m in reversed(messages) if (m["type"], m["time_s"], m.get("sensor")) == wanted), None)


_TIMERS: dict[str, Callable[[AlarmStep, Alarm], None]] = {
    "release": AlarmStep._release,
    "still_down": AlarmStep._still_down,
    "unanswered": AlarmStep._unanswered,
    "unresolved": AlarmStep._unresolved,
    "repeat": AlarmStep._repeat,
    "end_test": AlarmStep._end_test,
    "bounce": lambda step, alarm: None,
}
