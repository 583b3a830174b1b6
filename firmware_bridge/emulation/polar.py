"""A Polar Verity Sense, with delta frames and a gyroscope, or an H10, with plain frames and none."""

import math
import struct
from collections.abc import Sequence

from ...core.samples import ACC, GRAVITY_MPS2, GYR
from ..drivers import Emulator, Row, Send, Settings
from ..drivers.polar import ALREADY_RUNNING, CONTROL, LIST_SETTINGS, LONGEST_FRAME_S, REPLY, START, STOP
from ..drivers.polar_frames import (
    ACCELERATION,
    CHANNELS,
    FACTOR,
    RANGE,
    RATE,
    RESOLUTION,
    ROTATION,
    pack_settings,
    parse_settings,
)

VERITY = {
    ACCELERATION: {RATE: (52,), RESOLUTION: (16,), RANGE: (8,), CHANNELS: (3,)},
    ROTATION: {RATE: (52,), RESOLUTION: (16,), RANGE: (2000,), CHANNELS: (3,)},
}
H10 = {ACCELERATION: {RATE: (25, 50, 100, 200), RESOLUTION: (16,), RANGE: (2, 4, 8)}}
GYROSCOPE_FACTOR = 0.07
H10_FRAME_SAMPLES = 36
#: A Verity Sense fills each frame, so the smaller its changes, the longer a frame takes.
VERITY_PAYLOAD_BYTES = 217
BLOCK_SAMPLES = 10
CLOCK_START_NS = 599_616_000 * 10**9
BAD_OPCODE, UNSUPPORTED, BAD_PARAMETER = 1, 3, 5


class PolarEmulator(Emulator):
    channels = ACC + GYR
    variants = ("verity", "h10")
    streaming = False

    def __init__(self, settings: Settings, channels: tuple[str, ...]) -> None:
        self._offered = H10 if settings.get("variant") == "h10" else VERITY
        self._ranges: dict[int, float] = {}
        self._counts: dict[int, list[list[int]]] = {ACCELERATION: [], ROTATION: []}
        self._last_s = 0.0

    def receive(self, data: bytes, endpoint: str = "") -> list[Send]:
        if len(data) < 2:
            return []
        status, parameters = self._obey(data[0], data[1], parse_settings(data[2:]))
        self.streaming = ACCELERATION in self._ranges
        return [Send(bytes((REPLY, data[0], data[1], status, 0)) + parameters, CONTROL)]

    def emit(self, time_s: float, row: Row) -> list[Send]:
        frames = []
        for kind, limit in self._ranges.items():
            if kind == ACCELERATION:
                values, unit = [value / GRAVITY_MPS2 for value in row[:3]], 0.001
            else:
                values, unit = [math.degrees(value) for value in row[3:]], GYROSCOPE_FACTOR
            sample = [round(min(max(value, -limit), limit) / unit) for value in values]
            if self._offered is VERITY and not self._has_room(self._counts[kind], sample):
                frames.append(self._frame(kind))
            self._counts[kind].append(sample)
        self._last_s = time_s
        is_full = self._offered is H10 and len(self._counts[ACCELERATION]) == H10_FRAME_SAMPLES
        return self.flush() if is_full else frames

    def _has_room(self, counts: list[list[int]], sample: list[int]) -> bool:
        if len(counts) >= LONGEST_FRAME_S * self.rate_hz:
            return False
        return len(pack_deltas([*counts, sample])) <= VERITY_PAYLOAD_BYTES

    def flush(self) -> list[Send]:
        return [self._frame(kind) for kind, counts in self._counts.items() if counts]

    def _obey(self, opcode: int, kind: int, chosen: dict[int, tuple[float, ...]]) -> tuple[int, bytes]:
        offered = self._offered.get(kind)
        if offered is None:
            return UNSUPPORTED, b""
        if opcode == LIST_SETTINGS:
            return 0, pack_settings(offered)
        if opcode == STOP:
            self._ranges.pop(kind, None)
            return 0, b""
        if opcode != START:
            return BAD_OPCODE, b""
        if kind in self._ranges:
            return ALREADY_RUNNING, b""
        if chosen.keys() != offered.keys() or any(
            len(v) != 1 or v[0] not in offered[k] for k, v in chosen.items()
        ):
            return BAD_PARAMETER, b""
        self._ranges[kind], self.rate_hz = chosen[RANGE][0], chosen[RATE][0]
        return 0, pack_settings({FACTOR: (GYROSCOPE_FACTOR,)}) if kind == ROTATION else b""

    def _frame(self, kind: int) -> Send:
        counts, self._counts[kind] = self._counts[kind], []
        if self._offered is H10:
            layout, payload = 0x01, b"".join(struct.pack("<3h", *sample) for sample in counts)
        else:
            layout, payload = 0x81 if kind == ACCELERATION else 0x80, pack_deltas(counts)
        return Send(struct.pack("<BQB", kind, CLOCK_START_NS + round(self._last_s * 1e9), layout) + payload)


def pack_deltas(counts: Sequence[Sequence[int]]) -> bytes:
    payload = struct.pack("<3h", *counts[0])
    for start in range(1, len(counts), BLOCK_SAMPLES):
        block = range(start, min(start + BLOCK_SAMPLES, len(counts)))
        deltas = [counts[index][axis] - counts[index - 1][axis] for index in block for axis in range(3)]
        width = max(abs(delta) for delta in deltas).bit_length() + 1
        bits = sum((delta % (1 << width)) << (width * place) for place, delta in enumerate(deltas))
        payload += bytes((width, len(block))) + bits.to_bytes((width * len(deltas) + 7) // 8, "little")
    return payload
