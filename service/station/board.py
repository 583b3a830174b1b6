"""Each resident as a row of the station's page, with the worst first."""

from collections.abc import Iterable
from typing import Any

from .payloads import unix_s
from .presence import Presence
from .resident import Resident

#: From the worst to the best.
CONDITIONS = (
    "alerting",
    "countdown",
    "silent",
    "acknowledged",
    "still_down",
    "offline",
    "not_monitoring",
    "unconfirmed",
    "unknown",
    "muted",
    "partly_monitoring",
    "test",
    "not_worn",
    "monitoring",
)


def rows(residents: Iterable[tuple[Resident, Presence]], *, connected: bool) -> list[dict[str, Any]]:
    """Of two alarms, the one that has waited longer comes first."""
    found = [_row(resident, presence, connected) for resident, presence in residents if not resident.retired]
    return sorted(
        found, key=lambda row: (CONDITIONS.index(row["condition"]), unix_s(row["since"]), row["key"])
    )


def _row(resident: Resident, presence: Presence, connected: bool) -> dict[str, Any]:
    alarm, silence, status = resident.alarm, resident.silence, presence.status
    condition = _condition(resident, presence, connected)
    cause: str | None
    since: str | None
    if alarm:
        cause, since = alarm.cause, alarm.cause_at
    elif condition == "countdown":
        cause, since = status.get("cause"), status.get("cause_at")
    else:
        cause, since = None, silence.since if silence else None
    return {
        "key": resident.key,
        "monitor": resident.monitor,
        "wearer": resident.wearer,
        "condition": condition,
        "since": since,
        "cause": cause,
        "alarm_id": alarm.id if alarm else status.get("alarm_id"),
        "still_down": alarm.still_down if alarm else bool(status.get("still_down")),
        "answered_by": alarm.answered_by if alarm else silence and silence.noted_by,
        "unconfirmed": bool(alarm and alarm.unconfirmed),
        "silent": silence is not None,
        "not_worn_until": status.get("not_worn_until"),
        "sounds": bool((alarm and alarm.ringing) or (silence and not silence.noted_by)),
    }


def _condition(resident: Resident, presence: Presence, connected: bool) -> str:
    alarm, status = resident.alarm, presence.status
    state = status.get("state")
    holds = {
        "alerting": alarm and alarm.ringing,
        "countdown": status.get("alarm") == "countdown",
        "acknowledged": alarm,
        "silent": resident.silence,
        "unknown": not connected,
        "offline": presence.offline_s is not None,
        "unconfirmed": state == "alarm",
        "still_down": status.get("still_down"),
        "test": status.get("alarm") == "test",
        "not_worn": state == "not_monitoring" and status.get("not_worn_until"),
    }
    own = state if state in ("not_monitoring", "muted", "partly_monitoring", "monitoring") else "unknown"
    return next((condition for condition, is_so in holds.items() if is_so), own)
