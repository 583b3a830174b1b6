"""What an output must do, and what it may ask of the service."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ...core.errors import LatentwalkError
from ..alarm.messages import Message, Offer, Reach

RECEIVES = {
    "changes": Reach.CHANGES,
    "alerts": Reach.ALERTS,
    "escalations": Reach.ESCALATIONS,
    "nothing": None,
}


class DeliveryError(Exception):
    """Its text is logged and shown, so it never holds an address or a secret.

    `refused` means that the receiver is there and turned this one message down. Others may still pass.
    `retry_after_s` is how long it asks to be left alone. Only an urgent message does not wait for that.
    """

    def __init__(self, reason: str, *, refused: bool = False, retry_after_s: float = 0.0) -> None:
        super().__init__(reason)
        self.refused = refused
        self.retry_after_s = retry_after_s


@dataclass(frozen=True)
class Hooks:
    monitor_name: str
    alarm_state: Callable[[], str]
    #: Takes a button's name and who pressed it, and optionally the keywords `verdict` and `alarm_id`.
    press: Callable[..., object]
    #: A status that has not been renewed for so long is that of a dead monitor.
    status_lasts_s: float = 180.0
    #: The present status of the monitor that a message is about.
    status_of: Callable[[Message], Mapping[str, Any]] = lambda message: {}
    #: What a carer may press about that monitor's alarm now.
    offer: Callable[[Message], Offer | None] = lambda message: None
    awaits_reply: Callable[[], bool] = lambda: False
    #: Takes a token and who sent it. Any but a present token does nothing.
    reply: Callable[[str, str], None] = lambda token, by: None


class Output:
    """Making one checks its settings and touches nothing outside."""

    @property
    def trouble(self) -> str | None:
        """Why a message would not get through now, if that is known without sending one."""
        return None

    def start(self) -> None:
        pass

    def send(self, message: Message) -> None:
        """Return once the receiver has it, or raise `DeliveryError`. Runs on the output's own thread."""
        raise NotImplementedError

    def show(self, summary: dict[str, Any]) -> None:
        """Take the monitor's state, on each change and each heartbeat. Must not block."""

    def close(self) -> None:
        pass


@dataclass(frozen=True, kw_only=True)
class OutputSettings:
    #: The name of its table in the configuration.
    kind: ClassVar[str]
    #: A person reads each message, so reminders are spaced out.
    is_phone: ClassVar[bool] = False
    name: str = ""
    receives: str = "alerts"
    #: Further event types, sent as soon as they happen.
    also: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.receives not in RECEIVES:
            raise LatentwalkError(f"receives must be one of {', '.join(RECEIVES)}.")

    @property
    def reaches_carer(self) -> bool:
        """Whether the page may say "the alert was sent" on the strength of this output."""
        return self.takes(Reach.ALERTS)

    @property
    def allowance(self) -> tuple[str, float] | None:
        """The server and the messages that it takes in a day, if it has such a limit."""
        return None

    @property
    def own_messages_a_day(self) -> float:
        """What it uses of that limit by itself."""
        return 0.0

    def takes(self, reach: Reach) -> bool:
        own = RECEIVES[self.receives]
        return own is not None and reach >= own

    def open(self, hooks: Hooks) -> Output:
        raise NotImplementedError
