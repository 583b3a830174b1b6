"""The timeline in a monitor's store."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from ..core.faults import NO_FALL_MODEL
from ..device import LatentwalkError, Model
from ..device.walking.region import Region
from ..service.store.history import History
from .excerpt import load_channels, make_excerpt, own_first
from .from_events import EventReader, moment_s
from .regions import Regions
from .timeline import Incident, Load, Timeline


def store_timeline(
    path: str, models: Sequence[Model], regions: Regions, window_s: tuple[float, float]
) -> Timeline:
    """Only incidents within `window_s` get their signals. The timeline takes the monitor's name."""
    timeline = Timeline(Path(path).resolve().name, dated=True)
    with History(path) as history:
        try:
            run_ends_s = _read_spans(history, timeline)
            _read_loads(history, timeline)
            runs = _read_events(history, timeline, path, run_ends_s)
        except (KeyError, TypeError, AttributeError, ValueError) as error:
            raise LatentwalkError(
                f"The store {path} has a record that no monitor writes ({error!r}). Restore it from a copy."
            ) from None
        found: dict[tuple[int, str], Region | None] = {}
        for incident, run in runs.items():
            if window_s[0] <= incident.at_s < window_s[1] and (clip := history.clip(incident.event["id"])):
                sensor = incident.event.get("sensor", "")
                trace, region = next(iter(own_first(clip.trace, sensor)), None), None
                if trace is not None:
                    key = (run, trace.sensor)
                    region = found[key] = found.get(key) or regions.behind(trace, clip.signals, models)
                signals = own_first(clip.signals, sensor)
                incident.excerpt = make_excerpt(signals, trace, moment_s(incident.event), region)
    if timeline.start_s > timeline.end_s:
        raise LatentwalkError(
            f"The store {path} holds no record yet. A monitor writes its first after a minute."
        )
    return timeline


def _read_spans(history: History, timeline: Timeline) -> dict[int, float]:
    """Gives the end of each run."""
    ends_s: dict[int, float] = {}
    sees_falls = set()
    for span in history.spans():
        sees_falls |= {span.reason != NO_FALL_MODEL} if span.monitored else set()
        spans = timeline.sound.setdefault(span.sensor, []) if span.monitored else timeline.troubles
        spans.append((span.start_unix_s, span.end_unix_s, "" if span.monitored else span.reason))
        timeline.cover(span.start_unix_s, span.end_unix_s)
        ends_s[span.run] = max(ends_s.get(span.run, span.end_unix_s), span.end_unix_s)
    timeline.sees_falls = sees_falls != {False}
    return ends_s


def _read_loads(history: History, timeline: Timeline) -> None:
    for row in history.loading():
        if channels := load_channels(list(row.mean)):
            mean_n, peak_n = {c: row.mean[c] for c in channels}, max(row.peak[c] for c in channels)
            end_s = row.at_unix_s + row.duration_s
            timeline.loads.append(Load.of(row.at_unix_s, end_s, row.sensor, mean_n, peak_n))


def _read_events(
    history: History, timeline: Timeline, path: str, ends_s: dict[int, float]
) -> dict[Incident, int]:
    """Gives each incident's run."""
    reader, runs = EventReader(timeline, path), {}
    for run, events in groupby(history.events(internal=True), lambda stored: stored.run):
        for stored in events:
            # Each event is dated by itself, since the wall clock may have been set in mid-run.
            offset_s = stored.at_unix_s - stored.event["time_s"]
            if incident := reader.take(stored.event, offset_s, stored.verdict):
                runs[incident] = run
        timeline.name = str(stored.event.get("monitor") or timeline.name)
        reader.end_run(ends_s.get(run, stored.at_unix_s))
    return runs
