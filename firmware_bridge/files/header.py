"""Finding the header of a text table, its separator and its decimal mark."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace

from ...core import column_names as kinds
from ...core.column_names import Column, read_column, with_numbered_axes
from ...core.errors import LatentwalkError
from ...core.units import TIME, find_unit
from .entries import Entry
from .limits import MAX_COLUMNS, MAX_TITLE_LINES
from .line_tidying import SEPARATORS, Tidy, find_tidying
from .logger_layouts import check_is_raw, headerless_names, with_actilife_axes
from .options import ReadOptions
from .text import text_blocks
from .time_columns import is_clock_text

_SAMPLE_ROWS = 100
_NUMBER = re.compile(r"[-+(]?[.,]?\d[\d.,:/ T+-]*([eE][-+]?\d+)?[Z)]?")
_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2,4}")
_RATE = re.compile(r"(\d+(?:[.,]\d+)?) *hz", re.IGNORECASE)
#: A comma that cannot be one between thousands.
_DECIMAL_COMMA = r"[-+]?(?:0,\d+|\d+,(?:\d\d?|\d{4,}))"
_COMMENT_MARK = re.compile(r"^\s*(#+|//|%)\s*(?=[^\s,;])")


class NotATableError(LatentwalkError):
    """No line names the columns of a recording."""


@dataclass(frozen=True)
class Header:
    columns: tuple[Column, ...]
    separator: str
    decimal_mark: str
    #: The lines above the names.
    title: str
    #: How many lines come before the first row, and the cells of the first few rows.
    skip_lines: int
    rows: tuple[list[str], ...]
    #: How many cells the rows have.
    width: int
    #: What the lines need before they can be split, if anything.
    tidy: Tidy | None = None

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


def read_header(entry: Entry, options: ReadOptions) -> Header:
    header = peek_header(entry, options)
    return replace(header, decimal_mark=header.decimal_mark or _later_decimal_mark(entry, options, header))


def peek_header(entry: Entry, options: ReadOptions) -> Header:
    """From the first lines alone. The decimal mark is empty if they show none."""
    lines = _first_lines(entry, options)
    check_is_raw(entry.name, lines)
    tidy, names = find_tidying(lines)
    lines = with_actilife_axes([tidy(line) for line in lines] if tidy else lines)
    try:
        header = _find_header(entry, replace(options, columns=options.columns or names), lines)
    except NotATableError:
        if options.columns or not (names := headerless_names(lines)):
            raise
        header = _find_header(entry, replace(options, columns=names), lines)
    return _with_blank_cells(replace(header, tidy=tidy), lines)


def _with_blank_cells(header: Header, lines: list[str]) -> Header:
    """Where single spaces part the cells, two in a row hold an empty one."""
    named, before = len(header.columns), header.tidy or str
    if header.separator != " " or header.width >= named:
        return header
    rows = [line.split(" ") for line in lines[header.skip_lines :][:_SAMPLE_ROWS] if line.strip()]
    fitting = [row for row in rows if len(row) >= named and not any(row[named:]) and len(row) <= named + 1]
    if len(fitting) * 2 <= len(rows):
        return header
    return replace(
        header,
        separator="\t",
        rows=tuple(fitting),
        width=len(fitting[0]),
        tidy=lambda text: before(text).replace(" ", "\t"),
    )


def _later_decimal_mark(entry: Entry, options: ReadOptions, header: Header) -> str:
    """A logger that starts asleep writes whole zeros, and shows its decimal mark only when it wakes."""
    quoted = header.separator == ","
    comma = re.compile(f'"{_DECIMAL_COMMA}"' if quoted else rf"(?<![\d.,:]){_DECIMAL_COMMA}(?![\d.,])")
    for text in text_blocks(entry, options.encoding):
        if ('"' if quoted else ",") in text and len(comma.findall(text)) > _SAMPLE_ROWS // 10:
            return ","
    return "."


def _find_header(entry: Entry, options: ReadOptions, lines: list[str]) -> Header:
    names: list[str] = list(options.columns)
    names_line, separator, rate = 0, "", ""
    for number, line in enumerate(lines[:MAX_TITLE_LINES]):
        if separator and (stated := _rate_of_axes(entry, names, split_cells(line, separator))):
            rate = stated
            continue
        if names and (found := _row_separator(line, separator, len(names))):
            return _finish(entry, names, found, "\n".join(lines[:names_line]) + rate, number, lines)
        if options.columns:
            names_line = number + 1
        elif candidate := _as_names(line):
            (names, separator), names_line = candidate, number
            names = _with_groups(names, split_cells(lines[number - 1], separator) if number else [])
        elif names:
            names = _with_units(names, split_cells(line, separator))
    shown = next((line.strip()[:80] for line in lines if line.strip()), "")
    if not shown:
        raise NotATableError(f"{entry.name} is empty. Export the recording again.")
    if names:
        after = next((line.strip()[:80] for line in lines[names_line + 1 :] if line.strip()), "")
        raise LatentwalkError(
            f"{entry.name} has no rows of plain numbers, such as 9.81, under its header"
            + (f": it goes on with {after!r}. Keep only the numbers." if after else ". Record it again.")
        )
    raise NotATableError(
        f"{entry.name} has no header that names a time and x, y, z of acceleration: it starts with "
        f"{shown!r}. Name its columns, as in --columns time_ms,acc_x_g,acc_y_g,acc_z_g."
    )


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


def _with_groups(names: list[str], above: list[str]) -> list[str]:
    """Axes take their quantity or their sensor from the line above, whose cells may be merged."""
    group, merged = "", []
    for name, cell in zip(names, [*above, *[""] * len(names)], strict=False):
        group = cell or group
        joined = read_column(f"{group} {name}")
        use = (
            len(above) > 2
            and read_column(name).kind == kinds.BARE
            and (joined.kind not in (kinds.BARE, kinds.OTHER) or names.count(name) > 1)
        )
        repeated = group and read_column(name).axis and names.count(name) > 1
        owned = f"{group}.{name}" if read_column(f"{group}.{name}").sensor == group else joined.name
        merged.append(joined.name if use else owned if repeated and len(above) > 2 else name)
    return merged


def _rate_of_axes(entry: Entry, names: list[str], below: list[str]) -> str:
    """A row of rates under the names, as a line for the title."""
    rates = {
        found[1]
        for name, cell in zip(names, below, strict=False)
        if read_column(name).axis and (found := _RATE.fullmatch(cell))
    }
    if len(rates) > 1:
        raise LatentwalkError(
            f"{entry.name} has axes at {' and '.join(sorted(rates))} Hz, and no column of time for each. "
            "Export it again with a time series for each channel."
        )
    return "".join(f"\nrate {rate} Hz" for rate in rates)


def _with_units(names: list[str], below: list[str]) -> list[str]:
    units = [cell.strip("()[]") if find_unit(cell) else "" for cell in below]
    return [
        f"{name} ({unit})"
        if unit and read_column(name).kind != kinds.OTHER and not read_column(name).unit
        else name
        for name, unit in zip(names, [*units, *[""] * len(names)], strict=False)
    ]


def _row_separator(line: str, preferred: str, width: int) -> str:
    """The separator, if this is a row of numbers. It need not be the header's own."""
    if _COMMENT_MARK.match(line) and not line.lstrip().startswith(("#N/A", "#DIV", "#VALUE")):
        return ""
    for separator in (preferred, *SEPARATORS) if preferred else SEPARATORS:
        cells = split_cells(line, separator)
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
        filled = sum(map(bool, cells))
        if separator == preferred and len(cells) >= min(width, 4) and numbers >= min(3, max(filled - 1, 1)):
            return separator
        if len(cells) >= width and numbers >= max(2, filled // 2):
            return separator
    return ""


def _finish(
    entry: Entry, names: list[str], separator: str, title: str, skip: int, lines: list[str]
) -> Header:
    if len(names) > MAX_COLUMNS:
        raise LatentwalkError(f"{entry.name} has more than the limit of {MAX_COLUMNS} columns. Keep fewer.")
    rows = [split_cells(line, separator) for line in lines[skip : skip + _SAMPLE_ROWS]]
    rows = [row for row in rows if any(row) and not _COMMENT_MARK.match(row[0])] or rows[:1]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if sum(any(row[len(names) :]) for row in rows) * 2 > len(rows):
        raise LatentwalkError(
            f"{entry.name} has {width} cells in a row but {len(names)} column names. If its numbers have "
            "decimal commas, export it with semicolons; otherwise name every column with --columns."
        )
    cells = (cell for row in rows for cell in row if not _DATE.fullmatch(cell))
    marks = Counter(found[1] for cell in cells if (found := re.fullmatch(r"[^:]*([.,])\d+([eE].*)?", cell)))
    decimal_mark = "" if not marks else "," if marks[","] > marks["."] else "."
    columns = _with_first_as_time([read_column(name) for name in names], rows)
    return Header(tuple(columns), separator, decimal_mark, title, skip, tuple(rows), width)


def _with_first_as_time(columns: list[Column], rows: list[list[str]]) -> list[Column]:
    """Where no name says time, the first column may: by its unit, by its clock times, or as pandas' index."""
    first, cells = columns[0], [row[0] for row in rows if row]
    if first.kind not in (kinds.OTHER, kinds.UNUSED) or any(column.kind == kinds.STAMP for column in columns):
        return columns
    in_time = first.unit is not None and first.unit.quantity == TIME
    if in_time or is_clock_text(cells) or (not first.name and any("." in cell for cell in cells)):
        stamp = Column(first.name or "(unnamed)", kinds.STAMP, unit=first.unit if in_time else None)
        return [stamp, *(stamp if first.name and column == first else column for column in columns[1:])]
    return columns
