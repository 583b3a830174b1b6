"""What spreadsheets and serial monitors do to a table's lines, undone."""

import re
from collections.abc import Callable, Sequence

Tidy = Callable[[str], str]

#: A space stands for any run of blanks.
SEPARATORS = ("\t", ";", ",", "|", " ")
_WRAPPED = re.compile(r'^(?:"((?:[^"\n]|"")+)";*|([^;\n]+);+) *$', re.MULTILINE)
_STAMP = r"\d\d:\d\d:\d\d[.:]\d{3}"
_MONITORED = re.compile(rf"^({_STAMP}) -> (.*)", re.MULTILINE)
_VALUE = r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
_PAIR = re.compile(rf"([A-Za-z][\w.]*) *[:=] *({_VALUE})")
_PAIRS = re.compile(rf"^(?:({_STAMP}) -> )?((?:{_PAIR.pattern}(?:[ \t,;|]+|$)){{3,}})$", re.MULTILINE)
#: The examples of the MPU-6050's best-known library print this before acceleration and rotation.
_TAGGED = re.compile(rf"^(?:({_STAMP}) -> )?a/g:((?:[ \t]+{_VALUE}){{6}})[ \t]*$", re.MULTILINE)


def unwrapped(text: str) -> str:
    """A spreadsheet that expects semicolons saves a line of commas as one cell: quoted, or ended by `;`."""
    return _WRAPPED.sub(lambda found: found[2] or found[1].replace('""', '"'), text)


def find_tidying(lines: Sequence[str]) -> tuple[Tidy | None, tuple[str, ...]]:
    """What most of these lines need, and the columns' names if the rows themselves give them."""

    def most(pattern: re.Pattern[str]) -> list[re.Match[str]]:
        found = [match for line in lines if (match := pattern.match(line))]
        return found if len(found) * 2 > sum(map(bool, lines)) else []

    if rows := most(_TAGGED):
        stamp = ("arrival_time",) if rows[0][1] else ()
        return _untagged, (*stamp, "ax", "ay", "az", "gx", "gy", "gz")
    if rows := most(_PAIRS):
        stamp = ("arrival_time",) if rows[0][1] else ()
        # The first line may have been caught half way.
        names = max((_names(row) for row in rows[:5]), key=len)
        return lambda text: _unpaired(text, names), (*stamp, *names)
    return unwrapped if most(_WRAPPED) else _with_arrival_column if most(_MONITORED) else None, ()


def _names(row: re.Match[str]) -> list[str]:
    return [name for name, _ in _PAIR.findall(row[2])]


def _untagged(text: str) -> str:
    return _TAGGED.sub(lambda row: ",".join(filter(None, (row[1], *row[2].split()))), text)


def _unpaired(text: str, names: list[str]) -> str:
    """A line with other names stays as it is, and so counts as damaged."""

    def as_row(row: re.Match[str]) -> str:
        values = (value for _, value in _PAIR.findall(row[2]))
        return ",".join(filter(None, (row[1], *values))) if _names(row) == names else row[0]

    return _PAIRS.sub(as_row, text)


def _with_arrival_column(text: str) -> str:
    """The Arduino serial monitor puts the time and an arrow before every line, the header too."""

    def as_cell(found: re.Match[str]) -> str:
        separator = next((mark for mark in SEPARATORS if mark in found[2]), ",")
        return f"{'arrival_time' if found[2][:1].isalpha() else found[1]}{separator}{found[2]}"

    return _MONITORED.sub(as_cell, text)
