"""A text table as feeds: one as a rule, several where devices or quantities share it."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...core import column_names as kinds
from ...core.column_names import part_named
from ...core.errors import LatentwalkError
from ...core.samples import MAX_READING, Floats, Samples
from ...core.units import DEGPS, RADPS, SECONDS
from .apps import PLAIN, App, find_app
from .choose_clock import (
    ClockChoice,
    candidates,
    first_unix_s,
    stated_rate,
    why_too_coarse,
    with_whole_seconds,
)
from .entries import Entry
from .feeds import GRAVITY_FILE, Feed, Group, find_groups, take_probe
from .header import Header, read_header
from .limits import MAX_INTERLEAVED, MAX_LABEL_CHARS
from .options import ReadOptions
from .repairs import Repairs
from .rows import RowReader, read_number
from .sections import Section, find_sections
from .time_columns import DAY_S, UNIX_RANGE_S, ClockText, Unwrapper, goes_round, is_unix, likely_unit
from .writing import FORMULA_STARTS

_LARGEST_STEP_AT_WRAP_S = 10.0


@dataclass(frozen=True)
class _Selection:
    """Some columns of a table and, where devices share it, the rows of one."""

    entry: Entry
    header: Header
    options: ReadOptions
    indexes: tuple[int, ...]
    key: tuple[int, str] | None

    def blocks(self, timing: ClockChoice, repairs: Repairs) -> Iterator[Samples]:
        """Times are in the column's own unit while `timing` has none."""
        stamp = [] if timing.index is None else [timing.index]
        label = _label_index(self.header)
        texts = [*stamp * timing.is_text, *label, *([self.key[0]] if self.key else [])]
        fraction = [] if timing.fraction is None else [timing.fraction[0]]
        numbers = [*self.indexes, *fraction, *stamp * (not timing.is_text)]
        names = tuple(self.header.columns[index].name for index in self.indexes)
        clock, labeller = _Clock(timing), _Labeller(self.entry.name, repairs)
        for rows in RowReader(self.entry, self.header, self.options.encoding, numbers, texts, repairs):
            table, cells = rows.numbers, rows.texts
            if self.key:
                own = [row for row, cell in enumerate(cells[-1]) if cell.strip() == self.key[1]]
                table, cells = table[own], [[column[row] for row in own] for column in cells]
            values = table[:, : len(names)]
            # Loggers write huge numbers, and infinity, for "no value".
            values = np.where(np.abs(values) < MAX_READING, values, np.nan)
            labels = labeller.read(cells[int(timing.is_text)]) if label else None
            block = Samples(clock.read(table, cells), values, names, labels=labels)
            if not block.time_s[1:].all():
                # Delsys pads its shorter columns with zeros, their times too.
                block = block[(block.time_s != 0) | values.any(axis=1)]
                values = block.values
            timed = np.isfinite(block.time_s)
            if not timed.all():
                lost = np.isfinite(values[~timed]).any(axis=1).sum()
                repairs.add("Rows without a readable time, left out", lost)
                block = block[timed]
            yield block


class _Clock:
    def __init__(self, timing: ClockChoice) -> None:
        self._timing, self._text, self._rows = timing, ClockText(), 0
        self._to_s = timing.unit.to_si if timing.unit else 1.0
        self._first = np.nan
        periods = (3600.0, DAY_S / 2, DAY_S) if timing.is_text else (2.0**16, 2.0**24, 2.0**32)
        self._unwrapper = Unwrapper((2.0**8,) * timing.counts + periods, _LARGEST_STEP_AT_WRAP_S / self._to_s)

    def read(self, table: Floats, cells: list[list[str]]) -> Floats:
        self._rows += len(table)
        if self._timing.index is None:
            return np.arange(self._rows - len(table), self._rows, dtype=np.float64) * self._to_s
        stamps = self._text.read(cells[0]) if self._timing.is_text else table[:, -1]
        stamps = np.where(np.isfinite(stamps), stamps, np.nan)
        if self._timing.is_text or self._timing.unit not in (None, SECONDS):
            stamps = self._unwrapper.push(stamps)
        if self._timing.counts:
            if np.isnan(self._first) and np.isfinite(stamps).any():
                self._first = stamps[np.isfinite(stamps)][0]
            stamps = stamps - self._first
        if self._timing.fraction:
            return (
                stamps * self._to_s + table[:, -1 if self._timing.is_text else -2] * self._timing.fraction[1]
            )
        return stamps * self._to_s


class _Labeller:
    def __init__(self, name: str, repairs: Repairs) -> None:
        self._name, self._repairs = name, repairs
        self._spellings: dict[str, set[str]] = {}

    def read(self, cells: list[str]) -> NDArray[np.str_]:
        codes = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        labels = np.array([self._clean(cell) for cell in codes], np.str_)
        return labels[np.fromiter(map(codes.__getitem__, cells), np.intp, len(cells))]

    def _clean(self, cell: str) -> str:
        if len(cell) > MAX_LABEL_CHARS:
            raise LatentwalkError(
                f"{self._name} has a label longer than the limit of {MAX_LABEL_CHARS} characters: "
                f"{cell[:40]!r}... Shorten it, or look for a quotation mark that is not closed."
            )
        label = unicodedata.normalize("NFC", " ".join(cell.split()))
        if len(label) > 1 and label[0] == label[-1] == '"' and cell[0] == " ":
            label = label[1:-1]
        if label.startswith("'") and label.lstrip("'").startswith(FORMULA_STARTS):
            label = label[1:]
        if len(self._spellings) < 1000:
            alike = self._spellings.setdefault(
                unicodedata.normalize("NFKC", label).casefold().rstrip("."), set()
            )
            if alike and label not in alike:
                what = "Labels that differ only in case, width or a full stop, kept apart"
                self._repairs.add(what, first=f"{min(alike)!r} and {label!r}")
            alike.add(label)
        return "" if label in ("NaN", "nan", "NA") else label


def table_feeds(entry: Entry, options: ReadOptions) -> list[Feed]:
    header = read_header(entry, options)
    app = _app_of(header)
    feeds = []
    sections, taken = find_sections(header), set(header.indexes(kinds.PERSON)[:1] + _label_index(header))
    keys = _keys(entry, header, options)
    for section in sections:
        columns = {i: header.columns[i] for i in section.columns if _may_hold_numbers(header, i)}
        for key in keys:
            part = part_named(key[1]) if key else (kinds.BARE, "")
            device = key[1] if key and part[0] == kinds.BARE else ""
            if part[0] == kinds.BARE:
                stem = entry.path.stem
                part = GRAVITY_FILE if stem.lower() == "gravity" else part_named(stem)
            groups, notes = find_groups(entry.name, columns, app, part)
            if not groups:
                continue
            indexes = tuple(dict.fromkeys(index for group in groups for index in group.columns))
            groups = [
                replace(g, columns=tuple(map(indexes.index, g.columns)), sensor=g.sensor or device)
                for g in groups
            ]
            feed, timing = _timed_feed(_Selection(entry, header, options, indexes, key), section, app, groups)
            taken.update(indexes, key[:1] if key else (), timing.columns)
            people = [cell for index in header.indexes(kinds.PERSON) for cell in header.cells(index)]
            # Each section's clock may count from when its device started.
            wall_clock = feed.wall_clock or (
                len(sections) > 1 and app is not PLAIN and feed.epoch_s is not None
            )
            person = people[0] if people else ""
            feeds.append(replace(feed, notes=(*header.notes, *notes), person=person, wall_clock=wall_clock))
    clocks = {header.columns[index] for index in header.indexes(kinds.STAMP) if index in taken}
    left_out = [
        column.name or f"column {index + 1}"
        for index, column in enumerate(header.columns)
        if index not in taken and (column.name or header.cells(index)) and column not in clocks
    ]
    return [replace(feed, left_out=(*left_out, *header.tidying.left_out)) for feed in feeds]


def _label_index(header: Header) -> list[int]:
    labels = header.indexes(kinds.LABEL)
    return [index for index in labels if header.columns[index].channel == "label"][:1] or labels[:1]


def _app_of(header: Header) -> App:
    app = find_app([column.name for column in header.columns])
    if app.name != "Xsens":
        return app
    # MT Manager writes rad/s under a title of `//` lines. The DOT app writes deg/s under one of its own.
    title = header.title.lower()
    dot = any(word in title for word in ("devicetag", "outputrate", "xsens technologies", "movella"))
    return replace(app, gyr_unit=RADPS if title.startswith("//") else DEGPS if dot else None)


def _may_hold_numbers(header: Header, index: int) -> bool:
    cells = header.cells(index)
    numbers = sum(read_number(cell, header.decimal_mark) is not None for cell in cells)
    return header.columns[index].kind != kinds.OTHER or numbers >= 0.9 * len(cells)


def _keys(entry: Entry, header: Header, options: ReadOptions) -> list[tuple[int, str] | None]:
    """The values of the column that says whose row it is, if there is one and it varies."""
    indexes = [
        index
        for index in header.indexes(kinds.DEVICE)
        if header.columns[index].channel != "type"
        or any(part_named(cell)[0] != kinds.BARE for cell in header.cells(index))
    ]
    if not indexes:
        return [None]
    found: list[dict[str, None]] = [{} for _ in indexes]
    for rows in RowReader(entry, header, options.encoding, [], indexes, Repairs()):
        for index, names, cells in zip(indexes, found, rows.texts, strict=True):
            names.update(dict.fromkeys(cell.strip() for cell in dict.fromkeys(cells)))
            names.pop(header.columns[index].name, None)
            names.pop("", None)
            if len(names) > MAX_INTERLEAVED:
                raise LatentwalkError(
                    f"The column {header.columns[index].name!r} of {entry.name} names more than the limit of "
                    f"{MAX_INTERLEAVED} sensors. Split the file, or leave that column out with --columns."
                )
    varying = [(index, names) for index, names in zip(indexes, found, strict=True) if len(names) > 1]
    if len({len(names) for _, names in varying}) > 1:
        raise LatentwalkError(f"{entry.name} mixes rows by both device and sensor. Save one file a device.")
    return [(varying[0][0], name) for name in varying[0][1]] if varying else [None]


def _timed_feed(
    selection: _Selection, section: Section, app: App, groups: list[Group]
) -> tuple[Feed, ClockChoice]:
    name, header = selection.entry.name, selection.header
    problem = "has no column of time, so its rate is unknown. Give it with --rate"
    for index in header.indexes(kinds.STAMP)[:1]:
        problem = (
            f"has no readable time in {header.columns[index].name!r}, which starts with "
            f"{next(iter(header.cells(index)), '')[:40]!r}. Give plain numbers or clock times, or give --rate"
        )
        if not header.cells(index):
            problem = (
                f"has nothing in {header.columns[index].name!r}, and states no rate. Give it with --rate"
            )
    for timing in candidates(header, selection.options, section):
        column = "" if timing.index is None else header.columns[timing.index].name
        probe, complete = take_probe(selection.blocks(timing, Repairs()))
        if probe is None:
            continue
        steps = np.diff(probe.time_s)
        if len(steps) and not steps.any():
            problem = f"has the same time in every row of {column!r}. Give the rate with --rate"
            continue
        if coarse := why_too_coarse(header, timing, probe.time_s, stated_rate(header, section)):
            problem = f"has stamps in {column!r} that were cut to {coarse}. Give the rate with --rate"
            continue
        if goes_round(probe.time_s):
            problem = (
                f"has rows whose {column!r} keeps going back. Sort them by time or, if that column is no "
                "clock, give the rate with --rate"
            )
            if not (whole := with_whole_seconds(header, timing, probe.time_s)):
                continue
            timing, column = whole, f"{header.columns[whole.index or 0].name} + {column}"
            probe, complete = take_probe(selection.blocks(timing, Repairs()))
            if probe is None:
                continue
            steps = np.diff(probe.time_s)
        if (steps < 0).sum() > 4 * (steps > 0).sum():
            raise LatentwalkError(f"The time in {name} runs backward. Sort its rows with the oldest first.")
        how = f"in {timing.unit.name}" if timing.unit else "as clock time"
        if timing.unit is None and not timing.is_text:
            if not len(steps) or (unit := likely_unit(probe.time_s)) is None:
                problem = (
                    f"does not give the unit of {column!r}, and its steps do not show it. "
                    "Give --time-unit, or --rate if it counts rows"
                )
                continue
            timing, how = replace(timing, unit=unit), f"in {unit.name} (judged by its steps)"
            probe, complete = take_probe(selection.blocks(timing, Repairs()))
            assert probe is not None
        if timing.counts:
            source = "as given" if selection.options.rate_hz else "from the title"
            how = f"at {how.removeprefix('in ')} ({source})"
        first_s = float(probe.time_s[0])
        unix = is_unix(first_s) and not timing.is_text
        first_unix = first_s if unix else first_unix_s(header)
        feed = Feed(
            name,
            app,
            tuple(groups),
            partial(selection.blocks, timing),
            probe,
            complete,
            timing=f"{repr(column) if column else 'the order of the rows'} {how}",
            wall_clock=timing.is_text or (app is not PLAIN and first_s > UNIX_RANGE_S[0]),
            epoch_s=None if first_unix is None else first_unix - first_s,
            stated_hz=None if timing.counts else stated_rate(header, section),
        )
        return feed, timing
    raise LatentwalkError(f"{name} {problem}.")
