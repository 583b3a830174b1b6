"""A recording's timeline: it is replayed through the monitor, which keeps the signals around incidents."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from ..core.faults import HARMLESS
from ..device import Event, Monitor, Samples
from ..firmware_bridge.files import RecordingStream
from .excerpt import AFTER_S, BEFORE_S, load_channels, make_excerpt, own_first
from .from_events import EventReader, moment_s
from .regions import Regions
from .spans import Span, Spans
from .timeline import Incident, Load, Timeline

#: A longer wait for the next sample is missing time.
GAP_S = 1.0
_LOAD_BIN_S = 5.0
#: An incident is known within seconds of its impact.
_KEPT_S = BEFORE_S + AFTER_S + 20.0
#: The samples themselves show a silence, and a low battery costs none.
_NO_LOSS = ("silent", *HARMLESS)

MonitorMaker = Callable[[Callable[[Samples], None]], Monitor]


def recording_timeline(
    stream: RecordingStream, make_monitor: MonitorMaker, regions: Regions, start_unix_s: float | None = None
) -> Timeline:
    """`make_monitor` takes the trace's receiver. `start_unix_s` dates the first sample."""
    replay = _Replay(stream.head.name, stream.head.epoch_s, start_unix_s, make_monitor, regions)
    for batch in stream:
        if chunks := [samples for samples in batch if len(samples)]:
            replay.push(chunks)
    return replay.finish()


class _Replay:
    def __init__(
        self,
        name: str,
        epoch_s: float | None,
        start_unix_s: float | None,
        make_monitor: MonitorMaker,
        regions: Regions,
    ) -> None:
        self._timeline = Timeline(name, dated=epoch_s is not None or start_unix_s is not None)
        self._reader = EventReader(self._timeline, name)
        self._offset_s, self._start_unix_s = epoch_s or 0.0, start_unix_s
        self._signals: dict[str, list[Samples]] = {}
        self._traces: dict[str, list[Samples]] = {}
        self._monitor = make_monitor(lambda trace: self._traces.setdefault(trace.sensor, []).append(trace))
        self._regions = regions
        self._waiting: list[Incident] = []
        self._heard: dict[str, list[Span]] = {}
        self._faults: dict[str, list[Span]] = {}
        self._failing: dict[tuple[str, str], float] = {}

    def push(self, chunks: list[Samples]) -> None:
        if self._start_unix_s is not None and not self._heard:
            self._offset_s = self._start_unix_s - min(float(samples.time_s[0]) for samples in chunks)
        for samples in chunks:
            self._signals.setdefault(samples.sensor, []).append(samples)
            self._note_time(samples)
            self._note_loads(samples)
        self._take(self._monitor.push(*chunks))
        now_s = self._timeline.end_s - self._offset_s
        self._cut_excerpts(now_s - AFTER_S - 1)
        for kept in (*self._signals.values(), *self._traces.values()):
            kept[:] = [samples for samples in kept if samples.time_s[-1] > now_s - _KEPT_S]

    def finish(self) -> Timeline:
        timeline = self._timeline
        self._take(self._monitor.finish())
        self._cut_excerpts(np.inf)
        self._reader.end_run(timeline.end_s)
        for (sensor, reason), since_s in self._failing.items():
            self._faults.setdefault(sensor, []).append((since_s, timeline.end_s, reason))
        for sensor, spans in self._heard.items():
            heard, faults = Spans.of(spans), Spans.of(self._faults.get(sensor, ()))
            timeline.sound[sensor] = list(heard.within(faults.gaps(timeline.start_s, timeline.end_s)))
            timeline.troubles += [*faults, *heard.gaps(timeline.start_s, timeline.end_s, "no_data")]
        by_sensor = self._monitor.active_stages().values()
        timeline.sees_falls = any("falls" in stages or "walker" in stages for stages in by_sensor)
        # A walker's gait stage reads its wheels, which feel no steps.
        timeline.sees_steps |= any("gait" in stages and "walker" not in stages for stages in by_sensor)
        return timeline

    def _note_time(self, samples: Samples) -> None:
        time_s, heard = samples.time_s + self._offset_s, self._heard.setdefault(samples.sensor, [])
        edges = [0, *(np.flatnonzero(np.diff(time_s) > GAP_S) + 1), len(time_s)]
        for first, end in pairwise(edges):
            start_s = heard.pop()[0] if heard and time_s[first] - heard[-1][1] <= GAP_S else time_s[first]
            heard.append((float(start_s), float(time_s[end - 1]), ""))
        self._timeline.cover(float(time_s[0]), float(time_s[-1]))

    def _note_loads(self, samples: Samples) -> None:
        if not (channels := load_channels(samples.channels)):
            return
        time_s, loads_n = samples.time_s + self._offset_s, samples.columns(channels)
        breaks = (np.diff(time_s // _LOAD_BIN_S) > 0) | (np.diff(time_s) > GAP_S)
        for first, end in pairwise([0, *(np.flatnonzero(breaks) + 1), len(time_s)]):
            mean_n = dict(zip(channels, loads_n[first:end].mean(axis=0).tolist(), strict=True))
            joins_next = end < len(time_s) and time_s[end] - time_s[end - 1] <= GAP_S
            start_s, end_s = float(time_s[first]), float(time_s[end if joins_next else end - 1])
            peak_n = float(loads_n[first:end].max())
            self._timeline.loads.append(Load.of(start_s, end_s, samples.sensor, mean_n, peak_n))

    def _take(self, events: Iterable[Event]) -> None:
        for event in events:
            if incident := self._reader.take(event.to_dict(), self._offset_s):
                self._waiting.append(incident)
            reason, at_s = event.details.get("reason", ""), event.time_s + self._offset_s
            if event.type == "sensor_fault" and reason not in _NO_LOSS:
                self._failing.setdefault((event.sensor, reason), at_s)
            elif event.type == "sensor_ok" and (event.sensor, reason) in self._failing:
                since_s = self._failing.pop((event.sensor, reason))
                self._faults.setdefault(event.sensor, []).append((since_s, at_s, reason))

    def _cut_excerpts(self, until_s: float) -> None:
        while self._waiting and moment_s(self._waiting[0].event) <= until_s:
            incident = self._waiting.pop(0)
            signals, traces = (
                own_first([Samples.join(c) for c in kept.values() if c], incident.event.get("sensor", ""))
                for kept in (self._signals, self._traces)
            )
            trace = traces[0] if traces else None
            region = None if trace is None else self._regions.of(self._monitor, trace.sensor)
            incident.excerpt = make_excerpt(signals, trace, moment_s(incident.event), region)
