"""Times of day as people write them, in this machine's time zone."""

import re
from collections.abc import Iterable
from datetime import datetime, time, timedelta

from ...core.errors import LatentwalkError


def time_of_day(text: str) -> time:
    """Reads `7:00` or `07:00`, on the 24-hour clock. Raises `LatentwalkError` for anything else."""
    match = re.fullmatch(r"\s*(\d{1,2})[:.](\d\d)\s*", text, re.ASCII)
    if not match or int(match[2]) > 59 or (int(match[1]), int(match[2])) > (24, 0):
        raise LatentwalkError(f"{text[:20]!r} is no time of day. Use the 24-hour clock, as in 07:00.")
    return time(int(match[1]) % 24, int(match[2]))


def daily_span(text: str) -> tuple[time, time]:
    """Reads `22:00-07:00`. Raises `LatentwalkError` for anything else."""
    ends = re.split("[-\N{EN DASH}]|to", text)
    if len(ends) != 2:
        raise LatentwalkError(f'{text[:20]!r} is no span of hours. Write it as "22:00-07:00".')
    start, end = map(time_of_day, ends)
    if start == end:
        raise LatentwalkError(f"The hours {text} begin and end at the same time. Give two different times.")
    return start, end


def hours_a_day(spans: Iterable[str]) -> float:
    """How much of a day the spans cover between them."""
    minutes = set()
    for span in spans:
        start, end = (60 * moment.hour + moment.minute for moment in daily_span(span))
        minutes |= {(start + minute) % 1440 for minute in range((end - start) % 1440)}
    return len(minutes) / 60


def next_unix_s(when: time, unix_s: float) -> float:
    """The first moment after `unix_s` at which the clock on the wall shows `when`."""
    today = datetime.combine(datetime.fromtimestamp(unix_s).date(), when)
    return next(moment for day in range(3) if (moment := (today + timedelta(day)).timestamp()) > unix_s)


def end_of_hours(spans: Iterable[str], unix_s: float) -> float | None:
    """When the span that holds `unix_s` ends, or None outside all of them."""
    now = datetime.fromtimestamp(unix_s).time()
    ends = [
        next_unix_s(end, unix_s)
        for start, end in map(daily_span, spans)
        if (start <= now < end if start < end else not end <= now < start)
    ]
    return max(ends, default=None)
