"""What a starting monitor needs from the store."""

import json
import sqlite3
from dataclasses import dataclass, field
from typing import Any

from ..alarm.messages import Message
from .schema import STORE_ERRORS


@dataclass
class Saved:
    alarm: dict[str, Any] | None = None
    outbox: dict[tuple[str, str], tuple[int, Message]] = field(default_factory=dict)
    recent: list[Message] = field(default_factory=list)
    #: Undelivered messages that could not be read. One stands for a queue or an alarm that could not.
    lost: int = 0
    run: int = 0
    uptime_s: float = 0.0
    #: The clock's mark at the last write.
    last_alive: dict[str, Any] | None = None


def read_saved(connection: sqlite3.Connection, saved: Saved) -> list[Exception]:
    """Fill `saved` part by part, so that damage to one spares the others. Gives what went wrong."""
    errors: list[Exception] = []
    for read in (_read_alarm, _read_outbox, _read_counters, _read_recent):
        try:
            read(connection, saved)
        except (*STORE_ERRORS, KeyError) as error:
            errors.append(error)
            saved.lost += read in (_read_alarm, _read_outbox)
    return errors


def _read_alarm(connection: sqlite3.Connection, saved: Saved) -> None:
    for (text,) in connection.execute("SELECT value FROM state WHERE key = 'alarm'"):
        saved.alarm = json.loads(text)


def _read_outbox(connection: sqlite3.Connection, saved: Saved) -> None:
    for output, key, number, body in connection.execute("SELECT * FROM outbox"):
        try:
            saved.outbox[str(output), str(key)] = (int(number), _message(body))
        except (ValueError, TypeError, KeyError):
            saved.lost += 1


def _read_counters(connection: sqlite3.Connection, saved: Saved) -> None:
    for (text,) in connection.execute("SELECT value FROM state WHERE key = 'counters'"):
        counters = json.loads(text)
        saved.run, saved.uptime_s = int(counters["run"]), float(counters["uptime_s"])
        if mark := counters.get("clock"):
            times = {key: float(mark[key]) for key in ("steady_s", "unix_s")}
            saved.last_alive = {"boot_id": mark["boot_id"], **times}


def _read_recent(connection: sqlite3.Connection, saved: Saved) -> None:
    rows = connection.execute("SELECT body FROM events ORDER BY rowid DESC LIMIT 200").fetchall()
    saved.recent = [_message(body) for (body,) in reversed(rows)]


def _message(body: str) -> Message:
    message: Message = json.loads(body)
    if not all(isinstance(message[key], str) for key in ("type", "id", "at", "monitor")):
        raise ValueError("a stored event is malformed")
    return message
