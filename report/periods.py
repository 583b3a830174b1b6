"""A timeline cut into calendar days. One without dates stays whole."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Any, Generic, TypeVar

import numpy as np

from .loading import Use, uses_of
from .spans import Spans
from .timeline import GAIT_FIGURES, OFF, Incident, ReportedWalk, Timeline

#: A longer stretch without any record is left out, not listed day by day. A clock was probably wrong.
MAX_EMPTY_DAYS = 31
#: The fall itself fills the last moments before its impact.
_BEFORE_IMPACT_S = 1.5
_LEAD_UP_S = 300.0
_WALKING_WORDS = ("walk_", "walking", "turning", "ramp_", "curb_", "running", "stairs", "upstairs")

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Case:
    """An incident, with what surrounded it."""

    incident: Incident
    activity_before: str | None
    #: The activities of the last minutes before it, and the last walk among them.
    lead_up: Spans
    last_bout: ReportedWalk | None
    #: Until when the monitoring went on without a break.
    watched_until_s: float


@dataclass(frozen=True, eq=False)
class Period:
    timeline: Timeline
    day: date | None
    start_s: float
    end_s: float
    #: From midnight to midnight, or the whole recording.
    frame_s: tuple[float, float]
    monitored: Spans
    missing: Spans
    #: By sensor.
    sound: dict[str, Spans]
    activity: dict[str, Spans]
    #: Whole walks, and the same in pieces of up to a minute.
    bouts: list[ReportedWalk]
    pieces: list[ReportedWalk]
    unsteady_s: list[float]
    uses: list[Use]
    cases: list[Case]


def midnight_s(day: date, zone: tzinfo | None) -> float:
    return datetime.combine(day, time(), zone).timestamp()


def periods_of(timeline: Timeline, zone: tzinfo | None, window_s: tuple[float, float]) -> Iterator[Period]:
    sound = {sensor: Spans.of(spans) for sensor, spans in timeline.sound.items()}
    monitored = Spans.of(span for spans in sound.values() for span in spans)
    troubles = Spans.of(timeline.troubles).within(monitored.gaps(timeline.start_s, timeline.end_s))
    off = Spans.of([*monitored, *troubles]).gaps(timeline.start_s, timeline.end_s, OFF)
    missing = Spans.of([*troubles, *off])
    activity = {s: Spans.of(spans).within(sound.get(s, monitored)) for s, spans in timeline.activity.items()}
    pieces = _walks(timeline, activity)
    bouts = _joined(pieces)
    if pieces and not activity:
        activity = {"": Spans.of((bout.start_s, bout.end_s, "walking") for bout in bouts).within(monitored)}
    bouts_at, pieces_at = (_Index(walks, lambda bout: bout.start_s) for walks in (bouts, pieces))
    unsteady_at = _Index(timeline.unsteady_s, float)
    uses_at = _Index(uses_of(timeline.loads, activity), lambda use: use.start_s)
    cases = (_case(incident, activity, bouts_at, monitored) for incident in timeline.incidents)
    cases_at = _Index(cases, lambda case: case.incident.at_s)
    for day, frame_s in (
        _days(timeline, off, zone) if timeline.dated else [(None, (timeline.start_s, timeline.end_s))]
    ):
        start_s, end_s = max(frame_s[0], timeline.start_s), min(frame_s[1], timeline.end_s)
        if day and not window_s[0] <= start_s < window_s[1]:
            continue
        span_s = frame_s if day else (-np.inf, np.inf)
        yield Period(
            timeline,
            day,
            start_s,
            end_s,
            frame_s,
            monitored.between(start_s, end_s),
            missing.between(start_s, end_s),
            {sensor: spans.between(start_s, end_s) for sensor, spans in sound.items()},
            {sensor: spans.between(start_s, end_s) for sensor, spans in activity.items()},
            bouts_at.between(*span_s),
            pieces_at.between(*span_s),
            unsteady_at.between(*span_s),
            uses_at.between(*span_s),
            cases_at.between(*span_s),
        )


class _Index(Generic[Item]):
    def __init__(self, items: Iterable[Item], time_of: Callable[[Item], float]) -> None:
        self._items = sorted(items, key=time_of)
        self._time_s = np.array([time_of(item) for item in self._items])

    def between(self, start_s: float, end_s: float) -> list[Item]:
        first, last = self._time_s.searchsorted((start_s, end_s))
        return self._items[first:last]


def _days(timeline: Timeline, off: Spans, zone: tzinfo | None) -> list[tuple[date, tuple[float, float]]]:
    def day_of(time_s: float) -> date:
        return datetime.fromtimestamp(time_s, zone).date()

    long_breaks = Spans.of(span for span in off if span[1] - span[0] > MAX_EMPTY_DAYS * 86_400)
    days = {day_of(timeline.start_s), *(day_of(incident.at_s) for incident in timeline.incidents)}
    for start_s, end_s, _ in long_breaks.gaps(timeline.start_s, timeline.end_s):
        first, last = day_of(start_s), day_of(max(end_s - 1e-3, start_s))
        days.update(first + timedelta(count) for count in range((last - first).days + 1))
    return [(day, (midnight_s(day, zone), midnight_s(day + timedelta(1), zone))) for day in sorted(days)]


def is_walking(label: str) -> bool:
    return f"{label.lower()}_".startswith(_WALKING_WORDS)


def _walks(timeline: Timeline, activity: dict[str, Spans]) -> list[ReportedWalk]:
    """Each walk once, though several sensors saw it. Without steps or wheels, the activity labels serve."""
    if not timeline.sees_steps and not timeline.bouts:
        walking = Spans.of(
            (start_s, end_s, "")
            for spans in activity.values()
            for start_s, end_s, label in spans
            if is_walking(label)
        )
        return [ReportedWalk(start_s, end_s, "") for start_s, end_s, _ in walking]
    by_sensor: dict[str, list[ReportedWalk]] = {}
    for bout in timeline.bouts:
        by_sensor.setdefault(bout.sensor, []).append(bout)
    kept: list[ReportedWalk] = []
    for bouts in sorted(by_sensor.values(), key=lambda bouts: -sum(bout.steps or 0 for bout in bouts)):
        taken = Spans.of((bout.start_s, bout.end_s, "") for bout in kept)
        kept += [bout for bout in bouts if not len(taken.between(bout.start_s, bout.end_s))]
    return sorted(kept, key=lambda bout: bout.start_s)


def _joined(pieces: Sequence[ReportedWalk]) -> list[ReportedWalk]:
    walks: list[list[ReportedWalk]] = []
    for piece in pieces:
        last = walks[-1][-1] if walks else None
        if last and last.continues and last.sensor == piece.sensor and piece.start_s - last.end_s < 5:
            walks[-1].append(piece)
        else:
            walks.append([piece])
    return [walk[0] if len(walk) == 1 else _whole(walk) for walk in walks]


def _whole(pieces: Sequence[ReportedWalk]) -> ReportedWalk:
    figures: dict[str, Any] = {name: quartiles(pieces, name)[1] for name in GAIT_FIGURES}
    steps = None if pieces[0].steps is None else sum(piece.steps or 0 for piece in pieces)
    return ReportedWalk(
        pieces[0].start_s, pieces[-1].end_s, pieces[0].sensor, steps, distance_m=distance_m(pieces), **figures
    )


def distance_m(bouts: Sequence[ReportedWalk]) -> float | None:
    """Over the bouts that have one."""
    known_m = [bout.distance_m for bout in bouts if bout.distance_m is not None]
    return round(sum(known_m), 1) if known_m else None


def quartiles(
    bouts: Sequence[ReportedWalk], figure: str
) -> tuple[float, float, float] | tuple[None, None, None]:
    """Of one figure over all the steps, so that a long walk outweighs a few shuffles."""
    known = sorted(
        (getattr(b, figure), b.steps or b.end_s - b.start_s or 1)
        for b in bouts
        if getattr(b, figure) is not None
    )
    if not known:
        return None, None, None
    values, steps = np.array(known, np.float64).T
    low, middle, high = values[steps.cumsum().searchsorted(steps.sum() * np.array((0.25, 0.5, 0.75)))]
    return float(low), float(middle), float(high)


def _case(
    incident: Incident, activity: dict[str, Spans], bouts: _Index[ReportedWalk], monitored: Spans
) -> Case:
    before_s = incident.at_s - _BEFORE_IMPACT_S
    label = incident.event.get("activity_before")
    # A walker's labels tell more than a wearable's, unless its user was elsewhere.
    tracks = sorted(
        activity.items(),
        key=lambda item: (
            item[1].at(before_s) != label if label else item[1].at(before_s) in (None, "not_touching"),
            item[0] != "walker",
        ),
    )
    track = tracks[0][1] if tracks else Spans.of(())
    walks = bouts.between(incident.at_s - 4 * 3600, before_s)
    after = monitored.between(incident.at_s, np.inf)
    return Case(
        incident,
        label or track.at(before_s),
        track.between(incident.at_s - _LEAD_UP_S, before_s),
        walks[-1] if walks and walks[-1].end_s > incident.at_s - _LEAD_UP_S else None,
        float(after.end_s[0]) if len(after) and after.start_s[0] <= incident.at_s else incident.at_s,
    )
