"""POSTing JSON to one address, and knowing between messages whether that address can be reached."""

import base64
import json
import socket
import string
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any
from urllib.parse import SplitResult, quote, unquote

from ...core.loopback import is_loopback
from ..addresses import direct_opener
from .contract import DeliveryError

if TYPE_CHECKING:
    from urllib.request import OpenerDirector

#: After a timeout the next try waits twice as long, up to this, so that a slow receiver is reached at last.
MAX_TIMEOUT_S = 60.0
#: Between looks at whether the receiver is there: while it is, and at the start or while it is not.
LOOK_S, LOOK_AGAIN_S = 120.0, 10.0
MAX_ANSWER_BYTES = 16 * 1024


class HttpReceiver:
    """A login in the address becomes basic authentication."""

    def __init__(self, address: SplitResult, headers: Mapping[str, str], timeout_s: float) -> None:
        self._address = address
        self.url = address._replace(
            netloc=address.netloc.rpartition("@")[2],
            path=quote(address.path, string.punctuation),
            query=quote(address.query, string.punctuation),
        ).geturl()
        self.headers = {"Content-Type": "application/json", "User-Agent": "latentwalk"}
        if address.username is not None:
            login = f"{unquote(address.username)}:{unquote(address.password or '')}"
            self.headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        self.headers |= headers
        #: Why the last look or message did not reach it, or None.
        self.unreachable: str | None = None
        self._timeout_s = self._usual_timeout_s = timeout_s

    @cached_property
    def opener(self) -> "OpenerDirector":
        return direct_opener(self._address.hostname or "")

    def post(self, body: Mapping[str, Any], headers: Mapping[str, str], *, reads: bool = False) -> bytes:
        """Raises `DeliveryError` unless the answer is 2xx. With `reads`, gives the start of the answer."""
        from http.client import HTTPException
        from urllib.error import URLError
        from urllib.request import Request

        request = Request(self.url, json.dumps(body).encode(), {**self.headers, **headers})
        try:
            with self.opener.open(request, timeout=self._timeout_s) as response:
                status, wait_s = response.status, _retry_after_s(response.headers.get("Retry-After", ""))
                answer: bytes = response.read(MAX_ANSWER_BYTES) if reads else b""
        except HTTPException:
            raise DeliveryError("no valid HTTP answer", refused=True) from None
        except OSError as error:
            # urllib wraps what goes wrong before the request is out. After that, the receiver is there.
            reached = not isinstance(error, URLError)
            cause = (
                error.reason if isinstance(error, URLError) and isinstance(error.reason, OSError) else error
            )
            if isinstance(cause, TimeoutError):
                self._timeout_s = max(min(2 * self._timeout_s, MAX_TIMEOUT_S), self._timeout_s)
            raise DeliveryError(_in_words(cause), refused=reached) from None
        self._timeout_s, self.unreachable = self._usual_timeout_s, None
        if 300 <= status < 400:
            raise DeliveryError(f"HTTP {status}, a redirect; give the address that it leads to", refused=True)
        if not 200 <= status < 300:
            busy = status in (429, 502, 503, 504)
            raise DeliveryError(f"HTTP {status}", refused=not busy, retry_after_s=wait_s)
        return answer

    def keep_looking(self, closed: threading.Event) -> None:
        """Opens and closes a connection now and then, so that an outage is known before a fall meets it."""
        threading.Thread(target=self._look, args=(closed,), name="reachable", daemon=True).start()

    def _look(self, closed: threading.Event) -> None:
        from urllib.request import getproxies

        host, scheme = self._address.hostname or "", self._address.scheme
        if scheme in getproxies() and not is_loopback(host):
            return
        port, wait_s = self._address.port or (443 if scheme == "https" else 80), LOOK_AGAIN_S
        while not closed.wait(wait_s):
            try:
                socket.create_connection((host, port), self._timeout_s).close()
                self.unreachable, wait_s = None, LOOK_S
            except OSError as error:
                self.unreachable, wait_s = _in_words(error), LOOK_AGAIN_S


def _in_words(error: OSError) -> str:
    return "no answer in time" if isinstance(error, TimeoutError) else error.strerror or type(error).__name__


def _retry_after_s(header: str) -> float:
    """The header holds seconds or a date."""
    from email.utils import parsedate_to_datetime

    if header.strip().isdecimal():
        return float(header)
    with suppress(ValueError, OverflowError):
        return max(parsedate_to_datetime(header).timestamp() - time.time(), 0.0)
    return 0.0
