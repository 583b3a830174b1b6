"""Faults that the samples themselves show. Each second is summed up, and a fault needs several in a row."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.events import Event
from ...core.samples import ACC, GRAVITY_MPS2, GYR, Samples
from ..stage import SensorContext
from .grade import COARSE_STEP_G, RANGES_G

#: Seconds in a row that begin a fault, and that end one. A fall, however wild, is over sooner.
SECONDS_TO_FAULT, SECONDS_TO_RECOVER = 3, 2
#: A coarse wristband repeats its last value through a radio stall, for up to about five seconds.
COARSE_SECONDS_TO_FREEZE = 7
#: If what it repeats is this near 1 g, it may have been laid down briskly, and gets longer.
NEAR_GRAVITY_G, NEAR_GRAVITY_SECONDS_TO_FREEZE = 0.05, 60
#: A longer gap in a recording is reported as silence.
GAP_S = 5.0
MIN_RATE_HZ = 8
#: The mean size of acceleration, of a body in any motion and of a sensor at rest.
MOVING_G, RESTING_G = (0.45, 3.0), (0.7, 1.4)
#: Gravity stays in a second's mean acceleration, however a body moves. All else cancels out.
MIN_STEADY_G = 0.2
AT_REST_SPAN_G, IN_MOTION_SPAN_G = 0.1, 0.3
MAX_ROTATION_RADPS = 15.0
#: The share of samples at the limit that no sound fall explains.
PINNED_SHARE = 1 / 3
#: From one second's mean to the next: the step of a movement, and the mean step that breathing alone makes.
MOVEMENT_G, BREATHING_G = 0.02, 0.002
BREATHING_MEMORY_S = 30

MESSAGES = {
    "frozen": "The sensor sends the same values again and again. Switch it off and on.",
    "saturated": "Acceleration stays at the end of its range. Choose a wider range, or replace the sensor.",
    "wrong_rate": f"Fewer than {MIN_RATE_HZ} samples a second are too few to see a fall. Raise the rate.",
    "not_worn": "The sensor has long been still. It is off the body or stuck, or its wearer needs help.",
}
ROTATION_MESSAGE = "Rotation is far faster than a body turns. It is probably in deg/s, not rad/s."
NO_GRAVITY_MESSAGE = (
    "Acceleration holds no gravity, without which falls cannot be seen. Send it with gravity."
)


class Second(NamedTuple):
    """`closed_s` is the time of the first sample after it. `step_g` is how far its mean moved."""

    closed_s: float
    samples: int
    size_g: float
    steady_g: float
    span_g: float
    step_g: float
    pinned: int
    rotation_radps: float
    others_change: int
    #: The smallest change from one sample to the next, or infinity.
    finest_g: float = np.inf


class _Faults(set[str]):
    """The reasons for which a sensor is at fault now."""


class Health:
    def __init__(self, context: SensorContext) -> None:
        self._sensor = context.sensor
        self._has_acc, self._has_gyr = context.has(ACC), context.has(GYR)
        self._is_worn = context.placement != "walker"
        self._not_worn_s = context.options.not_worn_after_s
        # Shared, so that a fault still ends if the sensor comes back with other channels.
        self._active = context.shared.one(_Faults, context.sensor, _Faults)
        self._runs: dict[str, int] = {}
        #: The samples of the second that has not yet ended.
        self._open: list[Samples] = []
        self._origin_s = self._index = 0.0
        self._mean_g = np.zeros(3)
        self._rotation_is_wrong = False
        self._breathing_g = 0.0
        self._still_s = 0
        self._finest_g = np.inf
        #: The span of the last second in which the values changed, and of the one before it.
        self._last_spans_g = (np.inf, np.inf)
        self._repeated_s = 0

    def push(self, samples: Samples) -> list[Event]:
        if not self._open:
            self._origin_s, self._index = float(samples.time_s[0]), 0.0
        if float(samples.time_s[-1]) - self._origin_s + 1e-6 < self._index + 1:
            self._open.append(Samples(samples.time_s.copy(), samples.values.copy(), samples.channels))
            return []
        samples = Samples.join([*self._open, samples])
        time_s = samples.time_s
        index = np.floor(time_s - self._origin_s + 1e-6)
        ends = np.flatnonzero(index[1:] != index[:-1]) + 1
        rest, self._index = int(ends[-1]), float(index[-1])
        self._open = [Samples(time_s[rest:].copy(), samples.values[rest:].copy(), samples.channels)]
        events: list[Event] = []
        gaps_s = (time_s[ends] - time_s[ends - 1]).tolist()
        for second, gap_s in zip(self._sum_up(samples, ends), gaps_s, strict=True):
            self._judge(second, events)
            if gap_s > GAP_S:
                message = f"There are no samples for the {gap_s:.1f} s before this."
                events.append(self._event("silent", second.closed_s, message))
                events.append(self._event("silent", second.closed_s, ""))
                self._runs.clear()
        return events

    def interrupt(self) -> list[Event]:
        """The link reports this silence, so the gap that follows needs no word."""
        self._open = []
        self._runs.clear()
        return []

    def _sum_up(self, samples: Samples, ends: np.ndarray) -> Iterator[Second]:
        starts, closed = np.concatenate(((0,), ends[:-1])), samples[: ends[-1]]
        counts, nothing = ends - starts, np.zeros(len(ends))
        size_g = steady_g = span_g = step_g = pinned = rotation = changes = finest_g = nothing
        if self._has_acc:
            acc = np.ascontiguousarray(closed.columns(ACC).T) / GRAVITY_MPS2
            size_g = np.add.reduceat(np.sqrt((acc * acc).sum(axis=0)), starts) / counts
            span_g = (
                np.maximum.reduceat(acc, starts, axis=1) - np.minimum.reduceat(acc, starts, axis=1)
            ).max(axis=0)
            means_g = np.add.reduceat(acc, starts, axis=1) / counts
            steady_g = np.sqrt((means_g * means_g).sum(axis=0))
            step_g = np.abs(means_g - np.column_stack((self._mean_g, means_g[:, :-1]))).max(axis=0)
            self._mean_g = means_g[:, -1].copy()
            at_limit = np.zeros(len(closed), np.int32)
            at_limit[1:] = ((acc[:, 1:] == acc[:, :-1]) & (np.abs(acc[:, 1:]) > 0.95 * RANGES_G[0])).any(
                axis=0
            )
            at_limit[starts] = 0
            pinned = np.add.reduceat(at_limit, starts)
            if self._finest_g >= COARSE_STEP_G:
                steps_g = np.abs(np.diff(acc, axis=1, prepend=0))
                steps_g[:, starts] = 0
                finest_g = np.minimum.reduceat(np.where(steps_g > 0, steps_g, np.inf).min(axis=0), starts)
        if self._has_gyr:
            gyr = closed.columns(GYR)
            rotation = np.add.reduceat(np.sqrt(np.einsum("ij,ij->i", gyr, gyr)), starts) / counts
        if not self._is_worn:
            spans = np.maximum.reduceat(closed.values, starts) - np.minimum.reduceat(closed.values, starts)
            changes = np.count_nonzero(spans > 0, axis=1)
        columns = (samples.time_s[ends], counts, size_g, steady_g, span_g, step_g, pinned, rotation, changes)
        return map(Second._make, zip(*(column.tolist() for column in (*columns, finest_g)), strict=True))

    def _judge(self, second: Second, events: list[Event]) -> None:
        found = {"wrong_rate": MESSAGES["wrong_rate"]} if second.samples < MIN_RATE_HZ else {}
        if self._has_acc:
            reason, message = self._diagnose(second)
            found.update({reason: message} if reason else {})
            if self._is_worn and self._lies_idle(second) and not reason:
                found["not_worn"] = MESSAGES["not_worn"]
        if not (found or self._active or self._runs):
            return
        # A run counts the seconds in a row that disagree with what has been said.
        self._runs = {reason: self._runs.get(reason, 0) + 1 for reason in sorted(found.keys() ^ self._active)}
        for reason, run in list(self._runs.items()):
            if run >= (SECONDS_TO_FAULT if reason in found else SECONDS_TO_RECOVER):
                del self._runs[reason]
                self._active ^= {reason}
                events.append(self._event(reason, second.closed_s, found.get(reason, "")))

    def _diagnose(self, second: Second) -> tuple[str, str]:
        """One reason at most, since a pinned sensor also looks frozen and a frozen one misreads gravity."""
        self._finest_g = min(self._finest_g, second.finest_g)
        if second.samples > 3 and second.span_g == 0 and not second.others_change:
            return self._diagnose_repeats(second)
        self._last_spans_g = (0.0 if self._repeated_s else self._last_spans_g[1], second.span_g)
        self._repeated_s = 0
        if second.pinned > PINNED_SHARE * second.samples and second.size_g < 2 * RANGES_G[-1]:
            return "saturated", MESSAGES["saturated"]
        # Motion widens the band, but must not end the fault of a sensor that reads double.
        is_strict = second.span_g < AT_REST_SPAN_G or "wrong_units" in self._active
        low_g, high_g = RESTING_G if is_strict else MOVING_G
        if not low_g < second.size_g < high_g:
            return "wrong_units", explain_size(second.size_g)
        if second.steady_g < MIN_STEADY_G:
            return "wrong_units", NO_GRAVITY_MESSAGE
        # Only motion can show whether the gyroscope's units are right, so the verdict stands through a rest.
        if second.rotation_radps > MAX_ROTATION_RADPS:
            self._rotation_is_wrong = True
        elif "wrong_units" not in self._active or (
            second.span_g > IN_MOTION_SPAN_G and second.rotation_radps < 3
        ):
            self._rotation_is_wrong = False
        return ("wrong_units", ROTATION_MESSAGE) if self._rotation_is_wrong else ("", "")

    def _diagnose_repeats(self, second: Second) -> tuple[str, str]:
        """A sensor that came to rest first may be coarse, or saving power. In time it is `not_worn`."""
        self._repeated_s += 1
        peak_g = second.size_g
        if second.pinned and any(abs(peak_g / (r * n**0.5) - 1) < 0.03 for r in RANGES_G for n in (1, 2, 3)):
            return "saturated", MESSAGES["saturated"]
        is_coarse = self._finest_g >= COARSE_STEP_G and np.isfinite(self._last_spans_g).all()
        came_to_rest = max(self._last_spans_g) < AT_REST_SPAN_G and RESTING_G[0] < peak_g < RESTING_G[1]
        # A gyroscope that runs is never free of noise, and one that sleeps reads zero.
        rests = self._is_worn and came_to_rest and (is_coarse or not second.rotation_radps)
        patience_s = (
            NEAR_GRAVITY_SECONDS_TO_FREEZE if abs(peak_g - 1) < NEAR_GRAVITY_G else COARSE_SECONDS_TO_FREEZE
        )
        stalls = is_coarse and self._repeated_s <= patience_s - SECONDS_TO_FAULT
        return (
            ("frozen", MESSAGES["frozen"]) if "frozen" in self._active or not (rests or stalls) else ("", "")
        )

    def _lies_idle(self, second: Second) -> bool:
        self._breathing_g += (min(second.step_g, MOVEMENT_G) - self._breathing_g) / BREATHING_MEMORY_S
        moved = second.step_g > MOVEMENT_G or second.span_g > IN_MOTION_SPAN_G
        self._still_s = 0 if moved or self._breathing_g > BREATHING_G else self._still_s + 1
        return self._still_s >= self._not_worn_s

    def _event(self, reason: str, time_s: float, message: str) -> Event:
        if message:
            return Event("sensor_fault", time_s, self._sensor, {"reason": reason, "message": message})
        return Event("sensor_ok", time_s, self._sensor, {"reason": reason})


def explain_size(size_g: float) -> str:
    size_mps2 = size_g * GRAVITY_MPS2
    if 0.8 < size_mps2 < 1.4:
        guess = "It is probably in g"
    elif 800 < size_mps2 < 1400:
        guess = "It is probably in milli-g"
    elif size_g < MOVING_G[0]:
        guess = "Gravity may have been removed"
    else:
        guess = "Its unit or range is set wrongly"
    return f"Acceleration averages {size_mps2:.3g} m/s², where gravity alone gives 9.8. {guess}."


def build(context: SensorContext) -> Health:
    return Health(context)
