"""All that one report tells, and how it names and colours things."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import cached_property
from itertools import cycle
from typing import Any

from . import words
from .figures import activity_s, figures_of
from .periods import Case, Period
from .weeks import Weeks

#: Walking is blue or green, rest is pale, and what is neither is warm.
_COLOURS = {
    **dict.fromkeys(("walking", "walking_forward"), "#1d5fa8"),
    **dict.fromkeys(("running", "walking_backward"), "#4a2d86"),
    **dict.fromkeys(("still", "not_touching"), "#cfd8e0"),
    **dict.fromkeys(("moving", "standing"), "#e2b04a"),
    "turning_left": "#5ea8e0",
    "turning_right": "#9cd0ee",
    "ramp_up": "#17775f",
    "ramp_down": "#5bb79a",
    "curb_up": "#5d7a1c",
    "curb_down": "#a9c45a",
    "reaching": "#c9732b",
    "sitting_on_walker": "#b9a5cf",
    "transfer": "#8a5a44",
}
_SPARE_COLOURS = ("#17775f", "#c9732b", "#b9a5cf", "#5ea8e0", "#8a5a44", "#a9c45a", "#d98cb3", "#56616d")


@dataclass(frozen=True, eq=False)
class Contents:
    #: Whom it is about.
    name: str
    periods: list[Period]
    #: None is this computer's.
    zone: tzinfo | None
    made_s: float
    body_mass_kg: float | None
    #: What the reader must know before trusting the figures.
    cautions: list[str]
    #: Each source, and what was concluded in reading it.
    sources: list[tuple[str, list[str]]]
    weeks: Weeks = field(default_factory=Weeks)

    @cached_property
    def totals(self) -> dict[str, Any]:
        return figures_of(self.periods)

    @cached_property
    def figures(self) -> list[dict[str, Any]]:
        return [figures_of([period]) for period in self.periods]

    @cached_property
    def activity_s(self) -> dict[str, dict[str, float]]:
        return activity_s(self.periods)

    @cached_property
    def colours(self) -> dict[str, str]:
        spare = cycle(_SPARE_COLOURS)
        labels = dict.fromkeys(label for totals in self.activity_s.values() for label in totals)
        return {label: _COLOURS.get(label) or next(spare) for label in labels}

    @cached_property
    def names(self) -> list[str]:
        """One for each period: its day, its recording, or both where recordings share a day."""
        days = Counter(period.day for period in self.periods)
        years = len({day.year for day in days if day}) > 1
        return [
            words.day(p.day, year=years) + f", {p.timeline.name}" * (days[p.day] > 1)
            if p.day
            else p.timeline.name
            for p in self.periods
        ]

    @property
    def unit(self) -> str:
        return "day" if all(period.day for period in self.periods) else "recording"

    def cases(self) -> Iterator[tuple[int, Period, Case]]:
        """Numbered from 1, alike on the page and in the tables."""
        found = ((period, case) for period in self.periods for case in period.cases)
        return ((number, *pair) for number, pair in enumerate(found, 1))

    def clock(self, unix_s: float) -> datetime:
        return datetime.fromtimestamp(round(unix_s, 3), self.zone).astimezone(self.zone)
