"""What an output must do, and what it may ask of the service."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from ...core.errors import LatentwalkError
from ..alarm.messages import Message, Reach

RECEIVES = {
    "changes": Reach.CHANGES,
    "alerts": Reach.ALERTS,
    "escalations": Reach.ESCALATIONS,
    "nothing": None,
}


class DeliveryError(Exception):
    """Its text is logged and shown, so it never holds an address or a secret.

    `refused` means that the receiver is there and turned this one message down. Others may still pass.
    """

    def __init__(self, reason: str, *, refused: bool = False) -> None:
        super().__init__(reason)
        self.refused = refused


@dataclass(frozen=True)
class Hooks:
    monitor_name: str
    alarm_state: Callable[[], str]
    #: Takes a button's name and who pressed it.
    press: Callable[[str, str], object]
    #: A status that has not been renewed for so long is that of a dead monitor.
    status_lasts_s: float = 180.0


class Output:
    """Making one checks its settings and touches nothing outside."""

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

    def takes(self, reach: Reach) -> bool:
        own = RECEIVES[self.receives]
        return own is not None and reach >= own

    def open(self, hooks: Hooks) -> Output:
        raise NotImplementedError
