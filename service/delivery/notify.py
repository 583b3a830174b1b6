"""Phones and mail, through Apprise."""

from dataclasses import dataclass, field
from typing import Any

from ...core.errors import LatentwalkError
from ..alarm.messages import URGENT_TYPES, Message, sentence
from .contract import DeliveryError, Hooks, Output, OutputSettings

_TRY = "Try the URL with: apprise -vv -b test URL"
_TOP_PRIORITIES = ("max", "emergency", "critical", "highest", "high")
_WARNINGS = (
    "alert_lost",
    "monitor_restarted",
    "output_fault",
    "stage_fault",
    "sensor_fault",
    "sensor_fault_repeated",
    "store_fault",
    "walker_runaway",
    "walker_tipped",
)


@dataclass(frozen=True, kw_only=True)
class NotifySettings(OutputSettings):
    kind = "notify"
    url: str = field(repr=False)

    def open(self, hooks: Hooks) -> Output:
        return Notify(self)


class Notify(Output):
    def __init__(self, settings: NotifySettings) -> None:
        import apprise

        self._apprise = apprise.Apprise()
        if not self._apprise.add(settings.url):
            raise LatentwalkError(f"Apprise does not understand the URL of {settings.name}. {_TRY}")
        services: list[Any] = list(self._apprise)
        self._usual_priorities = [(s, s.priority) for s in services if _highest_priority(s) is not None]

    def send(self, message: Message) -> None:
        kind = message["type"]
        words = sentence(message) or f"{kind.replace('_', ' ').capitalize()}."
        lines = [words, f"Time: {message['at']}"]
        if message.get("message"):
            lines.insert(1, str(message["message"]))
        for fall in message.get("falls", [message] * (kind == "fall_notice")):
            lines.append(f"Possible fall: {fall['fall_at']}, then {fall['outcome']}")
        if "alarm_id" in message:
            lines.append(f"About: {message['cause']} at {message['cause_at']}")
        lines.append(f"Id: {message['id']}")
        urgent = kind in (*URGENT_TYPES, "alarm_repeated")
        # A phone may hold a message of ordinary priority back for a long time.
        for service, usual in self._usual_priorities:
            service.priority = _highest_priority(service) if urgent or kind == "test_alarm" else usual
        delivered = self._apprise.notify(
            title=f"{message['monitor']}: {words}",
            body="\n".join(lines),
            body_format="text",
            notify_type="failure" if urgent else "warning" if kind in _WARNINGS else "info",
        )
        if not delivered:
            raise DeliveryError(f"the service did not take it. {_TRY}")


def _highest_priority(service: Any) -> Any:
    """None for a service that has no priorities, or none that we know to be its highest."""
    values = service.template_args.get("priority", {}).get("values", ())
    names = values if isinstance(values, dict) else {value: value for value in values}
    known = (value for top in _TOP_PRIORITIES for value, name in names.items() if name == top)
    return next(known, None) if hasattr(service, "priority") else None
