"""All sources at once. Links only move bytes, on their own threads; the rest runs on the one that polls."""

import math
import queue
import time
from collections.abc import Callable
from typing import Self

from ...core.errors import LatentwalkError
from ...core.samples import Samples
from .capture import Message
from .link_health import SensorStatus
from .links import make_link
from .links.link import Inlet, Link
from .receiver import Receiver, Update, log
from .source import Source

#: One poll takes no more than this many messages, so that a flood cannot starve its caller.
MESSAGES_PER_POLL = 64
STOP_TIMEOUT_S = 3.0


class Hub:
    """A context manager that owns the links."""

    def __init__(self, sources: tuple[Source, ...]) -> None:
        self.sources = sources
        #: Sees all that the links deliver, for a raw capture.
        self.on_message: Callable[[Message], None] | None = None
        self._messages: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._origin_s = time.monotonic()
        self._links: list[Link] = []
        self._receivers: list[Receiver] = []
        self._handled_s = 0.0
        self._closed = False

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        if self._links:
            return
        self._origin_s = time.monotonic()
        try:
            for index, source in enumerate(self.sources):
                link = self.make_link(source, Inlet(self._messages, index, self._origin_s))
                self._links.append(link)
                self._receivers.append(Receiver(source, link, shared=len(self.sources) > 1))
                link.start()
                if source.protocol and source.protocol.caution:
                    log.warning("%s", source.protocol.caution)
        except BaseException:
            self.close()
            raise

    def make_link(self, source: Source, inlet: Inlet) -> Link:
        return make_link(source, inlet)

    @property
    def now_s(self) -> float:
        return time.monotonic() - self._origin_s

    @property
    def finished(self) -> bool:
        """True once it is closed, or every source has ended for good."""
        return self._closed or (bool(self._receivers) and all(r.ended for r in self._receivers))

    def poll(self, timeout_s: float | None = None) -> list[Update] | None:
        """Wait for the next messages or timer, and give what came of them. None if `wake` was called."""
        wait_s = min(r.deadline_s for r in self._receivers) - self.now_s
        wait_s = max(min(wait_s, 3600.0, math.inf if timeout_s is None else timeout_s), 0.0)
        try:
            message = self._messages.get(timeout=wait_s)
        except queue.Empty:
            self._advance(self.now_s)
            return self._take()
        if message is None:
            return None
        self._handle(message)
        self._drain(MESSAGES_PER_POLL)
        return self._take()

    def allow_rest(self, rest_s: float) -> bool:
        """Let data gather in the link itself, which saves waking it. False if it cannot.

        Several sources never rest, because their arrival times put them on one timeline.
        """
        if len(self._links) != 1 or not self._links[0].can_rest:
            return False
        self._links[0].inlet.allow_rest(rest_s)
        return True

    def wake(self) -> None:
        """Make `poll` return. Safe from any thread, and from a signal handler."""
        self._messages.put(None)

    def feed(self, data: bytes | Samples, sensor: str = "", *, endpoint: str = "") -> None:
        """Deliver bytes to a `PROTOCOL+push://` source, or samples to a `push://` one."""
        ready = isinstance(data, Samples)
        for link in self._links:
            source = link.source
            if source.transport == "push" and source.name == sensor and ready == (source.protocol is None):
                if not isinstance(data, Samples):
                    link.inlet.data(bytes(data), endpoint)
                elif len(data):
                    link.inlet.data((Samples(data.time_s.copy(), data.values.copy(), data.channels),))
                return
        wanted = "push://" if ready else "PROTOCOL+push://"
        raise LatentwalkError(f"No running {wanted} source has the name {sensor!r}. Add one, and start it.")

    def status(self) -> list[SensorStatus]:
        return [receiver.status(self.now_s) for receiver in self._receivers]

    def close(self) -> list[Update]:
        """Leave the devices idle, disconnect, and give what had already arrived."""
        if self._closed:
            return []
        self._closed = True
        try:
            self._drain(self._messages.qsize())
        finally:
            for link, receiver in zip(self._links, self._receivers, strict=True):
                link.stop(receiver.farewell())
            deadline_s = time.monotonic() + STOP_TIMEOUT_S
            for link in self._links:
                link.join(max(deadline_s - time.monotonic(), 0.0))
        for index, receiver in enumerate(self._receivers):
            if not receiver.ended:
                self._handle(Message(self._handled_s, index, "end"))
        return self._take()

    def _drain(self, limit: int) -> None:
        woken = False
        for _ in range(min(limit, self._messages.qsize())):
            message = self._messages.get()
            if message is None:
                woken = True
            else:
                self._handle(message)
        if woken:
            self.wake()

    def _handle(self, message: Message) -> None:
        # Timers run by the messages' own times, so that a slow caller never makes a sensor look silent.
        self._advance(message.at_s)
        if self.on_message:
            self.on_message(message)
        self._receivers[message.source].handle(message)

    def _advance(self, now_s: float) -> None:
        self._handled_s = now_s
        for receiver in self._receivers:
            receiver.advance(now_s)

    def _take(self) -> list[Update]:
        return [update for receiver in self._receivers for update in receiver.take()]
