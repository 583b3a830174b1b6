"""A WitMotion sensor: its registers, its lock, and its three kinds of frame."""

import struct
from collections.abc import Sequence

from ...core.samples import ACC, GYR
from ..drivers import Emulator, Row, Send, Settings
from ..drivers import witmotion as wit
from ..drivers import witmotion_frames as frames

FACTORY_CONTENT = 0x1E
TEMPERATURE = 2500
NOTIFICATIONS_HZ = 25


class WitMotionEmulator(Emulator):
    """`factory` starts at 10 Hz and 9600 baud, `usb` sends BLE's frames down a cable, `sd` adds the date.

    `dual` is a dual-mode model, which sends the cable's packets over another BLE service.
    """

    channels = ACC + GYR
    variants = ("factory", "usb", "sd", "dual")

    def __init__(self, settings: Settings, channels: tuple[str, ...]) -> None:
        self._variant = settings.get("variant", "")
        self._is_ble = settings["transport"] == "ble"
        self._sends_packets = self._variant == "dual" or not (self._is_ble or self._variant in ("usb", "sd"))
        self.gatt = wit.PROTOCOL.gatt.alternatives[0] if self._variant == "dual" else None
        factory = self._variant == "factory"
        self.registers = {
            wit.CONTENT: FACTORY_CONTENT,
            wit.RATE: wit.RATE_CODES[10 if factory else settings["rate"]],
            wit.BAUD: wit.BAUD_CODES[9600] if factory else 0,
            wit.BANDWIDTH: wit.BANDWIDTH_CODES[20],
            wit.MODE: 0,
            wit.VOLTAGE: 390,
        }
        self._unlocked = False
        self._commands = b""
        self._pending: list[bytes] = []
        self._obey_registers()

    def receive(self, data: bytes, endpoint: str = "") -> list[Send]:
        self._commands += data
        replies = []
        while 0 <= (at := self._commands.find(b"\xff\xaa")) <= len(self._commands) - 5:
            register, value = struct.unpack_from("<BH", self._commands, at + 2)
            self._commands = self._commands[at + 5 :]
            if register == wit.KEY:
                self._unlocked = value == wit.UNLOCK
            elif register == wit.READ:
                values = [self.registers.get(value + offset, 0) for offset in range(8)]
                reply = struct.pack("<2B9H", frames.SYNC, frames.REGISTER_FRAME, value, *values)
                replies.append(Send(_packet(frames.REGISTERS, reply[4:12]) if self._sends_packets else reply))
            elif self._unlocked:
                self.registers[register] = value
                self._obey_registers()
        self._commands = self._commands[-4:]
        return replies

    def emit(self, time_s: float, row: Row) -> list[Send]:
        acc = _counts(row[:3], frames.ACC_MPS2_PER_COUNT)
        gyr = _counts(row[3:], frames.GYR_RADPS_PER_COUNT)
        seconds, milliseconds = divmod(round(time_s * 1000), 1000)
        date = struct.pack(
            "<6BH", 26, 1, 1, seconds // 3600 % 24, seconds // 60 % 60, seconds % 60, milliseconds
        )
        if self._sends_packets:
            warmth = struct.pack("<h", TEMPERATURE)
            bodies = [date, acc + warmth, gyr + warmth, bytes(8), bytes(8)]
            content = self.registers[wit.CONTENT]
            return [
                Send(b"".join(_packet(frames.TIME + n, b) for n, b in enumerate(bodies) if content >> n & 1))
            ]
        header = bytes((frames.SYNC, frames.SAMPLE_FRAME))
        self._pending.append(header + acc + gyr + bytes(6) + (date if self._variant == "sd" else b""))
        return (
            self.flush() if not self._is_ble or len(self._pending) >= self.rate_hz / NOTIFICATIONS_HZ else []
        )

    def flush(self) -> list[Send]:
        pending, self._pending = self._pending, []
        return [Send(b"".join(pending))] if pending else []

    def _obey_registers(self) -> None:
        self.rate_hz = next(
            (hz for hz, c in wit.RATE_CODES.items() if c == self.registers[wit.RATE]), self.rate_hz
        )
        self.baud = next((baud for baud, c in wit.BAUD_CODES.items() if c == self.registers[wit.BAUD]), 0)


def _counts(values: Sequence[float], unit: float) -> bytes:
    return struct.pack("<3h", *(min(max(round(value / unit), -32768), 32767) for value in values))


def _packet(kind: int, body: bytes) -> bytes:
    packet = bytes((frames.SYNC, kind)) + body
    return packet + bytes((sum(packet) & 0xFF,))
