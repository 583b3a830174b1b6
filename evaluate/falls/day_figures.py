"""False events in each 24 h worn, and beside them the falls that the same kind of sensor finds."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...device import Event, Model, Monitor
from ...device.health.grade import GradeMeter, SensorGrade
from ...device.health.limits import kind_of_sensor, published_figures
from ...device.model import Part
from ...device.stage import NOT_WORN_S
from ...train.falls.augment import degraded
from ...train.falls.days import Day
from ...train.falls.mining import watched_s
from ...train.falls.trials import Trial
from .carer_calls import is_call, lying_on, monitored, was_called, with_samples
from .measures import rate, share
from .summary import Row

#: Each rate's name, and what it counts.
RATES = {
    "falls_per_day": "fall",
    "calls_per_day": "call",
    "warnings_per_day": "fall_warning",
    "faults_per_day": "sensor_fault",
}
EVERYONE = "all"
#: Gives the part that is to judge a trial or a day: in cross-validation, one that never met its person.
PartFor = Callable[[Trial | Day], Part]


@dataclass(frozen=True, eq=False)
class DayOutcome:
    day: Day
    grade: SensorGrade
    worn_s: float
    #: Of each type of event, each outcome of a review, and the calls.
    counts: Counter[str]


def stream_day(day: Day, part: Part, sensitivity: str = "normal") -> DayOutcome:
    """Gaps, and time for which the sensor is reported as not worn, are not time worn."""
    monitor = Monitor(models=[Model({"falls": part})], stages=["health", "falls"], sensitivity=sensitivity)
    meter, counts = GradeMeter(), Counter[str]()
    worn_s, last_s, off_since_s = 0.0, -np.inf, None

    def count(events: list[Event]) -> None:
        nonlocal worn_s, off_since_s
        for event in events:
            counts[event.details.get("outcome", event.type)] += 1
            counts["call"] += is_call(event, day.placement)
            if event.details.get("reason") == "not_worn" and event.type == "sensor_fault":
                off_since_s = event.time_s - NOT_WORN_S
            elif event.details.get("reason") == "not_worn" and off_since_s is not None:
                worn_s, off_since_s = worn_s - (event.time_s - off_since_s), None

    for chunk in day.chunks():
        meter.push(chunk)
        worn_s += watched_s(np.concatenate(((last_s,), chunk.time_s)))
        last_s = float(chunk.time_s[-1])
        count(monitor.push(chunk))
    count(monitor.finish())
    worn_s -= 0 if off_since_s is None else last_s - off_since_s
    return DayOutcome(day, meter.grade, max(worn_s, 0.0), counts)


def day_rows(
    outcomes: Sequence[DayOutcome],
    falls: Sequence[Trial],
    part_for: PartFor,
    sensitivity: str = "normal",
    *,
    is_shipped: bool = False,
) -> list[Row]:
    """For each data set, placement and kind of sensor: a row for each person, and one for all of them.

    With no `falls` at a placement, a shipped model's published sensitivity stands in.
    """
    groups: dict[tuple[str, str, bool, int], list[DayOutcome]] = defaultdict(list)
    for each in outcomes:
        kind = (each.grade.has_gyroscope, round(each.grade.rate_hz / 8))
        groups[each.day.dataset, each.day.placement, *kind].append(each)
    rows = []
    for (dataset, placement, *_), group in sorted(groups.items()):
        grade = _poorest([each.grade for each in group])
        own = [trial for trial in falls if trial.kind == "fall" and trial.placement == placement]
        if own:
            beside = {**fall_figures(own, part_for, grade, sensitivity), "sensitivity_from": "these falls"}
        else:
            beside = _published(placement, grade, is_shipped and sensitivity == "normal")
        people = {
            p: [each for each in group if each.day.person == p] for p in sorted({e.day.person for e in group})
        }
        several = {EVERYONE: list(people.values())} if len(people) > 1 else {}
        for person, some in ({p: [days] for p, days in people.items()} | several).items():
            head = {"dataset": dataset, "placement": placement, "sensor": str(grade), "person": person}
            rows.append({**head, **_rates(some), **beside})
    return rows


def fall_figures(
    falls: Sequence[Trial], part_for: PartFor, grade: SensorGrade | None = None, sensitivity: str = "normal"
) -> Row:
    """The shares of falls that are found and warned of, and of those who stay down, the share called."""

    def judge(trial: Trial) -> Any:
        seen = with_samples(trial, degraded(trial.samples, grade)) if grade else trial
        return monitored(seen, part_for(trial), sensitivity)

    whole = list(map(judge, falls))
    stay_down = [judge(longer) for longer in map(lying_on, falls) if longer]
    return {
        "falls": len(whole),
        **share("sensitivity", whole, lambda outcome: outcome.flagged("fall")),
        **share("warned", whole, lambda outcome: outcome.flagged("fall_warning")),
        "stay_down": len(stay_down),
        **share("called", stay_down, was_called),
    }


def _rates(people: Sequence[Sequence[DayOutcome]]) -> Row:
    days = np.array([sum(each.worn_s for each in own) for own in people]) / 86400
    row: Row = {"hours_worn": round(float(24 * days.sum()), 2)}
    for name, counted in RATES.items():
        row |= rate(name, np.array([sum(each.counts[counted] for each in own) for own in people]), days)
    return row


def _published(placement: str, grade: SensorGrade, applies: bool) -> Row:
    known = published_figures(placement, kind_of_sensor(grade)) if applies else None
    figures = known or {}
    row: Row = {"falls": figures.get("falls"), "stay_down": figures.get("stay_down")}
    for name, key in (("sensitivity", "found"), ("warned", "warned"), ("called", "called")):
        row |= {name: figures.get(key), f"{name}_interval": figures.get(f"{key}_interval")}
    return {**row, "sensitivity_from": f"published: {known['data']}" if known else "unknown"}


def _poorest(grades: Sequence[SensorGrade]) -> SensorGrade:
    """A quiet day never shows its sensor's range."""
    ranges_g = [grade.range_g for grade in grades if grade.range_g]
    step_g = float(np.median([grade.step_g for grade in grades]))
    rate_hz = max(float(np.median([grade.rate_hz for grade in grades])), 1.0)
    return replace(grades[0], rate_hz=rate_hz, range_g=min(ranges_g, default=None), step_g=step_g)
