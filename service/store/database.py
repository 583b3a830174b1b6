"""Writing the store. No failure of it stops the monitor: what cannot be written waits in memory."""

import json
import logging
import sqlite3
from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.errors import LatentwalkError
from ...core.samples import Samples
from ..alarm.messages import Message
from ..clock import Clock
from .last_run import Saved, read_saved
from .schema import APPLICATION_ID, FORMAT_VERSION, HAS_CLIP, STORE_ERRORS, STORE_FILE, TABLES, is_empty, pack

#: Writes that wait for a working disk. The oldest go first; the alarm and its alerts are kept apart.
MAX_BACKLOG = 2000
MAX_BACKLOG_CLIPS = 24
RETRY_S = 10.0
#: How long a commit waits for another program's lock before the monitor carries on without it.
LOCK_WAIT_S = 0.25
_HISTORY_TABLES = ("events", "spans", "loading", "clips")
#: Error codes that say nothing against the file itself.
_PASSING = ("BUSY", "LOCKED", "FULL", "IOERR", "READONLY", "CANTOPEN", "NOMEM", "PERM", "PROTOCOL")

log = logging.getLogger(__name__)

#: Messages by output and id, each with its place in the queue.
Undelivered = Mapping[tuple[str, str], tuple[int, Message]]


@dataclass(frozen=True, kw_only=True)
class Retention:
    keep_days: float = 365.0
    max_mb: float = 200.0

    def __post_init__(self) -> None:
        if self.max_mb < 1:
            raise LatentwalkError("max_mb must be at least 1.")


class Store:
    """Use from one thread at a time. `add_...` only queues; `commit` writes all in one transaction."""

    def __init__(self, folder: Path, clock: Clock, retention: Retention) -> None:
        self._path = folder / STORE_FILE
        self._clock = clock
        self._retention = retention
        self._connection: sqlite3.Connection | None = None
        self._backlog: deque[tuple[str, tuple[Any, ...]]] = deque(maxlen=MAX_BACKLOG)
        self._clips: deque[tuple[str, tuple[Any, ...]]] = deque(maxlen=MAX_BACKLOG_CLIPS)
        self._saved_state = ""
        self._saved_outbox: set[tuple[str, str]] = set()
        self._retry_at = 0.0
        self._uptime_offset_s = -clock.steady_s()
        self._run = 1
        self._inode = 0
        #: Why the last commit failed, or None.
        self.trouble: str | None = None
        #: Counts the damaged files that were set aside.
        self.replaced = 0

    def load(self) -> Saved:
        """What the last run left, or as much of it as is still readable."""
        saved = Saved()
        errors: list[Exception] = []
        with ExitStack() as stack:
            try:
                connection = self._connect()
            except STORE_ERRORS as error:
                errors.append(error)
                try:
                    connection = stack.enter_context(closing(self._connect_without_files()))
                    is_empty(connection, self._path)
                except STORE_ERRORS:
                    self._fail(error)
                    saved.lost = self.replaced
                    return saved
            errors += read_saved(connection, saved)
        self._run = saved.run + 1
        self._uptime_offset_s += saved.uptime_s
        self._saved_outbox = set(saved.outbox)
        if errors or saved.lost:
            # Setting the file aside keeps the damaged rows for a person to read, and out of the next start.
            self._fail(errors[0] if errors else ValueError("an undelivered message is unreadable"))
            saved.lost *= bool(self.replaced)
        return saved

    def add_event(self, message: Message, at_unix_s: float) -> None:
        row = (self._uptime_s(), self._run, at_unix_s, message["id"], message["type"], json.dumps(message))
        self._backlog.append(("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, '')", row))

    def add_verdict(self, event_id: str, verdict: str) -> None:
        self._backlog.append(
            (f"UPDATE events SET verdict = ? WHERE id = ? AND {HAS_CLIP}", (verdict, event_id))
        )

    def add_span(
        self, sensor: str, start_unix_s: float, end_unix_s: float, monitored: bool, reason: str
    ) -> None:
        """It takes the place of a span with the same sensor and start."""
        row = (self._uptime_s(), self._run, sensor, start_unix_s, end_unix_s, monitored, reason)
        self._backlog.append(("INSERT OR REPLACE INTO spans VALUES (?, ?, ?, ?, ?, ?, ?)", row))

    def add_loading(
        self, at_unix_s: float, sensor: str, duration_s: float, mean: dict[str, float], peak: dict[str, float]
    ) -> None:
        row = (self._uptime_s(), at_unix_s, sensor, duration_s, json.dumps(mean), json.dumps(peak))
        self._backlog.append(("INSERT INTO loading VALUES (?, ?, ?, ?, ?, ?)", row))

    def add_clip(self, event_id: str, kind: str, samples: Samples) -> None:
        row = (self._uptime_s(), event_id, kind, *pack(samples))
        self._clips.append(("INSERT OR REPLACE INTO clips VALUES (?, ?, ?, ?, ?, ?, ?)", row))

    def commit(self, state: dict[str, Any], outbox: Undelivered) -> None:
        """Write what is queued, and bring the stored state and outbox up to date."""
        text = json.dumps(state)
        # A damaged file is replaced by the first try, and a full disk may take the alarm without its history.
        for with_history in (True, True, False):
            vital = text != self._saved_state or set(outbox) != self._saved_outbox
            if self.trouble and not vital and self._clock.steady_s() < self._retry_at:
                return
            try:
                self._write(text, outbox, vital=vital, with_history=with_history)
            except STORE_ERRORS as error:
                self._fail(error)
                if "BUSY" in getattr(error, "sqlite_errorname", ""):
                    return
            else:
                self.trouble = None if with_history else self.trouble
                return

    def prune(self) -> None:
        """Drop what is too old, and then the oldest of everything until the rest fits."""
        try:
            connection = self._connect()
            oldest_s = self._uptime_s() - self._retention.keep_days * 86400
            self._delete(connection, oldest_s)
            while self._used_bytes(connection) > self._retention.max_mb * 1e6:
                firsts = [
                    uptime_s
                    for table in _HISTORY_TABLES
                    for (uptime_s,) in connection.execute(
                        f"SELECT uptime_s FROM {table} ORDER BY rowid LIMIT 1"
                    )
                ]
                if not firsts or oldest_s >= self._uptime_s():
                    break
                oldest_s = max(oldest_s, min(firsts))
                oldest_s += max((self._uptime_s() - oldest_s) / 10, 1.0)
                self._delete(connection, oldest_s)
        except STORE_ERRORS as error:
            self._fail(error)

    def close(self) -> None:
        if self._connection is not None:
            with suppress(sqlite3.Error):
                self._connection.close()
        self._connection = None

    def _uptime_s(self) -> float:
        return self._clock.steady_s() + self._uptime_offset_s

    def _write(self, state: str, outbox: Undelivered, *, vital: bool, with_history: bool) -> None:
        connection = self._connect()
        if self._connection_is_stale():
            raise OSError("the file was removed")
        # Every commit outlives the process. Only the alarm and its alerts are worth a flush to the card.
        connection.execute(f"PRAGMA synchronous = {'FULL' if vital else 'NORMAL'}")
        save = "INSERT OR REPLACE INTO state VALUES (?, ?)"
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            counters = {"run": self._run, "uptime_s": self._uptime_s(), "clock": self._clock.mark()}
            connection.execute(save, ("counters", json.dumps(counters)))
            if state != self._saved_state:
                connection.execute(
                    save, ("alarm", f'{{"clock": {json.dumps(self._clock.mark())}, "state": {state}}}')
                )
            saved = self._saved_outbox
            connection.executemany("DELETE FROM outbox WHERE output = ? AND id = ?", saved - outbox.keys())
            added = [(*key, outbox[key][0], json.dumps(outbox[key][1])) for key in outbox.keys() - saved]
            connection.executemany("INSERT OR REPLACE INTO outbox VALUES (?, ?, ?, ?)", added)
            for statement, row in (*self._backlog, *self._clips) if with_history else ():
                connection.execute(statement, row)
        self._saved_state, self._saved_outbox = state, set(outbox)
        if with_history:
            self._backlog.clear()
            self._clips.clear()

    def _connect(self) -> sqlite3.Connection:
        if self._connection is None:
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not self._path.exists():
                self._path.touch(mode=0o600)
            self._inode = self._path.stat().st_ino
            connection = sqlite3.connect(
                self._path, LOCK_WAIT_S, isolation_level=None, check_same_thread=False
            )
            try:
                empty = is_empty(connection, self._path)
                for setting in ("journal_mode = WAL", "cache_size = -512", "journal_size_limit = 4194304"):
                    connection.execute(f"PRAGMA {setting}")
                if empty:
                    connection.executescript(
                        f"BEGIN; {TABLES} PRAGMA application_id = {APPLICATION_ID}; "
                        f"PRAGMA user_version = {FORMAT_VERSION}; COMMIT;"
                    )
            except BaseException:
                connection.close()
                raise
            self._connection = connection
        return self._connection

    def _connect_without_files(self) -> sqlite3.Connection:
        """Reads where the disk is full or read-only, or another program holds the lock."""
        uri = f"{self._path.absolute().as_uri()}?mode=ro"
        logged = Path(f"{self._path}-wal").exists()
        connection = sqlite3.connect(f"{uri}&vfs=unix-none" if logged else f"{uri}&immutable=1", uri=True)
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        return connection

    def _start_afresh(self) -> None:
        self.close()
        self._saved_state, self._saved_outbox = "", set()

    def _connection_is_stale(self) -> bool:
        """SQLite would go on writing to a deleted file without a word."""
        if self._path.exists() and self._path.stat().st_ino == self._inode:
            return False
        self._start_afresh()
        return True

    def _fail(self, error: Exception) -> None:
        self.trouble = getattr(error, "strerror", None) or str(error) or type(error).__name__
        self._retry_at = self._clock.steady_s() + RETRY_S
        code = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
        if isinstance(error, OSError | MemoryError) or code.startswith(_PASSING):
            return
        aside = self._path.with_name(f"damaged-{STORE_FILE}")
        self._start_afresh()
        with suppress(OSError):
            for suffix in ("-shm", "-wal", ""):
                Path(f"{aside}{suffix}").unlink(missing_ok=True)
                with suppress(FileNotFoundError):
                    Path(f"{self._path}{suffix}").replace(f"{aside}{suffix}")
            self.replaced += 1
            log.warning("The store is damaged (%s). It is kept as %s, and a new one is begun.", error, aside)

    @staticmethod
    def _delete(connection: sqlite3.Connection, before_s: float) -> None:
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            for table in _HISTORY_TABLES:
                # Rows lie in order of age, so this reads no further than the first one that stays.
                first_kept = f"SELECT rowid FROM {table} WHERE uptime_s >= ?1 ORDER BY rowid LIMIT 1"
                connection.execute(
                    f"DELETE FROM {table} WHERE rowid < coalesce(({first_kept}), 1 << 62)", (before_s,)
                )

    @staticmethod
    def _used_bytes(connection: sqlite3.Connection) -> int:
        pages, free, size = (
            connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_count", "freelist_count", "page_size")
        )
        return int((pages - free) * size)
