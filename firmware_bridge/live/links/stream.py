"""The loop behind serial, TCP and standard input: open, read until it breaks, open again."""

from __future__ import annotations

import select
import socket
import time
from collections import deque
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from ...drivers import Send, Trouble
from .link import MAX_RETRY_S, Backoff, Command, Inlet, LinkError, ThreadedLink

if TYPE_CHECKING:
    from ..source import Source

READ_BYTES = 16384
MAX_COMMANDS = 256
#: A terminal hands over 4 kB a read at most, so a link that rested after a large read would fall behind.
MAX_RESTING_BYTES = 1024

Reader = TypeVar("Reader", int, socket.socket)


class Connection(Protocol):
    """`read` and `write` raise `LinkError` when it breaks. `read` raises `EOFError` at the very end."""

    #: What to wait on. None where `select` cannot, and then `read` blocks for a short while itself.
    descriptor: int | None

    def read(self) -> bytes: ...

    def write(self, command: Command) -> None: ...

    def close(self) -> None: ...


class StreamLink(ThreadedLink):
    max_retry_s = MAX_RETRY_S
    can_rest = True

    def __init__(self, source: Source, inlet: Inlet) -> None:
        super().__init__(source, inlet)
        self._commands: deque[Command] = deque(maxlen=MAX_COMMANDS)
        self._reconnect = False
        self._delivered = False
        self._bell, self._button = socket.socketpair()
        self._button.setblocking(False)

    def connect(self) -> Connection | None:
        """Raise `LinkError` to be tried again later, or give None to be tried again at once."""
        raise NotImplementedError

    def send(self, commands: Sequence[Command]) -> None:
        self._commands.extend(commands)
        self._wake()

    def reconnect(self) -> None:
        self._reconnect = True
        self._wake()

    def stop(self, commands: Sequence[Send] = ()) -> None:
        self._commands = deque(commands)
        super().stop()
        self._wake()

    def join(self, timeout_s: float) -> None:
        super().join(timeout_s)
        self._bell.close()
        self._button.close()

    def run(self) -> None:
        backoff = Backoff(self.max_retry_s)
        while not self.stopping.is_set():
            self._delivered = False
            try:
                connection = self.connect()
                if connection is None:
                    continue
                # Closed before anything else, or a port that comes back gets another name.
                with closing(connection):
                    self._pump(connection)
            except EOFError:
                self.inlet.ended()
                return
            except LinkError as error:
                self.inlet.lost(error.trouble)
            except Exception as error:  # Whatever went wrong, this thread must live to try again.
                self.inlet.lost(Trouble("disconnected", f"The link to {self.source.url} failed: {error!r}."))
            self.stopping.wait(backoff.next_s(delivered=self._delivered))

    def wait_for(self, readers: list[Reader], timeout_s: float | None) -> list[Reader]:
        """Those that can be read. It also returns when another thread has something to say."""
        watched: list[Any] = [*readers, self._bell]
        ready = select.select(watched, [], [], timeout_s)[0]
        if self._bell in ready:
            self._bell.recv(4096)
            ready.remove(self._bell)
        return ready

    def _pump(self, connection: Connection) -> None:
        self._commands.clear()
        self._reconnect = False
        self.inlet.opened()
        next_write_s = 0.0
        while not self.stopping.is_set():
            timeout_s = max(next_write_s - time.monotonic(), 0) if self._commands else None
            descriptor = connection.descriptor
            if (descriptor is None or self.wait_for([descriptor], timeout_s)) and (data := connection.read()):
                self._delivered = True
                self.inlet.data(data)
                self.wait_for_room()
                if not self._commands and len(data) < MAX_RESTING_BYTES:
                    self.inlet.rest()
            if self._reconnect:
                raise LinkError(
                    "stalled", f"{self.source.address} is open but sends no samples. Reopening it."
                )
            if self._commands and time.monotonic() >= next_write_s:
                command = self._commands.popleft()
                # A broken link shows on the next read, after the bytes that are still waiting.
                with suppress(LinkError):
                    connection.write(command)
                next_write_s = time.monotonic() + (command.pause_s if isinstance(command, Send) else 0)
        for command in self._commands:
            connection.write(command)

    def _wake(self) -> None:
        with suppress(OSError):
            self._button.send(b"\0")
