"""ntfy, spoken directly: priorities, buttons to answer an alarm, and a message for when the monitor dies.

A button posts a one-time token to a second topic, which the monitor reads while an alarm is open. Both ends
only ever call the server, so the home needs no open port.
"""

import json
import logging
import math
import re
import threading
import time
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from ..alarm.messages import Message
from ..alarm.wording import Priority, notification
from .contract import DeliveryError, Hooks, Output
from .http_post import HttpReceiver

PUBLIC_SERVER = "ntfy.sh"
#: What the public server takes from one network address in a day.
PUBLIC_DAILY_LIMIT = 250
TIMEOUT_S = 10.0
#: The server says something on an open stream every 45 s.
STREAM_TIMEOUT_S = 100.0
#: Each new stream uses up a request, of which the public server grants one in 5 s, alerts included.
RECONNECT_S = 15.0
#: A server that is too busy does not say for how long.
BUSY_S = 60.0
#: The watchdog's message is put off this many times within its delay, so one failure does not set it off.
WATCHDOG_RENEWALS = 3
_PRIORITIES = {Priority.LOW: "low", Priority.HIGH: "high", Priority.URGENT: "max"}
_LABELS = {"acknowledge": "I am on my way", "resolve": "It is over"}
_OPTIONS = {"mode", "auth", "token", "priority", "image", "click", "email"}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class NtfyAddress:
    server: SplitResult = field(repr=False)
    topic: str = field(repr=False)
    options: dict[str, str] = field(repr=False)

    @property
    def reply_topic(self) -> str:
        return f"{self.topic[:58]}-reply"


def ntfy_address(url: str) -> NtfyAddress | None:
    """Reads Apprise's form of URL. None for another service, and for what only Apprise can do."""
    try:
        parts = urlsplit(url)
        options, topics = dict(parse_qsl(parts.query)), [name for name in parts.path.split("/") if name]
        if parts.scheme not in ("ntfy", "ntfys") or not parts.hostname or parts.port == 0:
            return None
        parts.hostname.encode("idna")
    except ValueError:
        return None
    login, _, host = parts.netloc.rpartition("@")
    is_public = parts.hostname == PUBLIC_SERVER
    if not is_public and options.get("mode", "private" if topics else "cloud") == "cloud":
        is_public, topics = True, [host, *topics]
    if len(topics) != 1 or not re.fullmatch(r"[\w-]{1,64}", topics[0], re.ASCII) or set(options) - _OPTIONS:
        return None
    if login and (options.get("auth") == "token" or (parts.password is None and login.startswith("tk_"))):
        options.setdefault("token", unquote(parts.password or login))
        login = ""
    if not all(value.isascii() and value.isprintable() for value in options.values()):
        return None
    scheme = "https" if is_public or parts.scheme == "ntfys" else "http"
    place = f"{login}{'@' * bool(login)}{PUBLIC_SERVER if is_public else host}"
    return NtfyAddress(SplitResult(scheme, place, "/", "", ""), topics[0], options)


class Ntfy(Output):
    """`name` is who a press of the button is from. `watchdog_s` is 0 for no watchdog."""

    def __init__(self, address: NtfyAddress, name: str, watchdog_s: float, hooks: Hooks) -> None:
        self._address, self._name, self._watchdog_s, self._hooks = address, name, watchdog_s, hooks
        self._server = _receiver(address)
        self._replies_url = f"{self._server.url}{address.reply_topic}"
        self._closed, self._alarm_open, self._alive = threading.Event(), threading.Event(), threading.Event()
        self._summary: dict[str, Any] = {}

    @property
    def trouble(self) -> str | None:
        return self._server.unreachable

    def start(self) -> None:
        self._server.keep_looking(self._closed)
        threading.Thread(target=self._hear_replies, name="replies", daemon=True).start()
        if self._watchdog_s:
            threading.Thread(target=self._put_off_watchdog, name="watchdog", daemon=True).start()

    def send(self, message: Message) -> None:
        words, options = notification(message, self._hooks.status_of(message)), self._address.options
        body: dict[str, Any] = {key: options[key] for key in ("click", "email") if key in options}
        body |= {"topic": self._address.topic, "title": words.title, "message": words.body}
        if words.priority >= Priority.HIGH and (offer := self._hooks.offer(message)):
            press = {"action": "http", "label": _LABELS[offer.button], "url": self._replies_url}
            body["actions"] = [{**press, "body": offer.token, "clear": True}]
            self._alarm_open.set()
        # The URL's own priority may raise that of lesser news, or lower it.
        priority = _PRIORITIES.get(words.priority)
        priority = priority if words.priority == Priority.URGENT else options.get("priority", priority)
        try:
            self._server.post(body, {"X-Priority": priority} if priority else {})
        except DeliveryError as error:
            if str(error) == "HTTP 429":
                raise DeliveryError(
                    "the server's limit of messages is reached", retry_after_s=error.retry_after_s or BUSY_S
                ) from None
            raise

    def show(self, summary: dict[str, Any]) -> None:
        self._summary = summary
        self._alive.set()
        if self._hooks.awaits_reply():
            self._alarm_open.set()

    def close(self) -> None:
        for event in (self._closed, self._alarm_open, self._alive):
            event.set()

    def _hear_replies(self) -> None:
        told = False
        while self._alarm_open.wait() and not self._closed.is_set():
            self._alarm_open.clear()
            while self._hooks.awaits_reply() and (trouble := self._read_stream()):
                if not told:
                    log.warning('%s: "I am on my way" cannot be heard (%s)', self._name, trouble)
                told = True
                if self._closed.wait(RECONNECT_S):
                    return

    def _read_stream(self) -> str | None:
        """Until no alarm is open, or else it gives what went wrong. Earlier presses are read too."""
        from http.client import HTTPException
        from urllib.request import Request

        request = Request(f"{self._replies_url}/json?since=all", headers=self._server.headers)
        try:
            with self._server.opener.open(request, timeout=STREAM_TIMEOUT_S) as stream:
                if stream.status != 200:
                    return f"HTTP {stream.status}"
                while line := stream.readline(8192):
                    if self._closed.is_set():
                        return None
                    if (token := _field(line, "message")) and isinstance(token, str):
                        self._hooks.reply(token.strip(), self._name)
                    if not self._hooks.awaits_reply():
                        return None
        except (OSError, HTTPException) as error:
            return type(error).__name__
        return "the server hung up"

    def _put_off_watchdog(self) -> None:
        """The server holds a message for later, and each sign of life replaces it with a later one."""
        due_at = math.inf
        while self._alive.wait() and not self._closed.is_set():
            self._alive.clear()
            began = time.monotonic()
            try:
                answer = self._leave_last_words()
                was_sent, due_at = began > due_at, began + self._watchdog_s
                if was_sent:
                    self.send({**self._summary, "type": "monitor_back"})
            except DeliveryError:
                self._closed.wait(min(BUSY_S, self._watchdog_s / WATCHDOG_RENEWALS))
                continue
            if _field(answer, "sequence_id") != "watchdog":
                log.warning("%s: the watchdog needs ntfy 2.16 or later, and is off.", self._name)
                return
            self._closed.wait(began + self._watchdog_s / WATCHDOG_RENEWALS - time.monotonic())

    def _leave_last_words(self) -> bytes:
        note = "Its power or its internet may be off."
        words = notification({**self._summary, "type": "monitor_silent", "message": note})
        text = words.body.replace("At ", "Last heard at ", 1)
        body = {"topic": self._address.topic, "title": words.title, "message": text}
        body |= {"sequence_id": "watchdog", "delay": f"{self._watchdog_s:.0f}s"}
        return self._server.post(body, {"X-Priority": "max"}, reads=True)


def cancel_watchdog(address: NtfyAddress) -> bool:
    """Withdraw the message that the server holds for a silent monitor. False if that did not work."""
    from http.client import HTTPException
    from urllib.request import Request

    server = _receiver(address)
    request = Request(f"{server.url}{address.topic}/watchdog", headers=server.headers, method="DELETE")
    try:
        with server.opener.open(request, timeout=TIMEOUT_S) as answer:
            return bool(answer.status == 200)
    except (OSError, HTTPException):
        return False


def _receiver(address: NtfyAddress) -> HttpReceiver:
    token = address.options.get("token")
    return HttpReceiver(address.server, {"Authorization": f"Bearer {token}"} if token else {}, TIMEOUT_S)


def _field(line: bytes, key: str) -> object:
    try:
        return json.loads(line).get(key)
    except (ValueError, AttributeError, RecursionError):
        return None
