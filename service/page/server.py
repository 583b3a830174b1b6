"""Serving a page and its buttons over HTTP, to those who may see it."""

import errno
import hmac
import json
import logging
import socket
import socketserver
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import parse_qsl, urlsplit

from ...core.errors import LatentwalkError
from ...core.loopback import is_loopback
from ..alarm.state_machine import NotNowError
from ..alarm_service import Service
from ..config import PageSettings
from ..store.folder import MONITOR_HEADER, Endpoint
from .monitor_site import MonitorSite
from .view import PageView

MAX_CONNECTIONS = 32
MAX_BODY_BYTES = 1024
LAST_ANSWERS_S = 3.0
#: If the port is taken, this many after it are tried, and then any free one.
SPARE_PORTS = 20
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

log = logging.getLogger(__name__)


class Site(Protocol):
    """Files by path, what answers each `GET /api/NAME`, and the names that `POST /api/NAME` presses."""

    @property
    def files(self) -> Mapping[str, Path]: ...
    @property
    def questions(self) -> Mapping[str, Callable[[Mapping[str, str]], Any]]: ...
    @property
    def buttons(self) -> Sequence[str]: ...
    @property
    def token_hint(self) -> str: ...
    def press(self, button: str, given: Mapping[str, Any]) -> dict[str, Any]: ...


class _RefusedError(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class PageServer(socketserver.ThreadingTCPServer):
    """Binds when it is made, so that a bad address is refused before anything else starts."""

    daemon_threads = True
    block_on_close = False
    # On Windows this would let two monitors share a port.
    allow_reuse_address = sys.platform != "win32"
    request_queue_size = MAX_CONNECTIONS
    site: Site

    def __init__(self, settings: PageSettings, monitor_key: str) -> None:
        host, port = settings.address
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._connections: dict[Any, None] = {}
        for candidate in (*range(port, min(port + SPARE_PORTS, 65535) + 1), 0):
            try:
                super().__init__((host, candidate), _Handler)
                break
            except (OSError, TypeError) as error:
                if getattr(error, "errno", None) != errno.EADDRINUSE or not candidate:
                    raise LatentwalkError(
                        f"The page cannot listen on {settings.listen}: {getattr(error, 'strerror', error)}. "
                        "Give one of this machine's addresses, or 0.0.0.0 for all, and a port above 1023."
                    ) from None
        bound = self.server_address[1]
        if port and bound != port:
            log.warning("Port %d is taken, so the live page is on port %d.", port, bound)
        reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        url = f"http://[{reachable}]:{bound}" if ":" in reachable else f"http://{reachable}:{bound}"
        self.endpoint = Endpoint(url, settings.token, monitor_key)

    def serving(self, service: Service, view: PageView) -> AbstractContextManager[None]:
        return self.serving_site(MonitorSite(service, view, self.endpoint.monitor_key))

    @contextmanager
    def serving_site(self, site: Site) -> Iterator[None]:
        self.site = site
        threading.Thread(target=self.serve_forever, args=(1.0,), name="page", daemon=True).start()
        try:
            yield
        finally:
            # Only reading ends, so that a press that has taken effect still gets its answer.
            for connection in (self.socket, *self._connections.copy()):
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_RD)
            self.shutdown()
            deadline = time.monotonic() + LAST_ANSWERS_S
            while self._connections and time.monotonic() < deadline:
                time.sleep(0.01)

    def process_request(self, request: Any, client_address: Any) -> None:
        # The oldest makes way, so that idle connections can never lock out the help button.
        for connection in list(self._connections)[: -MAX_CONNECTIONS + 1]:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        self._connections[request] = None
        super().process_request(request, client_address)

    def shutdown_request(self, request: Any) -> None:
        self._connections.pop(request, None)
        super().shutdown_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):
            log.exception("The live page failed to answer")


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    protocol_version = "HTTP/1.1"
    timeout = 15
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        with self._answering() as (path, query):
            site, name = self.server.site, path.removeprefix("/api/")
            if file := site.files.get(path):
                self._send(HTTPStatus.OK, file.read_bytes(), _MEDIA_TYPES[file.suffix])
            elif name in site.questions:
                self._send_json(site.questions[name](query))
            elif name in site.buttons:
                raise _RefusedError(HTTPStatus.METHOD_NOT_ALLOWED, "Press a button with POST.")
            else:
                raise _RefusedError(HTTPStatus.NOT_FOUND, "There is no such page.")

    def do_POST(self) -> None:
        with self._answering() as (path, query):
            self._check_origin()
            site, button = self.server.site, path.removeprefix("/api/")
            if not path.startswith("/api/") or button not in site.buttons:
                choices = ", ".join(site.buttons)
                raise _RefusedError(HTTPStatus.NOT_FOUND, f"POST to /api/ and one of {choices}.")
            self._send_json(site.press(button, {**query, **self._read_body()}))

    def log_message(self, format: str, *args: Any) -> None:
        """Nothing is logged, because a request's address may hold the token."""

    def version_string(self) -> str:
        return "latentwalk"

    @contextmanager
    def _answering(self) -> Iterator[tuple[str, dict[str, str]]]:
        path, _, query = self.path.partition("?")
        try:
            yield path, dict(parse_qsl(query))
        except (_RefusedError, LatentwalkError) as error:
            self._refuse(error)

    def parse_request(self) -> bool:
        """Every request passes here, whatever its method."""
        self._cookie = ""
        if not super().parse_request():
            return False
        try:
            self._check_access()
        except _RefusedError as error:
            self._refuse(error)
            return False
        return True

    def _check_access(self) -> None:
        endpoint = self.server.endpoint
        if endpoint.token:
            self._check_token(endpoint)
        elif not is_loopback(_host_name(self.headers.get("Host", "localhost"))):
            # A site can point its own name at 127.0.0.1, and would then pass for this page.
            raise _RefusedError(HTTPStatus.FORBIDDEN, "Under any name but localhost, the page needs a token.")
        if self.headers.get(MONITOR_HEADER, endpoint.monitor_key) != endpoint.monitor_key:
            raise _RefusedError(HTTPStatus.MISDIRECTED_REQUEST, "Another monitor has taken this port.")

    def _check_token(self, endpoint: Endpoint) -> None:
        name = f"latentwalk-{endpoint.monitor_key}"
        cookies = dict(pair.strip().partition("=")[::2] for pair in self.headers.get("Cookie", "").split(";"))
        in_query = dict(parse_qsl(self.path.partition("?")[2])).get("token", "")
        offered = (
            in_query,
            self.headers.get("Authorization", "").removeprefix("Bearer "),
            cookies.get(name, ""),
        )
        if not any(hmac.compare_digest(token.encode(), endpoint.token.encode()) for token in offered):
            raise _RefusedError(HTTPStatus.UNAUTHORIZED, self.server.site.token_hint)
        if in_query and self.command == "GET":
            self._cookie = f"{name}={endpoint.token}; Path=/; Max-Age=31536000; HttpOnly; SameSite=Lax"

    def _check_origin(self) -> None:
        """A browser says which site a request comes from. curl and a button say nothing, and pass."""
        site, origin = self.headers.get("Sec-Fetch-Site"), self.headers.get("Origin")
        same_host = origin is None or origin.partition("://")[2] == self.headers.get("Host")
        if not (site == "same-origin" if site else same_host):
            raise _RefusedError(HTTPStatus.FORBIDDEN, "Only the monitor's own page may press its buttons.")

    def _read_body(self) -> dict[str, Any]:
        """JSON or a form. Whatever else a ready-made button sends is ignored, and its press counts."""
        length = self.headers.get("Content-Length", "0")
        if not (length.isascii() and length.isdigit() and len(length) < 9) or int(length) > MAX_BODY_BYTES:
            raise _RefusedError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"The limit is {MAX_BODY_BYTES} bytes.")
        if "Transfer-Encoding" in self.headers:
            self.close_connection = True
        text = self.rfile.read(int(length)).decode(errors="replace")
        with suppress(ValueError, RecursionError):
            if isinstance(body := json.loads(text), dict):
                return body
        return dict(parse_qsl(text))

    def _refuse(self, error: Exception) -> None:
        status = HTTPStatus.CONFLICT if isinstance(error, NotNowError) else HTTPStatus.BAD_REQUEST
        # The body may not have been read.
        self.close_connection = True
        self._send_json({"error": str(error)}, getattr(error, "status", status))

    def _send_json(self, value: Any, status: HTTPStatus = HTTPStatus.OK) -> None:
        self._send(status, json.dumps(value).encode(), "application/json")

    def _send(self, status: HTTPStatus, body: bytes, media_type: str) -> None:
        self.send_response(status)
        headers = {**_HEADERS, "Content-Type": f"{media_type}; charset=utf-8", "Content-Length": len(body)}
        if self._cookie:
            headers["Set-Cookie"] = self._cookie
        if self.close_connection:
            headers["Connection"] = "close"
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)


def _host_name(header: str) -> str:
    try:
        return urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""
