"""Tables that have no header, or one that names no quantity."""

import itertools
import re
import time
from collections.abc import Sequence

import numpy as np

from ...core.errors import LatentwalkError
from ...core.samples import Floats
from .time_columns import ClockText, is_clock_text, is_unix
from .unit_clues import level_of

_XYZ, _TURNS = ("acc_x", "acc_y", "acc_z"), ("gyr_x", "gyr_y", "gyr_z")
_ACTILIFE, _GENEACTIV = r"Created By ActiGraph", r"Device Type\W+GENEActiv"
#: What the title says, and the columns. A row of their number is one of these.
_KNOWN = (
    (_GENEACTIV, ("time", *_XYZ, "lux", "button", "temperature")),
    (_ACTILIFE, _XYZ),
    (_ACTILIFE, ("time", *_XYZ)),
)
#: What the first lines of a file of epochs say.
_EPOCHS = re.compile(
    r"^\W*(?:Epoch|Cycle) Period\D+(?!00:00:00)\d\d:\d\d:\d\d"
    r"|\baxis1\b.*\b(?:steps|vector ?magnitude|inclinometer)|\bMean SVM\b|Actiware Export",
    re.MULTILINE | re.IGNORECASE,
)
_GENEACTIV_EPOCH_CELLS = 12
NOT_RAW = (
    "activity counts or means for each epoch, which are not raw data: steps and falls cannot be found in "
    "them. Give the logger's own .gt3x, .cwa or .bin file, or export that as raw CSV."
)

Rows = Sequence[Sequence[str]]


def known_names(name: str, title: str, width: int) -> tuple[str, ...]:
    """The columns of the logger that the title names."""
    if width == _GENEACTIV_EPOCH_CELLS and re.search(_GENEACTIV, title):
        raise LatentwalkError(f"{name} holds {NOT_RAW}")
    return next((names for mark, names in _KNOWN if len(names) == width and re.search(mark, title)), ())


def likely_names(rows: Rows) -> tuple[tuple[str, ...], bool]:
    """Names for rows of one width, by their values, and whether that is the usual order with gravity.

    The usual order is time if any, acceleration, and rotation if any. Empty if nothing looks like gravity.
    """
    table = np.array([[_number(cell) for cell in row] for row in rows])
    width = table.shape[1]
    is_text = [is_clock_text([row[index] for row in rows]) for index in range(width)]
    clocks = [i for i in range(width) if is_text[i] or (len(rows) > 2 and _rises(table[:, i]))]
    # Where rows are numbered as well as stamped, the stamps are the clock.
    clock = min(clocks, key=lambda i: bool((np.diff(table[:, i]) == 1).all()), default=None)
    taken = {*clocks, *np.flatnonzero(np.isnan(table).all(axis=0)).tolist()}
    starts = [i for i in range(width - 2) if {i, i + 1, i + 2}.isdisjoint(taken)]
    fits = {start: _fit_to_gravity(table[:, start : start + 3]) for start in starts}
    usual = int(clock == 0)
    # A logger that starts asleep writes zeros.
    if not any(fits.values()) and (usual not in fits or table[:, usual : usual + 3].any()):
        return (), False
    # Three columns that overlap the true ones may show gravity too.
    aligned = [start for start in starts if (start - starts[0]) % 3 == 0]
    start = max([*aligned, *starts], key=fits.__getitem__)
    names = ["time" * (index == clock) for index in range(width)]
    names[start : start + 3] = _XYZ
    is_usual = start == usual and width - usual in (3, 6)
    if is_usual and width - usual == 6:
        names[-3:] = _TURNS
    # Loggers add light, temperature or battery after the axes.
    is_dated = usual == start == 1 and (is_text[0] or is_unix(table[0, 0]))
    return tuple(names), (is_usual and fits[start] == 2) or (is_dated and (is_usual or fits[start] == 2))


def _number(cell: str) -> float:
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return np.nan
    return number if abs(number) < 1e30 else np.nan


def _rises(values: Floats) -> bool:
    """As a clock does: never back, and by steps of much the same size."""
    steps = np.diff(values[np.isfinite(values)])
    moves = steps[steps != 0]
    return len(moves) > 1 and (moves > 0).mean() > 0.97 and np.median(moves) > np.percentile(moves, 80) / 40


def _fit_to_gravity(triple: Floats) -> int:
    """2 if it reads 1 g in a usual unit, 1 if it is steady as raw counts would be, and otherwise 0."""
    triple = triple[np.isfinite(triple).all(axis=1)]
    level = level_of(np.arange(len(triple)) / 50, triple)
    return 0 if level is None else 2 if level.unit() else int(not level.averages_out)


def check_is_raw(name: str, lines: Sequence[str]) -> None:
    if _EPOCHS.search("\n".join(line[:400] for line in lines[:20])):
        raise LatentwalkError(f"{name} holds {NOT_RAW}")


def check_is_no_epochs(name: str, rows: Rows) -> None:
    """Rows under any names are epochs if their clock goes on by a second or more in every one."""
    for cells in zip(*rows, strict=True) if len(rows) > 5 else ():
        steps_s = np.diff(ClockText().read(cells))
        if (steps_s >= 1).all():
            raise LatentwalkError(f"{name} has a row every {np.median(steps_s):g} s, so it holds {NOT_RAW}")


def with_actilife_axes(lines: list[str]) -> list[str]:
    """Its older versions number the raw axes."""
    if not re.search(_ACTILIFE, "\n".join(lines[:5])):
        return lines
    return [re.sub(r"\bAxis([123])\b", lambda n: _XYZ[int(n[1]) - 1], line) for line in lines]


def actilife_start_s(title: str) -> float | None:
    """The Unix time of the first row, from the title's date, in the format that the title names."""
    order = re.search(r"date format +(\S+)", title)
    date = re.search(r"Start Date\W+(\d{1,4})\W(\d\d?)\W(\d{1,4})", title)
    clock = re.search(r"Start Time\W+(\d\d?):(\d\d):(\d\d)", title)
    if not (order and date and clock):
        return None
    letters = [letter for letter, _ in itertools.groupby(re.findall("[dmy]", order[1].lower()))]
    part = dict(zip(letters, map(int, date.groups()), strict=False))
    if len(part) < 3 or not (1 <= part["m"] <= 12 and 1 <= part["d"] <= 31):
        return None
    hour, minute, second = map(int, clock.groups())
    return time.mktime((2000 + part["y"] % 100, part["m"], part["d"], hour, minute, second, 0, 0, -1))
