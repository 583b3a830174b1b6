"""A station's settings, and the TOML file that holds them."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ...core.errors import LatentwalkError
from ..alarm.messages import check_name
from ..config import ConfigFile, HeartbeatSettings, PageSettings, name_outputs
from ..delivery.contract import OutputSettings
from ..delivery.mqtt import PREFIX, MqttSettings
from ..store.database import Retention

DEFAULT_PORT = 8760


@dataclass(frozen=True, kw_only=True)
class StationPageSettings(PageSettings):
    listen: str = f"127.0.0.1:{DEFAULT_PORT}"


@dataclass(frozen=True, kw_only=True)
class BrokerSettings:
    url: str = field(default="", repr=False)
    username: str = ""
    password: str = field(default="", repr=False)
    ca_file: Path | None = None
    #: Each monitor's topic is this, a slash and its name.
    prefix: str = PREFIX
    version: str = "5"

    def as_mqtt(self) -> MqttSettings:
        """Raises `LatentwalkError` for a bad value."""
        return MqttSettings(
            url=self.url,
            username=self.username,
            password=self.password,
            ca_file=self.ca_file,
            topic=self.prefix,
            version=self.version,
        )


@dataclass(frozen=True, kw_only=True)
class StationConfig:
    name: str = "The station"
    state: Path | None = None
    #: A monitor that renews its status every 60 s, as the oldest do, gets 20 s of grace.
    silent_after_s: float = 80.0
    #: Pass the monitors' alerts on to the station's outputs.
    forward: bool = True
    #: Monitors that must be there, even if they have never been heard.
    expect: tuple[str, ...] = ()
    broker: BrokerSettings = field(default_factory=BrokerSettings)
    outputs: tuple[OutputSettings, ...] = ()
    page: PageSettings = field(default_factory=StationPageSettings)
    heartbeat: HeartbeatSettings = field(default_factory=HeartbeatSettings)
    store: Retention = field(default_factory=Retention)

    def named_outputs(self) -> list[OutputSettings]:
        return name_outputs(self.outputs, self.heartbeat)

    def check(self) -> None:
        """Raises `LatentwalkError` for settings with which it cannot start."""
        self.page.check()
        self.broker.as_mqtt()
        for name in (self.name, *self.expect):
            check_name(name, "A name")
        if not re.fullmatch(r"[^/].*[^/]|[^/]", self.broker.prefix):
            raise LatentwalkError(f'prefix must be a topic with no slash at either end, such as "{PREFIX}".')
        if any(isinstance(output, MqttSettings) for output in self.outputs):
            raise LatentwalkError("A station has no MQTT output. Its broker goes under [broker].")


def load_station_config(path: str | Path) -> StationConfig:
    """Raises `LatentwalkError`, naming the place, for anything wrong in the file."""
    keys = ("name", "state", "silent_after_s", "forward", "expect")
    sections = {
        "broker": BrokerSettings,
        "page": StationPageSettings,
        "heartbeat": HeartbeatSettings,
        "store": Retention,
    }
    return StationConfig(**ConfigFile(path).settings(StationConfig, keys, sections))
