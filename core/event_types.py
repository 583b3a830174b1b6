"""Every type of event and its fields. The docs, the messages and the `also` setting are held to this."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import UnionType
from typing import Any

Fields = Mapping[str, type | UnionType]


@dataclass(frozen=True)
class EventType:
    fields: Fields = field(default_factory=dict)
    #: Those that only some such events have.
    optional: Fields = field(default_factory=dict)
    #: It passes between stages or goes to the store, and is never printed or sent.
    internal: bool = False


_Number = float | int
_Maybe = _Number | None
#: What any event may have, beside its `type`. The last four come from the service.
COMMON: Fields = {
    "time_s": _Number,
    **dict.fromkeys(("sensor", "recording", "id", "at", "monitor", "wearer"), str),
}

_IMPACT: Fields = {"probability": _Number, "impact_time_s": _Number, "impact_g": _Maybe}
_FALL: Fields = {**_IMPACT, "direction": str | None}
_SPAN: Fields = {"start_s": _Number, "end_s": _Number}
_ALARM: Fields = {"alarm_id": str, "cause": str, "cause_at": str}
_ENDED: Fields = {**_ALARM, "verdict": str | None, "by": str}
_GAIT_FIGURES = """cadence_spm step_time_s stride_time_s stride_time_cv_percent asymmetry_percent
left_step_time_s right_step_time_s stance_time_s swing_time_s double_support_time_s turns
unsteadiness peak_unsteadiness speed_mps stride_length_m distance_m height_m"""

EVENT_TYPES = {
    "unusual_motion": EventType(),
    "fall_warning": EventType({"probability": _Number}),
    "fall": EventType(_FALL, {"activity_before": str | None, "cause": str, "corroborated_by": list}),
    "fall_review": EventType({"fall_time_s": _Number, "outcome": str}),
    "fall_corroborated": EventType({**_FALL, "fall_time_s": _Number}, {"cause": str}),
    "near_fall": EventType(_IMPACT),
    "recovery": EventType({"fall_time_s": _Number}),
    "fall_evidence": EventType(
        dict.fromkeys(("log_odds", "threshold", "impact_time_s", "impact_g"), _Number), {}, True
    ),
    "sensor_fault": EventType({"reason": str, "message": str}, {"cause": str}),
    "sensor_ok": EventType({"reason": str}),
    "stage_fault": EventType({"stage": str, "message": str, "restarted": bool}),
    "activity": EventType({"label": str, "probability": _Number, "previous": str | None, "since_s": _Number}),
    "activity_heartbeat": EventType({"fresh": bool, "on_walker": bool}, internal=True),
    "walking_bout": EventType(
        {**_SPAN, "steps": int | None, "ended_by": str},
        {**dict.fromkeys(_GAIT_FIGURES.split(), _Maybe), "no_speed_reason": str | None, "latent": dict},
    ),
    "gait_changed": EventType({"message": str, "changes": list}),
    "unsteady_walking": EventType({**_SPAN, "unsteadiness": _Number}, {"cause": str}),
    "step": EventType({"strike_time_s": _Number}, {"side": str | None}),
    "turn": EventType({**_SPAN, "angle_deg": _Number}, {"direction": str | None}),
    "motion_interval": EventType(
        {
            **_SPAN,
            "group": str,
            "points": int,
            "period_s": _Maybe,
            "unfamiliar_percent": _Maybe,
            "ended_by": str,
        }
    ),
    "segment_point": EventType({"group": str, "kind": str, "point_time_s": _Number, "period_s": _Maybe}),
    "walker_tipped": EventType({"tilt_deg": _Maybe, "peak_g": _Number, "in_use": bool | None, "alarm": bool}),
    "walker_upright": EventType({"tipped_time_s": _Number}),
    "walker_runaway": EventType({"speed_mps": _Number, "load_before_n": _Number}),
    "help": EventType({"by": str}),
    "test_alarm": EventType({"by": str}),
    "test_ended": EventType(_ALARM, {"answered_by": str | None}),
    "long_lie": EventType({"still_s": _Number}),
    "alarm_countdown": EventType({**_ALARM, "window_s": _Number}),
    "alarm_withdrawn": EventType({**_ALARM, "outcome": str}),
    "alarm_raised": EventType(_ALARM),
    "alarm_repeated": EventType({**_ALARM, "still_down": bool}),
    "alarm_escalated": EventType({**_ALARM, "reason": str}),
    "alarm_acknowledged": EventType({**_ALARM, "by": str}),
    "alarm_cancelled": EventType(_ENDED, {"still_down": bool}),
    "asked_again": EventType({"fall_id": str, "fall_at": str}),
    "alarm_resolved": EventType(_ENDED),
    "fall_notice": EventType({"fall_id": str, "fall_at": str, "outcome": str}),
    "fall_digest": EventType({"count": int, "falls": list}),
    "muted": EventType({"duration_s": _Number, "by": str}),
    "unmuted": EventType({"by": str}),
    "not_worn_started": EventType({"until": str, "by": str}),
    "not_worn_ended": EventType({"reason": str, "by": str}),
    "button_fault": EventType({"button": str, "reason": str, "message": str}),
    "button_ok": EventType({"button": str, "reason": str}),
    "messages_rationed": EventType({"message": str}),
    "monitor_silent": EventType({"reason": str, "message": str}),
    "monitor_silent_repeated": EventType({"cause_at": str}),
    "monitor_back": EventType(),
    "monitor_retired": EventType({"by": str}),
    "broker_lost": EventType({"message": str}),
    "broker_back": EventType(),
    "sensor_fault_repeated": EventType({"reason": str, "cause_at": str}),
    "store_fault": EventType({"reason": str}, {"message": str}),
    "store_ok": EventType(),
    "output_fault": EventType({"output": str, "message": str}),
    "output_ok": EventType({"output": str}),
    "alert_delivered": EventType({"output": str, "alert_id": str}, internal=True),
    "monitor_restarted": EventType({"down_s": _Maybe, "message": str}),
    "alert_lost": EventType({"count": int}),
    "heartbeat": EventType(
        {"state": str, "monitoring": bool, "muted": bool, "alarm": str, "still_down": bool},
        {
            **dict.fromkeys((*_ALARM, "answered_by", "not_worn_until"), str | None),
            "failing_outputs": list,
        },
    ),
}
PUBLIC_TYPES = tuple(name for name, declared in EVENT_TYPES.items() if not declared.internal)
INTERNAL_TYPES = frozenset(EVENT_TYPES).difference(PUBLIC_TYPES)


def misfits(event: Mapping[str, Any]) -> list[str]:
    """The keys in which an event's JSON object departs from its declaration."""
    if (declared := EVENT_TYPES.get(event["type"])) is None:
        return ["type"]
    known = {"type": str, **COMMON, **declared.fields, **declared.optional}
    wrong = [key for key, value in event.items() if key not in known or not isinstance(value, known[key])]
    return wrong + [key for key in declared.fields if key not in event]
