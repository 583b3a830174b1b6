"""MQTT discovery messages, which make a monitor appear in Home Assistant as one device."""

import re
import zlib
from collections.abc import Iterator
from typing import Any

#: Component, name, what it shows of the status, and further fields.
_SENSORS: dict[str, tuple[str, str, str, dict[str, Any]]] = {
    "alarm": (
        "binary_sensor",
        "Alarm",
        "'ON' if value_json.alarm in ['alerting', 'acknowledged', 'test'] else 'OFF'",
        {"device_class": "safety"},
    ),
    "not_monitoring": (
        "binary_sensor",
        "Not monitoring",
        "'OFF' if value_json.monitoring else 'ON'",
        {"device_class": "problem"},
    ),
    "state": ("sensor", "State", "value_json.state", {}),
    "alarm_state": ("sensor", "Alarm state", "value_json.alarm", {}),
}
_BUTTONS = ("acknowledge", "resolve", "test", "mute", "unmute")
_EVENT_TYPES = (
    "fall",
    "help",
    "long_lie",
    "test_alarm",
    "alarm_repeated",
    "alarm_escalated",
    "alarm_acknowledged",
    "alarm_cancelled",
    "alarm_resolved",
    "sensor_fault",
    "sensor_ok",
    "gait_changed",
)


def node_id(topic: str) -> str:
    """Plain ASCII, and different for different topics."""
    return f"{re.sub(r'[^a-zA-Z0-9]+', '_', topic)[:40]}_{zlib.crc32(topic.encode()):08x}"


def entities(prefix: str, topic: str, name: str, *, buttons: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each entity's discovery topic and description. An empty description removes the entity."""
    node = node_id(topic)

    def entity(component: str, key: str, **fields: Any) -> tuple[str, dict[str, Any]]:
        shared = {
            "unique_id": f"{node}_{key}",
            "availability_topic": f"{topic}/availability",
            "device": {"identifiers": [node], "name": name, "model": "latentwalk"},
        }
        return f"{prefix}/{component}/{node}/{key}/config", {**shared, **fields} if fields else {}

    for key, (component, title, value, more) in _SENSORS.items():
        template = f"{{{{ {value} }}}}"
        yield entity(
            component, key, name=title, state_topic=f"{topic}/status", value_template=template, **more
        )
    # A dead monitor's other entities are only "unavailable", which sets off no automation.
    where, offline = entity(
        "binary_sensor",
        "offline",
        name="Offline",
        state_topic=f"{topic}/availability",
        payload_on="offline",
        payload_off="online",
        device_class="problem",
    )
    del offline["availability_topic"]
    yield where, offline
    yield entity(
        "event",
        "alert",
        name="Alert",
        state_topic=f"{topic}/alert",
        qos=1,
        event_types=[*_EVENT_TYPES, "other"],
        value_template=(
            f"{{{{ dict(value_json, event_type=value_json.type if value_json.type in {list(_EVENT_TYPES)} "
            "else 'other') | tojson }}"
        ),
    )
    for button in _BUTTONS:
        fields = {"name": button.capitalize(), "command_topic": f"{topic}/button", "payload_press": button}
        yield entity("button", button, **(fields if buttons else {}))
