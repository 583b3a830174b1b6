"""MQTT: alerts at QoS 1, a retained status, a last will, and buttons."""

import json
import logging
import math
import re
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from ...core.errors import LatentwalkError
from ..addresses import split_url
from ..alarm.messages import Message, check_name
from . import home_assistant
from .contract import DeliveryError, Hooks, Output, OutputSettings
from .stations import Stations, station_topic

if TYPE_CHECKING:
    from paho.mqtt.client import Client

PREFIX = "latentwalk"
#: The broker sends the last will after one and a half times this without a sign of life.
KEEPALIVE_S = 30
WAIT_S = 10.0
MAX_RECONNECT_S = 10
_NO_MATCHING_SUBSCRIBERS = 0x10
_UNREACHABLE = "cannot reach the broker"

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class MqttSettings(OutputSettings):
    kind = "mqtt"
    url: str = field(repr=False)
    username: str = ""
    password: str = field(default="", repr=False)
    ca_file: Path | None = None
    #: `latentwalk/NAME` if empty.
    topic: str = ""
    version: str = "5"
    buttons: bool = False
    #: Home Assistant's discovery prefix. Empty for no discovery.
    discovery: str = "homeassistant"

    def __post_init__(self) -> None:
        super().__post_init__()
        parts = split_url(self.url, ("mqtt", "mqtts"), "MQTT")
        if parts.path.strip("/") or parts.query:
            raise LatentwalkError('The MQTT URL ends at the port. Give a topic with topic = "...".')
        if re.search(r"[#+\x00-\x1f]", self.topic + self.discovery) or len(self.topic + self.discovery) > 200:
            raise LatentwalkError("A topic has at most 200 characters, and none of them is + or #.")
        if self.version not in ("5", "3.1.1"):
            raise LatentwalkError('version must be "5" or "3.1.1".')
        if self.ca_file and parts.scheme != "mqtts":
            raise LatentwalkError("ca_file has no effect without TLS. Begin the URL with mqtts://.")

    @property
    def address(self) -> tuple[str, int]:
        parts = split_url(self.url, ("mqtt", "mqtts"), "MQTT")
        return parts.hostname or "", parts.port or (8883 if parts.scheme == "mqtts" else 1883)

    def open(self, hooks: Hooks) -> Output:
        return Mqtt(self, hooks)


def topic_name(monitor_name: str) -> str:
    return re.sub(r"[^\w-]+", "-", monitor_name.lower()).strip("-") or "monitor"


def new_client(settings: MqttSettings, client_id: str, **more: Any) -> "Client":
    """With its login and TLS, and not yet connected."""
    from paho.mqtt import client as paho
    from paho.mqtt.enums import CallbackAPIVersion

    parts = split_url(settings.url, ("mqtt", "mqtts"), "MQTT")
    protocol = paho.MQTTv5 if settings.version == "5" else paho.MQTTv311
    client = paho.Client(CallbackAPIVersion.VERSION2, client_id=client_id, protocol=protocol, **more)
    if username := settings.username or unquote(parts.username or ""):
        client.username_pw_set(username, settings.password or unquote(parts.password or "") or None)
    if parts.scheme == "mqtts":
        try:
            client.tls_set(ca_certs=str(settings.ca_file) if settings.ca_file else None)
        except OSError as error:
            raise LatentwalkError(
                f"Cannot read certificates from {settings.ca_file}: {error.strerror}. Give a PEM file."
            ) from None
    client.reconnect_delay_set(1, MAX_RECONNECT_S)
    return client


def why_unreachable() -> str:
    """For `on_connect_fail`, which paho calls while it handles the error and does not pass it on."""
    error = sys.exception()
    cause = getattr(error, "verify_message", None) or getattr(error, "strerror", None) or "no answer"
    kind = "the broker's certificate is not trusted" if hasattr(error, "verify_message") else _UNREACHABLE
    return f"{kind} ({cause})"


class Mqtt(Output):
    def __init__(self, settings: MqttSettings, hooks: Hooks) -> None:
        self._settings = settings
        self._hooks = hooks
        self._topic = settings.topic.rstrip("/") or f"{PREFIX}/{topic_name(hooks.monitor_name)}"
        self._changed = threading.Condition()
        self._connected = self._closing = False
        self._trouble = _UNREACHABLE
        self._answers: dict[int, Any] = {}
        self._summary: dict[str, Any] | None = None

        # A steady client id makes the broker drop the last run's connection, and its will, before this one.
        client = self._client = new_client(settings, home_assistant.node_id(self._topic))
        client.will_set(f"{self._topic}/availability", "offline", qos=1, retain=True)
        client.max_queued_messages_set(100)
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_connect_fail = self._on_connect_fail
        client.on_publish = self._on_publish
        client.on_message = self._on_button
        self._reported = ""
        self._stations, self._stations_topic = Stations(), station_topic(self._topic.rpartition("/")[0])
        client.message_callback_add(self._stations_topic, self._on_station)
        client.on_subscribe = self._on_subscribe
        #: The number of the subscription to the stations, until the broker grants it.
        self._asked_for_stations: int | None = None

    @property
    def trouble(self) -> str | None:
        return self._reported or self._stations.trouble

    def start(self) -> None:
        self._client.connect_async(*self._settings.address, KEEPALIVE_S)
        self._client.loop_start()

    def send(self, message: Message) -> None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._connected, WAIT_S):
                raise DeliveryError(self._trouble)
            self._answers.clear()
        number = self._client.publish(f"{self._topic}/alert", json.dumps(message), qos=1).mid
        with self._changed:
            self._changed.wait_for(lambda: number in self._answers or not self._connected, WAIT_S)
            answer = self._answers.get(number)
        if answer is None:
            raise DeliveryError("the broker did not confirm it")
        # The broker would drop it. That is what happens just after its restart, before the carers are back.
        if answer.value == _NO_MATCHING_SUBSCRIBERS:
            raise DeliveryError(f"nobody is subscribed to {self._topic}/alert")
        if answer.is_failure:
            raise DeliveryError(f"the broker says: {answer}")

    def show(self, summary: dict[str, Any]) -> None:
        self._summary = summary
        if self._connected:
            self._client.publish(
                f"{self._topic}/status", json.dumps(summary), retain=True, properties=self._expiry(summary)
            )

    def _expiry(self, summary: dict[str, Any]) -> Any:
        """The one last will is `availability`'s, so a dead monitor's status must lapse. An alarm stays."""
        from paho.mqtt.packettypes import PacketTypes
        from paho.mqtt.properties import Properties

        if self._settings.version != "5" or summary["state"] == "alarm":
            return None
        properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
        properties.MessageExpiryInterval = min(math.ceil(self._hooks.status_lasts_s), 2**31 - 1)
        return properties

    def close(self) -> None:
        self._closing = True
        if last := self._summary:
            state = "alarm" if last["state"] == "alarm" else "not_monitoring"
            self.show({**last, "state": state, "monitoring": False})
        if self._connected:
            with suppress(RuntimeError, ValueError):
                goodbye = self._client.publish(f"{self._topic}/availability", "offline", qos=1, retain=True)
                goodbye.wait_for_publish(1.0)
        self._client.disconnect()

    def _on_connect(
        self, client: Any, _data: object, _flags: object, answer: Any, _properties: object
    ) -> None:
        if answer.is_failure:
            self._set_trouble(f"the broker says: {answer}")
            return
        with self._changed:
            self._connected = True
            self._changed.notify_all()
        if self._reported:
            log.info("%s: connected again", self._settings.name)
        self._reported = ""
        # The broker may have lost all that was retained. The status goes first, so "online" is never stale.
        if self._summary is not None:
            self.show(self._summary)
        if self._settings.discovery:
            for topic, entity in home_assistant.entities(
                self._settings.discovery,
                self._topic,
                self._hooks.monitor_name,
                buttons=self._settings.buttons,
            ):
                client.publish(topic, json.dumps(entity) if entity else "", retain=True)
        if self._settings.buttons:
            client.subscribe(f"{self._topic}/button", qos=1)
        client.publish(f"{self._topic}/availability", "online", qos=1, retain=True)
        self._stations = Stations()
        # Some brokers hang up on a subscription that they deny, so that is not asked for twice.
        if self._asked_for_stations is None:
            self._asked_for_stations = client.subscribe(self._stations_topic)[1]

    def _on_subscribe(self, _client: object, _data: object, number: int, answers: Any, _more: object) -> None:
        if number == self._asked_for_stations and not answers[0].is_failure:
            self._asked_for_stations = None

    def _on_station(self, _client: object, _data: object, message: Any) -> None:
        self._stations.hear(message.topic, message.payload)

    def _on_connect_fail(self, *_: object) -> None:
        self._set_trouble(why_unreachable())

    def _on_disconnect(self, *_: object) -> None:
        if self._connected:
            self._set_trouble("the connection to the broker was lost")

    def _set_trouble(self, trouble: str) -> None:
        with self._changed:
            self._connected, self._trouble = False, trouble
            self._changed.notify_all()
        if trouble != self._reported and not self._closing:
            log.warning("%s: %s", self._settings.name, trouble)
        self._reported = trouble

    def _on_publish(
        self, _client: object, _data: object, number: int, answer: Any, _properties: object
    ) -> None:
        with self._changed:
            self._answers[number] = answer
            if len(self._answers) > 100:
                del self._answers[next(iter(self._answers))]
            self._changed.notify_all()

    def _on_button(self, _client: object, _data: object, message: Any) -> None:
        # A retained "cancel" would otherwise end whatever alarm is open at each reconnection.
        if message.retain:
            return
        # As properties, and not in the payload, these leave the press readable to every release.
        given = dict(getattr(message.properties, "UserProperty", ()))
        by, more = given.get("by", "mqtt"), {k: given[k] for k in ("verdict", "alarm_id") if k in given}
        try:
            check_name(by, "by")
            self._hooks.press(message.payload[:40].decode(errors="replace").strip().lower(), by, **more)
        except LatentwalkError as error:
            log.warning("%s: %s", self._settings.name, error)
