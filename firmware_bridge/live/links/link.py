"""What every transport offers, and how it tells the hub what happened."""

from __future__ import annotations

import queue
import threading
import time
from collections.abc import Sequence

from ....core.samples import Samples
from ...drivers import Send, SetBaud, Trouble
from ..capture import Message
from ..source import Source

Command = Send | SetBaud

#: A sender that can wait does so while this many messages are unread.
BACKLOG_MESSAGES = 256
#: Past this, data from a sender that cannot wait is dropped.
MAX_MESSAGES = 100_000
FIRST_RETRY_S = 0.1
MAX_RETRY_S = 5.0
BATTERY_ENDPOINT = "battery"


class LinkError(Exception):
    """A link failed to open, or broke. It will be tried again."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.trouble = Trouble(cause, message)


class Inlet:
    """One link's way into the hub's queue. Any thread may use it."""

    def __init__(self, messages: queue.SimpleQueue[Message | None], source: int, origin_s: float) -> None:
        self.messages = messages
        self._source = source
        self._origin_s = origin_s
        self._rest_s = 0.0
        self._wanted = threading.Event()

    def allow_rest(self, rest_s: float) -> None:
        """How long the link may let data gather after each delivery. Zero also ends a rest under way."""
        if rest_s != self._rest_s:
            self._rest_s = rest_s
            self._wanted.clear() if rest_s else self._wanted.set()

    def rest(self) -> None:
        if rest_s := self._rest_s:
            self._wanted.wait(rest_s)

    @property
    def backlogged(self) -> bool:
        return self.messages.qsize() > BACKLOG_MESSAGES

    def opened(self) -> None:
        self.messages.put(Message(self._now_s(), self._source, "open"))

    def data(self, content: bytes | tuple[Samples, ...], endpoint: str = "") -> None:
        if self.messages.qsize() < MAX_MESSAGES:
            self.messages.put(Message(self._now_s(), self._source, "data", content, endpoint))

    def lost(self, trouble: Trouble) -> None:
        self.messages.put(Message(self._now_s(), self._source, "lost", trouble))

    def ended(self, trouble: Trouble | None = None) -> None:
        self.messages.put(Message(self._now_s(), self._source, "end", trouble))

    def _now_s(self) -> float:
        return time.monotonic() - self._origin_s


class Backoff:
    """Waits that double up to a cap, and start again after a link that worked."""

    def __init__(self, cap_s: float = MAX_RETRY_S) -> None:
        self._cap_s = cap_s
        self._wait_s = 0.0

    def next_s(self, *, delivered: bool) -> float:
        self._wait_s = FIRST_RETRY_S if delivered else min(max(2 * self._wait_s, FIRST_RETRY_S), self._cap_s)
        return self._wait_s


class Link:
    """Keeps one source connected. No method blocks, except `join`."""

    #: It calls its inlet's `rest` after each delivery.
    can_rest = False

    def __init__(self, source: Source, inlet: Inlet) -> None:
        self.source = source
        self.inlet = inlet

    def start(self) -> None:
        """Raises `LatentwalkError` only for what no retry can cure."""

    def send(self, commands: Sequence[Command]) -> None:
        """Queue commands for the present connection. They are dropped if it is lost."""

    def reconnect(self) -> None:
        """The connection claims to be open, but gives no samples."""

    def stop(self, commands: Sequence[Send] = ()) -> None:
        """Send these last commands, and disconnect for good."""

    def join(self, timeout_s: float) -> None:
        """Wait until `stop` has done its work."""


class PushLink(Link):
    """The embedding application delivers the data itself."""

    def start(self) -> None:
        self.inlet.opened()


class ThreadedLink(Link):
    """A link that does its work in `run`, on a thread of its own."""

    def __init__(self, source: Source, inlet: Inlet) -> None:
        super().__init__(source, inlet)
        self.stopping = threading.Event()
        self._thread = threading.Thread(target=self.run, name=f"link {source.url}", daemon=True)

    def run(self) -> None:
        raise NotImplementedError

    def start(self) -> None:
        self._thread.start()

    def stop(self, commands: Sequence[Send] = ()) -> None:
        self.stopping.set()
        self.inlet.allow_rest(0.0)

    def join(self, timeout_s: float) -> None:
        if self._thread.is_alive():
            self._thread.join(timeout_s)

    def wait_for_room(self) -> None:
        while self.inlet.backlogged and not self.stopping.wait(0.02):
            pass
