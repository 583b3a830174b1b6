"""What spreadsheets and serial monitors do to a table's lines, undone."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from ...core.units import TIME, find_unit
from ..serial_text import (
    MONITOR_STAMP,
    NamedLines,
    Names,
    SampleLines,
    find_cycle,
    holds_motion,
    split_unit,
)

#: Takes whole lines in order, and gives as many.
Tidy = Callable[[str], str]

#: A space stands for any run of blanks.
SEPARATORS = ("\t", ";", ",", "|", " ")
#: Stands in a header for the column that a serial monitor's stamps become.
MONITOR_TIME = "serial_monitor_time"
_WRAPPED = re.compile(r'^(?:"((?:[^"\n]|"")+)";*|([^;\n]+);+) *$', re.MULTILINE)
_MONITORED = re.compile(rf"{MONITOR_STAMP.pattern}(.*)", re.MULTILINE)
_MAYBE_WITH_UNIT = re.compile(
    r'(?<![^\s,;|"])[-+]?\d[\d.]*(?:[eE][-+]?\d+)?[^\S\t]?[^\d\s.,;|:"+-][^\s,;|"]*'
)


@dataclass(frozen=True)
class Tidying:
    """What a file's lines need before they can be split."""

    #: Makes the function for one pass over the file.
    begin: Callable[[], Tidy] = lambda: str
    #: The columns' names, if the rows themselves give them, and names on other lines.
    names: Names = ()
    left_out: Names = ()
    has_monitor_stamps: bool = False

    def then(self, later: Tidy) -> "Tidying":
        def begin() -> Tidy:
            first = self.begin()
            return lambda text: later(first(text))

        return Tidying(begin, self.names, self.left_out, self.has_monitor_stamps)

    def of(self, lines: Sequence[str]) -> list[str]:
        return self.begin()("\n".join(lines)).split("\n")


def unwrapped(text: str) -> str:
    """A spreadsheet that expects semicolons saves a line of commas as one cell: quoted, or ended by `;`."""
    return _WRAPPED.sub(lambda found: found[2] or found[1].replace('""', '"'), text)


def find_tidying(lines: Sequence[str]) -> Tidying:
    """What most of these lines need."""

    def most(pattern: re.Pattern[str]) -> bool:
        return sum(bool(pattern.match(line)) for line in lines) * 2 > sum(map(bool, lines))

    stamped = most(_MONITORED)
    bare = [MONITOR_STAMP.sub("", line) for line in lines]
    named = [found for found in map(NamedLines().read, bare) if found and found.names]
    cycle = find_cycle(named)
    names = tuple(name for names in cycle for name in names)
    samples = sum(line.names in cycle for line in named)
    if samples * 2 > sum(bool(re.search(r"\d", line)) for line in bare) - (len(named) - samples):
        others = (
            name for line in named[len(named) // 2 :] if not holds_motion(line.names) for name in line.names
        )
        stamp = (MONITOR_TIME,) * stamped
        return Tidying(
            partial(_NamedRows, cycle, stamped), stamp + names, tuple(dict.fromkeys(others)), stamped
        )
    if stamped:
        return Tidying(lambda: _with_monitor_column, has_monitor_stamps=True)
    return Tidying(lambda: unwrapped) if most(_WRAPPED) else Tidying()


class _NamedRows:
    """Lines that name their values, as rows of bare numbers. A damaged line stays, a boot's does not."""

    def __init__(self, cycle: tuple[Names, ...], stamped: bool) -> None:
        self._sample, self._stamped, self._one_line = SampleLines(cycle), stamped, len(cycle) == 1
        self._lines, self._has_begun = NamedLines(), False

    def __call__(self, text: str) -> str:
        return "\n".join(map(self._row, text.split("\n")))

    def _row(self, line: str) -> str:
        stamp = MONITOR_STAMP.match(line)
        content = line[stamp.end() :] if stamp else line
        named = self._lines.read(content)
        if named is None:
            return line if self._has_begun and self._one_line and re.search(r"\d", content) else ""
        values = self._sample.push(named)
        if not values:
            return line if values is not None and self._has_begun else ""
        self._has_begun = True
        return ",".join([_as_time(stamp[1]) if stamp else ""] * self._stamped + values)


def _as_time(stamp: str) -> str:
    """With no mark that could part cells."""
    return stamp.replace(",", ".").replace(" ", "T")


def _with_monitor_column(text: str) -> str:
    """The Arduino serial monitor puts the time and an arrow before every line, the header too."""

    def as_cell(found: re.Match[str]) -> str:
        if not found[2].strip():
            return ""
        separator = next((mark for mark in SEPARATORS if mark in found[2]), ",")
        is_row = re.search(r'(?<![^\s,;|"])[-+]?\d[\d.]*(?![^\s,;|"])', found[2]) or found[2][0].isdigit()
        stamp = _as_time(found[1]) if is_row else MONITOR_TIME
        return f"{stamp}{separator}{found[2]}"

    return _MONITORED.sub(as_cell, text)


def units_in_cells(lines: Sequence[str]) -> set[str]:
    """The units that follow the numbers of most rows, as in `0.98 g`."""
    rows = [[split_unit(cell)[1] for cell in _MAYBE_WITH_UNIT.findall(line)] for line in lines[-100:] if line]

    def of_motion(row: list[str]) -> int:
        return sum(bool(unit and unit.quantity != TIME) for unit in map(find_unit, row))

    timed_alone = all(len(row) == 1 and find_unit(row[0]) for row in rows[-20:]) and len(rows) > 20
    if sum(of_motion(row) >= 3 for row in rows) * 2 <= len(rows) and not timed_alone:
        return set()
    return {unit for unit in rows[len(rows) * 3 // 4] if unit}


def unit_remover(units: set[str], *, keep: bool = False) -> Tidy:
    """With `keep`, each unit is only joined to its number. A row in any other unit stays unreadable."""
    spellings = "|".join(map(re.escape, sorted(units, key=len, reverse=True)))
    return partial(re.compile(rf'(?<=\d)[^\S\t\n]?({spellings})(?![^\s,;|"])').sub, r"\1" if keep else "")
