"""The store's tables, and how signals are packed into them."""

import json
import sqlite3
import zlib
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.samples import Samples

STORE_FILE = "latentwalk.sqlite3"
FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"LWLK")

# `uptime_s` is the total time that monitors have run on this store. Rows age by it and not by the wall
# clock, so a Pi that wakes up in the wrong year does not wipe its history.
TABLES = """
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE outbox (output TEXT, id TEXT, number INTEGER NOT NULL, body TEXT NOT NULL, UNIQUE (output, id));
CREATE TABLE events (
    uptime_s REAL, run INTEGER, at_unix_s REAL, id TEXT, type TEXT, body TEXT, verdict TEXT DEFAULT ''
);
CREATE INDEX events_by_id ON events (id) WHERE type IN ('fall', 'near_fall', 'help');
CREATE TABLE spans (
    uptime_s REAL, run INTEGER, sensor TEXT, start_unix_s REAL, end_unix_s REAL,
    monitored INTEGER, reason TEXT, UNIQUE (run, sensor, start_unix_s)
);
CREATE TABLE loading (uptime_s REAL, at_unix_s REAL, sensor TEXT, duration_s REAL, mean TEXT, peak TEXT);
CREATE TABLE clips (
    uptime_s REAL, event_id TEXT, kind TEXT, sensor TEXT, channels TEXT, time_s BLOB, samples BLOB,
    UNIQUE (event_id, kind, sensor)
);
"""

#: The events whose signals are kept. A query must hold `HAS_CLIP` to use their index.
CLIP_TYPES = ("fall", "near_fall", "help")
HAS_CLIP = f"type IN {CLIP_TYPES}"

#: What a damaged file raises. SQLite's message may quote bytes that are no text, and a length may be wild.
STORE_ERRORS = (sqlite3.Error, OSError, ValueError, TypeError, OverflowError, MemoryError)


def is_empty(connection: sqlite3.Connection, path: Path) -> bool:
    """False for a store that this version reads. Raises for anything else."""
    (application_id,) = connection.execute("PRAGMA application_id").fetchone()
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if not connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return True
    if application_id != APPLICATION_ID or version < 1:
        raise sqlite3.DatabaseError("file is not a latentwalk store")
    if version > FORMAT_VERSION:
        raise LatentwalkError(
            f"{path} has store format {version}, and this latentwalk reads up to {FORMAT_VERSION}. "
            "Upgrade latentwalk, or use another state folder."
        )
    return False


def pack(samples: Samples) -> tuple[str, str, bytes, bytes]:
    with np.errstate(over="ignore"):
        values = samples.values.astype("<f4").tobytes()
    time_s = samples.time_s.astype("<f8").tobytes()
    return samples.sensor, json.dumps(samples.channels), zlib.compress(time_s), zlib.compress(values)


def unpack(sensor: str, channels: str, time_s: bytes, samples: bytes) -> Samples:
    names = tuple(json.loads(channels))
    values = np.frombuffer(zlib.decompress(samples), "<f4").reshape(-1, len(names))
    times = np.frombuffer(zlib.decompress(time_s), "<f8")
    return Samples(times.astype(np.float64), values.astype(np.float64), names, sensor)
