"""One checked source. `sources.py` makes it from a URL or a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from ..drivers import DeviceProtocol, Settings
from ..files import ReadOptions, open_recording


@dataclass(frozen=True, kw_only=True, repr=False)
class Source:
    #: Empty for a transport that carries ready samples.
    protocol_name: str
    protocol: DeviceProtocol | None
    transport: str
    address: str
    settings: Settings
    #: The options as the user gave them, without the token.
    given: Mapping[str, Any]
    #: Empty for a lone sensor.
    name: str = ""
    placement: str = ""
    #: For a source in a raw capture: the `replay://` source that named the capture.
    played_from: "Source | None" = None

    @property
    def url(self) -> str:
        """Safe to show: it holds no token."""
        scheme = f"{self.protocol_name}+{self.transport}" if self.protocol_name else self.transport
        query = "&".join(f"{key}={quote(_as_text(value), safe=',/:')}" for key, value in self.given.items())
        return f"{scheme}://{quote(self.address, safe='/:[] @+')}{'?' if query else ''}{query}"

    def recorded_placement(self) -> str:
        """Where the sensor of a `replay://` source was worn, if its recording says."""
        if self.transport != "replay":
            return ""
        return open_recording(self.address, read_options(self.settings)).head.placement

    def to_table(self) -> dict[str, str]:
        """What `parse_source` makes this from again, but for the token."""
        return {"url": self.url, **({} if "name" in self.given or not self.name else {"name": self.name})}

    def __repr__(self) -> str:
        return f"Source({self.url!r}, name={self.name!r})"


def read_options(settings: Settings) -> ReadOptions:
    """A recording stands in for a sensor, so wrong values are a fault and no reason to refuse it."""
    return ReadOptions(
        sensors=(settings["sensor"],) if settings["sensor"] else (),
        rate_hz=settings["rate"] or None,
        columns=tuple(settings["columns"] or ()),
        trust_header=True,
        acc_unit=settings["acc_unit"] or None,
        gyr_unit=settings["gyr_unit"] or None,
        time_unit=settings["time_unit"] or None,
        encoding=settings["encoding"] or None,
    )


def _as_text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(value)
    return str(value).lower() if isinstance(value, bool) else str(value)
