"""Movesense, through its GATT SensorData Protocol."""

import math
import struct

from ...core.samples import ACC, GYR
from .contract import DeviceProtocol, Driver, Gatt, Loss, Output, Readings, Send, Settings, Trouble
from .options import choice

SUBSCRIBE, UNSUBSCRIBE = 1, 2
RESULT, DATA, CONTINUATION = 1, 2, 3
REFERENCE = 99
RATES_HZ = (13, 26, 52, 104, 208, 416, 833)
#: A longer body is cut here, and no whole one has this length.
PART_BYTES = 150
MAX_BODY_BYTES = 2048
SAMPLE_BYTES = 24
#: Far beyond the sensor's ranges, in m/s² or deg/s.
MAX_VALUE = 1e4
RETRY_TICKS = 3


class MovesenseDriver(Driver):
    wrap_s = 2**32 / 1000

    def __init__(self, settings: Settings) -> None:
        self.rate_hz = float(settings["rate"])
        self._subscription = Send(bytes((SUBSCRIBE, REFERENCE)) + b"/Meas/IMU6/%d" % settings["rate"])
        self._period_s = 1 / self.rate_hz
        self._pending = b""
        self._previous: tuple[int, int] | None = None
        self._quiet_ticks = 0

    def start(self) -> list[Output]:
        return [self._subscription]

    def stop(self) -> list[Send]:
        return [Send(bytes((UNSUBSCRIBE, REFERENCE)))]

    def tick(self) -> list[Output]:
        self._quiet_ticks += 1
        return [*self.stop(), self._subscription] if self._quiet_ticks % RETRY_TICKS == 0 else []

    def receive(self, data: bytes, endpoint: str = "") -> list[Output]:
        kind, body = data[0] if data else 0, data[2:]
        if kind == RESULT:
            return _judge_result(body) if self._previous is None else []
        unfinished, self._pending = self._pending, b""
        if kind not in (DATA, CONTINUATION) or (kind == CONTINUATION and not unfinished):
            return [Loss(damaged=1)]
        lost: list[Output] = [Loss(damaged=1)] if unfinished and kind == DATA else []
        whole = body if kind == DATA else unfinished + body
        if len(body) == PART_BYTES and len(whole) < MAX_BODY_BYTES:
            self._pending = whole
            return lost
        return [*lost, self._read(whole)]

    def _read(self, body: bytes) -> Readings | Loss:
        count, remainder = divmod(len(body) - 4, SAMPLE_BYTES)
        if count < 1 or remainder:
            return Loss(damaged=1)
        first_ms, *values = struct.unpack(f"<I{6 * count}f", body)
        if not all(abs(value) < MAX_VALUE for value in values):
            return Loss(damaged=1)
        self._learn_period(first_ms, count)
        self._quiet_ticks = 0
        # All accelerations come first, then all rotations.
        acc, gyr = values[: 3 * count], [math.radians(value) for value in values[3 * count :]]
        rows = [acc[at : at + 3] + gyr[at : at + 3] for at in range(0, 3 * count, 3)]
        return Readings(ACC + GYR, rows, [first_ms / 1000 + index * self._period_s for index in range(count)])

    def _learn_period(self, first_ms: int, count: int) -> None:
        """The true rate can be several per cent off the one subscribed to."""
        if self._previous:
            period_s = (first_ms - self._previous[0]) % 2**32 / 1000 / self._previous[1]
            if 0 < period_s < 1.25 / self.rate_hz:
                is_jitter = 0.8 < period_s / self._period_s < 1.25
                self._period_s += (period_s - self._period_s) * (0.1 if is_jitter else 1.0)
        self._previous = (first_ms, count)


def _judge_result(body: bytes) -> list[Output]:
    if len(body) != 2:
        return []
    # The sample firmware writes its errors big-endian.
    statuses = [int.from_bytes(body, "little"), int.from_bytes(body, "big")]
    status = next((status for status in statuses if 100 <= status < 600), statuses[0])
    if status < 300:
        return []
    return [
        Trouble("refused", f"The Movesense refused to stream (status {status}). Try rate=52, or restart it.")
    ]


PROTOCOL = DeviceProtocol(
    driver=MovesenseDriver,
    options={"rate": choice(*RATES_HZ, default=52)},
    transports=("ble", "push"),
    gatt=Gatt(
        service="34802252-7185-4d5d-b431-630e7050e8f0",
        notify={"": "34800002-7185-4d5d-b431-630e7050e8f0"},
        write={"": "34800001-7185-4d5d-b431-630e7050e8f0"},
        is_stream=False,
        if_missing="Update its firmware to 2.3 or later.",
    ),
    ble_names=("Movesense",),
    if_absent="A Movesense may switch itself off a minute after it loses its link. Touch both of its studs "
    "to wake it.",
)
