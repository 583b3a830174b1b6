"""A raw capture, played through the same receivers as when it was made."""

import math
import queue
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from .capture import Message, read_messages
from .hub import Hub
from .links.link import Inlet, Link
from .receiver import Update
from .source import Source


class CaptureHub(Hub):
    """Its clock is the capture's. Commands go nowhere, and the device's replies come as they once did."""

    _upcoming: Message | None = None

    def start(self) -> None:
        if self._links:
            return
        super().start()
        played_from = self.sources[0].played_from
        assert played_from is not None
        self._speed: float = played_from.settings["speed"] or math.inf
        self._capture: Iterator[Message] = read_messages(Path(played_from.address))
        self._upcoming = next(self._capture, None)

    def make_link(self, source: Source, inlet: Inlet) -> Link:
        return Link(source, inlet)

    @property
    def now_s(self) -> float:
        return self._handled_s

    @property
    def finished(self) -> bool:
        return self._closed or (bool(self._links) and self._upcoming is None)

    def poll(self, timeout_s: float | None = None) -> list[Update] | None:
        message = self._upcoming
        if message is None:
            return []
        due_s = min(message.at_s, *(receiver.deadline_s for receiver in self._receivers))
        # At full speed, a long silence is passed in one step rather than tick by tick.
        due_s = message.at_s if self._speed == math.inf else due_s
        wait_s = max(self._origin_s + due_s / self._speed - time.monotonic(), 0.0)
        limit_s = 3600.0 if timeout_s is None else max(timeout_s, 0.0)
        with suppress(queue.Empty):
            self._messages.get(timeout=min(wait_s, limit_s))
            return None
        if wait_s > limit_s:
            return []
        if due_s < message.at_s:
            self._advance(due_s)
        else:
            self._handle(message)
            self._upcoming = next(self._capture, None)
        return self._take()


def open_hub(sources: tuple[Source, ...]) -> Hub:
    """The hub for sources that `check_sources` has passed."""
    return CaptureHub(sources) if sources[0].played_from else Hub(sources)
