"""Reading a monitor's store. It is safe beside a running monitor, and changes nothing."""

import json
import os
import sqlite3
import zlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from ...core.errors import LatentwalkError
from ...core.event_types import INTERNAL_TYPES
from ...core.samples import Samples
from .schema import HAS_CLIP, STORE_ERRORS, STORE_FILE, is_empty, unpack

__all__ = ["Clip", "History", "Loading", "StoredEvent", "StoredSpan", "is_store"]

Row = TypeVar("Row")
_EVENTS = "SELECT id, at_unix_s, run, body, verdict FROM events"


@dataclass(frozen=True)
class StoredEvent:
    id: str
    at_unix_s: float
    #: Counts the monitor's starts. `time_s` begins again with each.
    run: int
    #: The object that was printed.
    event: dict[str, Any]
    #: "fine" from the wearer, "real" or "false_alarm" from a carer, or empty.
    verdict: str


@dataclass(frozen=True)
class StoredSpan:
    """A stretch in which one sensor's health did not change. Between spans the monitor was not running."""

    run: int
    sensor: str
    start_unix_s: float
    end_unix_s: float
    monitored: bool
    reason: str


@dataclass(frozen=True)
class Loading:
    """The mean and peak of each force channel, in newtons, over `duration_s` from `at_unix_s`."""

    at_unix_s: float
    sensor: str
    duration_s: float
    mean: dict[str, float]
    peak: dict[str, float]


@dataclass(frozen=True)
class Clip:
    """Each sensor's samples and latent trace around an event, on the timeline of its `time_s`."""

    event: StoredEvent
    signals: tuple[Samples, ...]
    trace: tuple[Samples, ...]


def is_store(path: str | Path) -> bool:
    """Whether this is a state folder, or the database from one."""
    path = Path(path)
    return (path / STORE_FILE).is_file() or (path.suffix == ".sqlite3" and path.is_file())


class History:
    """`with History(state_folder) as history:`"""

    def __init__(self, path: str | Path) -> None:
        self._path = Path(path) if Path(path).is_file() else Path(path) / STORE_FILE
        if not self._path.is_file():
            raise LatentwalkError(
                f"{path} holds no store. Give the folder that `latentwalk run --state` used."
            )
        file = self._path.resolve()
        # Reading a write-ahead database makes side files, unless it is declared unchanging.
        frozen = not os.access(file.parent, os.W_OK) and not Path(f"{file}-wal").exists()
        try:
            self._connection = sqlite3.connect(f"{file.as_uri()}?mode=ro&immutable={frozen:d}", uri=True)
        except sqlite3.Error as error:
            raise self._unreadable(error) from None
        try:
            if is_empty(self._connection, self._path):
                raise LatentwalkError(f"{self._path} is empty. Run the monitor on this folder first.")
        except (*STORE_ERRORS, LatentwalkError) as error:
            self._connection.close()
            raise error if isinstance(error, LatentwalkError) else self._unreadable(error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.close()

    def events(
        self, types: Collection[str] | None = None, *, internal: bool = False
    ) -> Iterator[StoredEvent]:
        """In printed order. `internal` adds those that are never printed, such as deliveries."""
        names = (() if internal else INTERNAL_TYPES) if types is None else types
        where = f"WHERE type {'NOT IN' if types is None else 'IN'} ({', '.join('?' * len(names))})"
        return self._rows(_event, f"{_EVENTS} {where} ORDER BY rowid", *names)

    def spans(self) -> list[StoredSpan]:
        query = "SELECT run, sensor, start_unix_s, end_unix_s, monitored, reason FROM spans"
        return list(self._rows(_span, f"{query} ORDER BY run, start_unix_s"))

    def loading(self) -> Iterator[Loading]:
        query = "SELECT at_unix_s, sensor, duration_s, mean, peak FROM loading ORDER BY rowid"
        return self._rows(_loading, query)

    def clip(self, event_id: str) -> Clip | None:
        """None if no signal was kept for this event, or it has been pruned."""
        events = list(self._rows(_event, f"{_EVENTS} WHERE id = ? AND {HAS_CLIP}", event_id))
        query = "SELECT sensor, channels, time_s, samples FROM clips WHERE event_id = ? AND kind = ?"
        signals, trace = (tuple(self._rows(unpack, query, event_id, kind)) for kind in ("signal", "trace"))
        return Clip(events[0], signals, trace) if events and signals else None

    def false_alarms(self) -> list[Clip]:
        """The falls that the wearer cancelled or a carer called false."""
        falls = [fall for fall in self.events(["fall"]) if fall.verdict in ("fine", "false_alarm")]
        return [clip for fall in falls if (clip := self.clip(fall.id))]

    def _rows(self, build: Callable[..., Row], query: str, *parameters: object) -> Iterator[Row]:
        try:
            for row in self._connection.execute(query, parameters):
                yield build(*row)
        except (*STORE_ERRORS, zlib.error) as error:
            raise self._unreadable(error) from None

    def _unreadable(self, error: Exception) -> LatentwalkError:
        return LatentwalkError(f"Cannot read the store {self._path}: {error}. Restore it from a copy.")


def _event(event_id: str, at_unix_s: float, run: int, body: str, verdict: str) -> StoredEvent:
    return StoredEvent(event_id, at_unix_s, run, json.loads(body), verdict)


def _span(
    run: int, sensor: str, start_unix_s: float, end_unix_s: float, monitored: int, reason: str
) -> StoredSpan:
    return StoredSpan(run, sensor, start_unix_s, end_unix_s, bool(monitored), reason)


def _loading(at_unix_s: float, sensor: str, duration_s: float, mean: str, peak: str) -> Loading:
    return Loading(at_unix_s, sensor, duration_s, json.loads(mean), json.loads(peak))
