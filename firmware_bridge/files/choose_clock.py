"""Choosing what times a table's rows: a column of stamps, a counter, or their order."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core import column_names as kinds
from ...core.samples import Floats
from ...core.units import SECONDS, TIME, Unit, given_unit
from .header import Header, is_plain_time
from .limits import MAX_RATE_HZ, MIN_RATE_HZ
from .logger_layouts import actilife_start_s
from .options import ReadOptions
from .rising_times import LONGEST_BURST_S
from .rows import read_number
from .sections import Section
from .time_columns import ClockText, is_clock_text, is_unix

#: The first that matches is the best. A clock that several files share comes before each file's own.
_PREFERRED = (
    r"seconds?elapsed|epoch?",
    r"chiptime|片上时间",
    r"t|time(stamp)?",
    r"(?!sampletimefine|serialmonitortime).*",
    r".*",
)
_MAX_ROWS_A_SECOND = 500
_STATED_RATE = re.compile(
    r"(?:rate|frequency|freq|\bfs|\bat)\b[^\d\n]{0,20}?(?:(\d+(?:[.,]\d+)?) *hz|hz\W+(\d+(?:[.,]\d+)?))"
    r"|(?:sampl(?:e|ing)|output) ?(?:rate|frequency)[ :=,;\t\"]+(\d+(?:\.\d+)?)\W*$",
    re.IGNORECASE | re.MULTILINE,
)


@dataclass(frozen=True)
class ClockChoice:
    """Rows are timed by the column at `index`, or with none by their order. `unit` is None until known."""

    index: int | None
    unit: Unit | None = None
    is_text: bool = False
    counts: bool = False
    #: A second column that holds the part below a second, and its worth in seconds.
    fraction: tuple[int, float] | None = None

    @property
    def columns(self) -> list[int]:
        return [index for index in (self.index, self.fraction and self.fraction[0]) if index is not None]


def candidates(header: Header, options: ReadOptions, section: Section) -> Iterator[ClockChoice]:
    """Ways to time the rows, the best first."""
    if options.rate_hz is None:
        for index in sorted(section.stamps, key=lambda index: _rank(header, index)):
            if is_clock_text(header.cells(index)):
                yield ClockChoice(index, is_text=True)
            elif _numbers(header, index):
                unit = (
                    given_unit(options.time_unit, TIME) if options.time_unit else header.columns[index].unit
                )
                yield ClockChoice(index, unit or _xsens_tick(header, index))
    if rate_hz := _given_rate(header, options, section) or stated_rate(header, section):
        tick = Unit(f"{rate_hz:g} Hz", TIME, 1 / rate_hz)
        for index in header.indexes(kinds.COUNTER):
            counts = _numbers(header, index)
            if sum(b - a == 1 for a, b in itertools.pairwise(counts)) * 2 > len(counts):
                yield ClockChoice(index, tick, counts=True)
        yield ClockChoice(None, tick, counts=True)


def with_whole_seconds(header: Header, part: ClockChoice, part_s: Floats) -> ClockChoice | None:
    """A column that stays below a second, joined to the one that counts the seconds."""
    if part.index is None or part.unit is None or not 0 <= part_s.min() <= part_s.max() < 1:
        return None
    for index in header.indexes(kinds.STAMP):
        cells = header.cells(index)
        is_text = is_clock_text(cells)
        seconds = ClockText().read(cells).tolist() if is_text else _numbers(header, index)
        in_seconds = is_text or header.columns[index].unit in (None, SECONDS)
        if index != part.index and in_seconds and seconds and all(second % 1 == 0 for second in seconds):
            return ClockChoice(
                index, None if is_text else SECONDS, is_text, fraction=(part.index, part.unit.to_si)
            )
    return None


def first_unix_s(header: Header) -> float | None:
    """The calendar time of the first row, from the title or any column that has one."""
    if (start_s := actilife_start_s(header.title)) and not any(
        re.search(r":\d\d:\d\d", cell) for cell in header.rows[0]
    ):
        return start_s
    for index in header.indexes(kinds.STAMP):
        cell = header.rows[0][index] if index < len(header.rows[0]) else ""
        if is_clock_text([cell]):
            clock = ClockText()
            if (unix_s := clock.epoch_s(float(clock.read([cell])[0]))) is not None:
                return unix_s
        # Small numbers in fine units are as likely a time since the device started.
        elif re.fullmatch(r"time|.*(epoc|unix|utc).*", header.columns[index].channel):
            stamp = read_number(cell, header.decimal_mark) or 0.0
            if found := next((stamp / 1000**n for n in range(4) if is_unix(stamp / 1000**n)), None):
                return float(found)
    return None


def _numbers(header: Header, index: int) -> list[float]:
    read = (read_number(cell, header.decimal_mark) for cell in header.cells(index))
    return [number for number in read if number is not None and number == number]


def _rank(header: Header, index: int) -> tuple[bool, bool, int]:
    column, cells = header.columns[index], header.cells(index)
    preference = next(rank for rank, p in enumerate(_PREFERRED) if re.fullmatch(p, column.channel))
    return not is_plain_time(column), len(set(cells)) * 2 < len(cells), preference


def _xsens_tick(header: Header, index: int) -> Unit | None:
    """MT devices count at 10 kHz and sample at 5 Hz or more; DOT counts at 1 MHz, at up to 120 Hz."""
    stamps = _numbers(header, index)
    if header.columns[index].channel != "sampletimefine" or len(stamps) < 2:
        return None
    steps = sorted(b - a for a, b in itertools.pairwise(stamps))
    return Unit("us", TIME, 1e-6) if steps[len(steps) // 2] > 2500 else Unit("0.1 ms", TIME, 1e-4)


def _given_rate(header: Header, options: ReadOptions, section: Section) -> float | None:
    """It is that of the first accelerometer. Columns that the header gives another rate keep in step."""
    rates_hz = (header.rates_hz.get(index) for index in header.indexes(kinds.ACC))
    main_hz = next(filter(None, rates_hz), None)
    if options.rate_hz and main_hz and section.rate_hz:
        return options.rate_hz * section.rate_hz / main_hz
    return options.rate_hz


def stated_rate(header: Header, section: Section) -> float | None:
    """The rate in Hz that the header gives these columns, or the one that the title gives all."""
    rates_hz = {float("".join(found).replace(",", ".")) for found in _STATED_RATE.findall(header.title)}
    rate_hz = section.rate_hz or (rates_hz.pop() if len(rates_hz) == 1 else 0.0)
    return rate_hz if MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ else None


def why_too_coarse(header: Header, timing: ClockChoice, stamps: Floats, stated_hz: float | None) -> str:
    """Nothing if the stamps will do. A spreadsheet saves them as it shows them, often cut to minutes."""
    moves = np.flatnonzero(np.diff(stamps))
    if timing.index is None or not len(moves) or len(moves) > len(stamps) / 4:
        return ""
    rows = float(np.median(np.diff(moves))) if len(moves) > 1 else 0.0
    tick = float(np.median(np.abs(np.diff(stamps)[moves])))
    if not timing.is_text and timing.unit is None:
        # Nothing is sampled so fast that this many rows share even a second.
        return "too few digits" if len(stamps) / (len(moves) + 1) > _MAX_ROWS_A_SECOND else ""
    # 09:20 may be minutes and seconds, but not if so many rows share it.
    two_parts = all(re.fullmatch(r"\d\d?:\d\d", cell) for cell in header.cells(timing.index))
    longest = max(rows, moves[0] + 1, len(stamps) - moves[-1] - 1)
    if two_parts and longest > (1.5 * stated_hz if stated_hz else _MAX_ROWS_A_SECOND):
        return "whole minutes" + (f" (it looks like {rows / 60:.4g} Hz)" if rows else "")
    return "whole minutes" if tick > LONGEST_BURST_S and longest > tick and (stated_hz or not rows) else ""
