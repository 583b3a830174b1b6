"""What the store keeps besides events: the signal around each fall, time monitored, and walker loading."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...core.samples import Floats, Samples
from ..clock import Clock
from .database import Store

CLIP_BEFORE_S = 20.0
CLIP_AFTER_S = 10.0
#: Spans and loading are written this often, which is also the most that a kill can lose of them.
FLUSH_S = 60.0
#: The wall clock has been set if it parts from the monotonic one by more than this.
_JUMP_S = 2.0


@dataclass
class _Span:
    start_unix_s: float
    end_unix_s: float
    health: tuple[bool, str]


@dataclass
class _Load:
    channels: list[str]
    start_s: float
    start_unix_s: float
    total: Floats
    peak: Floats
    count: int = 0
    end_s: float = 0.0


class HistoryRecorder:
    """`add_signal` and `add_trace` are for the detector's thread, and cost it one append."""

    def __init__(self, store: Store, clock: Clock) -> None:
        self._store = store
        self._clock = clock
        self._inbox: deque[tuple[str, Samples]] = deque(maxlen=50_000)
        self._recent: dict[tuple[str, str], deque[Samples]] = {}
        #: For each event that awaits its signal: its time, and when to stop waiting for samples.
        self._wanted: dict[str, tuple[float, float]] = {}
        self._spans: dict[str, _Span] = {}
        self._loads: dict[str, _Load] = {}
        self._newest_s = 0.0
        self._newest_at = self._flushed_at = clock.steady_s()
        self._wall_offset_s = clock.unix_s() - clock.steady_s()

    def add_signal(self, samples: Samples) -> None:
        self._inbox.append(("signal", samples))

    def add_trace(self, samples: Samples) -> None:
        self._inbox.append(("trace", samples))

    def stream_time_s(self) -> float:
        """Now on the samples' timeline, which runs on when they stop."""
        return self._newest_s + self._clock.steady_s() - self._newest_at

    def latest(self, kind: str, duration_s: float) -> list[Samples]:
        """Each sensor's last seconds. A sensor that has been silent for that long is left out."""
        return list(self._between(kind, self.stream_time_s() - duration_s, np.inf))

    def want_clip(self, event_id: str, time_s: float, *, at_once: bool) -> None:
        """`at_once` also saves what there is so far, in case the monitor does not live to see the rest."""
        self._wanted[event_id] = (time_s, self._clock.steady_s() + CLIP_AFTER_S + 2)
        if at_once:
            self._save_clip(event_id, time_s)

    def collect(self) -> None:
        """Take in what the detector's thread has left."""
        arrived = [self._inbox.popleft() for _ in range(len(self._inbox))]
        arrived = sorted(
            (item for item in arrived if len(item[1])), key=lambda item: (item[0], item[1].sensor)
        )
        for (kind, sensor, channels), items in groupby(arrived, lambda i: (i[0], i[1].sensor, i[1].channels)):
            samples = Samples.join([chunk for _, chunk in items])
            recent = self._recent.setdefault((kind, sensor), deque())
            if recent and recent[-1].channels != channels:
                recent.clear()
            # However often the page asks, the chunks stay few.
            short = recent and recent[-1].duration_s < 0.5 and len(recent[-1]) < 1000
            recent.append(Samples.join([recent.pop(), samples]) if short else samples)
            if kind == "signal":
                self._add_load(samples)
                if samples.time_s[-1] > self._newest_s:
                    self._newest_s, self._newest_at = float(samples.time_s[-1]), self._clock.steady_s()

    def tick(self, health: Mapping[str, tuple[bool, str]], *, closing: bool = False) -> bool:
        """`health` says of each sensor whether it is monitored, and why not. True if a commit is due."""
        now = self._clock.steady_s()
        due = [
            (event_id, time_s)
            for event_id, (time_s, limit) in self._wanted.items()
            if closing or now >= limit or self._newest_s >= time_s + CLIP_AFTER_S + 1
        ]
        for event_id, time_s in due:
            self._save_clip(event_id, time_s)
            del self._wanted[event_id]
        for recent in self._recent.values():
            oldest_s = recent[-1].time_s[-1] - CLIP_BEFORE_S - CLIP_AFTER_S - 5
            while recent[0].time_s[-1] < oldest_s:
                recent.popleft()
        self._extend_spans(health)
        flush = closing or now - self._flushed_at >= FLUSH_S
        if flush:
            self._flushed_at = now
            self._save_open_spans()
            self._save_loads()
        return flush or bool(due)

    def _between(self, kind: str, start_s: float, end_s: float) -> Iterator[Samples]:
        for (own_kind, _), recent in self._recent.items():
            chunks = [chunk for chunk in recent if own_kind == kind and chunk.time_s[-1] >= start_s]
            if chunks and len(samples := Samples.join(chunks).between(start_s, end_s)):
                yield samples

    def _save_clip(self, event_id: str, time_s: float) -> None:
        # Or a report that is made at once would show the minute before a fall as missing.
        self._save_open_spans()
        for kind in ("signal", "trace"):
            for samples in self._between(kind, time_s - CLIP_BEFORE_S, time_s + CLIP_AFTER_S):
                self._store.add_clip(event_id, kind, samples)

    def _extend_spans(self, health: Mapping[str, tuple[bool, str]]) -> None:
        unix_s = self._clock.unix_s()
        offset_s = unix_s - self._clock.steady_s()
        jumped = abs(offset_s - self._wall_offset_s) > _JUMP_S
        self._wall_offset_s = offset_s
        for sensor, now in health.items():
            span = self._spans.get(sensor)
            if span and not jumped:
                span.end_unix_s = unix_s
            if span is None or jumped or span.health != now:
                if span:
                    self._save_span(sensor, span)
                self._spans[sensor] = _Span(unix_s, unix_s, now)

    def _save_open_spans(self) -> None:
        for sensor, span in self._spans.items():
            self._save_span(sensor, span)

    def _save_span(self, sensor: str, span: _Span) -> None:
        if span.end_unix_s > span.start_unix_s:
            self._store.add_span(sensor, span.start_unix_s, span.end_unix_s, *span.health)

    def _add_load(self, samples: Samples) -> None:
        channels = [channel for channel in samples.channels if channel.endswith("_n")]
        if not channels:
            return
        forces_n = samples.columns(channels)
        forces_n = forces_n[np.isfinite(forces_n).all(axis=1)]
        if not len(forces_n):
            return
        load = self._loads.get(samples.sensor)
        if load is None or load.channels != channels:
            start_unix_s = self._clock.unix_s() - samples.duration_s
            load = _Load(channels, samples.time_s[0], start_unix_s, np.zeros(len(channels)), forces_n[0])
            self._loads[samples.sensor] = load
        load.total += forces_n.sum(axis=0)
        load.peak = np.maximum(load.peak, forces_n.max(axis=0))
        load.count += len(forces_n)
        load.end_s = samples.time_s[-1]

    def _save_loads(self) -> None:
        for sensor, load in self._loads.items():
            mean, peak = (
                dict(zip(load.channels, forces_n.round(1).tolist(), strict=True))
                for forces_n in (load.total / load.count, load.peak)
            )
            self._store.add_loading(load.start_unix_s, sensor, float(load.end_s - load.start_s), mean, peak)
        self._loads = {}
