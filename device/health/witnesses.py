"""One account of each sensor fault, where the link, the guard and the samples may all know of it."""

from ...core.events import Event


class FaultWitnesses:
    """A fault begins with its first witness and ends with its last."""

    def __init__(self) -> None:
        #: For each sensor and reason, each witness's message.
        self.messages: dict[tuple[str, str], dict[str, str]] = {}

    def merge(self, event: Event, witness: str) -> list[Event]:
        """The event, unless another witness still tells of the same fault."""
        if event.type not in ("sensor_fault", "sensor_ok"):
            return [event]
        witnesses = self.messages.setdefault((event.sensor, event.details.get("reason", "")), {})
        others = witnesses.keys() - {witness}
        if event.type == "sensor_fault":
            witnesses[witness] = event.details.get("message", "")
        else:
            witnesses.pop(witness, None)
        return [] if others else [event]
