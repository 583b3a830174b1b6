"""Tables of bare numbers, as most data sets publish them."""

import re
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.samples import Floats
from ..files.entries import file_entry
from ..files.limits import MAX_TRIAL_BYTES
from ..files.text import text_blocks

#: What browsers and file managers add to the name of a copy.
COPY_MARK = r"(?: ?\(\d+\)|(?: -)? copy(?: \d+)?)?"
_SEPARATORS_AS_SPACES = str.maketrans(',;\t"', "    ")
_DECIMAL_COMMAS = re.compile(r"^(?:[-+\deE ]*(?:,\d[-+\deE]*)?[;\t]){2}.*\d,\d", re.MULTILINE)


def first_text(path: Path, size: int = 2048) -> str:
    """The beginning of a text file, and nothing for anything else."""
    try:
        return next(text_blocks(file_entry(str(path)), size=size), "") if path.is_file() else ""
    except LatentwalkError:
        return ""


def has_header(path: Path) -> bool:
    """A trial that was converted may keep its name, but it is then a table like any other."""
    return re.match(r"\W*[^\W\d]", first_text(path, 256)) is not None


def read_numbers(path: Path, columns: int, *, skip_lines: int = 0) -> Floats:
    """The first `columns` columns. Lines that start with `%` are comments; a cut-off last line is dropped."""
    if not path.is_file():
        raise LatentwalkError(f"{path} is missing. Keep each trial's files together.")
    if path.stat().st_size > MAX_TRIAL_BYTES:
        raise LatentwalkError(f"{path} is over the limit of {MAX_TRIAL_BYTES:,} bytes for a trial. Split it.")
    text = "".join(text_blocks(file_entry(str(path))))
    if _DECIMAL_COMMAS.search(text, 0, 8192):
        text = text.replace(",", ".")
    lines = text.translate(_SEPARATORS_AS_SPACES).strip().split("\n")[skip_lines:]
    if len(lines) > 1 and (len(lines[-1].split()) < len(lines[-2].split()) or lines[-1].endswith(("-", "."))):
        lines.pop()
    try:
        with warnings.catch_warnings(action="ignore"):  # An empty table is refused below.
            table = np.loadtxt(lines, comments="%", ndmin=2)
    except ValueError:
        table = _read_ragged(path, lines, columns, skip_lines)
    if len(table) < 2 or table.shape[1] < columns:
        raise LatentwalkError(f"{path} holds no rows of {columns} numbers, as published. Download it again.")
    return np.where(np.isfinite(table[:, :columns]), table[:, :columns], np.nan)


def beside(gyroscope: Path, rows: int) -> tuple[Floats | None, tuple[str, ...]]:
    """A trial's rotation, row for row, and notes. Acceleration is never cut to fit it."""
    try:
        table = read_numbers(gyroscope, 3)[:rows]
    except LatentwalkError as error:
        return None, (without_gyroscope(gyroscope, error),)
    short = rows - len(table)
    notes = (f"{gyroscope.name} is {short} rows short: rotation is zero from there.",) if short else ()
    return np.pad(table, ((0, short), (0, 0))), notes


def without_gyroscope(path: Path, error: LatentwalkError) -> str:
    """A fall shows without rotation, so a missing or damaged gyroscope file does not cost the trial."""
    return (
        f"Read without its gyroscope: {error}"
        if path.exists()
        else f"No {path.name} beside it: no gyroscope."
    )


def _read_ragged(path: Path, lines: list[str], columns: int, skipped: int) -> Floats:
    """Columns that are not needed may hold anything. A short row may have lost any of its cells."""
    rows = {n: line.split() for n, line in enumerate(lines, skipped + 1) if line.strip() and "%" not in line}
    usual = Counter(map(len, rows.values())).most_common(1)[0][0]
    table = np.empty((len(rows), columns))
    for index, (number, cells) in enumerate(rows.items()):
        try:
            if len(cells) != usual or usual < columns:
                raise ValueError
            table[index] = [float(cell) for cell in cells[:columns]]
        except ValueError:
            raise LatentwalkError(
                f"{path} is not as its data set publishes it: line {number} reads {' '.join(cells)[:80]!r}. "
                "Mend that line, or download the file again."
            ) from None
    return table
