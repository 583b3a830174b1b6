"""From recordings and stores to a report's contents."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta, tzinfo
from itertools import pairwise
from pathlib import Path

from ..core.samples import LINEAR_ACC
from ..device import LatentwalkError, Model, Monitor, Samples
from ..device.model import PLACEMENTS
from ..firmware_bridge.files import ReadOptions, RecordingStream, open_recording
from ..service.store.history import is_store
from . import words
from .contents import Contents
from .from_recording import recording_timeline
from .from_store import store_timeline
from .periods import MAX_EMPTY_DAYS, Period, midnight_s, periods_of
from .regions import Regions
from .timeline import Timeline, by_calendar
from .weeks import Weeks

#: A store that has been written to within this time belongs to a running monitor.
_STALE_S = 3600.0
_LATEST_S = 32_503_680_000.0


@dataclass(frozen=True, kw_only=True)
class Request:
    name: str = ""
    zone: tzinfo | None = None
    since: date | None = None
    until: date | None = None
    #: Dates the first sample of a lone recording.
    start_unix_s: float | None = None
    body_mass_kg: float | None = None
    read_options: ReadOptions = field(default_factory=ReadOptions)
    placement: str | None = None
    models: Sequence[Model] = ()
    backend: str = "auto"
    sensitivity: str = "normal"
    #: For recordings. A store's speeds rest on the height that its monitor was given.
    height_m: float | None = None
    #: Sees each recording's stream before it is read, to show progress.
    watch: Callable[[RecordingStream], RecordingStream] = lambda stream: stream

    @property
    def window_s(self) -> tuple[float, float]:
        return (
            midnight_s(self.since, self.zone) if self.since else float("-inf"),
            midnight_s(self.until + timedelta(1), self.zone) if self.until else float("inf"),
        )


class Gathering:
    """Reads the sources one by one. One that cannot be read is named on the page, and costs no other."""

    def __init__(self, paths: Sequence[str], request: Request) -> None:
        self._request, self._regions = request, Regions()
        self._names = _short_names(paths)
        self._timelines: list[Timeline] = []
        self._monitors: list[str] = []
        self._people: set[tuple[str, str]] = set()
        self._cautions: list[str] = []
        self._sources: list[tuple[str, list[str]]] = []
        #: Every file that was read.
        self.files: list[str] = []

    def read(self, path: str) -> list[str]:
        """Gives what was concluded and repaired on the way."""
        name = self._names[path]
        try:
            timeline, notes = self._read_store(path) if is_store(path) else self._read_recording(path)
            if timeline.dated and not 0 <= timeline.start_s <= timeline.end_s < _LATEST_S:
                raise LatentwalkError(f"The times in {path} are not dates. Check the clock that made them.")
        except LatentwalkError as error:
            self._cautions.append(f"{name} could not be read, and is left out.")
            self._sources.append((name, [str(error)]))
            raise
        self._timelines.append(timeline)
        self._sources.append((name, notes))
        return notes

    def contents(self) -> Contents:
        request, made_s = self._request, time.time()
        timelines = by_calendar(self._timelines)
        periods = [
            period
            for timeline in timelines
            for period in periods_of(timeline, request.zone, request.window_s)
        ]
        if not periods:
            raise LatentwalkError(_outside(timelines, request))
        periods.sort(key=lambda period: (period.day is None, period.day or date.min))
        name = request.name or (self._monitors[0] if len(set(self._monitors)) == 1 else "")
        cautions = [*self._cautions, *self._cautions_about(periods)]
        from_the_first = periods
        if request.since:
            window_s = (float("-inf"), request.window_s[1])
            from_the_first = [
                p for timeline in timelines for p in periods_of(timeline, request.zone, window_s)
            ]
        # Several people's walking has no one course.
        weeks = Weeks.of(from_the_first, request.since) if self._count_people() < 2 else Weeks()
        return Contents(
            name, periods, request.zone, made_s, request.body_mass_kg, cautions, self._sources, weeks
        )

    def _count_people(self) -> int:
        return max(len(self._people), len(set(self._monitors)))

    def _read_store(self, path: str) -> tuple[Timeline, list[str]]:
        timeline = store_timeline(path, self._request.models, self._regions, self._request.window_s)
        self._monitors.append(timeline.name)
        self.files += [path, *map(str, Path(path).glob("*.sqlite3"))]
        if min(time.time(), self._request.window_s[1]) - timeline.end_s > _STALE_S and timeline.end_s >= 0:
            last = datetime.fromtimestamp(timeline.end_s, self._request.zone)
            self._cautions.append(
                f"The last record of {timeline.name} is from {words.day(last, year=True)}, {last:%H:%M}. "
                "Nothing is known of the time since."
            )
        return timeline, ["A monitor's store."]

    def _read_recording(self, path: str) -> tuple[Timeline, list[str]]:
        request = self._request
        stream = open_recording(path, replace(request.read_options, needs_gravity=False))
        head = stream.head
        self.files += stream.files
        placement = request.placement or (head.placement if head.placement in PLACEMENTS else "waist")

        def make_monitor(on_trace: Callable[[Samples], None]) -> Monitor:
            return Monitor(
                placement=placement,
                models=request.models,
                backend=request.backend,
                sensitivity=request.sensitivity,
                options={"height_m": request.height_m},
                on_trace=on_trace,
            )

        timeline = recording_timeline(
            request.watch(stream), make_monitor, self._regions, request.start_unix_s
        )
        timeline.name = self._names[path]
        notes = [f"Read as {head.format}.", *head.notes, *stream.repairs]
        if not head.sensors[0].sensor:
            notes.append(f"Placement: {placement}.")
        if not timeline.sees_falls and any(samples.has(LINEAR_ACC) for samples in head.sensors):
            notes.append("Its acceleration has no gravity, which finding falls needs.")
        if head.person:
            self._people.add((head.dataset, head.person))
        return timeline, notes

    def _cautions_about(self, periods: list[Period]) -> list[str]:
        request, cautions = self._request, []
        blind = list(
            dict.fromkeys(period.timeline.name for period in periods if not period.timeline.sees_falls)
        )
        if blind:
            cautions.append(
                f"Falls could not be looked for in {_listed(blind)}. That needs acceleration with gravity, "
                "from the waist, a wrist, a pocket or a walker."
            )
        if (people := self._count_people()) > 1:
            cautions.append(f"The sources name {people} people or monitors. The figures pool them all.")
        days = [period.day for period in periods if period.day]
        if max(Counter(days).values(), default=0) > 1:
            cautions.append(
                "Some sources share a day, and are shown apart. Where they overlap, time counts twice."
            )
        if any((later - earlier).days > MAX_EMPTY_DAYS for earlier, later in pairwise(days)):
            cautions.append(
                f"A break of more than {MAX_EMPTY_DAYS} days is left out. A clock may have been wrong."
            )
        if (request.since or request.until) and len(days) < len(periods):
            cautions.append("Recordings without a date are shown whole, whatever days were asked for.")
        return cautions


def _short_names(paths: Sequence[str]) -> dict[str, str]:
    """As few of their folders as tell them apart."""
    parts = {path: Path(path).absolute().parts for path in paths}
    for count in range(1, max(map(len, parts.values()), default=0)):
        names = {path: "/".join(own[-count:]) for path, own in parts.items()}
        if len(set(names.values())) == len(names):
            return names
    return {path: path for path in paths}


def _listed(names: list[str]) -> str:
    return ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)


def _outside(timelines: Sequence[Timeline], request: Request) -> str:
    first, last = (
        datetime.fromtimestamp(time_s, request.zone).date()
        for time_s in (
            min(timeline.start_s for timeline in timelines),
            max(timeline.end_s for timeline in timelines),
        )
    )
    return f"There is no record on the days asked for. Give --since and --until between {first} and {last}."
