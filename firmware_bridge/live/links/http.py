"""An HTTP listener for a phone. Each POST's body goes to the driver, whose `Send` is the response."""

from __future__ import annotations

import queue
import socket
import threading
from collections.abc import Sequence
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qs, unquote

from ...drivers import Send
from .link import Backoff, Command, Inlet, LinkError
from .listening import is_token, listen, listen_at_start
from .stream import StreamLink

if TYPE_CHECKING:
    from ..source import Source

MAX_BODY_BYTES = 4 * 2**20
MAX_CONNECTIONS = 16
IDLE_S = 10.0
REPLY_S = 5.0


class HttpLink(StreamLink):
    can_rest = False

    def __init__(self, source: Source, inlet: Inlet) -> None:
        super().__init__(source, inlet)
        self._listener: socket.socket | None = None
        self._replies: queue.SimpleQueue[Send] = queue.SimpleQueue()
        self._one_at_a_time = threading.Lock()
        self._peers: list[socket.socket] = []

    def start(self) -> None:
        self._listener = listen_at_start(self.source.address)
        super().start()

    def send(self, commands: Sequence[Command]) -> None:
        for command in commands:
            if isinstance(command, Send):
                self._replies.put(command)

    def reconnect(self) -> None:
        """It is the phone that connects."""

    def run(self) -> None:
        backoff = Backoff()
        while self._listener is None and not self.stopping.wait(backoff.next_s(delivered=False)):
            try:
                self._listener = listen(self.source.address)
            except LinkError as error:
                self.inlet.lost(error.trouble)
        if self._listener is None:
            return
        with self._listener as listener:
            self.inlet.opened()
            while not self.stopping.is_set():
                if self.wait_for([listener], None):
                    with suppress(OSError):
                        self._admit(*listener.accept())
        for peer in self._peers.copy():
            _hang_up(peer)

    def deliver(self, body: bytes) -> Send:
        with self._one_at_a_time:
            while not self._replies.empty():
                self._replies.get()
            if self.inlet.backlogged or self.stopping.is_set():
                return Send(b"The monitor is busy.", "503")
            self.inlet.data(body)
            try:
                return self._replies.get(timeout=REPLY_S)
            except queue.Empty:
                return Send(b"", "200")

    def _admit(self, peer: socket.socket, address: Any) -> None:
        # The oldest makes room, so that idle connections cannot shut the phone out.
        for oldest in self._peers[: -MAX_CONNECTIONS + 1]:
            _hang_up(oldest)
        self._peers.append(peer)
        threading.Thread(target=self._serve, args=(peer, address), name="http peer", daemon=True).start()

    def _serve(self, peer: socket.socket, address: Any) -> None:
        server: Any = self
        with peer, suppress(OSError):
            _PhoneHandler(peer, address, server)
        self._peers.remove(peer)


class _PhoneHandler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    timeout = IDLE_S
    disable_nagle_algorithm = True
    server: Any

    def do_GET(self) -> None:
        self._respond(HTTPStatus.METHOD_NOT_ALLOWED, b"latentwalk is listening. Send samples here by POST.")

    def do_POST(self) -> None:
        if not self._is_allowed():
            self._refuse(HTTPStatus.UNAUTHORIZED, "Add the source's token to the URL: ?token=...")
            return
        try:
            body = self._read_body()
        except ValueError:
            self._refuse(HTTPStatus.BAD_REQUEST, "Give a Content-Length, or send whole chunks.")
        except OverflowError:
            limit = f"The limit is {MAX_BODY_BYTES // 2**20} MB a request. Shorten the batch period."
            self._refuse(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, limit)
        else:
            reply = self.server.deliver(body)
            self._respond(int(reply.endpoint or 200), reply.data)

    def log_message(self, format: str, *args: Any) -> None:
        """A request's line may hold the token."""

    def _read_body(self) -> bytes:
        if self.headers.get("Transfer-Encoding", "").lower() != "chunked":
            return self._read(int(self.headers.get("Content-Length", "")), MAX_BODY_BYTES)
        body = bytearray()
        while True:
            size = int(self.rfile.readline(64).partition(b";")[0], 16)
            body += self._read(size, MAX_BODY_BYTES - len(body))
            if self.rfile.readline(2).strip():
                raise ValueError
            if not size:
                return bytes(body)

    def _read(self, size: int, room: int) -> bytes:
        if not 0 <= size <= room:
            raise OverflowError if size > room else ValueError
        return self.rfile.read(size)

    def _is_allowed(self) -> bool:
        token = self.server.source.settings["token"]
        if not token:
            # A web page can reach loopback too, but a browser always names the page's origin.
            return "Origin" not in self.headers
        path, _, query = self.path.partition("?")
        offered = [
            *parse_qs(query.replace("+", "%2B")).get("token", []),
            *map(unquote, path.split("/")),
            self.headers.get("Authorization", "").removeprefix("Bearer ").strip(),
        ]
        return any(is_token(candidate, token) for candidate in offered)

    def _refuse(self, status: int, message: str) -> None:
        self.close_connection = True
        self._respond(status, message.encode())
        # Closing on unread bytes would reset the connection before the sender has seen why.
        self.connection.shutdown(socket.SHUT_WR)
        self.connection.settimeout(1.0)
        for _ in range(1024):
            if not self.connection.recv(65536):
                break

    def _respond(self, status: int, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", "text/plain; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        if self.close_connection:
            self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(body)


def _hang_up(peer: socket.socket) -> None:
    with suppress(OSError):
        peer.shutdown(socket.SHUT_RDWR)
