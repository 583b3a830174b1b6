"""A header of several rows as one list of columns. Sensor, quantity, axis, unit and rate may be apart."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ...core import column_names as kinds
from ...core.column_names import Column, read_column
from ...core.units import ROTATION, find_unit

#: Rows further above the names than this are a title.
MAX_ROWS_ABOVE = 4
_RATE = re.compile(r"(\d+(?:[.,]\d+)?) *hz", re.IGNORECASE)
_TURNS = ("roll", "pitch", "yaw")
_TURN_RATE = re.compile(rf"({'|'.join(_TURNS)})_?rate")

Row = Sequence[str]


def columns_of(names: Row, others: Sequence[Row]) -> list[Column]:
    """`others` are the rows around that of the names, the nearest first."""
    names, rows = list(names), [_padded(row, len(names)) for row in others]
    # pandas writes the name of each row of its header in the first column.
    names[0] = "" if names[0].lower() == "axis" else names[0]
    for index, name in enumerate(names):
        # It numbers a name that comes again, such as each channel's own column of time.
        stem = re.sub(r"\.\d+$", "", name)
        names[index] = stem if stem != name and stem in names[:index] and not read_column(stem).axis else name
    units = [row for row in rows if _is_units(row)]
    rows = [row for row in rows if not _is_units(row) and not rates_in(row)]
    for row in rows:
        names = [
            f"{cell} {name}".strip() if _explains(cell, name) else own if _names_time(own, name) else name
            for name, cell, own in zip(names, _filled(row), row, strict=True)
        ]
    for row in units:
        names = with_units(names, row)
    columns = _with_rotation_by_unit([read_column(name) for name in names])
    while _clashes(columns):
        # A row of settings may tell sensors apart too, but makes poor names.
        ranked = sorted(rows, key=lambda row: any(":" in cell or cell.isdigit() for cell in row[1:] or row))
        best = min((_with_sensors(columns, _filled(row)) for row in ranked), key=_clashes, default=columns)
        if _clashes(best) >= _clashes(columns):
            break
        columns = best
    return columns


def rates_in(row: Row) -> dict[int, float]:
    """The rate in Hz that a row gives each column, by its index."""
    found = {index: _RATE.fullmatch(cell) for index, cell in enumerate(row)}
    return {index: float(rate[1].replace(",", ".")) for index, rate in found.items() if rate}


def with_units(names: Row, cells: Row) -> list[str]:
    """The names, each with the unit in its cell unless it has one."""
    renamed = []
    for name, cell in zip(names, _padded(cells, len(names)), strict=True):
        column, unit = read_column(name), cell[1:-1] if re.fullmatch(r"[(\[].*[)\]]", cell) else cell
        # A bare axis in uT or mm is another quantity.
        foreign = column.kind == kinds.BARE and re.fullmatch(
            r"[uµμm]T|gauss|mm|deg|a\.u\.", unit, re.IGNORECASE
        )
        known = find_unit(unit.rstrip("*"))
        wanted = foreign or (known and (column.kind != kinds.OTHER or known.quantity == ROTATION))
        renamed.append(f"{name} ({unit.rstrip('*')})" if wanted and not column.unit else name)
    return renamed


def _padded(row: Row, width: int) -> list[str]:
    return [*row, *[""] * width][:width]


def _filled(row: Row) -> list[str]:
    """A merged cell is saved in its first column alone."""
    filled = list(row)
    for index in range(1, len(row)):
        filled[index] = "" if re.match(r"Unnamed: \d", row[index]) else row[index]
        filled[index] = filled[index] or filled[index - 1]
    return filled if sum(map(bool, row)) > 1 or not row[0] else list(row)


def _is_units(row: Row) -> bool:
    return sum(bool(find_unit(cell.rstrip("*"))) for cell in row) >= max(sum(map(bool, row)) / 4, 1)


def _names_time(cell: str, name: str) -> bool:
    return not name and read_column(cell).kind == kinds.STAMP


def _explains(cell: str, name: str) -> bool:
    """Whether the cell gives a bare axis its quantity, or says that a column is raw counts."""
    column = read_column(name)
    if cell.lower() in ("raw", "uncal") and column.axis:
        return True
    if column.kind != kinds.BARE or column.variant or not cell:
        return False
    other = kinds.part_named(cell)[0] == kinds.UNUSED or re.match(r"(?i)mag|quat|ori|angle|pos|vel", cell)
    return bool(other) or read_column(f"{cell} {name}").kind not in (kinds.BARE, kinds.OTHER)


def _clashes(columns: list[Column]) -> int:
    meanings = Counter((c.kind, c.sensor, c.axis, c.variant) for c in columns if c.axis)
    return sum(meanings.values()) - len(meanings)


def _with_sensors(columns: list[Column], cells: list[str]) -> list[Column]:
    plain = {cell: re.sub(r"\s*\(.*\)", "", cell) for cell in cells}
    # Serial numbers in brackets are kept only where the names need them.
    short = len(set(plain.values())) == len(plain)
    named = []
    for column, cell in zip(columns, cells, strict=True):
        name = "_".join(re.findall(r"\w+", plain[cell] if short else cell))
        name = name.lower() if name.isupper() or name.istitle() or " " in cell else name
        owned = column.axis or column.kind == kinds.OTHER
        named.append(
            replace(column, sensor="_".join(filter(None, (name, column.sensor)))) if owned else column
        )
    return named


def _with_rotation_by_unit(columns: list[Column]) -> list[Column]:
    """A file's only three columns in deg/s or rad/s are its gyroscope, whatever they are called."""
    turning = [
        i
        for i, c in enumerate(columns)
        if c.kind == kinds.GYR or (c.unit.quantity == ROTATION if c.unit else _TURN_RATE.fullmatch(c.channel))
    ]
    if len(turning) != 3 or any(columns[index].kind != kinds.OTHER for index in turning):
        return columns
    named = [next((i for i in turning if word in columns[i].channel), -1) for word in _TURNS]
    for axis, index in zip("xyz", named if set(named) == set(turning) else turning, strict=True):
        columns[index] = replace(columns[index], kind=kinds.GYR, axis=axis)
    return columns
