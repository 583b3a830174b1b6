"""The answers to `latentwalk setup`, and the files that they make."""

import json
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from ..addresses import split_url
from ..delivery.ntfy import PUBLIC_SERVER, ntfy_address

CONFIG_FILE, BUZZER_FILE = "latentwalk.toml", "buzzer"
PUBLIC_NTFY = f"https://{PUBLIC_SERVER}"
WATCHDOG_S = 3600
#: No two of these are easily confused when typed on a phone.
_TOPIC_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"
_HEADING = "# Written by `latentwalk setup`. docs/configuration.md describes every key."
_BUZZER = """#!/bin/sh
# An active buzzer between GPIO {pin} and ground. The second argument is the alarm's state.
case "$2" in
  countdown | alerting | test) exec pinctrl set {pin} op dh ;;
  *) exec pinctrl set {pin} op dl ;;
esac
"""


@dataclass(kw_only=True)
class Plan:
    folder: Path
    state: Path
    source: str = ""
    placement: str = "waist"
    wearer: str = ""
    name: str = ""
    height_m: float | None = None
    call_on: tuple[str, ...] = ()
    not_worn_hours: tuple[str, ...] = ()
    rest_hours: tuple[str, ...] = ()
    long_lie_s: float = 0.0
    #: Each carer's Apprise URL, by name.
    carers: dict[str, str] = field(default_factory=dict)
    webhooks: tuple[str, ...] = ()
    mqtt: str = ""
    heartbeat: str = ""
    #: The first carer's ntfy server tells them if the monitor dies.
    watchdog: bool = False
    button: str = ""
    button_key: str = ""
    buzzer_pin: int | None = None
    page_token: str = ""

    @property
    def watchdog_url(self) -> str:
        return next((url for url in self.carers.values() if self.watchdog and ntfy_address(url)), "")

    def buzzer_script(self) -> str | None:
        return None if self.buzzer_pin is None else _BUZZER.format(pin=self.buzzer_pin)

    def configuration(self) -> tuple[str, dict[str, str]]:
        """The TOML text, which anyone may read, and the secrets that it names."""
        hidden: dict[str, str] = {}

        def secret(name: str, value: str) -> str:
            if value:
                hidden[name] = value
            return value and f"${{{name}}}"

        top = {"format": 1, "name": self.name, "wearer": self.wearer, "height_m": self.height_m}
        source = secret("SOURCE_URL", self.source) if "token=" in self.source else self.source
        hours = {"not_worn_hours": self.not_worn_hours, "rest_hours": self.rest_hours}
        tables = [
            _table("", {**top, "state": str(self.state), "placement": self.placement}),
            _table("[[source]]", {"url": source}),
            _table("[alarm]", {"call_on": self.call_on, "long_lie_s": self.long_lie_s, **hours}),
        ]
        for number, (name, url) in enumerate(self.carers.items(), 1):
            keys = {"name": name, "url": secret(f"CARER_{number}_URL", url)}
            watchdog_s = WATCHDOG_S if url == self.watchdog_url else None
            tables.append(_table("[[notify]]", {**keys, "watchdog_s": watchdog_s}))
        for number, url in enumerate(self.webhooks, 1):
            tables.append(_table("[[webhook]]", {"url": secret(f"WEBHOOK_{number}_URL", url)}))
        if self.mqtt:
            tables.append(_table("[[mqtt]]", {"url": secret("MQTT_URL", self.mqtt), "buttons": True}))
        if self.heartbeat:
            tables.append(_table("[heartbeat]", {"url": secret("HEARTBEAT_URL", self.heartbeat)}))
        if self.button:
            key = secret("BUTTON_KEY", self.button_key)
            tables.append(_table("[[button]]", {"address": self.button, "key": key}))
        if self.buzzer_pin is not None:
            tables.append(_table("[[command]]", {"name": "buzzer", "run": [str(self.folder / BUZZER_FILE)]}))
        if self.page_token:
            token = secret("PAGE_TOKEN", self.page_token)
            tables.append(_table("[page]", {"listen": "0.0.0.0:8750", "token": token}))
        return _HEADING + "\n".join(tables), hidden


def new_topic_url(server: str) -> str:
    """An Apprise URL for a topic that nobody can guess. Raises `LatentwalkError` for a bad `server`."""
    parts = split_url(server, ("https", "http"), "ntfy server's")
    topic = "-".join("".join(secrets.choice(_TOPIC_LETTERS) for _ in range(5)) for _ in range(4))
    return f"{'ntfys' if parts.scheme == 'https' else 'ntfy'}://{parts.netloc}/{topic}"


def subscription(url: str, wearer: str) -> tuple[str, str, str] | None:
    """The link that subscribes ntfy's Android app, the server and the topic. None if `url` is not ntfy's."""
    if (address := ntfy_address(url)) is None:
        return None
    host, scheme = address.server.netloc.rpartition("@")[2], address.server.scheme
    link = f"ntfy://{host}/{address.topic}?display={quote(wearer)}{'&secure=false' * (scheme == 'http')}"
    return link, f"{scheme}://{host}", address.topic


def _table(heading: str, keys: Mapping[str, object]) -> str:
    """JSON's strings, numbers and lists are TOML's too. Keys with no value are left out."""
    lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items() if value)
    return "\n".join((heading, *lines, ""))
