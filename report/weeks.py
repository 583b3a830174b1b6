"""The page's account of each week's walking, against the person's own first weeks."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

from ..service.gait_days import Walked, day_of
from ..service.gait_weeks import (
    Change,
    Week,
    first_weeks,
    lasting_changes,
    latent_distances,
    usual_of,
    weeks_of,
)
from . import words
from .markup import Content, table, tag
from .periods import Period

#: Figure, heading, digits, and the factor that gives the heading's unit.
COLUMNS = (
    ("speed_mps", "Speed, m/s", 2, 1.0),
    ("cadence_spm", "Cadence, steps a minute", 0, 1.0),
    ("walking_s", "Walking, min a day", 0, 1 / 60),
    ("stride_time_cv_percent", "Variability, %", 1, 1.0),
)


@dataclass(frozen=True)
class WeekRow:
    week: Week
    #: For each figure, the week's and the first weeks'. The second is None in the first weeks themselves.
    figures: dict[str, tuple[float | None, float | None]]
    latent_distance: float | None

    def change_percent(self, figure: str) -> float | None:
        value, usual = self.figures[figure]
        return None if value is None or not usual else 100 * (value / usual - 1)


@dataclass(frozen=True)
class Weeks:
    rows: Sequence[WeekRow] = ()
    #: The first weeks' figures.
    usual: tuple[float | None, ...] = ()
    changes: Sequence[Change] = ()

    @classmethod
    def of(cls, periods: Iterable[Period], since: date | None) -> "Weeks":
        """`periods` go back to the first day on record, and only the weeks from `since` are shown."""
        dated = sorted(((p.day, p) for p in periods if p.day and len(p.monitored)), key=lambda item: item[0])
        days = []
        for when, items in groupby(dated, lambda item: item[0]):
            own = [period for _, period in items]
            walks = [
                Walked(
                    b.sensor,
                    b.end_s - b.start_s,
                    b.steps,
                    b.speed_mps,
                    b.cadence_spm,
                    b.stride_time_cv_percent,
                    b.height_m,
                    b.place,
                )
                for period in own
                for b in period.pieces
            ]
            days.append(day_of(when, max(period.monitored.total_s for period in own), walks))
        if not (weeks := weeks_of(days)):
            return cls()
        firsts = {figure: first_weeks(weeks, figure) for figure, *_ in COLUMNS}
        usual = {figure: usual_of(own, figure) for figure, own in firsts.items()}
        rows = [
            WeekRow(
                week, {f: (week.figure(f), None if week in firsts[f] else usual[f]) for f in usual}, distance
            )
            for week, distance in zip(weeks, latent_distances(weeks), strict=True)
        ]
        shown_from = (since or date.min + timedelta(7)) - timedelta(6)
        return cls(
            [row for row in rows if row.week.monday >= shown_from],
            tuple(usual.values()),
            [c for c in lasting_changes(weeks, days[-1].date + timedelta(1)) if c.monday >= shown_from],
        )


def week_table(weeks: Weeks) -> Iterator[Content]:
    """Nothing for a lone first week, which the days already show."""
    if len(weeks.rows) < 2 and not any(usual for row in weeks.rows for _, usual in row.figures.values()):
        return
    yield (tag("p.caution", change.message) for change in weeks.changes)
    columns = [
        (*column, usual) for column, usual in zip(COLUMNS, weeks.usual, strict=True) if usual is not None
    ]
    mapped = any(row.latent_distance is not None for row in weeks.rows)
    firsts = (words.number(usual * factor, digits) for _, _, digits, factor, usual in columns)
    rows: list[list[Content]] = [["First weeks", "", *firsts, *[""] * mapped]]
    for row in weeks.rows:
        cells = [_cell(row, figure, digits, factor) for figure, _, digits, factor, _ in columns]
        monday = row.week.monday
        rows.append([f"{monday.day} {monday:%b %Y}", str(len(row.week.days)), *cells])
        rows[-1] += [words.number(row.latent_distance, 2)] * mapped
    header = ["Week of", "Days", *(heading for _, heading, *_ in columns), *["Latent distance"] * mapped]
    yield table("Walking, week by week", header, rows)
    yield tag(
        "p.quiet",
        "Each figure is the median over the week's days, with its change from the first weeks on record. "
        "A change is called lasting when it holds for two weeks and is larger than the day-to-day scatter."
        + " None has met that test so far. It takes four weeks or more."
        * (not weeks.changes),
    )


def _cell(row: WeekRow, figure: str, digits: int, factor: float) -> Content:
    value, change = row.figures[figure][0], row.change_percent(figure)
    shown = words.number(None if value is None else value * factor, digits)
    if change is None:
        return shown
    return shown, tag(
        "span.quiet", f" ({round(change):+d}%)".replace("-", "\N{MINUS SIGN}").replace("+0%", "0%")
    )
