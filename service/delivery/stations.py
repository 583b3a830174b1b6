"""Whether a station is there to hear a monitor.

The broker takes alerts for a station that is off, so only the station's own word shows that it is not.
"""

import time
from collections.abc import Callable

#: A station says that it is online this often, and its last will says that it is not.
SAY_EVERY_S = 20.0
LASTS_S = 3 * SAY_EVERY_S + 5


def station_topic(prefix: str, station: str = "+") -> str:
    """The dot keeps it apart from every monitor's name."""
    return f"{prefix}/.stations/{station}"


class Stations:
    """Those that have ever spoken on the broker. With none, the broker serves something else."""

    def __init__(self, steady_s: Callable[[], float] = time.monotonic) -> None:
        self._steady_s = steady_s
        self._online_until: dict[str, float] = {}

    def hear(self, topic: str, payload: bytes) -> None:
        """An empty payload clears a retained message, and so forgets that station."""
        others = {each: until for each, until in self._online_until.items() if each != topic}
        until = self._steady_s() + (LASTS_S if payload == b"online" else 0)
        # Replaced whole, because another thread reads it.
        self._online_until = {**others, topic: until} if payload else others

    @property
    def trouble(self) -> str | None:
        latest = max(self._online_until.values(), default=None)
        return None if latest is None or self._steady_s() < latest else "the station is not running"
