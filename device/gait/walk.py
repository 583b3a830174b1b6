"""One person's walk, as seen by a sensor on the trunk or by the feet together. Files and live share it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from ...core.samples import Floats, Samples
from ..signal.resample import MAX_GAP_S, Resampler
from .bouts import Bout, BoutTracker, Finding
from .marks import DELAY_S, Detector, Gap, Mark, Score, Strike, Turn

#: A foot that falls this far behind the other has gone silent, and is no longer waited for.
MAX_LAG_S = 5.0

#: A finding, and the time of the last sample that it needed.
Timed = tuple[float, Strike | Turn | Score | Bout]


@dataclass(frozen=True)
class Reading:
    """How to read some of a sensor's channels. Detectors are made anew for each unbroken stretch."""

    channels: tuple[str, ...]
    rate_hz: float
    detectors: Sequence[Callable[[], Detector]]
    sees_turns: bool = False
    is_insole: bool = False
    #: Why its strikes have no lengths, if they have none.
    no_length_reason: str = "sensor"
    #: The wearer's height, if its lengths rest on one.
    height_m: float | None = None


class _Watched:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.reach_s = -np.inf
        self.silent = False
        self._resampler = Resampler(reading.rate_hz)
        self._detectors: list[Detector] = []

    def push(self, samples: Samples) -> list[Mark]:
        marks: list[Mark] = []
        time_s, values = samples.time_s, samples.columns(self.reading.channels)
        breaks = (np.flatnonzero(time_s[1:] - time_s[:-1] > MAX_GAP_S) + 1).tolist()
        for start, end in zip([0, *breaks], [*breaks, len(time_s)], strict=True):
            if time_s[start] - self.reach_s > MAX_GAP_S:
                marks += self.close()
            for frames in self._resampler.push(time_s[start:end], values[start:end]):
                self._detectors = self._detectors or [make() for make in self.reading.detectors]
                marks += [mark for detector in self._detectors for mark in detector.push(frames)]
            self.reach_s = float(time_s[end - 1])
        self.silent = False
        return marks

    def close(self) -> list[Mark]:
        detectors, self._detectors = self._detectors, []
        self._resampler.reset()
        if not detectors:
            return []
        return [*(mark for detector in detectors for mark in detector.close()), Gap(self.reach_s)]


class Walk:
    """Holds every mark for `DELAY_S`, so that all detectors and both feet are heard in order of time."""

    def __init__(self) -> None:
        self._sources: dict[str, list[_Watched]] = {}
        self._tracker = BoutTracker()
        self._marks: list[Mark] = []
        self._heard_until_s = -np.inf
        self._sample_times_s: Floats = np.empty(0)

    @property
    def sees_turns(self) -> bool:
        return any(source.reading.sees_turns for sources in self._sources.values() for source in sources)

    @property
    def about(self) -> dict[str, Any]:
        """What `Bout.to_dict` needs to know of the sensors."""
        first = next(iter(self._sources.values()))[0].reading
        return {
            "sees_turns": self.sees_turns,
            "no_length_reason": first.no_length_reason,
            "height_m": first.height_m,
        }

    def add(self, sensor: str, readings: Sequence[Reading]) -> None:
        self._sources[sensor] = [_Watched(reading) for reading in readings]

    def push(self, samples: Samples) -> list[Timed]:
        """Finite samples at rising times, from a sensor that has been added."""
        own = self._sources[samples.sensor]
        for sensor, sources in self._sources.items():
            if not sources[0].silent and _lag_s(sources[0], own[0]) > MAX_LAG_S:
                self._silence(sensor)
        for source in own:
            self._marks += source.push(samples)
        self._sample_times_s = np.concatenate((self._sample_times_s, samples.time_s))
        return self._advance()

    def interrupt(self, sensor: str) -> list[Timed]:
        self._silence(sensor)
        return self._advance()

    def _silence(self, sensor: str) -> None:
        for source in self._sources[sensor]:
            self._marks += source.close()
            source.silent = True

    def _advance(self) -> list[Timed]:
        if not len(self._sample_times_s):
            return []
        reach_s = min((s[0].reach_s for s in self._sources.values() if not s[0].silent), default=np.inf)
        until_s = reach_s - DELAY_S
        findings: list[Finding] = []
        self._marks.sort(key=attrgetter("time_s"))
        due = sum(mark.time_s < until_s for mark in self._marks)
        for mark in self._marks[:due]:
            # Only a foot that was given up as silent can be late.
            if mark.time_s >= self._heard_until_s:
                self._heard_until_s = mark.time_s
                findings += self._tracker.push(mark)
        del self._marks[:due]
        findings += self._tracker.settle(until_s)
        times_s = np.sort(self._sample_times_s) if len(self._sources) > 1 else self._sample_times_s
        rows = times_s[:-1].searchsorted([time_s + DELAY_S for time_s, _ in findings])
        self._sample_times_s = times_s[times_s[:-1].searchsorted(reach_s) :].copy()
        return list(zip(times_s[rows].tolist(), (found for _, found in findings), strict=True))


def _lag_s(other: _Watched, own: _Watched) -> float:
    """A sensor that has yet to give its first sample is waited for until the other has given two chunks."""
    return 0.0 if own.reach_s == -np.inf else own.reach_s - other.reach_s
