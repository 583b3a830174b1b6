"""Polar's measurement data (PMD): its lists of settings, and its plain and delta-compressed frames."""

import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...core.samples import GRAVITY_MPS2
from .contract import Row

ACCELERATION, ROTATION = 2, 5
RATE, RESOLUTION, RANGE, CHANNELS, FACTOR = 0, 1, 2, 4, 5
DELTA = 0x80
MAX_FRAME_SAMPLES = 2048
_SETTING_FORMATS = {RATE: "H", RESOLUTION: "H", RANGE: "H", 3: "I", CHANNELS: "B", FACTOR: "f"}

_MILLI_G, _DEGREE = GRAVITY_MPS2 / 1000, math.pi / 180
#: By type and format: the bytes of a plain value or of the reference, and the SI value of one unit.
FORMATS = {
    (ACCELERATION, 0x00): (1, _MILLI_G),
    (ACCELERATION, 0x01): (2, _MILLI_G),
    (ACCELERATION, 0x02): (3, _MILLI_G),
    (ACCELERATION, 0x80): (2, GRAVITY_MPS2),
    (ACCELERATION, 0x81): (2, _MILLI_G),
    (ROTATION, 0x80): (2, _DEGREE),
    (ROTATION, 0x81): (4, _DEGREE),
}


@dataclass(frozen=True, slots=True)
class Frame:
    kind: int
    last_ns: int
    rows: list[Row]


def parse_settings(data: bytes) -> dict[int, tuple[float, ...]]:
    """As many as can be read. An unknown one ends the list, since its size is unknown too."""
    settings, at = {}, 0
    while at + 2 <= len(data) and data[at] in _SETTING_FORMATS:
        layout = struct.Struct(f"<{data[at + 1]}{_SETTING_FORMATS[data[at]]}")
        if at + 2 + layout.size > len(data):
            break
        settings[data[at]] = layout.unpack_from(data, at + 2)
        at += 2 + layout.size
    return settings


def pack_settings(settings: Mapping[int, Sequence[float]]) -> bytes:
    return b"".join(
        struct.pack(f"<BB{len(values)}{_SETTING_FORMATS[key]}", key, len(values), *values)
        for key, values in settings.items()
    )


def parse_frame(data: bytes, factors: Mapping[int, float]) -> Frame:
    """In SI units. Raises `ValueError` for a frame that is damaged, or of an unknown format."""
    if len(data) <= 10 or (data[0] & 0x3F, data[9]) not in FORMATS:
        raise ValueError("unknown frame")
    kind, layout, payload = data[0] & 0x3F, data[9], data[10:]
    size, unit = FORMATS[kind, layout]
    counts: Sequence[float]
    if layout & DELTA:
        counts = sums = _undo_deltas(payload, size)
        unit *= factors.get(kind, 1.0)
        if size == 4:
            bits = struct.pack(f"<{len(sums)}I", *(value & 0xFFFFFFFF for value in sums))
            counts = struct.unpack(f"<{len(sums)}f", bits)
    else:
        counts = _integers(payload, size)
    values = [count * unit for count in counts]
    if not math.isfinite(sum(values)):
        raise ValueError("not a number")
    return Frame(
        kind, int.from_bytes(data[1:9], "little"), [values[at : at + 3] for at in range(0, len(values), 3)]
    )


def _integers(data: bytes, size: int) -> list[int]:
    if not data or len(data) % (3 * size):
        raise ValueError("a sample is cut short")
    return [int.from_bytes(data[at : at + size], "little", signed=True) for at in range(0, len(data), size)]


def _undo_deltas(payload: bytes, size: int) -> list[int]:
    values, at = _integers(payload[: 3 * size], size), 3 * size
    while at < len(payload):
        width, count = payload[at : at + 2]
        end = at + 2 + (width * count * 3 + 7) // 8
        if end > len(payload) or width > 32 or len(values) > 3 * MAX_FRAME_SAMPLES:
            raise ValueError("a block is damaged")
        bits, mask, sign = (
            int.from_bytes(payload[at + 2 : end], "little"),
            (1 << width) - 1,
            (1 << width) >> 1,
        )
        for _ in range(3 * count):
            values.append(values[-3] + ((bits & mask) ^ sign) - sign)
            bits >>= width
        at = end
    return values
