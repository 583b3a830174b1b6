"""What monitors publish, made safe to use. A monitor may be old, newer than the station, or broken."""

import hashlib
import json
import re
from contextlib import suppress
from datetime import datetime
from typing import Any

from ...core.errors import LatentwalkError
from ..alarm.messages import Message, check_name
from ..alarm.wording import notification

MAX_PAYLOAD_BYTES = 64 * 1024
_TEXT_KEYS = ("alarm_id", "cause", "cause_at", "state", "alarm", "not_worn_until", "reason")
_NAME_KEYS = ("monitor", "wearer", "by", "answered_by")


def read_status(payload: bytes) -> dict[str, Any] | None:
    """None for anything that is no status."""
    status = _read_object(payload)
    return status if "state" in status else None


def read_alert(payload: bytes, monitor: str, at: str) -> Message | None:
    """`monitor` and `at` stand in where the alert lacks them. None for anything that is no event."""
    given = _read_object(payload)
    if not (isinstance(given.get("type"), str) and re.fullmatch(r"\w{1,60}", given["type"], re.ASCII)):
        return None
    if not (isinstance(given.get("id"), str) and re.fullmatch(r"[\w.:-]{1,80}", given["id"], re.ASCII)):
        given["id"] = hashlib.sha256(monitor.encode() + payload).hexdigest()[:32]
    message = {"type": given["type"], "monitor": monitor, "at": at, **given}
    try:
        notification(message)
    except (TypeError, KeyError, AttributeError, ValueError):
        return {key: message[key] for key in ("type", "id", "at", "monitor")}
    return message


def unix_s(at: object) -> float:
    """0 for what is no time."""
    try:
        return datetime.fromisoformat(str(at)).timestamp()
    except (ValueError, OverflowError, OSError):
        return 0.0


def is_name(value: object) -> bool:
    with suppress(LatentwalkError):
        if isinstance(value, str) and value:
            check_name(value, "")
            return True
    return False


def _read_object(payload: bytes) -> dict[str, Any]:
    """Leaves out each known key whose value is of the wrong kind."""
    try:
        found = json.loads(payload[:MAX_PAYLOAD_BYTES], parse_constant=lambda _: None, parse_float=_finite)
    except (ValueError, RecursionError):
        return {}
    if not isinstance(found, dict):
        return {}
    names = [key for key in (*_TEXT_KEYS, *_NAME_KEYS) if not is_name(found.get(key))]
    wrong = names if unix_s(found.get("at")) else [*names, "at"]
    return {key: value for key, value in found.items() if key not in wrong}


def _finite(text: str) -> float | None:
    return value if abs(value := float(text)) < 1e300 else None
