"""Whether a monitor is alive. Only time in which the station could have heard it counts against it."""

from dataclasses import dataclass, field
from typing import Any

#: A monitor that restarts, or follows a broker that did, is back within this time.
COMEBACK_S = 25.0


@dataclass
class Presence:
    """None of it is stored: after a restart the broker's retained messages fill it again."""

    status: dict[str, Any] = field(default_factory=dict)
    quiet_s: float = 0.0
    #: Since the broker said that its connection has ended. None while it has one.
    offline_s: float | None = None
    #: The station's own time of the last sign of life.
    heard_at: str | None = None
    #: The monotonic time of the next reminder of its silence.
    remind_at: float | None = None
    #: Since a status first showed an alarm whose alert has not come.
    unexplained_s: float = 0.0

    def take_status(self, status: dict[str, Any], at: str, *, retained: bool) -> bool:
        """True for a sign of life. A monitor that hangs still repeats its last status when it reconnects."""
        is_new, self.status = status != self.status, status
        if is_new or "at" not in status:
            self.quiet_s = 0.0
            self.heard_at = self.heard_at if retained else at
            return not retained
        return False

    def take_availability(self, is_online: bool) -> None:
        self.offline_s = None if is_online else self.offline_s or 0.0

    def wait(self, elapsed_s: float) -> None:
        self.quiet_s += elapsed_s
        self.offline_s = None if self.offline_s is None else self.offline_s + elapsed_s

    def excuse_outage(self, silent_after_s: float) -> None:
        self.quiet_s = min(self.quiet_s, max(silent_after_s - COMEBACK_S, 0.0))

    def why_silent(self, silent_after_s: float) -> str | None:
        if self.offline_s is not None and self.offline_s >= min(COMEBACK_S, silent_after_s):
            return "offline"
        return "no_status" if self.quiet_s >= silent_after_s else None
