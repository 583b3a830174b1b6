"""WitMotion's two framings, told apart from the bytes themselves.

Serial models send 11-byte packets with a checksum. BLE models send 20-byte frames with none, or 28-byte
frames that end in the time of day, and some send these over USB too.
"""

import math
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...core.samples import ACC, GRAVITY_MPS2, GYR
from .aligning import append_row
from .contract import Loss, Readings, Row

ACC_MPS2_PER_COUNT = 16 * GRAVITY_MPS2 / 32768
GYR_RADPS_PER_COUNT = math.radians(2000) / 32768
DAY_S = 86400.0
IMU = ACC + GYR

SYNC = 0x55
TIME, ACCELERATION, ROTATION, REGISTERS = 0x50, 0x51, 0x52, 0x5F
SAMPLE_FRAME, REGISTER_FRAME = 0x61, 0x71
PACKET_BYTES, FRAME_BYTES, DATED_FRAME_BYTES = 11, 20, 28
#: After this many cycles with no rotation packet, the device is taken to send none.
CYCLES_WITHOUT_ROTATION = 10

_HEADERS = (bytes((SYNC, SAMPLE_FRAME)), bytes((SYNC, REGISTER_FRAME)))
_SIX, _THREE = struct.Struct("<6h"), struct.Struct("<3h")
_CLOCK = struct.Struct("<3x3BH")


@dataclass(frozen=True, slots=True)
class Registers:
    """A reply to a read. An 11-byte one does not say which register is its first."""

    first: int | None
    values: tuple[int, ...]


Parsed = Readings | Loss | Registers


class FrameParser:
    def __init__(self) -> None:
        #: The length of this device's packets or frames, once one has been seen.
        self.stride = 0
        self._buffer = b""
        self._in_step = False
        self._skipped = 0
        self._acc: Row | None = None
        self._clock_s: float | None = None
        self._last_clock_s: float | None = None
        self._unpaired = 0
        self._parsed: list[Parsed] = []

    def push(self, data: bytes, *, final: bool = False) -> list[Parsed]:
        """`final` says that no header will follow to vouch for the last frame."""
        buffer, at = self._buffer + data, 0
        while len(buffer) - at >= PACKET_BYTES:
            length = self._measure(buffer, at, final)
            if length is None:
                break
            if length:
                self._read(buffer[at : at + length])
            else:
                following = buffer.find(SYNC, at + 1)
                length = (len(buffer) if following < 0 else following) - at
                if not self._skipped:
                    self._parsed.append(Loss(damaged=1))
                self._in_step = False
                self._skipped += length
            at += length
        self._buffer = buffer[at:]
        parsed, self._parsed = self._parsed, []
        return parsed

    def _measure(self, buffer: bytes, at: int, final: bool) -> int | None:
        """The length of the frame at `at`: zero if there is none, None if more bytes must decide."""
        if buffer[at] != SYNC:
            return 0
        kind, left = buffer[at + 1], len(buffer) - at
        if TIME <= kind <= REGISTERS:
            if sum(buffer[at : at + 10]) & 0xFF != buffer[at + 10]:
                return 0
            if self.stride == PACKET_BYTES:
                return PACKET_BYTES
            # One checksum in 256 holds by chance, which is too often to choose a framing by.
            if left < 2 * PACKET_BYTES:
                return 0 if final else None
            second = buffer[at + PACKET_BYTES : at + 2 * PACKET_BYTES]
            return PACKET_BYTES if second[0] == SYNC and sum(second[:10]) & 0xFF == second[10] else 0
        if kind not in (SAMPLE_FRAME, REGISTER_FRAME):
            return 0
        if self._in_step and self.stride > PACKET_BYTES:
            length = self.stride if kind == SAMPLE_FRAME else FRAME_BYTES
            if left < length:
                return None
            # A frame that was cut short has swallowed the next one's header.
            follower = buffer[at + length : at + length + 2]
            cut = len(follower) == 2 and follower not in _HEADERS
            return 0 if cut and _HEADERS[0] in buffer[at + 2 : at + length + 1] else length
        for length in (FRAME_BYTES, DATED_FRAME_BYTES):
            if left < length + 2:
                return (length if left == length else 0) if final else None
            if buffer[at + length : at + length + 2] in _HEADERS:
                # Eight bytes of noise after a plain frame must not pass for a date.
                return length if length == FRAME_BYTES or _is_date(buffer[at + 20 : at + 28]) else 0
        return 0

    def _read(self, frame: bytes) -> None:
        kind, skipped = frame[1], self._skipped
        self._in_step, self._skipped = True, 0
        if kind == REGISTER_FRAME:
            first, *values = struct.unpack_from("<H8h", frame, 2)
            self._parsed.append(Registers(first, tuple(values)))
        elif kind == SAMPLE_FRAME:
            if skipped and self.stride == FRAME_BYTES and skipped <= 3 * FRAME_BYTES:
                self._parsed.append(Loss(lost=round(skipped / FRAME_BYTES)))
            self.stride = len(frame)
            ax, ay, az, gx, gy, gz = _SIX.unpack_from(frame, 2)
            a, g = ACC_MPS2_PER_COUNT, GYR_RADPS_PER_COUNT
            clock_s = _time_of_day_s(frame[20:]) if len(frame) == DATED_FRAME_BYTES else None
            append_row(self._parsed, IMU, (ax * a, ay * a, az * a, gx * g, gy * g, gz * g), clock_s)
        else:
            self.stride = PACKET_BYTES
            if skipped >= 2 * PACKET_BYTES:
                self._drop_unpaired()
            self._read_packet(frame)

    def _read_packet(self, packet: bytes) -> None:
        kind = packet[1]
        if kind == TIME:
            self._drop_unpaired()
            self._clock_s = _time_of_day_s(packet[2:10])
        elif kind == ACCELERATION:
            self._drop_unpaired()
            self._acc = tuple(count * ACC_MPS2_PER_COUNT for count in _THREE.unpack_from(packet, 2))
            self._unpaired += 1
            if self._unpaired > CYCLES_WITHOUT_ROTATION:
                self._end_cycle(ACC, self._acc)
        elif kind == ROTATION:
            self._unpaired = 0
            if self._acc is None:
                self._lose_cycle()
            else:
                rotation = [count * GYR_RADPS_PER_COUNT for count in _THREE.unpack_from(packet, 2)]
                self._end_cycle(IMU, (*self._acc, *rotation))
        elif kind == REGISTERS:
            self._parsed.append(Registers(None, struct.unpack_from("<4h", packet, 2)))

    def _end_cycle(self, channels: tuple[str, ...], row: Row) -> None:
        # One missing time packet is damage. A second in a row means that they were switched off.
        if self._clock_s is not None or self._last_clock_s is None:
            append_row(self._parsed, channels, row, self._clock_s)
        self._acc, self._clock_s, self._last_clock_s = None, None, self._clock_s

    def _drop_unpaired(self) -> None:
        if self._acc is not None:
            self._acc = None
            self._lose_cycle()

    def _lose_cycle(self) -> None:
        if self._last_clock_s is None and self.stride:
            self._parsed.append(Loss(lost=1))


def decode_log(chunks: Iterable[bytes]) -> Iterator[Readings]:
    """The samples in a log of raw bytes. `device_s` is the time of day."""
    parser = FrameParser()
    for chunk in chunks:
        yield from (parsed for parsed in parser.push(chunk) if isinstance(parsed, Readings))
    yield from (parsed for parsed in parser.push(b"", final=True) if isinstance(parsed, Readings))


def _time_of_day_s(date: bytes) -> float:
    hour, minute, second, milliseconds = _CLOCK.unpack(date)
    return float(hour * 3600 + minute * 60 + second + milliseconds / 1000)


def _is_date(date: bytes) -> bool:
    hour, minute, second, milliseconds = _CLOCK.unpack(date)
    return bool(
        date[1] <= 12 and date[2] <= 31 and hour < 24 and max(minute, second) < 60 and milliseconds < 1000
    )
