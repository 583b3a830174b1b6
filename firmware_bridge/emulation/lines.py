"""Arduino-style firmware: plain CSV with a header, or the columns and units that its URL names."""

from ...core.errors import LatentwalkError
from ..drivers import Emulator, Row, Send, Settings
from ..drivers.line_columns import read_names
from ..drivers.lines import USUAL_RATE_HZ


class LinesEmulator(Emulator):
    def __init__(self, settings: Settings, channels: tuple[str, ...]) -> None:
        names = settings["columns"] or ("time_s", *channels)
        layout = read_names(names, settings)
        if layout is None:
            raise LatentwalkError(f"Lines of text cannot carry the channels {', '.join(channels)}.")
        self._layout = layout
        self._header = "" if settings["columns"] else ",".join(names) + "\r\n"
        self._start = settings["start"].encode()
        self._wrap = settings["wrap"]
        self._heard = b""
        self.channels = layout.channels
        self.streaming = not self._start
        needs_even_clock = layout.time_field is None or layout.time_unit_s == 0
        self.rate_hz = settings["rate"] or (USUAL_RATE_HZ if needs_even_clock else 0.0)

    def receive(self, data: bytes, endpoint: str = "") -> list[Send]:
        self._heard = self._heard[-len(self._start) :] + data
        self.streaming = self.streaming or self._start in self._heard
        return []

    def emit(self, time_s: float, row: Row) -> list[Send]:
        layout, fields = self._layout, ["0"] * self._layout.width
        for (field, scale), value in zip(layout.fields, row, strict=True):
            fields[field] = f"{value / scale:.6f}"
        if layout.time_field is not None:
            unit_s = 1.0 if layout.time_unit_s is None else layout.time_unit_s or 1 / self.rate_hz
            stamp = round(time_s / unit_s, 6 if unit_s == 1 else None)
            fields[layout.time_field] = f"{stamp % self._wrap if self._wrap else stamp:.{6 * (unit_s == 1)}f}"
        if layout.battery_field is not None:
            fields[layout.battery_field] = "80"
        header, self._header = self._header, ""
        return [Send(f"{header}{','.join(fields)}\r\n".encode())]
