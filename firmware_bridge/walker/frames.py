"""The walker's wire format. `walker_firmware/walker_frames.c` is its twin, and docs/walker-protocol.md its
specification: a kind byte, a sequence byte, 16 bytes of payload and a CRC-16, little-endian."""

import enum
import re
import struct
from binascii import crc_hqx
from typing import NamedTuple

VERSION = 1
FRAME_BYTES = 20
#: The host's one command: send the load calibration and the identity now.
DESCRIBE = b"?"


class Fitted(enum.IntFlag):
    LOADS = 1
    WHEEL = 2
    SECOND_WHEEL = 4
    GYROSCOPE = 8


class Sample(NamedTuple):
    acc_x: int
    acc_y: int
    acc_z: int
    front_left: int
    front_right: int
    rear_left: int
    rear_right: int
    wheel: int


class Extension(NamedTuple):
    """Goes just before the sample with the same sequence number."""

    gyr_x: int
    gyr_y: int
    gyr_z: int
    right_wheel: int


class Identity(NamedTuple):
    """The defaults are the reference firmware's."""

    version: int = VERSION
    fitted: int = Fitted.LOADS | Fitted.WHEEL
    rate_hz: int = 50
    #: Above 100 if unknown.
    battery_percent: int = 255
    unit: int = 0
    acc_counts_per_g: int = 4096
    gyr_counts_per_100_dps: int = 3280
    wheel_diameter_100um: int = 2000
    wheel_counts_per_turn: int = 1024
    track_mm: int = 560


class LoadCalibration(NamedTuple):
    """For each cell in the order of a sample. A negative scale suits a cell wired in reverse."""

    zero_counts: tuple[int, ...] = (0, 0, 0, 0)
    counts_per_100_n: tuple[int, ...] = (4000, 4000, 4000, 4000)


Message = Sample | Extension | Identity | LoadCalibration

_LAYOUTS: dict[int, tuple[type[Message], struct.Struct]] = {
    0xA5: (Sample, struct.Struct("<7hH")),
    0xA6: (Extension, struct.Struct("<3hH8x")),
    0xA7: (Identity, struct.Struct("<4B6H")),
    0xA8: (LoadCalibration, struct.Struct("<8h")),
}
_KINDS = {message: kind for kind, (message, _) in _LAYOUTS.items()}
#: Kinds up to AF are reserved. They are skipped whole, so adding one needs no new version.
_KIND_BYTE = re.compile(b"[\xa5-\xaf]")


def encode(sequence: int, message: Message) -> bytes:
    kind = _KINDS[type(message)]
    numbers = (*message[0], *message[1]) if isinstance(message, LoadCalibration) else message
    body = bytes((kind, sequence % 256)) + _LAYOUTS[kind][1].pack(*numbers)
    return body + crc_hqx(body, 0xFFFF).to_bytes(2, "little")


class WalkerFrameParser:
    """Takes bytes cut anywhere. After damage it moves on a byte at a time until a CRC holds."""

    def __init__(self) -> None:
        self._pending = b""
        self._in_step = False

    def push(self, data: bytes) -> tuple[list[tuple[int, Message]], int]:
        """The sequence number and message of each whole frame, and how often the stream fell out of step."""
        data, at, slips = self._pending + data, 0, 0
        messages: list[tuple[int, Message]] = []
        while at + FRAME_BYTES <= len(data):
            checksum = data[at + 18] | data[at + 19] << 8
            if 0xA5 <= data[at] <= 0xAF and crc_hqx(data[at : at + 18], 0xFFFF) == checksum:
                if data[at] in _LAYOUTS:
                    messages.append((data[at + 1], _decode(data, at)))
                at, self._in_step = at + FRAME_BYTES, True
            else:
                slips, self._in_step = slips + self._in_step, False
                found = _KIND_BYTE.search(data, at + 1)
                at = found.start() if found else len(data)
        self._pending = data[at:]
        return messages, slips


def _decode(data: bytes, at: int) -> Message:
    message, layout = _LAYOUTS[data[at]]
    numbers = layout.unpack_from(data, at + 2)
    return LoadCalibration(numbers[:4], numbers[4:]) if message is LoadCalibration else message(*numbers)
