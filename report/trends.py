"""The page's account of walking and of walker loading, and how they change."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..core.samples import GRAVITY_MPS2
from ..service.gait_days import FULL_DAY_S
from . import charts, words
from .contents import Contents
from .days import frame_of, time_ticks
from .figures import figures_of
from .loading import loading_figures
from .markup import Content, Markup, table, tag
from .periods import Period, quartiles
from .timeline import GAIT_FIGURES

_BOUT_EDGES_S = (0, 10, 30, 60, 300, np.inf)
_BOUT_NAMES = ("Under 10 s", "10 to 30 s", "30 to 60 s", "1 to 5 min", "Over 5 min")
_MAX_POINTS = 120
_HEIGHT = 110


@dataclass(frozen=True)
class Measure:
    figure: str
    name: str
    unit: str = ""
    digits: int = 0
    #: The axis spans at least this, so that noise does not look like change.
    least_span: float = 1.0
    #: A count of the period, drawn as bars from zero.
    is_amount: bool = False
    factor: float = 1.0
    limits: tuple[float, float] = (0.0, np.inf)

    def show(self, value: float | None) -> str:
        return words.number(None if value is None else value * self.factor, self.digits)

    @property
    def title(self) -> str:
        return f"{self.name}, {self.unit}" if self.unit else self.name


WALKING = (
    Measure("steps", "Steps", least_span=100, is_amount=True),
    Measure("walking_s", "Time walking", "min", least_span=4, is_amount=True, factor=1 / 60),
    Measure("speed_mps", "Walking speed", "m/s", 2, least_span=0.3),
    Measure("cadence_spm", "Cadence", "steps a minute", least_span=20),
    Measure("unsteadiness", "Unsteadiness", "0 to 1", 2, limits=(0, 1)),
    Measure("stride_time_cv_percent", "Stride-time variability", "%", 1, least_span=4),
    Measure("unsteady_episodes", "Unsteady episodes", least_span=4, is_amount=True),
)
LOADING = (
    Measure("walker_load_n", "Mean load", "N", least_span=60),
    Measure("walker_left_percent", "Share on the left", "%", least_span=20),
)


class Point(NamedTuple):
    #: Along the axis, from 0 to 1.
    at: float
    value: float | None
    name: str
    low: float | None = None
    high: float | None = None
    partial: bool = False


def trend_charts(contents: Contents, measures: Sequence[Measure]) -> Content:
    """Over days or recordings; or, where there is but one, over its own time."""
    figures = []
    for measure in measures:
        if len(contents.periods) > 1:
            points, ticks = _by_period(contents, measure), _period_ticks(contents)
        else:
            points, ticks = _within(contents, measure), time_ticks(contents, contents.periods[0])
        if sum(point.value is not None for point in points) > 1:
            figures.append(_chart(measure, points, ticks, joined=contents.unit == "day"))
    if not figures:
        return None
    notes = []
    if len(contents.periods) > 1 and any(
        m.figure in GAIT_FIGURES and contents.totals[m.figure] for m in measures
    ):
        notes.append("A dot is the median over all steps, and its bar spans their middle half.")
    if (
        len(contents.periods) > 1
        and any(m.is_amount for m in measures)
        and any(map(_is_partial, contents.periods))
    ):
        notes.append(f"A pale column is a day with under {words.duration(FULL_DAY_S)} monitored.")
    return tag("div.charts", figures), notes and tag("p.quiet", " ".join(notes))


def _is_partial(period: Period) -> bool:
    return period.day is not None and period.monitored.total_s < FULL_DAY_S


def _by_period(contents: Contents, measure: Measure) -> list[Point]:
    points = []
    for row, period in enumerate(contents.periods):
        low, _, high = (
            quartiles(period.pieces, measure.figure) if measure.figure in GAIT_FIGURES else (None,) * 3
        )
        at, value = (row + 0.5) / len(contents.periods), contents.figures[row][measure.figure]
        points.append(Point(at, value, contents.names[row], low, high, _is_partial(period)))
    return points


def _period_ticks(contents: Contents) -> list[charts.Tick]:
    count = len(contents.periods)
    return [
        ((row + 0.5) / count, f"{period.day.day} {period.day:%b}" if period.day else str(row + 1))
        for row, period in list(enumerate(contents.periods))[:: -(-count // 5)]
    ]


def _within(contents: Contents, measure: Measure) -> list[Point]:
    period = contents.periods[0]
    start_s, end_s = frame_of(contents, period)

    def column(time_s: float) -> int:
        return int(_MAX_POINTS * (time_s - start_s) / (end_s - start_s))

    values: dict[int, float | None] = {}
    if measure.figure in GAIT_FIGURES:
        for at, pieces in groupby(period.pieces, lambda piece: column((piece.start_s + piece.end_s) / 2)):
            values[at] = quartiles(list(pieces), measure.figure)[1]
    elif measure in LOADING:
        for at, uses in groupby(period.uses, lambda use: column(use.start_s)):
            values[at] = loading_figures(list(uses))[measure.figure]
    return [Point(min((at + 0.5) / _MAX_POINTS, 1), value, measure.name) for at, value in values.items()]


def _chart(measure: Measure, points: list[Point], ticks: list[charts.Tick], *, joined: bool) -> Markup:
    known = [v * measure.factor for p in points for v in (p.value, p.low, p.high) if v is not None]
    low, high = (0.0 if measure.is_amount else min(known)), max(known)
    low = max(low - max(measure.least_span - (high - low), 0) / 2, min(measure.limits[0], low))
    high = max(high, low + measure.least_span)
    if high > measure.limits[1]:
        low, high = measure.limits
    scale = charts.Scale.of(low, high, _HEIGHT)
    marks: list[Content] = []
    if joined and not measure.is_amount:
        values = np.array([np.nan if p.value is None else p.value * measure.factor for p in points])
        marks.append(charts.line(np.array([point.at for point in points]), values, scale, "join"))
    width = min(0.7 / len(points), 0.08)
    for point in points:
        if point.value is None:
            continue
        x, y = charts.across(point.at), scale.y(point.value * measure.factor)
        title = tag("title", f"{point.name}: {measure.show(point.value)}")
        if measure.is_amount:
            left, y = charts.across(point.at - width / 2), min(y, _HEIGHT - 1)
            style = "rect.bar.partial" if point.partial else "rect.bar"
            marks.append(
                tag(style, title, x=left, y=y, width=charts.across(width), height=round(_HEIGHT - y, 1))
            )
            continue
        if point.low is not None and point.high is not None:
            marks.append(tag("line.spread", x1=x, x2=x, y1=scale.y(point.low), y2=scale.y(point.high)))
        marks.append(tag("circle.dot", title, cx=x, cy=y, r=3 if len(points) < 60 else 1.8))
    shown = [point for point in points if point.value is not None]
    label = (
        f"{measure.title}: {measure.show(shown[0].value)} at first, {measure.show(shown[-1].value)} at last"
    )
    plot = tag("div.signals", charts.drawing(label, _HEIGHT, scale.grid(), marks), charts.axis(ticks))
    return tag("figure", tag("figcaption.title", measure.title), plot)


def change_table(contents: Contents) -> Content:
    """The first days against the last: a week of each, or half of what there is."""
    days = [period for period in contents.periods if period.day and not _is_partial(period)]
    count = min(len(days) // 2, 7)
    if count < 2:
        return None
    ends = (days[:count], days[-count:])
    early, late = map(figures_of, ends)
    rows = [
        ("Monitored, hours a day", *(f"{f['monitored_s'] / 3600 / count:.1f}" for f in (early, late)), "")
    ]
    incidents = (Measure("falls", "Falls"), Measure("near_falls", "Near-falls"))
    for measure in (*incidents, *WALKING, *LOADING):
        if early[measure.figure] is None or late[measure.figure] is None:
            continue
        first, last = (f[measure.figure] / (count if measure.is_amount else 1) for f in (early, late))
        shown = [float(measure.show(value).replace(",", "")) for value in (first, last)]
        change = f"{shown[1] - shown[0]:+,.{measure.digits}f}" if shown[0] != shown[1] else "0"
        title = measure.title + " a day" * measure.is_amount
        rows.append((title, measure.show(first), measure.show(last), change.replace("-", "\N{MINUS SIGN}")))
    names = [" to ".join(f"{p.day.day} {p.day:%b}" for p in (end[0], end[-1]) if p.day) for end in ends]
    note = f"The first and the last {count} days with {words.duration(FULL_DAY_S)} or more monitored."
    return tag("p.quiet", note), table("Change", ("", *names, "Change"), rows)


def bout_table(contents: Contents) -> Markup:
    bouts = [bout for period in contents.periods for bout in period.bouts]
    classes = np.digitize([bout.end_s - bout.start_s for bout in bouts], _BOUT_EDGES_S) - 1
    rows = []
    for index, name in enumerate(_BOUT_NAMES):
        own = [bout for bout, found in zip(bouts, classes, strict=True) if found == index]
        steps = None if contents.totals["steps"] is None else sum(bout.steps or 0 for bout in own)
        if own:
            rows.append(
                (
                    name,
                    words.number(len(own)),
                    words.duration(sum(bout.end_s - bout.start_s for bout in own)),
                    words.number(quartiles(own, "speed_mps")[1], 2),
                    words.number(steps),
                    words.number(quartiles(own, "cadence_spm")[1]),
                    words.number(quartiles(own, "unsteadiness")[1], 2),
                )
            )
    header = ("Length of bout", "Bouts", "Time", "Speed, m/s", "Steps", "Cadence", "Unsteadiness")
    shown = len(header) if contents.totals["steps"] is not None else 4 if contents.totals["speed_mps"] else 3
    return table("Walking bouts", header[:shown], (row[:shown] for row in rows))


def load_in_words(contents: Contents) -> str:
    mass_kg = contents.totals["walker_load_n"] / GRAVITY_MPS2
    if contents.body_mass_kg:
        return f"{100 * mass_kg / contents.body_mass_kg:.0f}% of body weight"
    return f"the weight of {mass_kg:.1f} kg"


def loading_facts(contents: Contents) -> Iterator[tuple[str, str]]:
    totals = contents.totals
    yield "Mean load while held", f"{totals['walker_load_n']:.0f} N, {load_in_words(contents)}"
    for figure, sides in (
        ("walker_left_percent", ("Left", "right")),
        ("walker_front_percent", ("Front", "rear")),
    ):
        if (share := totals[figure]) is not None:
            yield " and ".join(sides), f"{round(share)}% and {100 - round(share)}%"
    yield "Highest on one leg", f"{totals['walker_peak_leg_n']:.0f} N"
