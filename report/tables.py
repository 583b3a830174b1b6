"""The report's figures as CSV. A blank cell was not measured."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from ..firmware_bridge.files.writing import text_cell
from .contents import Contents
from .markup import printable
from .periods import Period
from .timeline import GAIT_FIGURES
from .weeks import COLUMNS

Rows = Iterator[Sequence[object]]
_BOUT_FIGURES = (*GAIT_FIGURES, "distance_m")


def _period(period: Period) -> tuple[str, str]:
    return period.day.isoformat() if period.day else "", period.timeline.name


def _when(contents: Contents, period: Period, time_s: float) -> object:
    """A calendar time, or the recording's own."""
    return contents.clock(time_s).isoformat(timespec="milliseconds") if period.day else time_s


def _days(contents: Contents) -> Rows:
    yield "date", "source", *contents.totals
    for period, figures in zip(contents.periods, contents.figures, strict=True):
        yield *_period(period), *figures.values()


def _weeks(contents: Contents) -> Rows:
    figures = [figure for figure, *_ in COLUMNS]
    yield "date", "days", *figures, *(f"{figure}_change_percent" for figure in figures), "latent_distance"
    for row in contents.weeks.rows:
        values = (*(row.figures[figure][0] for figure in figures), *map(row.change_percent, figures))
        yield row.week.monday.isoformat(), len(row.week.days), *values, row.latent_distance


def _activity(contents: Contents) -> Rows:
    yield "date", "source", "sensor", "activity", "duration_s"
    for period in contents.periods:
        for sensor, spans in period.activity.items():
            yield from ((*_period(period), sensor, *total) for total in spans.totals_s().items())


def _bouts(contents: Contents) -> Rows:
    yield "date", "source", "start", "duration_s", "sensor", "steps", *_BOUT_FIGURES
    for period in contents.periods:
        for bout in period.bouts:
            when = _when(contents, period, bout.start_s), bout.end_s - bout.start_s
            yield *_period(period), *when, bout.sensor, bout.steps, *(getattr(bout, f) for f in _BOUT_FIGURES)


def _incidents(contents: Contents) -> Rows:
    details = ("sensor", "impact_g", "direction", "probability", "id")
    yield (
        *("date", "source", "number", "at", "type", "verdict", "activity_before"),
        *("warned_before_s", "up_again_after_s", *details),
    )
    for number, period, case in contents.cases():
        incident = case.incident
        yield (
            *_period(period),
            number,
            _when(contents, period, incident.at_s),
            incident.event["type"],
            incident.verdict,
            case.activity_before,
            incident.warned_s,
            None if incident.up_again_s is None else incident.up_again_s - incident.at_s,
            *map(incident.event.get, details),
        )


def _missing(contents: Contents) -> Rows:
    yield "date", "source", "start", "duration_s", "reason"
    for period in contents.periods:
        for start_s, end_s, reason in period.missing:
            yield *_period(period), _when(contents, period, start_s), end_s - start_s, reason


TABLES: dict[str, Callable[[Contents], Rows]] = {
    "days": _days,
    "activity": _activity,
    "bouts": _bouts,
    "incidents": _incidents,
    "missing": _missing,
    "weeks": _weeks,
}


def csv_lines(rows: Rows) -> Iterable[str]:
    return (",".join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(round(float(value), 3))
    return "" if value is None else str(value) if isinstance(value, int) else text_cell(printable(str(value)))
