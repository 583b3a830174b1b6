"""Which column tells the time, and how to turn it into seconds."""

import datetime
import functools
import math
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.samples import Floats
from ...core.units import MICROSECONDS, MILLISECONDS, NANOSECONDS, SECONDS, TIME, Unit

DAY_S = 86_400.0
#: Seconds in this range are taken for Unix time: 1995 to 2100.
UNIX_RANGE_S = (8e8, 4.1e9)
#: Motion is sampled in this range, which is narrow enough to tell units a thousand apart.
_LIKELY_RATES_HZ = (4.0, 3_000.0)
_SPREADSHEET_DAYS = Unit("days", TIME, DAY_S)
_CLOCK = re.compile(
    r"(?:(?P<date>.*?\d)[T _,-]+)??(?:(?P<hour>\d{1,2}):)?(?P<minute>\d{1,2}):(?P<second>\d{1,2})"
    r"(?:[.,](?P<fraction>\d+)|:(?P<millis>\d{1,6}))? *(?P<half>[AP]M)?"
    r" *(?P<zone>Z|UTC|GMT)?(?P<offset>[-+]\d\d:?(?:\d\d)?)?",
    re.IGNORECASE,
)
#: MetaWear and file names write 14.22.49.165.
_DOTTED = re.compile(r"(?<=[T _])(\d\d)\.(\d\d)\.(?=\d\d\.\d)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_UNIX_DAY = datetime.date(1970, 1, 1).toordinal()


def typical_step(stamps: Floats, longest_burst: float = 0.0) -> float:
    """The mean step from row to row, without gaps and jumps back. Rows that share a stamp count."""
    steps = np.diff(stamps[np.isfinite(stamps)])
    moves = np.flatnonzero(steps)
    # The rows under the first stamp may be a part of a tick.
    rows, steps = np.diff(moves, prepend=-1)[int(len(moves) > 1) :], steps[moves][int(len(moves) > 1) :]
    if not (steps > 0).any():
        return 0.0
    kept = np.abs(steps) <= max(
        2.5 * float(np.percentile(steps[steps > 0], 90, method="lower")), longest_burst
    )
    return max(float(steps[kept].sum() / rows[kept].sum()), 0.0)


def likely_unit(stamps: Floats) -> Unit | None:
    """The one unit that gives a believable rate. None for a plain count of rows, which could be any."""
    stamps = stamps[np.isfinite(stamps)]
    span = float(stamps[-1] - stamps[0]) / (len(stamps) - 1)
    step, middle = typical_step(stamps, min(100 * span, 1e3 * typical_step(stamps))), float(np.median(stamps))
    if not step:
        return None
    for unit in (SECONDS, MILLISECONDS, MICROSECONDS, NANOSECONDS):
        if _LIKELY_RATES_HZ[0] <= 1 / (step * unit.to_si) <= _LIKELY_RATES_HZ[1]:
            counts_rows = np.median(np.diff(stamps)) == 1 and not is_unix(middle * unit.to_si)
            return None if counts_rows else unit
    # A spreadsheet counts its days from 1900, and MATLAB from the year 0.
    are_days = 30_000 < middle < 80_000 or 724_000 < middle < 774_000
    return _SPREADSHEET_DAYS if are_days and step < 1 / DAY_S else None


def goes_round(stamps: Floats) -> bool:
    """Whether they keep falling back, as the milliseconds of a clock or the steps between samples do."""
    steps, span = np.diff(stamps), float(np.ptp(stamps))
    falls = int((steps < -span / 2).sum())
    # One wild stamp falls back as far, but the rest then lie close together.
    return (
        falls >= 2
        and len(stamps) / falls < 12_000
        and float(np.abs(steps).sum()) > 3 * span > 0
        and (float(np.ptp(np.percentile(stamps, (10, 90)))) > span / 10)
    )


def is_unix(time_s: float) -> bool:
    return UNIX_RANGE_S[0] < time_s < UNIX_RANGE_S[1]


def is_clock_text(cells: Sequence[str]) -> bool:
    return sum(bool(_match_clock(cell)) for cell in cells) * 2 > len(cells)


def _match_clock(cell: str) -> re.Match[str] | None:
    cell = cell.strip(" \t'\"")[:60]
    if "day" in cell:
        # pandas writes a duration so. Its whole days come back as wraps of the clock.
        cell = re.sub(r"^\d+ days?,? ", "", cell)
    return _CLOCK.fullmatch(cell) or _CLOCK.fullmatch(_DOTTED.sub(r"\1:\2:", cell))


class Unwrapper:
    """Undoes the wrap-around of a counter or a clock. It is a wrap if the step, so mended, is small."""

    def __init__(self, periods: Sequence[float], largest_step: float) -> None:
        self._periods, self._largest_step = periods, largest_step
        self._last, self._added = math.nan, 0.0

    def push(self, stamps: Floats) -> Floats:
        known = np.flatnonzero(np.isfinite(stamps))
        if not len(known):
            return stamps
        steps = np.diff(stamps[known], prepend=self._last)
        highest = stamps[known] - np.minimum(steps, 0)
        self._last = float(stamps[known[-1]])
        if not (np.abs(steps) > self._periods[0] * 0.75).any():
            return stamps + self._added
        wraps = np.zeros(len(stamps))
        for period in self._periods:
            near = np.abs(np.abs(steps) - period) <= min(self._largest_step, period / 4)
            near &= highest < 1.1 * period
            # A late row from before the wrap steps forward by a period, and is taken back.
            wraps[known[near]] = -np.sign(steps[near]) * period
        added = self._added + wraps.cumsum()
        self._added = float(added[-1])
        unwrapped: Floats = stamps + added
        return unwrapped


@dataclass
class ClockText:
    """Dates and times of day as seconds. Only differences matter, so 01/02 may be either month."""

    #: Whether the seconds count from 1970 for certain, and whether in UTC rather than in local time.
    dated: bool = False
    zoned: bool = False
    _first_days: tuple[int | None, int | None] | None = None

    def read(self, cells: Sequence[str]) -> Floats:
        return np.array([self._seconds(cell) for cell in cells], np.float64)

    def epoch_s(self, seconds: float) -> float | None:
        if not self.dated or not is_unix(seconds):
            return None
        return seconds if self.zoned else time.mktime((*time.gmtime(seconds)[:8], -1)) + seconds % 1

    def _seconds(self, cell: str) -> float:
        found = _match_clock(cell)
        if not found:
            return math.nan
        date, hour, minute, second, fraction, millis, half, zone, offset = found.groups()
        if date and hour is None:
            hour, minute, second = minute, second, "0"
        hours = int(hour or 0)
        if half:
            hours = hours % 12 + 12 * (half.upper() == "PM")
        seconds = hours * 3600 + int(minute) * 60 + float(f"{second}.{fraction or 0}")
        if millis:
            seconds += int(millis) / 10 ** max(3, len(millis))
        if offset:
            digits = offset[1:].replace(":", "")
            seconds -= int(offset[0] + "1") * (int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60)
        self.zoned = bool(zone or offset)
        return seconds + self._days(date) * DAY_S if date else seconds

    def _days(self, date: str) -> float:
        readings = _readings(date)
        if readings == (None, None):
            return math.nan
        if self._first_days is None:
            self._first_days = readings
            self.dated = None in readings or readings[0] == readings[1]
        if readings == self._first_days:
            return next(day for day in readings if day is not None)
        start = next(day for day in self._first_days if day is not None)
        spans = [
            b - a for a, b in zip(self._first_days, readings, strict=True) if a is not None and b is not None
        ]
        return start + min(spans, key=abs, default=math.nan)


@functools.lru_cache(maxsize=64)
def _readings(date: str) -> tuple[int | None, int | None]:
    """The Unix day, with the day before the month and with the month before the day."""
    date = date.lower()
    numbers = re.findall(r"\d+", date)
    named = next((number for number, month in enumerate(_MONTHS, 1) if month in date), None)
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(numbers) != (2 if named else 3):
        return None, None
    if len(numbers[0]) == 4:
        return (_day(int(numbers[0]), named or int(numbers[1]), int(numbers[-1])),) * 2
    year, first, second = int(numbers[-1]), int(numbers[0]), int(numbers[1])
    year += 2000 * (year < 100)
    if named:
        return (_day(year, named, first),) * 2
    return _day(year, second, first), None if "." in date else _day(year, first, second)


def _day(year: int, month: int, day: int) -> int | None:
    try:
        return datetime.date(year, month, day).toordinal() - _UNIX_DAY
    except (ValueError, OverflowError):
        return None
