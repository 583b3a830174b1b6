"""Printing for a monitor, which must carry on when its reader stalls or goes away."""

import io
import logging
import os
import queue
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from . import print_event

#: Lines that wait for a stalled reader. Later ones are not printed, but are still stored and sent.
MAX_WAITING = 10_000
#: At the end, a reader that has taken nothing for this long is given up.
PATIENCE_S = 2.0
#: What a person at a terminal does not need on every line.
_FOR_MACHINES = ("id", "monitor", "alarm_id", "cause_at")


class _QueuedStream(io.TextIOBase):
    encoding = "utf-8"

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="printer", daemon=True)
        self._thread.start()

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError("This is a text stream.")
        if self._stream is not None and self._lines.qsize() < MAX_WAITING:
            self._lines.put(text)
        return len(text)

    def finish(self) -> None:
        self._lines.put(None)
        waiting = None
        while self._thread.is_alive() and waiting != (waiting := self._lines.qsize()):
            self._thread.join(PATIENCE_S)

    def _work(self) -> None:
        while self._stream is not None and (text := self._lines.get()) is not None:
            # Past the stream's buffer, whose lock a stalled write would hold until exit.
            data = text.encode(self._stream.encoding, "backslashreplace")
            with suppress(OSError, ValueError):
                while data:
                    data = data[os.write(self._stream.fileno(), data) :]


@contextmanager
def background_printing(*, as_json: bool) -> Iterator[Callable[[Mapping[str, Any]], None]]:
    """Gives a function that prints an event and never blocks. The package's log goes to standard error."""
    events, notes = _QueuedStream(sys.stdout), _QueuedStream(sys.stderr)
    handler = logging.StreamHandler(notes)
    logger = logging.getLogger("latentwalk")
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)

    def emit(event: Mapping[str, Any]) -> None:
        print_event({k: v for k, v in event.items() if as_json or k not in _FOR_MACHINES}, as_json=as_json)

    try:
        with redirect_stdout(events):
            yield emit
    finally:
        logger.removeHandler(handler)
        events.finish()
        notes.finish()
