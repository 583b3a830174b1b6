"""One sensor's clock, rebuilt from its counter or device time and tied to the host's.

Spacing comes from the device, since arrival times jitter by hundreds of milliseconds. Arrival times only
say how long an outage was, whether a jump is real, and how the two clocks drift apart. Delays are never
negative, so the true relation is the line that runs under all (device time, arrival time) points.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...core.samples import Samples

DEFAULT_RATE_HZ = 50.0
#: A device's step up to this long is believed without asking the host.
TRUSTED_STEP_S = 0.5
#: A sensor with no clock has a gap where this much is missing after a pause in arrivals.
MISSING_S = 0.75
#: A sender that is faster than real time may pause between its bursts.
OUTRUNNER_MISSING_S = 3.0
#: Stamps that stand still for more samples than this come from a clock that is not running.
MAX_REPEATS = 5
MAX_STEP_S = 86400.0
#: A lone sensor keeps its own time this long, so that a short stream has the very times of its recording.
FREE_RUN_S = 300.0
MAX_DRIFT = 0.03
#: Without a clock, lost frames look like a slow crystal.
MAX_STRETCH = 0.25
BUCKET_S = 2.0
BUCKETS = 90
#: An error is worked off over this long, by a change of pace of at most `MAX_SLEW`.
CORRECTION_S = 5.0
MAX_SLEW = 0.02
#: A sensor that keeps pace this far behind has a clock that stood still.
MAX_LAG_S = 1.0


class SensorClock:
    """Gives times that never fall. `shared` puts them on the host's timeline; otherwise they start at 0."""

    def __init__(self, *, shared: bool) -> None:
        self.period_s = 1 / DEFAULT_RATE_HZ
        #: Samples that the device's stamps or its driver show to be missing.
        self.lost = 0
        #: The latest sample's time, on the timeline and by the sensor's own unsteered clock.
        self.time_s = 0.0
        self.own_s = 0.0
        self._shared = shared
        self._origin_s: float | None = None
        self._first_arrival_s = 0.0
        self._arrival_s = 0.0
        self._device_s: float | None = None
        self._broken = False
        self._skipped = 0
        self._repeats = 0
        self._scale = 1.0
        self._floor: deque[tuple[float, float]] = deque(maxlen=BUCKETS)
        self._lowest: tuple[float, float] | None = None
        self._bucket_end_s = 0.0

    def restart(self) -> None:
        """The next sample has no known relation to the last, so its arrival will place it."""
        self._broken = True

    def skip(self, count: int) -> None:
        """Leave room for samples that were lost on the way."""
        self.lost += count
        self._skipped += count

    def is_overdue(self, count: int, arrival_s: float) -> bool:
        """True if `count` samples with no clock do not account for the time since the last ones."""
        if self._origin_s is None or self._broken:
            return False
        allowed_s = OUTRUNNER_MISSING_S if self._outruns(arrival_s - self._origin_s) else MISSING_S
        return self._pause_s(arrival_s) - count * self.period_s > allowed_s

    def stamp(
        self,
        count: int,
        device_s: Sequence[float] | None,
        arrival_s: float,
        *,
        rate_hz: float = 0.0,
        wrap_s: float = 0.0,
    ) -> list[float]:
        """The times of `count` samples that arrived together. A repeated stamp repeats its time."""
        if rate_hz:
            self.period_s = 1 / rate_hz
        if device_s is None and self.is_overdue(count, arrival_s):
            self.lost += round((self._room_s(count - 1, arrival_s) - self.period_s) / self.period_s)
            self._broken = True
        opening = self._origin_s is None
        times_s = []
        for index in range(count):
            stamp_s = None if device_s is None else device_s[index]
            if opening and index == 0:
                step_s, self._device_s = 0.0, stamp_s
            elif self._broken and index == 0:
                step_s, self._device_s = self._reanchor(count - 1, arrival_s), stamp_s
            elif stamp_s is None:
                step_s = self.period_s * (1 + self._skipped)
            else:
                step_s = self._follow(stamp_s, count - 1 - index, arrival_s, wrap_s, learn=not rate_hz)
            self._skipped = 0
            self.own_s += step_s
            self.time_s += step_s * self._scale
            times_s.append(self.time_s)
        self._broken = False
        if self._origin_s is None:
            shift_s = max(arrival_s - self.time_s, 0.0) if self._shared else 0.0
            self._origin_s = 0.0 if self._shared else max(arrival_s - self.time_s, arrival_s - 2.0)
            self._first_arrival_s = arrival_s - self._origin_s
            self.time_s += shift_s
            times_s = [time_s + shift_s for time_s in times_s]
        self._arrival_s = arrival_s - self._origin_s
        self._observe(MAX_STRETCH if device_s is None else MAX_DRIFT)
        return times_s

    def _follow(self, stamp_s: float, after: int, arrival_s: float, wrap_s: float, *, learn: bool) -> float:
        """The step to the sample with this stamp, which has `after` more behind it in its batch."""
        step_s = self.period_s if self._device_s is None else stamp_s - self._device_s
        if -2 * self.period_s < step_s <= 0:
            self._repeats += 1
            return self.period_s if self._repeats > MAX_REPEATS else 0.0
        self._device_s, self._repeats = stamp_s, 0
        if wrap_s:
            step_s %= wrap_s
            if step_s > 1.5 * self.period_s and self._pause_s(arrival_s) > wrap_s / 2:
                step_s += wrap_s * max(round((self._room_s(after, arrival_s) - step_s) / wrap_s), 0)
        if not (0 < step_s <= TRUSTED_STEP_S or self._is_real(step_s, after, arrival_s)):
            # A reboot or a wild stamp. Only a pause in arrivals shows that time has passed.
            if self._pause_s(arrival_s) - (after + 1) * self.period_s > TRUSTED_STEP_S:
                return self._reanchor(after, arrival_s)
            self._forget_floor()
            return self.period_s
        settled = not learn or self.own_s > 1
        if settled and step_s > 1.75 * self.period_s:
            self.lost += round(step_s / self.period_s) - 1
        if learn:
            self.period_s += (min(step_s, 3 * self.period_s) - self.period_s) * (0.02 if settled else 0.3)
        return step_s

    def _is_real(self, step_s: float, after: int, arrival_s: float) -> bool:
        if not 0 < step_s < MAX_STEP_S:
            return False
        if self._origin_s is None or self._outruns(arrival_s - self._origin_s):
            return True
        return step_s * (1 - MAX_DRIFT) <= self._room_s(after, arrival_s) + TRUSTED_STEP_S

    def _outruns(self, now_s: float) -> bool:
        """True for a stream that is further ahead than drift explains: a file or a test, not a sensor."""
        return self.time_s - now_s > 1 + MAX_DRIFT * min(now_s - self._first_arrival_s, FREE_RUN_S)

    def _pause_s(self, arrival_s: float) -> float:
        return 0.0 if self._origin_s is None else arrival_s - self._origin_s - self._arrival_s

    def _room_s(self, after: int, arrival_s: float) -> float:
        """The step that would bring a batch to its end on arrival, keeping any lead that the sensor had."""
        lag_s = max(self._arrival_s - self.time_s, 0.0)
        return self._pause_s(arrival_s) + lag_s - after * self.period_s

    def _reanchor(self, after: int, arrival_s: float) -> float:
        self._forget_floor()
        return max(self._room_s(after, arrival_s) / self._scale, self.period_s)

    def _forget_floor(self) -> None:
        self._floor.clear()
        self._lowest = None

    def _observe(self, max_stretch: float) -> None:
        """Keep the least delayed arrival of each bucket, and steer when a bucket closes."""
        offset_s = self._arrival_s - self.own_s
        if self._lowest is None:
            self._lowest, self._bucket_end_s = (self.own_s, offset_s), self.own_s + BUCKET_S
        elif offset_s - self._lowest[1] < (self._scale - 1) * (self.own_s - self._lowest[0]):
            self._lowest = (self.own_s, offset_s)
        if self.own_s >= self._bucket_end_s:
            self._floor.append(self._lowest)
            self._lowest = None
            if len(self._floor) > 1 and (self._shared or self._arrival_s > FREE_RUN_S):
                self._steer(max_stretch)

    def _steer(self, max_stretch: float) -> None:
        latest = [offset_s + self.own_s - self.time_s for _, offset_s in list(self._floor)[-3:]]
        if len(latest) == 3 and min(latest) > MAX_LAG_S and self._leapt():
            self.time_s += min(latest)
            self._forget_floor()
            return
        drift, (own_s, offset_s) = _line_under(list(self._floor))
        if not -MAX_DRIFT <= drift <= max_stretch:
            self._scale = 1.0
            return
        error_s = self.own_s + offset_s + drift * (self.own_s - own_s) - self.time_s
        self._scale = 1 + drift + min(max(error_s / CORRECTION_S, -MAX_SLEW), MAX_SLEW)

    def _leapt(self) -> bool:
        """True if the delay grew at one stroke, three buckets ago, and has stayed level since."""
        offsets_s = [offset_s for _, offset_s in list(self._floor)[-4:]]
        level = max(offsets_s[-3:]) - min(offsets_s[-3:]) < 3 * BUCKET_S * MAX_DRIFT
        return level and (len(offsets_s) == 3 or offsets_s[1] - offsets_s[0] > MAX_LAG_S / 2)


class OwnTimes:
    """For samples that come with their times, from a recording or an app. The times are only shifted."""

    def __init__(self, *, shared: bool) -> None:
        self._shift_s = None if shared else 0.0
        #: Each sensor's latest time, and when it arrived.
        self._latest: dict[str, tuple[float, float]] = {}

    def place(self, samples: Samples, arrival_s: float) -> Samples:
        """Those that are finite and new. A clock that is set back goes on from the time that has passed."""
        finite = np.isfinite(samples.values.sum(axis=1) + samples.time_s)
        samples = samples if finite.all() else samples[finite]
        if not len(samples):
            return samples
        first_s, last_s = float(samples.time_s[0]), float(samples.time_s[-1])
        if self._shift_s is None:
            self._shift_s = arrival_s - last_s
        latest_s, heard_s = self._latest.get(samples.sensor, (-np.inf, 0.0))
        if last_s + self._shift_s < latest_s - MAX_LAG_S:
            self._shift_s = latest_s + max(arrival_s - heard_s - (last_s - first_s), 1e-3) - first_s
        samples = replace(samples, time_s=samples.time_s + self._shift_s)
        if first_s + self._shift_s <= latest_s:
            samples = samples[samples.time_s > latest_s]
        if len(samples):
            self._latest[samples.sensor] = (float(samples.time_s[-1]), arrival_s)
        return samples


def _line_under(points: list[tuple[float, float]]) -> tuple[float, tuple[float, float]]:
    """The slope and a point of the lower convex hull's middle edge: the line under all, nearest to them."""
    hull: list[tuple[float, float]] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                break
            hull.pop()
        hull.append((x, y))
    middle = (points[0][0] + points[-1][0]) / 2
    left, right = next(edge for edge in pairwise(hull) if edge[1][0] >= middle)
    return (right[1] - left[1]) / max(right[0] - left[0], 1e-9), left
