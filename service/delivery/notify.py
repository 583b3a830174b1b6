"""Phones and mail: ntfy directly, and every other service through Apprise."""

from dataclasses import dataclass, field
from typing import Any

from ...core.errors import LatentwalkError
from ..alarm.messages import Message
from ..alarm.wording import Priority, notification
from .contract import DeliveryError, Hooks, Output, OutputSettings
from .ntfy import PUBLIC_DAILY_LIMIT, PUBLIC_SERVER, WATCHDOG_RENEWALS, Ntfy, ntfy_address

_TRY = "Try the URL with: apprise -vv -b test URL"
#: What services call each priority, with the best match first.
_PRIORITY_NAMES = {
    Priority.URGENT: ("max", "emergency", "critical", "highest", "high"),
    Priority.HIGH: ("high",),
    Priority.LOW: ("moderate", "low"),
}
_KINDS = {Priority.URGENT: "failure", Priority.HIGH: "warning"}
#: ntfy holds a message back for at least 10 s and at most 3 days. The public server needs few renewals.
_WATCHDOG_S, _MIN_PUBLIC_WATCHDOG_S = (10.0, 3 * 86400.0), 3600.0


@dataclass(frozen=True, kw_only=True)
class NotifySettings(OutputSettings):
    kind = "notify"
    is_phone = True
    url: str = field(repr=False)
    #: Messages a day that the service takes. 0 for no limit, except that ntfy.sh's is known.
    daily_limit: float = 0.0
    #: With ntfy: the server itself tells the carer when the monitor has been silent for this long.
    watchdog_s: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.watchdog_s:
            return
        if ntfy_address(self.url) is None:
            raise LatentwalkError(
                "watchdog_s needs an ntfy URL with one topic. Remove it, or use [heartbeat]."
            )
        least_s = _MIN_PUBLIC_WATCHDOG_S if self._server == PUBLIC_SERVER else _WATCHDOG_S[0]
        if not least_s <= self.watchdog_s <= _WATCHDOG_S[1]:
            raise LatentwalkError(f"On this server, watchdog_s must be {least_s:g} to {_WATCHDOG_S[1]:g}.")

    @property
    def allowance(self) -> tuple[str, float] | None:
        limit = self.daily_limit or PUBLIC_DAILY_LIMIT * (self._server == PUBLIC_SERVER)
        return (self._server, limit) if limit else None

    @property
    def own_messages_a_day(self) -> float:
        return self.watchdog_s and WATCHDOG_RENEWALS * 86400 / self.watchdog_s

    @property
    def _server(self) -> str:
        if address := ntfy_address(self.url):
            return address.server.hostname or ""
        # An ntfy URL that is left to Apprise is on the public server too, unless it names another.
        plain = ntfy_address(self.url.partition("?")[0])
        return PUBLIC_SERVER if plain and plain.server.hostname == PUBLIC_SERVER else self.name

    def open(self, hooks: Hooks) -> Output:
        address = ntfy_address(self.url)
        return Ntfy(address, self.name, self.watchdog_s, hooks) if address else Notify(self, hooks)


class Notify(Output):
    def __init__(self, settings: NotifySettings, hooks: Hooks | None = None) -> None:
        import apprise

        self._hooks = hooks
        self._apprise = apprise.Apprise()
        if not self._apprise.add(settings.url):
            raise LatentwalkError(f"Apprise does not understand the URL of {settings.name}. {_TRY}")
        services: list[Any] = list(self._apprise)
        self._usual_priorities = [(s, s.priority) for s in services if hasattr(s, "priority")]
        self._has_own_priority = "priority=" in settings.url

    def send(self, message: Message) -> None:
        words = notification(message, self._hooks.status_of(message) if self._hooks else None)
        keeps_own = self._has_own_priority and words.priority != Priority.URGENT
        # A phone may hold a message of ordinary priority back for a long time.
        for service, usual in self._usual_priorities:
            service.priority = usual if keeps_own else _priority_of(service, words.priority, usual)
        kind = _KINDS.get(words.priority, "info")
        if not self._apprise.notify(title=words.title, body=words.body, body_format="text", notify_type=kind):
            raise DeliveryError(f"the service did not take it. {_TRY}")


def _priority_of(service: Any, priority: Priority, usual: Any) -> Any:
    values = service.template_args.get("priority", {}).get("values", ())
    names = values if isinstance(values, dict) else {value: value for value in values}
    wanted = _PRIORITY_NAMES.get(priority, ())
    return next((value for best in wanted for value, name in names.items() if name == best), usual)
