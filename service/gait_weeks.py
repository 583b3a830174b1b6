"""Each week's walking against the person's own first weeks, and the changes that last."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from ..core.samples import Floats
from .gait_days import Day, Place, comparable

#: The report compares each week with this many first weeks.
FIRST_WEEKS = 2
#: A change is looked for once that many weeks hold this many days. Up to the other count of weeks are used.
USUAL_DAYS, USUAL_WEEKS = 6, 4
#: A change lasts if it holds in two weeks running, each with this many days.
WEEK_DAYS = 3
#: It must also be this many times what the day-to-day scatter would give by chance.
STANDARD_ERRORS = 4.5
#: One decline shows in several figures, a week or two apart. It is told once.
QUIET_WEEKS = 4
#: Walking time says nothing if the time monitored moved the same way by this ratio.
MONITORED_RATIO = 1.25


@dataclass(frozen=True)
class Watched:
    """A figure, the least ratio of it that matters, and a carer's words for less and for more of it."""

    figure: str
    least_ratio: float
    #: Smaller values count as this, so that two small numbers are never far apart.
    floor: float
    less: str
    more: str
    shown: str
    factor: float = 1.0


WATCHED = (
    Watched("speed_mps", 1.12, 0.1, "slower", "faster", "{:.2f} metres a second"),
    Watched("cadence_spm", 1.07, 20.0, "at a slower step", "at a quicker step", "{:.0f} steps a minute"),
    Watched("walking_s", 1.4, 60.0, "less", "more", "{:.0f} minutes a day", 1 / 60),
    Watched("stride_time_cv_percent", 1.5, 2.0, "more evenly", "less evenly", "steps vary by {:.1f}%"),
)


@dataclass(frozen=True)
class Week:
    """From Monday to Sunday."""

    monday: date
    days: tuple[Day, ...]

    def values(self, figure: str) -> list[float]:
        return [day.figures[figure] for day in self.days if figure in day.figures]

    def figure(self, figure: str) -> float | None:
        """The median over its days."""
        return usual_of([self], figure)

    @property
    def place(self) -> Place | None:
        places = [day.place for day in self.days if day.place]
        return Place.middle(places) if places else None


@dataclass(frozen=True)
class Change:
    """A lasting change, known once the week that begins on `monday` is over."""

    monday: date
    since: date
    #: Each figure that changed, with its value before and now.
    figures: tuple[tuple[Watched, float, float], ...]

    @property
    def message(self) -> str:
        parts = [
            f"{watched.less if now < before else watched.more} "
            f"({watched.shown.format(now * watched.factor)}, was {_number(watched, before)})"
            for watched, before, now in self.figures
        ]
        listed = " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
        worse = any(
            (now > before) == (w.figure == "stride_time_cv_percent") for w, before, now in self.figures
        )
        advice = " This is not urgent. Ask how they are, and mention it to their nurse or doctor." * worse
        week = f"{self.since.day} {self.since:%B}"
        return f"Since the week of {week}, the wearer has been walking {listed}.{advice}"

    def to_dict(self) -> dict[str, Any]:
        """The fields of a `gait_changed` event."""
        changes = [
            {
                "figure": watched.figure,
                "before": round(before, 3),
                "now": round(now, 3),
                "since": str(self.since),
            }
            for watched, before, now in self.figures
        ]
        return {"message": self.message, "changes": changes}


def weeks_of(days: Iterable[Day]) -> list[Week]:
    """The weeks that have a comparable day, in order."""
    by_monday = groupby(comparable(days), lambda day: day.date - timedelta(day.date.weekday()))
    return [Week(monday, tuple(own)) for monday, own in by_monday]


def first_weeks(weeks: Sequence[Week], figure: str) -> list[Week]:
    """The first that have this figure."""
    return [week for week in weeks if week.values(figure)][:FIRST_WEEKS]


def usual_of(weeks: Sequence[Week], figure: str) -> float | None:
    """The median over all the days of these weeks."""
    values = _values(weeks, figure)
    return float(np.median(values)) if values else None


def latent_distances(weeks: Sequence[Week]) -> list[float | None]:
    """For each week, how far its walking lies from that of the first two weeks with the same model."""
    places = [week.place for week in weeks]
    distances: list[float | None] = []
    for place in places:
        same = [other for other in places if place and other and other.model == place.model]
        distances.append(place.distance_from(Place.middle(same[:FIRST_WEEKS])) if place else None)
    return distances


def lasting_changes(weeks: Sequence[Week], today: date) -> Iterator[Change]:
    """In the weeks that ended before `today`. After a change, the new level is what counts as usual."""
    ended = [week for week in weeks if week.monday + timedelta(7) <= today]
    first, told = 0, date.min
    for index, pair in enumerate(pairwise(ended)):
        changed = []
        for watched in WATCHED if pair[1].monday - told >= timedelta(weeks=QUIET_WEEKS) else ():
            usual = _usual_weeks(ended[first:index], watched.figure)
            if _differs(watched, usual, pair):
                before, now = (float(np.median(_values(own, watched.figure))) for own in (usual, pair))
                changed.append((watched, before, now))
        if changed:
            # The pair's first week may hold only part of the change.
            first, told = index + 1, pair[1].monday
            yield Change(told, pair[0].monday, tuple(changed))


def _usual_weeks(earlier: Sequence[Week], figure: str) -> list[Week]:
    own = [week for week in earlier if week.values(figure)]
    enough = (n for n in range(USUAL_WEEKS, len(own)) if len(_values(own[:n], figure)) >= USUAL_DAYS)
    return own[: next(enough, len(own))]


def _differs(watched: Watched, usual: Sequence[Week], pair: Sequence[Week]) -> bool:
    def logs(weeks: Sequence[Week]) -> Floats:
        return np.log(np.maximum(_values(weeks, watched.figure), watched.floor))

    before, each = logs(usual), [logs([week]) for week in pair]
    if len(usual) < FIRST_WEEKS or len(before) < USUAL_DAYS or min(map(len, each)) < WEEK_DAYS:
        return False
    shifts = np.array([np.median(own) for own in each]) - np.median(before)
    if np.abs(shifts).min() < np.log(watched.least_ratio) or shifts[0] * shifts[1] < 0:
        return False
    if watched.figure == "walking_s":
        worn_before, worn_now = (
            np.median([d.monitored_s for w in own for d in w.days]) for own in (usual, pair)
        )
        if np.sign(shifts[0]) * np.log(max(worn_now, 1.0) / max(worn_before, 1.0)) > np.log(MONITORED_RATIO):
            return False
    # A t-test on the days. One day in bed would swell the scatter, so the extremes are drawn in first.
    before, now = (np.clip(own, *np.percentile(own, (8, 92))) for own in (before, np.concatenate(each)))
    variance = (before.var() * len(before) + now.var() * len(now)) / (len(before) + len(now) - 2)
    error = np.sqrt(variance * (1 / len(before) + 1 / len(now)))
    return bool(np.sign(shifts[0]) * (now.mean() - before.mean()) >= STANDARD_ERRORS * error)


def _values(weeks: Sequence[Week], figure: str) -> list[float]:
    return [value for week in weeks for value in week.values(figure)]


def _number(watched: Watched, value: float) -> str:
    return next(word for word in watched.shown.split() if "{" in word).format(value * watched.factor)
