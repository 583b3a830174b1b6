"""The rows of a text table as numbers: at numpy's speed where they are clean, one by one where not."""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import LatentwalkError
from ...core.samples import Floats
from .entries import Entry
from .header import SPLIT_DECIMALS, SURE_DECIMAL, Header, has_split_decimals, split_cells
from .limits import MAX_DAMAGED_SHARE
from .line_tidying import MONITOR_TIME
from .repairs import Repairs
from .text import text_blocks

#: Stands in for a blank cell. numpy reads it as NaN, and no person writes it.
_BLANK = "+nAn"
_MISSING = {"", "nan", "na", "n/a", "null", "none", "-", "--"}
#: By the file's own decimal mark.
_OTHER_DECIMAL = {mark: re.compile(SURE_DECIMAL[other]) for mark, other in (".,", ",.")}
_ENOUGH_DECIMALS = 5
_SWAP_MARKS = str.maketrans(",.", ".,")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}' ]\d{{3}})+([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True, eq=False)
class Rows:
    """A blank cell is NaN. An unreadable row stays, as NaNs, so that rows can be counted."""

    numbers: Floats
    texts: list[list[str]]


class RowReader:
    """One pass over a table, for the columns at these indexes."""

    def __init__(
        self,
        entry: Entry,
        header: Header,
        encoding: str | None,
        numbers: Sequence[int],
        texts: Sequence[int],
        repairs: Repairs,
    ) -> None:
        self._entry, self._header, self._encoding, self._repairs = entry, header, encoding, repairs
        self._numbers, self._texts = list(numbers), list(texts)
        self._dtype = np.dtype([("numbers", np.float64, (len(numbers),)), ("texts", object, (len(texts),))])
        self._line = header.skip_lines
        self._rows = self._damaged = self._split_decimals = 0
        self._first_damage = ""
        self._heading: set[str] = set()
        self._other_decimals = 0

    def __iter__(self) -> Iterator[Rows]:
        skip, tidy = self._header.skip_lines, self._header.tidying.begin()
        for text in text_blocks(self._entry, self._encoding, self._repairs):
            text = tidy(text)
            if skip:
                *skipped, text = text.split("\n", skip)
                skip -= len(skipped)
                self._heading.update(line.strip() for line in skipped)
            if not text.endswith("\n") and self._is_cut_off(text):
                self._repairs.add("Last lines that were cut off, left out", first=f"at line {self._line + 1}")
            elif text:
                text = text.removesuffix("\n")
                lines = text.count("\n") + 1
                rows = self._read_clean(text, lines) or self._read_each(text.split("\n"))
                self._line += lines
                self._rows += len(rows.numbers)
                self._check_damage()
                yield rows

    def _read_clean(self, text: str, lines: int) -> Rows | None:
        separator, width = self._header.separator, self._header.width
        cells = len(text.split()) if separator == " " else text.count(separator) + lines
        swapped = self._header.decimal_mark == ","
        if cells != lines * width or (swapped and separator == ","):
            return None
        if swapped:
            text = text.translate(_SWAP_MARKS)
        table = self._load(text)
        if table is None and separator != " ":
            for _ in range(2):
                text = text.replace(separator * 2, separator + _BLANK + separator)
            table = self._load(f"{text}\n".replace(f"{separator}\n", f"{separator}{_BLANK}\n")[:-1])
        if table is None or len(table) != lines:
            return None
        texts = table["texts"].T.tolist()
        for index, column in enumerate(texts):
            if swapped or _BLANK in column:
                texts[index] = [
                    "" if c == _BLANK else c.translate(_SWAP_MARKS) if swapped else c for c in column
                ]
        return Rows(table["numbers"], texts)

    def _load(self, text: str) -> np.ndarray | None:
        separator = self._header.separator
        try:
            with warnings.catch_warnings(action="ignore"):
                return np.loadtxt(
                    text.split("\n"),
                    self._dtype,
                    comments=None,
                    delimiter=None if separator == " " else separator,
                    quotechar='"',
                    usecols=self._numbers + self._texts,
                    ndmin=1,
                )
        except ValueError:
            return None

    def _read_each(self, lines: list[str]) -> Rows:
        numbers, texts = [], []
        rows = [(number, line, self._split(line)) for number, line in _join_quoted(lines, self._header)]
        if self._other_decimals < _ENOUGH_DECIMALS:
            wanted = (cells[i] for _, _, cells in rows for i in self._numbers if i < len(cells))
            self._other_decimals += sum(
                map(bool, map(_OTHER_DECIMAL[self._header.decimal_mark].fullmatch, wanted))
            )
        for number, line, cells in rows:
            if not any(cells) or re.match(r"\s*(#(?![A-Z/0]+[!?A])|//|%|```)", line):
                continue
            values = self._read_cells(cells)
            is_remark = len(cells) < 3 and not re.search(r"\d", line)
            if values is None and (is_remark or line.strip() in self._heading):
                # No sample was lost here, so it must not take up a sample's time.
                what = "Repeats of the header" if line.strip() in self._heading else "Lines of text"
                self._repairs.add(f"{what}, left out", first=f"at line {self._line + number + 1}")
                continue
            if values is None:
                self._skip(line, cells, self._line + number + 1)
            numbers.append(values or [math.nan] * len(self._numbers))
            texts.append([cells[i] if values is not None and i < len(cells) else "" for i in self._texts])
        table = np.array(numbers, np.float64).reshape(len(numbers), len(self._numbers))
        return Rows(table, [[row[index] for row in texts] for index in range(len(self._texts))])

    def _split(self, line: str) -> list[str]:
        """Where single spaces part the cells, a column may fall blank long after the first rows."""
        header = self._header
        cells = split_cells(line, header.separator)
        if header.is_single_spaced and len(cells) < header.width == line.count(" ") + 1:
            return line.split(" ")
        return cells

    def _read_cells(self, cells: list[str]) -> list[float] | None:
        """None for a row with cells too many or too few, whose values may have slipped into other columns."""
        header = self._header
        named = len(header.columns)
        if any(cells[named:]):
            return None
        # The columns of a slower sensor end sooner.
        has_ended = header.rates_hz and len(cells) <= min(self._numbers, default=0)
        if (
            len(cells) < min(header.width, named)
            and not has_ended
            and any(
                read_number(cell, header.decimal_mark) is not None
                for row in header.rows[:1]
                for cell in filter(None, row[len(cells) :])
            )
        ):
            return None
        values = []
        for index in self._numbers:
            cell = cells[index] if index < len(cells) else ""
            # Where both marks have been decimal ones, 1,015 is no thousand.
            if self._other_decimals >= _ENOUGH_DECIMALS and cell.count(".") + cell.count(",") == 1:
                cell = cell.translate(_SWAP_MARKS) if header.decimal_mark not in cell else cell
            value = read_number(cell, header.decimal_mark)
            if value is None:
                return None
            values.append(value)
        return values

    def _skip(self, line: str, cells: list[str], number: int) -> None:
        names = [column.name for column in self._header.columns]
        if cells != names and sorted(cells) == sorted(names):
            raise LatentwalkError(
                f"{self._entry.name} changes the order of its columns at line {number}. Split the file there."
            )
        where = f"at line {number}: {line.replace(MONITOR_TIME, '').strip()[:80]!r}"
        self._damaged += 1
        self._split_decimals += self._header.separator == "," and has_split_decimals(line)
        self._first_damage = self._first_damage or where
        self._repairs.add("Rows that are not numbers in the header's columns, left out", first=where)

    def _check_damage(self) -> None:
        if self._damaged > max(MAX_DAMAGED_SHARE * self._rows, min(5, self._rows - 1)):
            cure = "Each row needs one plain number, such as -9.81, under each column name."
            cure = SPLIT_DECIMALS if self._split_decimals * 4 > self._damaged else cure
            raise LatentwalkError(
                f"{self._entry.name} has {self._damaged} unreadable rows among its first {self._rows}, the "
                f"first {self._first_damage}. {cure}"
            )

    def _is_cut_off(self, line: str) -> bool:
        """Whether a last line without a line end stops short of what the first rows always have."""
        header = self._header
        cells = split_cells(line, header.separator)
        if not any(cells) or not self._rows:
            return False
        if len(cells) < header.width or self._read_cells(cells) is None:
            return self._read_cells(cells) is None or len(cells) - 1 <= max(self._numbers, default=0)
        if len(cells) - 1 not in self._numbers:
            return False
        shapes = {_shape(row[-1]) for row in header.rows[:-1] if len(row) == len(cells)}
        # Only the last row can show a shape that is a beginning of all the others.
        return (
            bool(shapes)
            and all(shape.startswith(_shape(cells[-1])) for shape in shapes)
            and (_shape(cells[-1]) not in shapes)
        )


def _shape(cell: str) -> str:
    """A number's digits as zeros, with one before the decimal mark, and without signs."""
    return re.sub(r"^0+", "0", re.sub(r"\d", "0", re.sub(r"[-+]", "", cell)))


def _join_quoted(lines: list[str], header: Header) -> Iterator[tuple[int, str]]:
    """Numbered lines, with those joined that a line break inside quotes has parted."""
    number = 0
    while number < len(lines):
        line, taken = lines[number], 1
        if line.count('"') % 2:
            for extra, later in enumerate(lines[number + 1 : number + 10], 2):
                if len(split_cells(later.replace('"', ""), header.separator)) >= header.width:
                    break
                if later.count('"') % 2:
                    line, taken = " ".join(lines[number : number + extra]), extra
                    break
        yield number, line
        number += taken


def read_number(cell: str, decimal_mark: str) -> float | None:
    """NaN for a cell that says it is missing, and None for one that is no number."""
    if decimal_mark == "." or "." not in cell:
        try:
            return float(cell.replace(",", ".") if decimal_mark == "," else cell)
        except ValueError:
            pass
    cell = unicodedata.normalize("NFKC", cell).strip("'")
    if cell.lower() in _MISSING:
        return math.nan
    if negative := re.fullmatch(r"\((.+)\)|(.+)-", cell):
        cell = f"-{negative[1] or negative[2]}"
    if _GROUPED[decimal_mark].fullmatch(cell):
        cell = re.sub(rf"[^-\d{decimal_mark}]", "", cell)
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None
