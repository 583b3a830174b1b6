"""Lines of text, one sample each, as Arduino-style firmware prints them. Plain CSV is one such stream."""

import math
import re
from dataclasses import replace

from ...core.errors import LatentwalkError
from ..serial_text import MONITOR_STAMP, NamedLine, NamedLines, SampleLines, find_cycle, split_unit
from .aligning import append_row
from .contract import Battery, DeviceProtocol, Driver, Loss, Output, Row, Send, Settings, Trouble
from .line_columns import ACC_UNITS, GYR_UNITS, TIME_UNITS, USUAL_NAMES, LineLayout, read_names
from .options import choice, number, text, words

MAX_LINE_BYTES = 1024
USUAL_RATE_HZ = 50.0
#: The first lines are judged together, since a port that is opened in mid-line gives a false one.
OPENING_LINES = 3
MAX_VALUE = 1e9
_LINE_END = re.compile(rb"[\r\n]+")
#: Lines that name their values wait until their order is known, or until this many show another.
MAX_WAITING_LINES = 40


def split_line(line: str) -> list[str]:
    """Commas part the fields, unless semicolons or tabs do, and then a comma is a decimal mark."""
    for separator in ";\t":
        if separator in line.rstrip(separator):
            return [field.strip(", ").replace(",", ".") for field in line.rstrip(separator).split(separator)]
    return line.rstrip(";").split(",") if "," in line else line.rstrip(";").split()


class LinesDriver(Driver):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.rate_hz = settings["rate"] or 0.0
        self._layout: LineLayout | None = None
        self._names: list[str] = []
        self._buffer = b""
        self._overlong = False
        self._opening: list[list[str]] = []
        self._named_lines, self._sample_lines = NamedLines(), SampleLines(())
        self._waiting: list[NamedLine] = []
        self._running = False
        self._quiet_ticks = 0
        if settings["columns"]:
            self._layout = read_names(settings["columns"], settings)
            if self._layout is None or self._layout.unknown:
                unknown = f"does not know {', '.join(self._layout.unknown)}. It " if self._layout else ""
                raise LatentwalkError(
                    f"columns {unknown}must name each field once, and all three axes, as in "
                    "time_ms,ax,ay,az,gx,gy,gz. Write _ for a field to skip."
                )

    def start(self) -> list[Output]:
        return [Send(f"{self._settings['start']}\n".encode())] if self._settings["start"] else []

    def tick(self) -> list[Output]:
        # An Arduino that is still booting misses the first command.
        self._quiet_ticks += 1
        return self.start() if self._quiet_ticks % 2 == 0 else []

    def receive(self, data: bytes, endpoint: str = "") -> list[Output]:
        *lines, self._buffer = _LINE_END.split(self._buffer + data)
        if lines and self._overlong:
            lines[0], self._overlong = b"?", False
        if len(self._buffer) > MAX_LINE_BYTES:
            self._buffer, self._overlong = b"", True
        outputs: list[Output] = []
        for line in lines:
            for fields in self._split(line if len(line) <= MAX_LINE_BYTES else b"?", outputs):
                if self._running:
                    self._read(fields, outputs)
                else:
                    self._open_with(fields, outputs)
        return outputs

    def _split(self, line: bytes, outputs: list[Output]) -> list[list[str]]:
        """The fields of each sample that this line completes. Headers, comments and damage give none."""
        content = line.decode(errors="replace").strip("\ufeff\0 ")
        content = MONITOR_STAMP.sub("", content) if ":" in content else content
        if not content:
            return []
        if content[0] != "#" and (named := self._named_lines.read(content)):
            return self._gather(named, outputs) if named.names else []
        fields = split_line(content.lstrip("# "))
        if content[0] != "#" and not content[-1].isdigit():
            fields = self._without_units(fields)
        if content[0] != "#" and any(_number(field) is not None for field in fields):
            return [fields]
        if not (self._take_header(fields) or content[0] == "#"):
            outputs.append(Loss(damaged=1))
        return []

    def _gather(self, line: NamedLine, outputs: list[Output]) -> list[list[str]]:
        values = self._sample_lines.push(line)
        if values:
            self._waiting.clear()
            return [values]
        if values is not None:
            is_timed = self._layout is None or self._layout.time_field is not None
            outputs.append(Loss(damaged=1, lost=int(not is_timed)))
        self._waiting = [*self._waiting[1 - MAX_WAITING_LINES :], line]
        if (self._running and len(self._waiting) < MAX_WAITING_LINES) or not (
            cycle := find_cycle(self._waiting)
        ):
            return []
        sample_lines = SampleLines(cycle)
        if not (self._take_header(sample_lines.names) or self._settings["columns"]):
            advice = f"The names {', '.join(sample_lines.names)} are not understood. Give the option columns."
            outputs += [Loss(damaged=1), Trouble("garbled", advice)]
            return []
        self._sample_lines, waiting, self._waiting = sample_lines, self._waiting, []
        return list(filter(None, map(sample_lines.push, waiting)))

    def _without_units(self, fields: list[str]) -> list[str]:
        """Units in the first lines' cells count as the header's own."""
        numbers, units = zip(*map(split_unit, fields), strict=True)
        names = self._names or USUAL_NAMES.get(len(fields), ())
        if any(units) and not self._running and len(names) == len(fields):
            pairs = zip(names, units, strict=True)
            self._take_header(
                [f"{name} ({unit})" if unit and "(" not in name else name for name, unit in pairs]
            )
        return list(numbers)

    def _take_header(self, names: list[str]) -> bool:
        layout = read_names(names, self._settings)
        if layout and len(names) > 1 and not self._settings["columns"] and names != self._names:
            self._layout, self._names, self._running, self._opening = layout, names, False, []
        return layout is not None

    def _open_with(self, fields: list[str], outputs: list[Output]) -> None:
        self._opening.append(fields if fields[-1] or self._layout else fields[:-1])
        if len(self._opening) < OPENING_LINES:
            return
        first, second, third = self._opening
        layout = self._layout or read_names(USUAL_NAMES.get(len(third), ()), self._settings)
        if layout is None or None in (_sample(layout, second), _sample(layout, third)):
            del self._opening[0]
            advice = f"Lines of {len(third)} fields are not understood. Name them with the option columns."
            outputs += [Loss(damaged=1), Trouble("garbled", advice)]
            return
        if layout.time_field is not None:
            stamps = [(_sample(layout, line) or (-math.inf,))[0] for line in self._opening]
            if layout.time_unit_s is None:
                layout = replace(layout, time_unit_s=_guess_time_unit_s(stamps[2] - stamps[1], stamps[2]))
            self.has_counter = layout.time_unit_s == 0
            if self.has_counter:
                self.rate_hz = self.rate_hz or USUAL_RATE_HZ
                layout = replace(layout, time_unit_s=1 / self.rate_hz)
            assert layout.time_unit_s is not None
            self.wrap_s = (self._settings["wrap"] or 0) * layout.time_unit_s
            if not 0 <= (stamps[1] - stamps[0]) * layout.time_unit_s < 1:
                first = ["?"]
        self._layout, self._running, self._opening = layout, True, []
        for line in (first, second, third):
            self._read(line, outputs)

    def _read(self, fields: list[str], outputs: list[Output]) -> None:
        layout = self._layout
        assert layout is not None
        sample = _sample(layout, fields)
        if sample is None:
            outputs.append(Loss(damaged=1, lost=int(layout.time_field is None and len(fields) > 1)))
            return
        self._quiet_ticks = 0
        stamp, row = sample
        append_row(outputs, layout.channels, row, stamp * layout.time_unit_s if layout.time_unit_s else None)
        if (
            layout.battery_field is not None
            and (percent := _number(fields[layout.battery_field])) is not None
        ):
            outputs.append(Battery(percent / 100))


def _number(field: str) -> float | None:
    try:
        value = float(field)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _sample(layout: LineLayout, fields: list[str]) -> tuple[float, Row] | None:
    """The stamp as it was sent, and the values in SI units."""
    if len(fields) != layout.width and fields[layout.width :] != [""]:
        return None
    try:
        stamp = 0.0 if layout.time_field is None else float(fields[layout.time_field])
        row = [float(fields[field]) * scale for field, scale in layout.fields]
    except ValueError:
        return None
    return (stamp, row) if math.isfinite(stamp) and sum(map(abs, row)) < MAX_VALUE else None


def _guess_time_unit_s(step: float, stamp: float) -> float:
    """The one unit that puts the rate between 2 Hz and 2 kHz. Whole steps of 1 are a counter's."""
    if step == 1 and stamp.is_integer():
        return 0.0
    return next((unit_s for unit_s in TIME_UNITS.values() if abs(step) * unit_s < 0.5), 1e-9)


PROTOCOL = DeviceProtocol(
    driver=LinesDriver,
    options={
        "columns": words(),
        "rate": number(1, 2000),
        "acc_unit": choice(*ACC_UNITS),
        "gyr_unit": choice(*GYR_UNITS),
        "acc_scale": number(1e-12, 1e6, 1.0),
        "gyr_scale": number(1e-12, 1e6, 1.0),
        "time_unit": choice(*TIME_UNITS),
        "wrap": number(2, 2**64),
        "start": text(),
    },
)
