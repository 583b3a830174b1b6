"""The station's link to the broker. The broker keeps each alert until the station has stored it."""

import queue
import time
from contextlib import suppress
from typing import Any, NamedTuple

from ..delivery.mqtt import KEEPALIVE_S, MqttSettings, new_client, why_unreachable
from ..delivery.stations import SAY_EVERY_S, station_topic

#: How long the broker keeps alerts for a station that is off.
SESSION_S = 7 * 86400
#: Past this many unread messages, the broker is made to wait.
MAX_UNREAD = 20_000
MAX_UNCONFIRMED = 2000
KINDS = ("alert", "status", "availability")


class Heard(NamedTuple):
    """`key` is the monitor's part of the topic, and `kind` is one of `KINDS`."""

    key: str
    kind: str
    payload: bytes
    retained: bool = False
    #: The connection, message number and QoS with which to confirm it.
    receipt: tuple[int, int, int] = (0, 0, 0)


class Subscriber:
    """`settings.topic` is the prefix of every monitor's topic. Making one touches nothing outside."""

    def __init__(self, settings: MqttSettings, client_id: str) -> None:
        self._settings, self._prefix, self._is_v5 = settings, f"{settings.topic}/", settings.version == "5"
        #: Why no monitor can be heard, or None.
        self.trouble: str | None = "connecting to the broker"
        self._inbox: queue.Queue[Heard | None] = queue.Queue(MAX_UNREAD)
        self._connection = 0
        session = {} if self._is_v5 else {"clean_session": False}
        client = self._client = new_client(settings, client_id, manual_ack=True, **session)
        self._own_topic, self._say_at = station_topic(settings.topic, client_id), 0.0
        client.will_set(self._own_topic, "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, 2)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_connect_fail = lambda *_: self._set_trouble(why_unreachable())
        client.on_disconnect = lambda *_: self._set_trouble(self.trouble or "the connection was lost")
        client.on_message = self._on_message

    def __enter__(self) -> "Subscriber":
        session: dict[str, Any] = {}
        if self._is_v5:
            lasting = _properties("CONNECT", SessionExpiryInterval=SESSION_S, ReceiveMaximum=MAX_UNCONFIRMED)
            session = {"clean_start": False, "properties": lasting}
        # A third of a monitor's, so that a broker that hangs is noticed before its monitors are blamed.
        self._client.connect_async(*self._settings.address, KEEPALIVE_S // 3, **session)
        self._client.loop_start()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(RuntimeError, ValueError):
            self._client.publish(self._own_topic, "offline", qos=1, retain=True).wait_for_publish(1.0)
        self._client.disconnect()

    def say_online(self) -> None:
        """Call it after each round of work, so that monitors also notice a station that hangs."""
        if self.trouble is None and time.monotonic() >= self._say_at:
            self._say_at = time.monotonic() + SAY_EVERY_S
            self._client.publish(self._own_topic, "online", retain=True)

    def wake(self) -> None:
        with suppress(queue.Full):
            self._inbox.put_nowait(None)

    def take(self, wait_s: float) -> list[Heard]:
        """All that has come, once there is something or `wait_s` has passed."""
        items: list[Heard | None] = []
        with suppress(queue.Empty):
            items.append(self._inbox.get(timeout=wait_s))
            for _ in range(self._inbox.qsize()):
                items.append(self._inbox.get_nowait())
        return [item for item in items if item]

    def confirm(self, stored: list[Heard]) -> None:
        # On a later connection the same number may be another message's.
        for connection, number, qos in (heard.receipt for heard in stored):
            if qos and connection == self._connection:
                self._client.ack(number, qos)

    def press(self, key: str, button: str, details: dict[str, str]) -> None:
        """At QoS 0, so that no queue can hold it for a later alarm. The station repeats it if need be."""
        given = [(name, value) for name, value in details.items() if value]
        properties = _properties("PUBLISH", UserProperty=given) if self._is_v5 else None
        self._client.publish(f"{self._prefix}{key}/button", button, properties=properties)

    def _on_connect(self, client: Any, _data: object, _flags: object, answer: Any, _more: object) -> None:
        self._connection += 1
        self._say_at = 0.0
        if answer.is_failure:
            self._set_trouble(f"the broker says: {answer}")
        else:
            client.subscribe([(f"{self._prefix}+/{kind}", 1) for kind in KINDS])

    def _on_subscribe(
        self, _client: object, _data: object, _number: int, answers: Any, _more: object
    ) -> None:
        refusal = next((answer for answer in answers if answer.is_failure), None)
        self._set_trouble(None if refusal is None else f"the broker refuses to let it listen: {refusal}")

    def _on_message(self, _client: object, _data: object, message: Any) -> None:
        key, _, kind = message.topic.removeprefix(self._prefix).partition("/")
        receipt = (self._connection, message.mid, message.qos)
        self._inbox.put(Heard(key, kind, message.payload, bool(message.retain), receipt))

    def _set_trouble(self, trouble: str | None) -> None:
        self.trouble = trouble
        self.wake()


def _properties(packet: str, **values: Any) -> Any:
    from paho.mqtt.packettypes import PacketTypes
    from paho.mqtt.properties import Properties

    properties = Properties(getattr(PacketTypes, packet))  # type: ignore[no-untyped-call]
    for name, value in values.items():
        setattr(properties, name, value)
    return properties
