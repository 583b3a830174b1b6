"""Which columns of a table share a clock. Some programs put tables of different rates side by side."""

import itertools
from dataclasses import dataclass

import numpy as np

from ...core import column_names as kinds
from ...core.samples import Floats
from .header import Header
from .rows import read_number
from .time_columns import ClockText, is_clock_text

#: A gyroscope's clock that starts further off than this, in spans of the header's rows, has another origin.
_LATEST_START = 10


@dataclass(frozen=True)
class Section:
    """Columns by their indexes, those that may time them, and the rate in Hz that the header gives them."""

    columns: tuple[int, ...]
    stamps: tuple[int, ...]
    rate_hz: float | None = None


def find_sections(header: Header) -> list[Section]:
    stamps, every = header.indexes(kinds.STAMP), range(len(header.columns))
    axes = [index for index in every if header.columns[index].axis]
    rates_hz = list(dict.fromkeys(header.rates_hz[index] for index in axes if index in header.rates_hz))
    # A clock stands before its columns, unless the table begins with the columns.
    backward = bool(axes and stamps) and stamps[0] > axes[0]
    order = list(reversed(every) if backward else every)
    places = [place for place, index in enumerate(order) if index in stamps]
    edges = [0]
    for before, place in itertools.pairwise(places):
        if _starts_section(header, order[edges[-1] : place], order[before], order[place : place + 2]):
            edges.append(place)
    if len(edges) == 1 and len(rates_hz) > 1:
        return [
            Section(tuple(i for i in every if header.rates_hz.get(i, rates_hz[0]) == rate_hz), (), rate_hz)
            for rate_hz in rates_hz
        ]
    if len(edges) == 1 and (by_name := _sections_by_name(header)):
        return by_name
    sections = []
    for start, end in itertools.pairwise([*edges, len(order)]):
        part = order[start:end]
        own = [index for index in part if index in stamps]
        if len(edges) > 1:
            leading = itertools.takewhile(lambda index: not header.columns[index].axis, part)
            own = [index for index in leading if index in stamps][-1:]
        rate_hz = next((header.rates_hz[i] for i in part if i in axes and i in header.rates_hz), None)
        sections.append(Section(tuple(sorted(part)), tuple(sorted(own)), rate_hz))
    return sections


def _sections_by_name(header: Header) -> list[Section]:
    """A clock that is named after the gyroscope times it wherever it stands, if it runs with the others."""
    stamps, rotation = header.indexes(kinds.STAMP), header.indexes(kinds.GYR)
    own = [index for index in stamps if "gyr" in header.columns[index].channel]
    others = [index for index in stamps if index not in own]
    if len(own) != 1 or len(rotation) != 3 or any(header.cells(own[0]) == header.cells(i) for i in others):
        return []
    near = tuple(index for index in others if _start_together(header, index, own[0], _LATEST_START))
    rest = tuple(index for index in range(len(header.columns)) if index not in (*own, *rotation))
    return [Section(rest, near), Section((*own, *rotation), tuple(own))] if near else []


def _starts_section(header: Header, section: list[int], before: int, following: list[int]) -> bool:
    """`before` is the last column of time in the section so far, and `following` begins with the next."""
    index = following[0]
    axes = sum(bool(header.columns[other].axis) for other in section)
    # Delsys repeats the time before each axis of one sensor.
    if axes % 3 and header.cells(index) == header.cells(before):
        return False
    if header.columns[index].name in (header.columns[other].name for other in section):
        return True
    if abs(index - before) == 1 or not header.columns[following[-1]].axis:
        return False
    return _start_together(header, before, index, 1)


def _start_together(header: Header, first: int, second: int, spans: float) -> bool:
    """Within so many times the span of the header's rows."""
    one, other = _stamps(header, first), _stamps(header, second)
    return bool(len(one) and len(other)) and abs(one[0] - other[0]) < spans * max(np.ptp(one), np.ptp(other))


def _stamps(header: Header, index: int) -> Floats:
    cells = header.cells(index)
    if is_clock_text(cells):
        stamps = ClockText().read(cells)
    else:
        stamps = np.array([read_number(cell, header.decimal_mark) for cell in cells], np.float64)
    readable: Floats = stamps[np.abs(stamps) < 1e30]
    return readable
