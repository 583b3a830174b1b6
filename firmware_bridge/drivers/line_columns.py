"""What each column of a text line means, from the names in the configuration or in a header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...core import column_names as kinds
from ...core.samples import ACC, GYR
from ...core.units import ROTATION, find_unit
from .contract import Settings

ACC_UNITS = ("mps2", "m/s2", "m/s^2", "m/s²", "g", "mg")
GYR_UNITS = ("radps", "rad/s", "dps", "degps", "deg/s", "°/s")
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
#: A file's rows may be numbered under these names too, but only on a link is that the sample's count.
COUNTERS = ("index", "n")
SKIPPED = ("", "_", "-", "skip", "label")
#: Lines with no names at all, by their number of fields.
USUAL_NAMES = {3: ACC, 4: ("time", *ACC), 6: ACC + GYR, 7: ("time", *ACC, *GYR)}

_CLOCKS = {"millis": "time_ms", "micros": "time_us"}
_OTHER_CHANNEL = re.compile(r"[a-z]\w*_(n|nm|m|mps|mps2|rad|radps|pa)|pressure_\w+_raw|quat_[wxyz]", re.ASCII)


@dataclass(frozen=True)
class LineLayout:
    width: int
    channels: tuple[str, ...]
    #: For each channel, its field and the factor that makes it SI.
    fields: tuple[tuple[int, float], ...]
    time_field: int | None
    #: Seconds for each unit of that field. None if the stamps must show it, and zero for a counter.
    time_unit_s: float | None
    battery_field: int | None
    unknown: tuple[str, ...]


def read_names(names: Sequence[str], settings: Settings) -> LineLayout | None:
    """None unless they name a usable set of channels. A unit in the settings beats one in a name."""
    found: dict[str, tuple[int, float]] = {}
    time_field = time_unit_s = battery_field = None
    unknown = []
    for field, given in enumerate(kinds.with_numbered_axes([name.strip("\"' ") for name in names])):
        name = given.lower()
        column = kinds.read_column(_CLOCKS.get(name, given))
        if channel := _read_channel(column, settings):
            if channel[0] in found:
                return None
            found[channel[0]] = (field, channel[1])
        elif column.kind == kinds.STAMP:
            named_s = column.unit.to_si if column.unit else None
            time_field, time_unit_s = field, TIME_UNITS.get(settings["time_unit"], named_s)
        elif column.kind == kinds.COUNTER or name in COUNTERS:
            time_field, time_unit_s = (field, 0.0) if time_field is None else (time_field, time_unit_s)
        elif name == "battery":
            battery_field = field
        elif name not in SKIPPED:
            unknown.append(given)
    if not found or any(0 < len(found.keys() & axes) < 3 for axes in (ACC, GYR)):
        return None
    channels = tuple(dict.fromkeys(name for name in (*ACC, *GYR, *found) if name in found))
    fields = tuple(found[channel] for channel in channels)
    return LineLayout(len(names), channels, fields, time_field, time_unit_s, battery_field, tuple(unknown))


def _read_channel(column: kinds.Column, settings: Settings) -> tuple[str, float] | None:
    """A name means here what it means in a file's header."""
    kind = column.kind
    if kind == kinds.BARE:
        kind = kinds.GYR if column.unit and column.unit.quantity == ROTATION else kinds.ACC
    if kind not in (kinds.ACC, kinds.GYR) or "." in column.name.rpartition("_")[0]:
        name = column.name.lower()
        return (name, 1.0) if _OTHER_CHANNEL.fullmatch(name) else None
    key, channels = ("acc", ACC) if kind == kinds.ACC else ("gyr", GYR)
    unit = find_unit(settings[f"{key}_unit"] or "") or column.unit
    return channels["xyz".index(column.axis)], settings[f"{key}_scale"] * (unit.to_si if unit else 1.0)
