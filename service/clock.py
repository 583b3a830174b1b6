"""Time for timers, which never jumps, and time for people, which may."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
#: Without a boot id, both clocks must have moved on by the same amount, to within this.
_SAME_BOOT_S = 5.0


def steady_s() -> float:
    """Monotonic seconds, shared by every process until the next boot. On Linux it counts through sleep."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) if hasattr(time, "CLOCK_BOOTTIME") else time.monotonic()


def local_time(unix_s: float) -> str:
    """ISO 8601 to the second, in this machine's time zone."""
    return datetime.fromtimestamp(unix_s, UTC).astimezone().isoformat(timespec="seconds")


def _boot_id() -> str:
    try:
        return _BOOT_ID.read_text().strip()
    except OSError:
        return ""


@dataclass(frozen=True)
class Clock:
    steady_s: Callable[[], float] = steady_s
    unix_s: Callable[[], float] = time.time
    boot_id: str = field(default_factory=_boot_id)

    def mark(self) -> dict[str, Any]:
        """Saved beside deadlines, so that a later process can tell whether they still mean anything."""
        return {"boot_id": self.boot_id, "steady_s": self.steady_s(), "unix_s": self.unix_s()}

    def continues(self, mark: dict[str, Any]) -> bool:
        elapsed_s = self.steady_s() - mark["steady_s"]
        if elapsed_s < 0 or mark["boot_id"] != self.boot_id:
            return False
        return bool(self.boot_id or abs(self.unix_s() - mark["unix_s"] - elapsed_s) < _SAME_BOOT_S)
