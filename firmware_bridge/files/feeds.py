"""One file's timed rows, in its own units, and which of its columns belong together."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core import column_names as kinds
from ...core.column_names import Column
from ...core.errors import LatentwalkError
from ...core.samples import Samples
from ...core.units import ACCELERATION, ROTATION, Unit
from .apps import PLAIN, SENSOR_LOGGER, App
from .header import has_si_name
from .orientation import ORIENTATION, find_orientations
from .repairs import Repairs

#: Units and the like are judged on about this many rows from the start.
PROBE_ROWS = 15_000
#: What a file named just "Gravity" holds, though phyphox heads its columns "Acceleration".
GRAVITY_FILE = (kinds.GRAVITY, "alone")


@dataclass(frozen=True)
class Group:
    """The x, y and z of one quantity, or one further channel."""

    kind: str
    sensor: str
    #: Where they are among the feed's values, and their names in the file.
    columns: tuple[int, ...]
    names: tuple[str, ...]
    unit: Unit | None = None
    variant: str = ""
    channel: str = ""


@dataclass(frozen=True, eq=False)
class Feed:
    name: str
    app: App
    groups: tuple[Group, ...]
    #: A fresh pass over the file. Times are in seconds, but not yet mended.
    blocks: Callable[[Repairs], Iterator[Samples]]
    probe: Samples
    #: Whether the probe is the whole file.
    complete: bool
    #: Where the time comes from, in words.
    timing: str
    #: Whether the time is a calendar's or a wall clock's, so that the recording should count from its start.
    wall_clock: bool = False
    epoch_s: float | None = None
    person: str = ""
    notes: tuple[str, ...] = ()
    #: The names of the file's columns that are in none of its feeds.
    left_out: tuple[str, ...] = ()
    #: The rate that the title gives, where stamps time the rows.
    stated_hz: float | None = None


def take_probe(blocks: Iterator[Samples]) -> tuple[Samples | None, bool]:
    """The first rows, and whether they are all."""
    taken, rows = [], 0
    for block in blocks:
        taken.append(block)
        rows += len(block)
        if rows > PROBE_ROWS:
            return Samples.join(taken)[:PROBE_ROWS], False
    return Samples.join(taken) if rows else None, True


def present(probe: Samples, group: Group) -> Samples:
    """The rows of the probe that have all of the group's values."""
    values = probe.values[:, group.columns]
    kept = np.isfinite(values).all(axis=1)
    return Samples(probe.time_s[kept], values[kept], group.names)


def find_groups(
    name: str, columns: dict[int, Column], app: App, part: tuple[str, str]
) -> tuple[list[Group], list[str]]:
    """Groups, by their indexes in the table, and notes. `part` is what the file's name says it holds."""
    axes: dict[tuple[str, str, str, Unit | None], dict[str, int]] = {}
    for index, column in columns.items():
        kind, variant = _kind_of(column, app, part)
        if not column.axis or kind == kinds.UNUSED:
            continue
        found = axes.setdefault((kind, column.sensor, variant, column.unit), {})
        if column.axis in found:
            raise LatentwalkError(
                f"{name} has the columns {columns[found[column.axis]].name!r} and {column.name!r}, which "
                "mean the same. Tell them apart, as in wrist.acc_x_g and waist.acc_x_g; --columns renames "
                "them."
            )
        found[column.axis] = index
    groups, notes = [], []
    for (kind, sensor, variant, unit), found in axes.items():
        indexes = tuple(found[axis] for axis in sorted(found))
        names = tuple(columns[index].name for index in indexes)
        if len(found) == 3:
            groups.append(Group(kind, sensor, indexes, names, unit, variant))
            continue
        missing = " or ".join(axis for axis in "xyz" if axis not in found)
        problem = f"{', '.join(names)} but no {missing} axis in the same unit"
        whole = any(k[0] == kind and k[1] == sensor and len(v) == 3 for k, v in axes.items())
        if kind == kinds.ACC and not whole and not variant.startswith(kinds.FOREIGN):
            raise LatentwalkError(
                f"{name} has {problem}. Export all three axes, or name them with --columns."
            )
        if kind != kinds.BARE:
            notes.append(f"Left out: it has {problem}.")
    further = _further_channels(name, columns, app, groups)
    for sensor, indexes in find_orientations(columns, is_xsens=app.name == "Xsens").items():
        if any(group.kind in (kinds.LINEAR, kinds.ACC) for group in groups):
            further.append(Group(ORIENTATION, sensor, indexes, tuple(columns[i].name for i in indexes)))
    return groups + further, notes


def _kind_of(column: Column, app: App, part: tuple[str, str]) -> tuple[str, str]:
    kind, variant = column.kind, column.variant
    if kind == kinds.BARE:
        kind, variant = part[0], variant or part[1]
        quantity = column.unit.quantity if column.unit else ""
        if quantity == ROTATION:
            kind = kinds.GYR
        elif quantity == ACCELERATION and kind in (kinds.BARE, kinds.GYR):
            kind = kinds.ACC
    if kind == kinds.ACC and part == GRAVITY_FILE:
        return kinds.GRAVITY, variant
    if kind == kinds.ACC:
        by_name = app.linear_names and re.fullmatch(app.linear_names, column.name.lower())
        if by_name or (app is SENSOR_LOGGER and not variant and not column.unit):
            kind = kinds.LINEAR
    return kind, variant


def _further_channels(name: str, columns: dict[int, Column], app: App, triples: list[Group]) -> list[Group]:
    """Walkers' loads, insoles and the like. Beside an accelerometer, a one-word column is a remark."""
    groups: dict[tuple[str, str], Group] = {}
    # Beside `Vel_E`, `Vel_N` means north and not newtons.
    norths = {column.channel[:-1] + "n" for column in columns.values() if column.channel.endswith("_e")}
    for index, column in columns.items():
        wanted = app is PLAIN and (not triples or "_" in column.channel or column.sensor)
        if column.kind != kinds.OTHER or not (
            wanted or (has_si_name(column) and column.channel not in norths)
        ):
            continue
        group = Group(kinds.OTHER, column.sensor, (index,), (column.name,), channel=column.channel)
        for owner in {triple.sensor for triple in triples if triple.sensor and not column.sensor}:
            if column.channel.startswith(f"{owner}_"):
                group = replace(group, sensor=owner, channel=column.channel[len(owner) + 1 :])
        if groups.setdefault((group.sensor, group.channel), group) is not group:
            raise LatentwalkError(f"{name} has two columns named {column.name!r}. Rename or remove one.")
    return list(groups.values())
