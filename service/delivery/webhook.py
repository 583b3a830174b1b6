"""POST each message as JSON. Any 2xx answer counts as delivered."""

import base64
import json
import re
import string
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from ...core.errors import LatentwalkError
from ..addresses import direct_opener, split_url
from ..alarm.messages import Message
from .contract import DeliveryError, Hooks, Output, OutputSettings

if TYPE_CHECKING:
    from urllib.request import OpenerDirector

#: After a timeout the next try waits twice as long, up to this, so that a slow receiver is reached at last.
MAX_TIMEOUT_S = 60.0


@dataclass(frozen=True, kw_only=True)
class WebhookSettings(OutputSettings):
    kind = "webhook"
    url: str = field(repr=False)
    headers: dict[str, str] = field(default_factory=dict, repr=False)
    timeout_s: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        split_url(self.url, ("http", "https"), "webhook")
        for name, value in self.headers.items():
            if not (re.fullmatch(r"[\w-]+", name, re.ASCII) and value.isascii() and value.isprintable()):
                raise LatentwalkError("A header's name and value must be plain ASCII on one line.")

    def open(self, hooks: Hooks) -> Output:
        return Webhook(self)


class Webhook(Output):
    def __init__(self, settings: WebhookSettings) -> None:
        parts = split_url(settings.url, ("http", "https"), "webhook")
        self._host = parts.hostname or ""
        self._url = parts._replace(
            netloc=parts.netloc.rpartition("@")[2],
            path=quote(parts.path, string.punctuation),
            query=quote(parts.query, string.punctuation),
        ).geturl()
        self._headers = {"Content-Type": "application/json", "User-Agent": "latentwalk"}
        if parts.username is not None:
            login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self._headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        self._headers |= settings.headers
        self._timeout_s = self._usual_timeout_s = settings.timeout_s
        self._opener: OpenerDirector | None = None

    def send(self, message: Message) -> None:
        from http.client import HTTPException
        from urllib.error import URLError
        from urllib.request import Request

        self._opener = self._opener or direct_opener(self._host)
        headers = {**self._headers, "Idempotency-Key": message["id"]}
        request = Request(self._url, json.dumps(message).encode(), headers)
        try:
            with self._opener.open(request, timeout=self._timeout_s) as response:
                status = response.status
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
                raise DeliveryError("no answer in time", refused=reached) from None
            raise DeliveryError(cause.strerror or type(cause).__name__, refused=reached) from None
        self._timeout_s = self._usual_timeout_s
        if 300 <= status < 400:
            raise DeliveryError(f"HTTP {status}, a redirect; give the address that it leads to", refused=True)
        if not 200 <= status < 300:
            raise DeliveryError(f"HTTP {status}", refused=status not in (429, 502, 503, 504))
