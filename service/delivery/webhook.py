"""POST each message as JSON. Any 2xx answer counts as delivered."""

import re
import threading
from dataclasses import dataclass, field

from ...core.errors import LatentwalkError
from ..addresses import split_url
from ..alarm.messages import Message
from .contract import Hooks, Output, OutputSettings
from .http_post import MAX_TIMEOUT_S as MAX_TIMEOUT_S
from .http_post import HttpReceiver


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
        address = split_url(settings.url, ("http", "https"), "webhook")
        self._receiver = HttpReceiver(address, settings.headers, settings.timeout_s)
        self._for_carer = settings.reaches_carer
        self._closed = threading.Event()

    @property
    def trouble(self) -> str | None:
        return self._receiver.unreachable

    def start(self) -> None:
        if self._for_carer:
            self._receiver.keep_looking(self._closed)

    def send(self, message: Message) -> None:
        self._receiver.post(message, {"Idempotency-Key": message["id"]})

    def close(self) -> None:
        self._closed.set()
