"""A Movesense, which streams once it is subscribed to. The maker's `sample` firmware sleeps when alone."""

import math
import re
import struct

from ...core.samples import ACC, GYR
from ..drivers import Emulator, Row, Send, Settings
from ..drivers import movesense as gsp


class MovesenseEmulator(Emulator):
    channels = ACC + GYR
    streaming = False
    variants = ("sample",)

    def __init__(self, settings: Settings, channels: tuple[str, ...]) -> None:
        self.sleeps_after_s = 60.0 if settings.get("variant") == "sample" else 0.0
        self._reference = 0
        self._first_s = 0.0
        self._rows: list[Row] = []

    def receive(self, data: bytes, endpoint: str = "") -> list[Send]:
        if len(data) < 2:
            return []
        status = 200
        path = re.fullmatch(rb"/Meas/IMU6/(\d+)", data[2:])
        if data[0] == gsp.UNSUBSCRIBE:
            self.streaming = False
        elif data[0] == gsp.SUBSCRIBE and path and int(path[1]) in gsp.RATES_HZ:
            self._reference, self.rate_hz, self.streaming = data[1], float(path[1]), True
        else:
            status = 400
        return [Send(struct.pack("<BBH", gsp.RESULT, data[1], status))]

    def emit(self, time_s: float, row: Row) -> list[Send]:
        self._first_s = self._first_s if self._rows else time_s
        self._rows.append(row)
        return self.flush() if len(self._rows) >= min(self.rate_hz / 13, 8) else []

    def flush(self) -> list[Send]:
        rows, self._rows = self._rows, []
        if not rows:
            return []
        values = [v for row in rows for v in row[:3]] + [math.degrees(v) for row in rows for v in row[3:]]
        body = struct.pack(f"<I{len(values)}f", round(self._first_s * 1000) % 2**32, *values)
        return [
            Send(
                bytes((gsp.CONTINUATION if at else gsp.DATA, self._reference))
                + body[at : at + gsp.PART_BYTES]
            )
            for at in range(0, len(body), gsp.PART_BYTES)
        ]
