"""Times, figures and reasons in a clinician's words."""

from datetime import date, datetime, tzinfo
from pathlib import PurePath

from ..core.faults import in_words
from .periods import Period
from .timeline import OFF, Incident

UNKNOWN = "\N{EN DASH}"
KINDS = {
    "fall": "Fall",
    "near_fall": "Near-fall",
    "false_alarm": "False alarm",
    "help": "Call for help",
    "long_lie": "No movement",
    "walker_runaway": "Walker rolled away",
    "walker_tipped": "Walker tipped over",
}
VERDICTS = {
    "real": "Confirmed",
    "fine": "The wearer said \N{LEFT DOUBLE QUOTATION MARK}I am fine\N{RIGHT DOUBLE QUOTATION MARK}",
    "false_alarm": "A carer called it false",
}
_ACTIVITIES = {"not_touching": "Away from the walker", "moving": "Other movement", "laying": "Lying"}


def duration(seconds: float | None) -> str:
    if seconds is None:
        return UNKNOWN
    whole, minutes = round(seconds), round(seconds / 60)
    if whole < 60:
        return f"{whole} s"
    if whole < 600:
        return f"{whole // 60} min {whole % 60} s".removesuffix(" 0 s")
    if minutes < 60:
        return f"{minutes} min"
    if minutes >= 6000:
        return f"{minutes / 60:,.0f} h"
    return f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")


def number(value: float | None, digits: int = 0, unit: str = "") -> str:
    return UNKNOWN if value is None else f"{value:,.{digits}f}{unit}"


def percent(part: float, whole: float) -> str:
    """Never rounded to all or to nothing."""
    share = 100 * part / whole if whole else 0.0
    return "<1%" if 0 < share < 0.5 else ">99%" if 99.5 <= share < 100 - 1e-9 else f"{share:.0f}%"


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'s' * (how_many != 1)}"


def activity(label: str | None) -> str:
    if label is None:
        return "Not known"
    return _ACTIVITIES.get(label) or (label[:1].upper() + label[1:]).replace("_", " ")


def reason(key: str) -> str:
    return "Not recording" if key == OFF else f"Sensor: {in_words(key)}"


def day(when: date, *, year: bool = False) -> str:
    return f"{when:%a} {when.day} {when:%b}" + f" {when.year}" * year


def file_name(path: str) -> str:
    """Without its folders, which are no business of the reader's."""
    return PurePath(path).name or path


def moment(period: Period, incident: Incident, zone: tzinfo | None) -> str:
    if period.day is None:
        return f"{period.timeline.name}, at {incident.at_s:.1f} s"
    return f"{day(period.day, year=True)}, {datetime.fromtimestamp(incident.at_s, zone):%H:%M:%S}"
