"""TCP, as the client of a sensor or bridge, or as the listener that one connects to."""

import socket
import time
from contextlib import suppress

from ...drivers import Send
from .addresses import host_and_port
from .link import Command, LinkError
from .listening import is_token, listen, listen_at_start
from .stream import READ_BYTES, StreamLink

CONNECT_S = 2.5
TOKEN_S = 2.0
MAX_TOKEN_BYTES = 256
MAX_CALLERS = 16


class TcpLink(StreamLink):
    max_retry_s = 2.0
    _listener: socket.socket | None = None

    def start(self) -> None:
        if self.source.settings["listen"]:
            self._listener = listen_at_start(self.source.address)
        super().start()

    def run(self) -> None:
        try:
            super().run()
        finally:
            if self._listener:
                self._listener.close()

    def connect(self) -> "_Peer | None":
        if self.source.settings["listen"]:
            return self._accept()
        try:
            return _Peer(
                socket.create_connection(host_and_port(self.source.address), CONNECT_S), self.source.address
            )
        except OSError as error:
            raise LinkError(
                "not_found", f"Cannot connect to {self.source.address}: {error.strerror or error}. Is it on?"
            ) from None

    def _accept(self) -> "_Peer | None":
        """The first caller to give the token as its first line. A slow caller holds up no other."""
        listener = self._listener = self._listener or listen(self.source.address)
        token = self.source.settings["token"]
        callers: dict[socket.socket, tuple[float, bytearray]] = {}
        try:
            while not self.stopping.is_set():
                for ready in self.wait_for([listener, *callers], TOKEN_S if callers else None):
                    if ready is listener:
                        with suppress(OSError):
                            caller = listener.accept()[0]
                            if not token:
                                return _Peer(caller, "The sender")
                            callers[caller] = (time.monotonic() + TOKEN_S, bytearray())
                    elif _read_line(ready, line := callers[ready][1]):
                        del callers[ready]
                        if is_token(line.decode(errors="replace").strip(), token):
                            return _Peer(ready, "The sender")
                        ready.close()
                for caller, (deadline_s, _) in list(callers.items()):
                    if deadline_s < time.monotonic() or len(callers) > MAX_CALLERS:
                        del callers[caller]
                        caller.close()
            return None
        finally:
            for caller in callers:
                caller.close()


def _read_line(caller: socket.socket, line: bytearray) -> bool:
    """Add a byte, so as to take none of the samples that follow. True when no more of the line will come."""
    try:
        byte = caller.recv(1)
    except OSError:
        return True
    line += byte
    return byte in (b"", b"\n") or len(line) > MAX_TOKEN_BYTES


class _Peer:
    def __init__(self, peer: socket.socket, name: str) -> None:
        peer.settimeout(0.2)
        self._peer, self._name = peer, name
        self.descriptor: int | None = peer.fileno()

    def read(self) -> bytes:
        with suppress(OSError):
            if data := self._peer.recv(READ_BYTES):
                return data
        raise LinkError("disconnected", f"{self._name} closed the connection.")

    def write(self, command: Command) -> None:
        with suppress(OSError):
            if isinstance(command, Send):
                self._peer.sendall(command.data)

    def close(self) -> None:
        self._peer.close()
