"""The faults that only a live link can show: silence, a wrong rate, a low battery."""

from collections import deque
from dataclasses import asdict, dataclass
from typing import Any

from ..drivers import Driver

SILENT_S = 3.0
#: The first sample may take until this, for a scan, a connection or an Arduino's boot.
FIRST_SAMPLE_S = 4.0
#: An open link is reopened this long after it fell silent. That resets an Arduino, so it outlasts any boot.
STALL_S = 7.0
#: The wait doubles after each connection that gave nothing: a Polar H10 may take 30 s for its first sample.
MAX_STALL_S = 60.0
LOW_BATTERY = 0.15
CHARGED_BATTERY = 0.25
RATE_WINDOW_S = 3.0
#: The measured rate over the expected one: a fault begins outside the first pair, and ends inside the second.
WRONG_RATE = (0.7, 1.4)
RIGHT_RATE = (0.8, 1.25)
#: With no clock, samples this much too slow are timed by their measured rate instead.
ADOPTED_BELOW = 0.58


@dataclass(frozen=True, slots=True)
class Notice:
    """A fault begins or, with an empty message, ends."""

    sensor: str
    time_s: float
    reason: str
    message: str = ""
    cause: str = ""


@dataclass(frozen=True, slots=True)
class Pause:
    """No more samples are coming for now."""

    sensor: str


@dataclass(frozen=True, kw_only=True)
class SensorStatus:
    sensor: str
    url: str
    connected: bool
    #: The message of each fault that has not ended, by its reason.
    faults: dict[str, str]
    channels: tuple[str, ...]
    #: Measured over the last few seconds. Zero until then.
    rate_hz: float
    samples: int
    lost: int
    damaged: int
    reconnects: int
    battery: float | None
    #: None before the first sample.
    last_sample_age_s: float | None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


class RateMeter:
    """Samples a second, over the last few seconds of whichever clock it is given."""

    def __init__(self) -> None:
        self.rate_hz = 0.0
        #: The rate by which to time samples that have no clock, where the expected one is known to be wrong.
        self.adopted_hz = 0.0
        self._count = 0
        self._marks: deque[tuple[float, int]] = deque()

    def reset(self) -> None:
        self._marks.clear()

    def add(self, count: int, time_s: float) -> bool:
        """True when `rate_hz` has a new value."""
        self._count += count
        marks = self._marks
        if marks and time_s - marks[-1][0] < 0.5:
            return False
        marks.append((time_s, self._count))
        while len(marks) > 1 and time_s - marks[1][0] >= RATE_WINDOW_S:
            marks.popleft()
        if time_s - marks[0][0] < RATE_WINDOW_S:
            return False
        self.rate_hz = (self._count - marks[0][1]) / (time_s - marks[0][0])
        return True

    def judge(self, driver: Driver, *, by_arrival: bool) -> str | None:
        """The message of a wrong rate. Empty if the rate is right, and None if it is too close to say."""
        measured_hz, wanted_hz, reported_hz = self.rate_hz, driver.rate_hz, driver.reported_rate_hz
        if not wanted_hz:
            self.adopted_hz = min(measured_hz, 1000.0)
            return None
        ratio = measured_hz / wanted_hz
        if by_arrival:
            if ratio > 1 and (reported_hz == wanted_hz or measured_hz > RIGHT_RATE[1] * driver.max_rate_hz):
                ratio = 1.0  # The device cannot be sampling this fast, so it is a backlog.
            if reported_hz and abs(measured_hz / reported_hz - 1) < 0.2:
                self.adopted_hz = reported_hz
            else:
                self.adopted_hz = measured_hz if ratio < ADOPTED_BELOW else 0.0
        if not WRONG_RATE[0] <= ratio <= WRONG_RATE[1]:
            return (
                f"Samples come at {measured_hz:.0f} Hz, not {wanted_hz:g} Hz. "
                "Set the option rate to what the sensor sends, or look for a weak link that loses frames."
            )
        return "" if RIGHT_RATE[0] <= ratio <= RIGHT_RATE[1] else None
