"""Events in a carer's words: who, what, when, whether they are still down, and what to do."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import Any

from ...core.faults import HARMLESS, in_words

Message = Mapping[str, Any]


class Priority(IntEnum):
    """The numbers are ntfy's."""

    LOW = 2
    USUAL = 3
    HIGH = 4
    URGENT = 5


@dataclass(frozen=True)
class Notification:
    title: str
    body: str
    priority: Priority


LOW, USUAL, HIGH, URGENT = Priority
_GO = "Call {who} or go there now. If you cannot reach them, call the emergency services."
_ASK = "Ask {who} how they are."
_BLIND = "Falls are not being detected."
_INSTALLER = "Tell the person who set up the monitor."

#: By type, or by type and its reason, outcome or cause: the priority, what happened, and what to do.
_WORDS: dict[str, tuple[Priority, str, str]] = {
    "fall": (URGENT, "{who} may have fallen", _GO),
    "help": (URGENT, "{who} is calling for help", _GO),
    "long_lie": (URGENT, "{who} has not moved for {still}", _GO),
    "test_alarm": (URGENT, "Test alarm for {who}", "Nobody needs help. A real alarm will sound like this."),
    "test_ended": (LOW, "The test of {who}'s alarm is over", ""),
    "alarm_countdown": (HIGH, "Asking {who} whether all is well", "Help is called if there is no answer."),
    "alarm_raised": (URGENT, "{who}'s alarm was raised", _GO),
    "alarm_repeated": (URGENT, "Nobody has answered {who}'s alarm yet", _GO),
    "alarm_escalated": (URGENT, "Nobody has answered {who}'s alarm", _GO),
    "alarm_escalated:still_down": (URGENT, "{who} is still down", _GO),
    "alarm_escalated:unresolved": (URGENT, "{who} may still be waiting for help", _GO),
    "alarm_acknowledged": (HIGH, "{by} is on the way to {who}", 'When {who} is safe, press "It is over".'),
    "alarm_cancelled": (HIGH, '{who} pressed "I am fine"', _ASK),
    "alarm_resolved": (USUAL, "{by} has ended {who}'s alarm", ""),
    "alarm_withdrawn": (LOW, "The countdown has stopped, because {who} is moving", ""),
    "asked_again": (URGENT, '{who} pressed "I am fine", but has not got up', _GO),
    "recovery": (USUAL, "{who} is upright again", "They may be sitting on the floor, or be hurt. " + _ASK),
    "fall_review:up": (USUAL, "{who} is walking again after the fall", ""),
    "fall_review:moving": (USUAL, "{who} is moving after the fall, but may not be up", ""),
    "fall_review:down": (HIGH, "{who} has not been seen to move after the fall", ""),
    "fall_notice": (USUAL, "{who} may have fallen, and seemed to get up", "Nobody was called. " + _ASK),
    "fall_notice:moving": (USUAL, "{who} may have fallen, and kept moving", "Nobody was called. " + _ASK),
    "fall_notice:down": (HIGH, "{who} may have fallen while alarms were muted", _ASK),
    "fall_notice:fine": (HIGH, '{who} has twice pressed "I am fine", but has not got up', _ASK),
    "fall_digest": (USUAL, "{who} may have fallen {count} more times", "Nobody was called. " + _ASK),
    "near_fall": (USUAL, "{who} stumbled, but did not fall", ""),
    "unsteady_walking": (USUAL, "{who}'s walking looks unsteady", ""),
    "gait_changed": (LOW, "{who}'s walking has changed", ""),
    "muted": (USUAL, "{who}'s alarms are muted for {duration}", "The Help button still works."),
    "unmuted": (LOW, "{who}'s alarms are on again", ""),
    "not_worn_started": (USUAL, "{who}'s sensor is off until {until}", "Falls are seen only if it is worn."),
    "not_worn_ended": (LOW, "{who}'s sensor should be worn again from now", ""),
    "not_worn_ended:worn": (LOW, "{who} is wearing the sensor again", ""),
    "sensor_fault": (HIGH, "{who}'s {sensor} needs attention: {reason}", f"{_BLIND} Check on {{who}}."),
    "sensor_fault:silent": (
        HIGH,
        "No signal from {who}'s {sensor}",
        f"{_BLIND} Check on {{who}}, and see that the sensor is charged and near the monitor.",
    ),
    "sensor_fault:not_worn": (
        HIGH,
        "{who}'s {sensor} is not being worn, or {who} is not moving",
        "Check on {who}, and ask them to put it on.",
    ),
    "sensor_fault:battery_low": (USUAL, "The battery of {who}'s {sensor} is low", "Charge it today."),
    "sensor_fault:monitor_failed": (HIGH, "{who}'s monitor has stopped", f"{_BLIND} {_INSTALLER}"),
    "sensor_ok": (LOW, "{who}'s {sensor} works again", ""),
    "button_fault": (HIGH, "{who}'s button is not working", f"A press may not be heard. {_INSTALLER}"),
    "button_fault:battery_low": (USUAL, "The battery of {who}'s button is low", "Replace it this week."),
    "button_ok": (LOW, "{who}'s button works again", ""),
    "store_fault": (USUAL, "{who}'s monitor cannot keep its records", f"Alarms still work. {_INSTALLER}"),
    "store_ok": (LOW, "{who}'s monitor keeps its records again", ""),
    "monitor_restarted": (HIGH, "{who}'s monitor was off, and has started again", _ASK),
    "monitor_silent": (
        HIGH,
        "{who}'s monitor has gone silent",
        "A fall would not reach you. Check on {who}.",
    ),
    "monitor_back": (USUAL, "{who}'s monitor is back", ""),
    "monitor_retired": (LOW, "{by} has taken {who}'s monitor off the station", ""),
    "broker_lost": (URGENT, "{monitor} cannot hear any monitor", f"Check on everyone. {_INSTALLER}"),
    "broker_back": (USUAL, "{monitor} hears its monitors again", ""),
    "alert_lost": (HIGH, "An alert about {who} may have been lost", "Check on {who}."),
    "stage_fault": (USUAL, "A part of {who}'s monitor has failed", f"Falls are still seen. {_INSTALLER}"),
    "output_fault": (HIGH, "Alerts about {who} are not reaching everyone", _INSTALLER),
    "output_ok": (LOW, "Alerts about {who} reach {output} again", ""),
    "messages_rationed": (HIGH, "Too many messages about {who} today", _INSTALLER),
    "walker_runaway": (HIGH, "{who}'s walker rolled away", "Check on {who}."),
    "walker_tipped": (HIGH, "{who}'s walker tipped over", "Check on {who}."),
}
#: A reminder reads as what it reminds of.
_REMINDERS = {"sensor_fault_repeated": "sensor_fault", "monitor_silent_repeated": "monitor_silent"}
_CAUSES = {"fall": "Possible fall", "help": "Call for help", "long_lie": "No movement", "test_alarm": "Test"}
_OUTCOMES = {"up": "got up", "moving": "kept moving", "down": "stayed down", "fine": 'pressed "I am fine"'}
#: What `by` holds when nobody gave a name.
_NAMELESS = re.compile(r"(http|page|mqtt|command line|timer|notify(-\d+)?)?")


def sentence(message: Message) -> str | None:
    """The event in one plain sentence, or None for one that is of no concern to wearer or carer."""
    words = _words(message)
    return words and f"{_filled(words[1], message, str(message.get('wearer') or 'the wearer'))}."


def notification(message: Message, status: Message | None = None) -> Notification:
    """The event for a phone. `status` is the monitor's state now, which may be later than the event."""
    status = status or {}
    who = str(message.get("wearer") or message["monitor"])
    unknown = (USUAL, "{who}: {kind}", "")
    priority, what, advice = _words(message) or unknown
    if status.get("state") == "partly_monitoring" and message.get("reason") not in HARMLESS:
        advice = advice.replace(_BLIND, "Another sensor still shows falls.")
    where = f" ({message['monitor']})" if who != message["monitor"] else ""
    when = _when(message)
    lines = [
        f"{when}{where}.",
        _filled(_position(message, status), message, who),
        str(message.get("message") or ""),
        *(_listed(fall) for fall in message.get("falls", ())[:20]),
        _filled(advice, message, who),
    ]
    return Notification(_filled(what, message, who), "\n".join(filter(None, lines)), priority)


def person(by: object) -> str | None:
    """The name of whoever pressed a button, if they gave one."""
    return None if _NAMELESS.fullmatch(str(by or "")) else str(by)


def clock_time(at: object) -> str:
    """`14:32` in the monitor's own time zone, with the day if that is not today."""
    try:
        moment = datetime.fromisoformat(str(at))
    except ValueError:
        return "an unknown time"
    today = moment.date() == datetime.now(moment.tzinfo).date()
    return f"{moment:%H:%M}" if today else f"{moment:%H:%M} on {moment:%a} {moment.day} {moment:%b}"


def _words(message: Message) -> tuple[Priority, str, str] | None:
    kind = _REMINDERS.get(message["type"], str(message["type"]))
    return _WORDS.get(f"{kind}:{message.get('reason') or message.get('outcome')}") or _WORDS.get(kind)


def _when(message: Message) -> str:
    kind = message["type"]
    if kind in _REMINDERS:
        return f"Since {clock_time(message.get('cause_at'))}"
    if "fall_at" in message:
        return f"Possible fall at {clock_time(message['fall_at'])}"
    if cause := _CAUSES.get(message.get("cause", "")):
        return f"{cause} at {clock_time(message.get('cause_at'))}"
    return f"At {clock_time(message['at'])}"


def _position(message: Message, status: Message) -> str:
    """Whether the wearer is still down, for a message about a fall."""
    kind = message["type"]
    if kind == "long_lie":
        return "{who} was asked whether all is well, and did not answer."
    if "fall" not in (kind, message.get("cause")) or kind == "alarm_resolved":
        return ""
    if status.get("still_down", message.get("still_down", True)):
        return "{who} has not been seen to get up."
    if status.get("alarm") == "idle":
        return "" if kind == "alarm_cancelled" else "The alarm has since been ended."
    return "{who} seems to be upright again, but may be hurt."


def _listed(fall: Message) -> str:
    return f"At {clock_time(fall['fall_at'])}, then {_OUTCOMES.get(fall['outcome'], fall['outcome'])}."


def _filled(template: str, message: Message, who: str) -> str:
    text = template.format(
        who=who,
        monitor=message.get("monitor") or "The station",
        kind=str(message["type"]).replace("_", " "),
        by=person(message.get("by")) or "A carer",
        sensor=f"{message['sensor']} sensor" if message.get("sensor") else "sensor",
        reason=in_words(str(message.get("reason", ""))),
        count=message.get("count", "several"),
        output=message.get("output", "everyone"),
        until=clock_time(message.get("until")),
        still=_span(message.get("still_s")),
        duration=_span(message.get("duration_s")),
    )
    return f"T{text[1:]}" if text.startswith("the wearer") else text


def _span(duration_s: object) -> str:
    if not isinstance(duration_s, int | float) or not 0 <= duration_s < 1e9:
        return "a while"
    minutes = max(round(duration_s / 60), 1)
    return f"{minutes / 60:.3g} hours" if minutes >= 120 else f"{minutes} minute{'s' * (minutes > 1)}"
