"""WitMotion sensors: the commands that set them up, over serial and BLE. Nothing is saved to their flash."""

import numpy as np

from .contract import (
    Battery,
    DeviceProtocol,
    Driver,
    Fault,
    Gatt,
    Output,
    Readings,
    Send,
    SetBaud,
    Settings,
)
from .options import choice, flag
from .witmotion_frames import DAY_S, PACKET_BYTES, FrameParser, Parsed, Registers, decode_log

__all__ = ["PROTOCOL", "decode_log"]

CONTENT, RATE, BAUD, BANDWIDTH, READ, VOLTAGE, KEY, MODE = 0x02, 0x03, 0x04, 0x1F, 0x27, 0x64, 0x69, 0x96
UNLOCK = 0xB588
RATE_CODES = {1: 0x03, 2: 0x04, 5: 0x05, 10: 0x06, 20: 0x07, 50: 0x08, 100: 0x09, 200: 0x0B}
#: In the order in which they are tried.
BAUD_CODES = {115200: 6, 9600: 2, 230400: 7, 57600: 5, 38400: 4, 19200: 3, 460800: 8, 921600: 9, 4800: 1}
BANDWIDTH_CODES = {256: 0, 188: 1, 98: 2, 42: 3, 20: 4, 10: 5, 5: 6}
#: The discharge curve that the maker's apps use. It is steep below 3.7 V.
BATTERY_VOLTS = (3.4, 3.5, 3.68, 3.7, 3.73, 3.77, 3.79, 3.82, 3.87, 3.93, 3.96, 3.99)
BATTERY_FRACTIONS = (0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.75, 0.9, 1.0)
COMMAND_PAUSE_S = 0.1
BATTERY_TICKS = 60
SET_UP_ATTEMPTS = 3
FAST_BAUD = 115200


def command(register: int, value: int) -> Send:
    return Send(bytes((0xFF, 0xAA, register, value & 0xFF, value >> 8)), pause_s=COMMAND_PAUSE_S)


class WitMotionDriver(Driver):
    wrap_s = DAY_S
    max_rate_hz = float(max(RATE_CODES))

    def __init__(self, settings: Settings) -> None:
        self.rate_hz = float(settings["rate"])
        self._settings = settings
        self._parser = FrameParser()
        self._is_serial = settings["transport"] == "serial"
        self._baud = int(settings.get("baud") or FAST_BAUD)
        #: The speeds to try while nothing makes sense. The user's own is the only one, until we change it.
        self._bauds = [self._baud] if settings.get("baud") else list(BAUD_CODES)
        self._raised_baud = False
        self._ticks = self._quiet_ticks = self._attempts = 0
        self._set_up_for: int | None = None

    def start(self) -> list[Output]:
        return self._set_up()

    def receive(self, data: bytes, endpoint: str = "") -> list[Output]:
        return self._interpret(self._parser.push(data))

    def flush(self) -> list[Output]:
        return self._interpret(self._parser.push(b"", final=True))

    def tick(self) -> list[Output]:
        self._ticks += 1
        self._quiet_ticks += 1
        if self._quiet_ticks > 1:
            return self._try_next_baud()
        if self.reported_rate_hz not in (0, self.rate_hz) and self._attempts < SET_UP_ATTEMPTS:
            return self._set_up()
        has_battery = self._settings["configure"] and self._parser.stride > PACKET_BYTES
        if has_battery and self._ticks % BATTERY_TICKS == 0:
            return [command(READ, VOLTAGE)]
        return []

    def _interpret(self, parsed: list[Parsed]) -> list[Output]:
        outputs: list[Output] = []
        for item in parsed:
            if isinstance(item, Registers):
                outputs += self._read_registers(item)
                continue
            outputs.append(item)
            if isinstance(item, Readings):
                self._quiet_ticks = 0
                if self._set_up_for != self._parser.stride:
                    outputs += self._set_up_for_framing()
        return outputs

    def _set_up(self) -> list[Output]:
        if not self._settings["configure"]:
            return []
        self._attempts += 1
        rate = self._settings["rate"]
        # The factory's 20 Hz filter blunts an impact.
        bandwidth = self._settings["bandwidth"] or (42 if rate <= 100 else 98)
        return [
            command(KEY, UNLOCK),
            command(RATE, RATE_CODES[rate]),
            command(BANDWIDTH, BANDWIDTH_CODES[bandwidth]),
            command(READ, RATE),
        ]

    def _set_up_for_framing(self) -> list[Output]:
        """The first sample shows the family of the device, and that the baud is right."""
        self._set_up_for = self._parser.stride
        if not self._settings["configure"]:
            return []
        # What was sent before may have met a wrong baud, or a device that was still starting.
        again = self._set_up() if self._ticks and not self.reported_rate_hz else []
        if self._parser.stride > PACKET_BYTES:
            return [
                command(KEY, UNLOCK),
                command(MODE, 0),
                *again,
                command(READ, MODE),
                command(READ, VOLTAGE),
            ]
        packets = 3 if self._settings["clock"] else 2
        content = [command(KEY, UNLOCK), command(CONTENT, 0x07 if self._settings["clock"] else 0x06)]
        too_slow = packets * PACKET_BYTES * 10 * self.rate_hz > 0.9 * self._baud
        if not (self._is_serial and too_slow) or self._raised_baud:
            return [*content, *again]
        # If the device does not follow, probing finds it again at the old speed.
        self._bauds = list(dict.fromkeys([FAST_BAUD, self._baud, *self._bauds]))
        self._baud, self._raised_baud = FAST_BAUD, True
        faster: list[Output] = [
            command(KEY, UNLOCK),
            command(BAUD, BAUD_CODES[FAST_BAUD]),
            SetBaud(FAST_BAUD),
        ]
        return [*faster, *content, *self._set_up()]

    def _try_next_baud(self) -> list[Output]:
        """Also wakes a device that was reset, and so is back at its saved speed and rate."""
        if self._set_up_for is not None and self._quiet_ticks < 3:
            return []
        if self._set_up_for is not None and self.reported_rate_hz:
            self._raised_baud = False
        self._set_up_for, self.reported_rate_hz = None, 0.0
        if not self._is_serial or len(self._bauds) == 1:
            return []
        self._baud = self._bauds[(self._bauds.index(self._baud) + 1) % len(self._bauds)]
        return [SetBaud(self._baud)]

    def _read_registers(self, reply: Registers) -> list[Output]:
        first, value = RATE if reply.first is None else reply.first, reply.values[0]
        if first == RATE:
            self.reported_rate_hz = next((float(hz) for hz, code in RATE_CODES.items() if code == value), 0.0)
        elif first == VOLTAGE and 200 <= value <= 500:
            return [Battery(float(np.interp(value / 100, BATTERY_VOLTS, BATTERY_FRACTIONS)))]
        elif first == MODE:
            message = "It sends displacement in place of acceleration. Change that in WitMotion's app."
            return [Fault("wrong_units", message if value in (1, 3) else "")]
        return []


PROTOCOL = DeviceProtocol(
    driver=WitMotionDriver,
    options={
        "rate": choice(10, 20, 50, 100, 200, default=50),
        "bandwidth": choice(*BANDWIDTH_CODES),
        "clock": flag(),
        "configure": flag(default=True),
    },
    # The tail really is 9a34fb, where standard UUIDs have 9b34fb.
    gatt=Gatt(
        service="0000ffe5-0000-1000-8000-00805f9a34fb",
        notify={"": "0000ffe4-0000-1000-8000-00805f9a34fb"},
        write={"": "0000ffe9-0000-1000-8000-00805f9a34fb"},
        # Dual-mode models, such as the BWT901CL.
        alternatives=(
            Gatt(
                service="49535343-fe7d-4ae5-8fa9-9fafd205e455",
                notify={"": "49535343-1e4d-4bd9-ba61-23c647249616"},
                write={"": "49535343-8841-43f4-a8d4-ecbe34729bb3"},
            ),
        ),
    ),
    ble_names=("WT", "BWT"),
)
