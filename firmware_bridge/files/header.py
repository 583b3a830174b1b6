"""Finding the header of a text table, its separator and its decimal mark."""

import csv
import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ...core import column_names as kinds
from ...core.column_names import Column, read_column, with_numbered_axes
from ...core.errors import LatentwalkError
from ...core.units import TIME
from ..serial_text import split_unit
from .entries import Entry
from .header_rows import MAX_ROWS_ABOVE, columns_of, rates_in, with_units
from .limits import MAX_COLUMNS, MAX_TITLE_LINES
from .line_tidying import MONITOR_TIME, SEPARATORS, Tidying, find_tidying, unit_remover, units_in_cells
from .logger_layouts import check_is_no_epochs, check_is_raw, known_names, likely_names, with_actilife_axes
from .options import ReadOptions
from .text import text_blocks
from .time_columns import is_clock_text

_SAMPLE_ROWS = 100
_MAX_SETTINGS_ROWS = 3
_NUMBER = re.compile(r"[-+(]?[.,]?\d[\d.,:/ T+-]*([eE][-+]?\d+)?[Z)]?")
_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2,4}")
#: A comma that cannot be one between thousands.
#: For each mark, a number in which it cannot be parting thousands.
SURE_DECIMAL = {mark: rf"[-+]?(?:0[{mark}]\d+|\d+[{mark}](?:\d\d?|\d{{4,}}))" for mark in ".,"}
_NAMES = re.compile(r"(?:[^\W\d][^,;\t]*[,;\t] *){2}[^\W\d]")
_COMMENT_MARK = re.compile(r"^\s*(#+|//|%)\s*(?=[^\s,;])")
SPLIT_DECIMALS = (
    "Commas part its cells and mark its decimals too. Export it with decimal points, or with semicolons."
)


class NotATableError(LatentwalkError):
    """No line names the columns of a recording."""


@dataclass(frozen=True)
class Header:
    columns: tuple[Column, ...]
    separator: str
    decimal_mark: str
    #: The lines above the rows.
    title: str
    #: How many lines come before the first row, and the cells of the first few rows.
    skip_lines: int
    rows: tuple[list[str], ...]
    #: How many cells the rows have.
    width: int
    tidying: Tidying = field(default_factory=Tidying)
    #: The rate that a row of the header gives each column, by its index.
    rates_hz: dict[int, float] = field(default_factory=dict)
    #: What had to be assumed.
    notes: tuple[str, ...] = ()
    #: Whether the first rows have no padding, so that two spaces must hold an empty cell.
    is_single_spaced: bool = False

    def indexes(self, kind: str) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.kind == kind]

    def cells(self, index: int) -> list[str]:
        """The first few cells of a column that are not blank."""
        return [row[index] for row in self.rows if len(row) > index and row[index]]


def split_cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.strip().replace("\t", " ")
    if '"' not in line:
        return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def has_split_decimals(line: str) -> bool:
    """No whole number is written as in `-0,25` or `1,015`."""
    return re.search(r"(?<![^,])(?:-0,\d+|-?\d{1,3},0\d+)(?![^,])", line) is not None and '"' not in line


def read_header(entry: Entry, options: ReadOptions) -> Header:
    header = peek_header(entry, options)
    return replace(header, decimal_mark=header.decimal_mark or _later_decimal_mark(entry, options, header))


def peek_header(entry: Entry, options: ReadOptions) -> Header:
    """From the first lines alone. The decimal mark is empty if they show none."""
    lines = _first_lines(entry, options)
    check_is_raw(entry.name, lines)
    tidying = find_tidying(lines)
    tidied = tidying.of(lines)
    units = set() if tidying.names else units_in_cells(tidied)
    if units:
        tidying = tidying.then(unit_remover(units))
    lines = with_actilife_axes(tidying.of(lines))
    given = options.columns or tidying.names
    if given and tidying.has_monitor_stamps and len(given) == len(_first_rows(lines)[1][0]) - 1:
        given = (MONITOR_TIME, *given)
    try:
        if tidying.names and not (options.columns or _as_names(",".join(given))):
            raise NotATableError
        header = _find_header(entry, given, lines)
    except NotATableError:
        # Names that we do not know stand for a header, so that nothing is assumed.
        header = _without_header(entry, [",".join(given)] * bool(tidying.names) + lines, options)
    if units:
        row = unit_remover(units, keep=True)(tidied[header.skip_lines])
        cells = [split_unit(cell)[1] for cell in split_cells(row, header.separator)]
        names = with_units([column.name for column in header.columns], cells)
        columns = zip(header.columns, map(read_column, names), strict=True)
        header = replace(header, columns=tuple(replace(c, unit=c.unit or named.unit) for c, named in columns))
    return _without_settings(_with_blank_cells(replace(header, tidying=tidying), lines), lines)


def _without_settings(header: Header, lines: list[str]) -> Header:
    """A first row gives a start, a rate or a range if it has one large number under every axis, or whole
    numbers that dwarf the fractions below."""
    axes = [index for index, column in enumerate(header.columns) if column.axis][:3]

    def axis_cells(row: list[str]) -> list[str]:
        return [row[index] if index < len(row) else "" for index in axes]

    below = [cell for row in header.rows[_MAX_SETTINGS_ROWS:] for cell in axis_cells(row)]
    sizes = [int(found[1]) + 1 for cell in below if (found := re.fullmatch(r"[-+]?(\d{1,9})[.,]\d+", cell))]
    largest = max(sizes) if len(sizes) * 2 > len(below) else math.inf

    def is_setting(row: list[str]) -> bool:
        cells = axis_cells(row)
        if len(cells) == 3 and len(set(cells)) == 1:
            return re.match(r"[2-9]|1\d|1.*[eE]\+?0?9", cells[0]) is not None
        are_whole = len(cells) == 3 and all(re.fullmatch(r"\d{1,20}", cell) for cell in cells)
        return are_whole and max(map(int, cells)) > 4 * largest

    count = sum(1 for _ in itertools.takewhile(is_setting, header.rows))
    rows = lines[header.skip_lines : header.skip_lines + count]
    if not 0 < count <= _MAX_SETTINGS_ROWS < len(header.rows) or not all(map(str.strip, rows)):
        return header
    note = f"Rows of settings above the samples, left out: {count} (first {rows[0].strip()[:80]!r})."
    skip_lines = header.skip_lines + count
    return replace(header, skip_lines=skip_lines, rows=header.rows[count:], notes=(*header.notes, note))


def _first_rows(lines: list[str]) -> tuple[int, list[list[str]]]:
    """Where the rows of numbers begin, and the first of them. They must outnumber a title's."""
    found = {}
    for number, line in enumerate(lines):
        if separator := _row_separator(line, "", 3):
            cells = split_cells(line, separator)
            found[number] = cells[: max(index for index, cell in enumerate(cells) if cell) + 1]
    width = Counter(map(len, found.values())).most_common(1)[0][0] if found else 0
    rows = {number: cells for number, cells in found.items() if len(cells) == width}
    return min(rows, default=0), list(rows.values()) or [[]]


def _without_header(entry: Entry, lines: list[str], options: ReadOptions) -> Header:
    """A known logger's table, or one in the usual order. Of any other, the refusal suggests the names."""
    first, rows = _first_rows(lines)
    check_is_no_epochs(entry.name, rows)
    whole = [line for line in lines[first:] if not re.search(r",[-+]?\d*\.", line)]
    if sum(map(has_split_decimals, whole)) * 4 > len(rows) and any("-0" in row for row in rows):
        raise LatentwalkError(
            f"{entry.name} has rows such as {lines[first].strip()[:80]!r}. {SPLIT_DECIMALS}"
        )
    names = known_names(entry.name, "\n".join(lines[:5]), len(rows[0]))
    is_sure = bool(names)
    if not names and 3 <= len(rows[0]) <= MAX_COLUMNS:
        names, is_sure = likely_names(rows)
        is_sure = is_sure or (
            bool(options.acc_unit) and names[len(names) % 3 :][:1] == ("acc_x",) and all(names)
        )
        # Under names that we do not know, the same numbers could be anything.
        is_sure = is_sure and not any(map(_NAMES.search, lines[:first]))
    if is_sure and not options.columns and first < MAX_TITLE_LINES:
        note = f"It has no header, so its columns are taken to be {', '.join(names)}."
        return replace(_find_header(entry, names, lines), notes=(note,))
    shown = next((line.strip()[:80] for line in lines if line.strip()), "").replace(MONITOR_TIME, "time")
    if not shown:
        raise NotATableError(f"{entry.name} is empty. Export the recording again.")
    cure = "It has no rows of three or more numbers. Give a table with one sample a line."
    if first >= MAX_TITLE_LINES:
        cure = f"Its rows begin after the limit of {MAX_TITLE_LINES} lines. Shorten its title."
    elif names:
        start = names.index("acc_x") + 1
        cure = f"If columns {start} to {start + 2} are those, give --columns {','.join(names)}"
    elif rows[0]:
        cure = (
            f"No three of its {len(rows[0])} columns show gravity. If it does hold acceleration, name every "
            "column with --columns: time, acc_x, acc_y and acc_z, and an empty name for each of the others."
        )
    raise NotATableError(
        f"{entry.name} has no header that names x, y and z of acceleration: it starts with {shown!r}. {cure}"
    )


def _with_blank_cells(header: Header, lines: list[str]) -> Header:
    """Where single spaces part the cells, two in a row hold an empty one."""
    named = len(header.columns)
    if header.separator != " ":
        return header
    rows = [line.split(" ") for line in lines[header.skip_lines :][:_SAMPLE_ROWS] if line.strip()]
    if header.width >= named:
        return replace(header, is_single_spaced=sum(len(row) == named for row in rows) > 0.9 * len(rows))
    fitting = [row for row in rows if len(row) >= named and not any(row[named:]) and len(row) <= named + 1]
    if len(fitting) * 2 <= len(rows):
        # An editor strips the empty cells at a line's end. Padding would move with the numbers' signs.
        shape = Counter(tuple(map(bool, row)) for row in rows).most_common(1)[0][0]
        fitting = [row for row in rows if tuple(map(bool, row)) == shape]
        gaps = sum(before and not cell for before, cell in itertools.pairwise(shape))
        if len(fitting) < 0.9 * len(rows) or len(shape) > named or not 0 < gaps < sum(shape) - 1:
            return header
    return replace(
        header,
        separator="\t",
        rows=tuple(fitting),
        width=len(fitting[0]),
        tidying=header.tidying.then(lambda text: text.replace(" ", "\t")),
    )


def _later_decimal_mark(entry: Entry, options: ReadOptions, header: Header) -> str:
    """A logger that starts asleep writes whole zeros, and shows its decimal mark only when it wakes."""
    quoted, number = header.separator == ",", SURE_DECIMAL[","]
    comma = re.compile(f'"{number}"' if quoted else rf"(?<![\d.,:]){number}(?![\d.,])")
    for text in text_blocks(entry, options.encoding):
        if ('"' if quoted else ",") in text and len(comma.findall(text)) > _SAMPLE_ROWS // 10:
            return ","
    return "."


def _find_header(entry: Entry, given: Sequence[str], lines: list[str]) -> Header:
    """Names that are `given` replace the file's own."""
    names, names_line, separator = list(given), 0, ""
    for number, line in enumerate(lines[:MAX_TITLE_LINES]):
        if names and (found := _row_separator(line, separator, len(names))):
            above = lines[max(names_line - MAX_ROWS_ABOVE, 0) : names_line]
            around = [] if given else [*lines[names_line + 1 : number], *reversed(above)]
            # A title's lines have fewer cells than the header's rows.
            others = [row for other in around if len(row := split_cells(other, separator)) > 2]
            header = _finish(entry, columns_of(names, others), found, number, lines)
            below = (split_cells(other, found) for other in lines[0 if given else names_line : number])
            # A row of samples may have a label such as "2 Hz", so most cells must be rates.
            rates = [
                rates_in(row)
                for row in below
                if len(row) > 2 and sum(map(bool, row)) < 2 * len(rates_in(row))
            ]
            rates_hz = rates[-1] if rates else {}
            return replace(header, title="\n".join(lines[:number]), rates_hz=rates_hz)
        if not given and (candidate := _as_names(line)):
            (names, separator), names_line = candidate, number
    if names and not given:
        after = next((line.strip()[:80] for line in lines[names_line + 1 :] if line.strip()), "")
        raise LatentwalkError(
            f"{entry.name} has no rows of plain numbers, such as 9.81, under its header"
            + (f": it goes on with {after!r}. Keep only the numbers." if after else ". Record it again.")
        )
    if given and (width := len(_first_rows(lines)[1][0])):
        raise LatentwalkError(
            f"{entry.name} has {width} cells in a row, and --columns has {len(given)} names. Give one "
            "for each."
        )
    raise NotATableError


def _first_lines(entry: Entry, options: ReadOptions) -> list[str]:
    lines: list[str] = []
    for block in text_blocks(entry, options.encoding, size=1 << 14):
        lines += block.removesuffix("\n").split("\n")
        if len(lines) >= MAX_TITLE_LINES + _SAMPLE_ROWS:
            break
    return lines


def _as_names(line: str) -> tuple[list[str], str] | None:
    """The names and their separator, if the line names axes, or a time and channels as plain CSV does."""
    line = _COMMENT_MARK.sub("", line)
    best, best_score = None, 0
    for separator in SEPARATORS:
        # A unit in brackets stays with its name.
        names = split_cells(re.sub(r" +(?=[(\[])", "", line) if separator == " " else line, separator)
        if len(names) < 2 or sum(bool(_NUMBER.fullmatch(name)) for name in names) * 2 >= len(names):
            continue
        names = with_numbered_axes(names) if len(names) <= MAX_COLUMNS else names
        columns = [read_column(name) for name in names[: MAX_COLUMNS + 1]]
        axes = sum(bool(column.axis) for column in columns)
        plain = any(map(is_plain_time, columns)) or (
            any(column.kind == kinds.STAMP for column in columns) and any(map(has_si_name, columns))
        )
        # Two named axes are a recording that lacks one. A bare x and y could be anything.
        enough = 2 if any(column.axis and column.kind != kinds.BARE for column in columns) else 3
        score = (axes if axes >= enough else 0) + plain
        if score > best_score and not (best and separator == " "):
            best, best_score = (names, separator), score
    return best


def is_plain_time(column: Column) -> bool:
    return re.fullmatch(r"time[ _]s", column.name.strip().lower()) is not None


def has_si_name(column: Column) -> bool:
    """Whether it is named as the plain CSV names channels: walkers' loads, insoles, orientations."""
    pattern = r"\w+_(n|nm|pa|m|mps|mps2|rad|radps)|pressure_\w+_raw|quat_[wxyz]"
    return column.kind == kinds.OTHER and re.fullmatch(pattern, column.channel) is not None


def _row_separator(line: str, preferred: str, width: int) -> str:
    """The separator, if this is a row of numbers. It need not be the header's own."""
    if _COMMENT_MARK.match(line) and not line.lstrip().startswith(("#N/A", "#DIV", "#VALUE")):
        return ""
    # A header's row of rates or periods would pass for numbers if it were split at its spaces.
    if re.search(r'\d (?:Hz|s)"?\s*[,;\t].*\d (?:Hz|s)\b', line):
        return ""
    for separator in (preferred, *SEPARATORS) if preferred else SEPARATORS:
        cells = split_cells(line, separator)
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
        filled = sum(map(bool, cells))
        if separator == preferred and len(cells) >= min(width, 4) and numbers >= min(3, max(filled - 1, 1)):
            return separator
        # Between single spaces, the blank cells count too.
        places = line.count(" ") + 1 if separator == " " and numbers == filled else 0
        if max(len(cells), places) >= width and numbers >= max(2, filled // 2):
            return separator
    return ""


def _finish(entry: Entry, names: list[Column], separator: str, skip: int, lines: list[str]) -> Header:
    if len(names) > MAX_COLUMNS:
        raise LatentwalkError(f"{entry.name} has more than the limit of {MAX_COLUMNS} columns. Keep fewer.")
    rows = [split_cells(line, separator) for line in lines[skip : skip + _SAMPLE_ROWS]]
    rows = [row for row in rows if any(row) and not _COMMENT_MARK.match(row[0])] or rows[:1]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if sum(any(row[len(names) :]) for row in rows) * 2 > len(rows):
        raise LatentwalkError(
            f"{entry.name} has {width} cells in a row but {len(names)} column names. If its numbers have "
            f"decimal commas, export it with semicolons; otherwise give --columns with {width} names, and "
            "an empty one for each column to leave out."
        )
    cells = (cell for row in rows for cell in row if not _DATE.fullmatch(cell))
    marks = Counter(found[1] for cell in cells if (found := re.fullmatch(r"[^:]*([.,])\d+([eE].*)?", cell)))
    decimal_mark = "" if not marks else "," if marks[","] > marks["."] else "."
    columns = [
        replace(column, name="the serial monitor's time") if column.name == MONITOR_TIME else column
        for column in _with_first_as_time(names, rows)
    ]
    return Header(tuple(columns), separator, decimal_mark, "", skip, tuple(rows), width)


def _with_first_as_time(columns: list[Column], rows: list[list[str]]) -> list[Column]:
    """Where no name says time, the first column may: by its unit, by its clock times, or as pandas' index."""
    # Delsys gives every channel one, under the same name.
    repeated = (c for c in columns if c.unit and c.unit.quantity == TIME and columns.count(c) > 1)
    first, cells = next(repeated, columns[0]), [row[0] for row in rows if row]
    if first.kind not in (kinds.OTHER, kinds.UNUSED) or any(column.kind == kinds.STAMP for column in columns):
        return columns
    in_time = first.unit is not None and first.unit.quantity == TIME
    if (
        in_time
        or is_clock_text(cells)
        or (not first.name and any("." in cell or "," in cell for cell in cells))
    ):
        stamp = Column(first.name or "(unnamed)", kinds.STAMP, unit=first.unit if in_time else None)
        return [stamp if c == first else c for c in columns] if first.name else [stamp, *columns[1:]]
    return columns
