"""Lines as Arduino sketches print them. The live driver and the reader of saved logs both go by this."""

import functools
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ..core import column_names as kinds
from ..core.units import find_unit

#: What a serial monitor puts before each line: `09:20:05.000 -> `, `[2024-03-14 09:20:05.000] `, or the
#: time alone where a name and its value follow.
MONITOR_STAMP = re.compile(
    r"^ *\[?((?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d[.:,]\d{3})"
    r"(?:\]? *-?> ?|\] ?|[ \t]+(?=[A-Za-z][^\d:=,;\t\n]{0,30}[:=]))",
    re.MULTILINE,
)
#: A layout is believed once it has come this often.
REPEATS = 3
_NUMBER = re.compile(r"(?<![\w^.])(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?:nan|inf|ovf)\b)")
#: Stands for each number, so that a layout is worked out once and not for every line.
_HOLE = "\1"
_ITEM = re.compile(rf"([^{_HOLE}]*?)[:=]\s*[(\[]?\s*({_HOLE}(?:[\s,;|]+{_HOLE})*)(?:\s*[)\]])?")
_UNMARKED = re.compile(rf"(?<=[\w)])(?=[\s,;|]*\[\s*{_HOLE}|[\s,;|]+{_HOLE})")
_HEADING = re.compile(r"\s*([A-Za-z][A-Za-z ]{2,30}(?:\([^()]{1,10}\))?):\s*")
_BARE_AXIS = re.compile(r"([xyz])\d?( \(.*\))?", re.IGNORECASE)
_FIRST_WORD = re.compile(r"( *)([^\s,;|]+)(?=[\s,;|]+\S|[\s,;|]*$)")
_OTHER_UNIT = re.compile(r"(?:°|deg|\*)?[CF]|°|deg|%|[uµμ]T|m?V|h?Pa")
_AXIS_AT_END = re.compile(r"(.*?)[xyz]", re.IGNORECASE)
_WITH_UNIT = re.compile(r"([-+]?\d[\d.,]*(?:[eE][-+]?\d+)?)\s?([^\d\s.,:+-]\S{0,7})")

Names = tuple[str, ...]


class NamedLine(NamedTuple):
    """A name for each number of a line, with its unit in brackets where the line gives one."""

    names: Names
    values: list[str]


def read_named(line: str) -> NamedLine | None:
    """`ax:1`, `AcX = 1 | AcY = 2`, `a/g: 1 2 3 4 5 6`, `Gyro X: 1, Y: 2, Z: 3 rad/s` and the like."""
    is_marked = ":" in line or "=" in line
    if not (is_marked or line[:1].isalpha()) or len(line) > 1024 or _HOLE in line:
        return None
    names = (_names if is_marked else _unmarked_names)(_NUMBER.sub(_HOLE, line))
    return NamedLine(names, _NUMBER.findall(line)) if names else None


class NamedLines:
    """Reads lines in order, since one such as `Gyroscope:` names the bare X, Y and Z under it."""

    def __init__(self) -> None:
        self._heading = ""

    def read(self, line: str) -> NamedLine | None:
        if heading := _HEADING.fullmatch(line):
            self._heading = heading[1] if kinds.part_named(heading[1])[0] != kinds.BARE else ""
            return NamedLine((), [])
        named = read_named(line)
        if not (named and self._heading):
            return named
        axes = [found for name in named.names if (found := _BARE_AXIS.fullmatch(name))]
        if len(axes) == len(named.names):
            named = named._replace(names=tuple(f"{self._heading} {axis[1]}{axis[2] or ''}" for axis in axes))
        if not axes or axes[-1][1] in "zZ":
            self._heading = ""
        return named


def split_unit(cell: str) -> tuple[str, str]:
    """`9.81 m/s2` as its number and its unit. Any other cell comes back whole, with no unit."""
    found = _WITH_UNIT.fullmatch(cell.strip())
    return (found[1], found[2]) if found and _is_unit(found[2]) else (cell, "")


def _is_unit(word: str) -> bool:
    return bool(find_unit(word) or _OTHER_UNIT.fullmatch(word))


@functools.lru_cache(maxsize=64)
def _names(layout: str) -> Names:
    names: list[str] = []
    done = 0
    for item in _ITEM.finditer(layout):
        skipped = layout.count(_HOLE, done, item.start())
        names += ["time"] if skipped == 1 and layout.lstrip()[0] == _HOLE and not names else [""] * skipped
        label = _take_unit(item[1], names) if done == item.start() else item[1]
        label = " ".join(re.sub(r"[:=,;|\"{}]", " ", label).split()).strip("->* ")
        if not re.search(r"[^\W\d]", label):
            return ()
        names += _spread(label, item[2].count(_HOLE), names[-1] if names else "")
        done = item.end()
    _take_unit(f"{layout[done:]} end", names)
    return (*names, *[""] * layout.count(_HOLE, done)) if done else ()


@functools.lru_cache(maxsize=64)
def _unmarked_names(layout: str) -> Names:
    """`ax 1 ay 2 az 3` or `Acc [1, 2, 3] Gyr [4, 5, 6]`. With one label, it could be a row of a table."""
    marked, labels = _UNMARKED.subn(":", layout)
    names = _names(re.sub(r":[,;|]", ": ", marked)) if labels > 1 or re.match(r"\w+/\w", layout) else ()
    columns = [kinds.read_column(name) for name in names if not re.match(r"(?i)te?mp|mag", name)]
    axes = [column.axis for column in columns if column.kind == kinds.ACC]
    all_known = all(column.axis or column.kind == kinds.STAMP for column in columns)
    return names if all_known and axes == list("xyz") else ()


def _take_unit(text: str, names: list[str]) -> str:
    """What follows a number may begin with its unit. After a z, that is the unit of x and y too."""
    word = _FIRST_WORD.match(text)
    if not (names and word and _is_unit(word[2]) and text[word.end() :].strip(" \t,;|")):
        return text
    if find_unit(word[2]):
        axes = "".join(kinds.read_column(f"{name} ({word[2]})").axis or "-" for name in names[-3:])
        for index in range(len(names) - (3 if axes == "xyz" else 1), len(names)):
            names[index] += "" if kinds.read_column(names[index]).unit else f" ({word[2]})"
    return text[word.end() :]


def _spread(label: str, count: int, before: str) -> list[str]:
    """The names of the numbers after one label."""
    if count == 1:
        stem = _AXIS_AT_END.fullmatch(before.partition(" (")[0])
        return [stem[1] + label if stem and label.lower() in ("y", "z") else label]
    label = re.sub(r"[(\[]?\bx[/ ]?y[/ ]?z\b[)\]]?", "", label, flags=re.IGNORECASE).strip()
    quantities = [label] if count == 3 else label.split("/")
    if count == 3 * len(quantities):
        return [f"{quantity} {axis}".strip() for quantity in quantities for axis in "xyz"]
    return [f"{label} value {number}" for number in range(1, count + 1)]


@functools.lru_cache(maxsize=64)
def holds_motion(names: Names) -> bool:
    """False for a line such as `Temperature: 21`, which is no part of a sample."""
    columns = map(kinds.read_column, names)
    return len(names) > 2 or any(column.axis or column.kind == kinds.STAMP for column in columns)


def find_cycle(lines: Iterable[NamedLine]) -> tuple[Names, ...]:
    """The layouts of the lines that make one sample, in order. Empty until they have repeated."""
    counts = Counter(line.names for line in lines if holds_motion(line.names))
    most = max(counts.values(), default=0)
    return tuple(names for names, count in counts.items() if count > most / 2) if most >= REPEATS else ()


class SampleLines:
    """Joins the one or more lines that make each sample."""

    def __init__(self, cycle: tuple[Names, ...]) -> None:
        self._cycle = cycle
        self.names = [name for names in cycle for name in names]
        self._values: list[str] = []
        self._next = 0

    def push(self, line: NamedLine) -> list[str] | None:
        """A whole sample's values, an empty list for a sample that was lost, or None for neither."""
        if line.names not in self._cycle:
            return [] if len(self._cycle) == 1 and holds_motion(line.names) else None
        place = self._cycle.index(line.names)
        broken = place != self._next
        was_begun = bool(self._values)
        self._values = (
            line.values if place == 0 else [] if broken or not was_begun else self._values + line.values
        )
        self._next = (place + 1) % len(self._cycle)
        if self._next or not self._values:
            return [] if broken else None
        whole, self._values = self._values, []
        return whole
