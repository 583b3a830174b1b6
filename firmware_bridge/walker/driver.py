"""The `walker` protocol's host side: frames in, calibrated samples out."""

import math
from collections.abc import Sequence
from typing import Any

from ...core.samples import ACC, GRAVITY_MPS2, GYR
from ..drivers.contract import (
    Battery,
    DeviceProtocol,
    Driver,
    Fault,
    Loss,
    Output,
    Readings,
    Send,
    Settings,
    Trouble,
)
from ..drivers.options import Option, flag, number
from .calibration import DriftTrim, Odometer
from .channels import LOADS, SPEED, TURN_RATE
from .emulator import WalkerEmulator
from .frames import (
    DESCRIBE,
    VERSION,
    Extension,
    Fitted,
    Identity,
    LoadCalibration,
    Message,
    Sample,
    WalkerFrameParser,
)

#: Samples wait this long for the walker to describe itself, which it does every second.
_PATIENCE_S = 2.5
#: A lost extension frame costs no sample: the last one stands in for this many.
_EXTENSION_HOLD = 5


class WalkerDriver(Driver):
    has_counter = True

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._parser = WalkerFrameParser()
        self._identity: Identity | None = None
        self._cells: LoadCalibration | None = None
        self._converter: _Converter | None = None
        self._waiting: list[tuple[int, Sample | Extension]] = []
        self._refused = False
        self._guessing = False
        self._set_rate(settings["rate"] or Identity().rate_hz)

    def start(self) -> Sequence[Output]:
        return (Send(DESCRIBE),)

    def tick(self) -> Sequence[Output]:
        return () if self._described else self.start()

    def receive(self, data: bytes, endpoint: str = "") -> Sequence[Output]:
        messages, slips = self._parser.push(data)
        outputs: list[Output] = [Loss(damaged=slips)] if slips else []
        for sequence, message in messages:
            if not isinstance(message, Sample | Extension):
                outputs += self._release(guess=False) + self._learn(message)
            elif not self._refused:
                self._waiting.append((sequence, message))
        waited = sum(isinstance(message, Sample) for _, message in self._waiting)
        overdue = waited > _PATIENCE_S * self.rate_hz or len(self._waiting) > 3 * _PATIENCE_S * self.rate_hz
        return outputs + self._release(guess=overdue)

    def flush(self) -> Sequence[Output]:
        outputs = self._release(guess=True)
        if self._converter:
            self._converter.forget_motion()
        return outputs

    @property
    def _described(self) -> bool:
        return self._identity is not None and not (self._identity.fitted & Fitted.LOADS and not self._cells)

    def _set_rate(self, rate_hz: float) -> None:
        self.rate_hz, self.wrap_s = float(rate_hz), 256 / rate_hz

    def _learn(self, message: Message) -> list[Output]:
        outputs: list[Output] = []
        before = (self._identity, self._cells)
        if isinstance(message, Identity):
            trouble = _objection(message)
            self._refused = trouble is not None
            if trouble:
                self._waiting.clear()
                return [trouble]
            if message.battery_percent <= 100:
                outputs.append(Battery(message.battery_percent / 100))
            self._identity, self.reported_rate_hz = message._replace(battery_percent=0), message.rate_hz
            self._set_rate(message.rate_hz)
        elif isinstance(message, LoadCalibration) and all(message.counts_per_100_n):
            self._cells = message
        if (self._identity, self._cells) != before:
            self._converter = None
        if self._guessing and self._described:
            self._guessing = False
            outputs.append(Fault("uncalibrated", ""))
        return outputs

    def _release(self, *, guess: bool) -> list[Output]:
        if not self._waiting or not (self._described or self._guessing or guess):
            return []
        outputs: list[Output] = []
        if not self._described and not self._guessing:
            self._guessing = True
            advice = "Make its firmware send the identity and the load calibration every second."
            outputs.append(
                Fault("uncalibrated", f"The walker's scales are unknown, so are guessed. {advice}")
            )
        if self._converter is None:
            identity, cells = self._identity or Identity(), self._cells or LoadCalibration()
            self._converter = _Converter(identity, cells, self._settings, self.rate_hz)
        rows, device_s = [], []
        for sequence, message in self._waiting:
            row = self._converter.push(sequence, message)
            if row:
                rows.append(row)
                device_s.append(sequence / self.rate_hz)
        self._waiting = []
        return [*outputs, Readings(self._converter.channels, rows, device_s)] if rows else outputs


def _objection(identity: Identity) -> Trouble | None:
    if identity.version > VERSION:
        return Trouble(
            "protocol",
            f"The walker speaks protocol version {identity.version}, and this release reads up to version "
            f"{VERSION}. Upgrade latentwalk.",
        )
    needed = ["version", "rate_hz", "acc_counts_per_g"]
    needed += ["gyr_counts_per_100_dps"] * bool(identity.fitted & Fitted.GYROSCOPE)
    needed += ["wheel_diameter_100um", "wheel_counts_per_turn"] * bool(identity.fitted & Fitted.WHEEL)
    needed += ["track_mm"] * bool(identity.fitted & Fitted.SECOND_WHEEL)
    zeros = [name for name in needed if not getattr(identity, name)]
    if zeros:
        return Trouble("protocol", f"The walker's identity gives 0 for {', '.join(zeros)}. Fix its firmware.")
    return None


class _Converter:
    """Counts to SI units, by the walker's own description with the user's corrections."""

    def __init__(
        self, identity: Identity, cells: LoadCalibration, settings: Settings, rate_hz: float
    ) -> None:
        self._has_loads = bool(identity.fitted & Fitted.LOADS)
        self._has_wheel = bool(identity.fitted & Fitted.WHEEL)
        self._has_second_wheel = self._has_wheel and bool(identity.fitted & Fitted.SECOND_WHEEL)
        self._has_gyroscope = bool(identity.fitted & Fitted.GYROSCOPE)
        self.channels = (
            *ACC,
            *LOADS * self._has_loads,
            *(SPEED,) * self._has_wheel,
            *GYR * self._has_gyroscope,
            *(TURN_RATE,) * self._has_second_wheel,
        )
        self._mps2_per_count = GRAVITY_MPS2 / identity.acc_counts_per_g
        self._radps_per_count = math.radians(100) / (identity.gyr_counts_per_100_dps or 1)
        self._cells = [
            (zero + offset_n * scale / 100, gain * 100 / scale)
            for zero, scale, offset_n, gain in zip(
                *cells, settings["load_zero_n"], settings["load_gain"], strict=True
            )
        ]
        self._trim = DriftTrim(rate_hz) if settings["trim_drift"] else None
        diameter_m = settings["wheel_diameter_m"] or identity.wheel_diameter_100um / 10_000
        counts = settings["wheel_counts"] or identity.wheel_counts_per_turn or 1
        self._metres_per_count = math.pi * diameter_m / counts
        self._track_m = settings["track_m"] or identity.track_mm / 1000
        self._rate_hz = rate_hz
        self._tick = 0
        self.forget_motion()

    def forget_motion(self) -> None:
        self._left, self._right = (Odometer(self._metres_per_count, self._rate_hz) for _ in range(2))
        self._extension: tuple[int, Extension] | None = None

    def push(self, sequence: int, message: Sample | Extension) -> list[float] | None:
        self._tick += (sequence - self._tick) % 256
        if isinstance(message, Extension):
            self._extension = (self._tick, message)
            self._right.push(self._tick, message.right_wheel)
            return None
        extension = None
        if self._extension and self._tick - self._extension[0] <= _EXTENSION_HOLD:
            extension = self._extension[1]
        self._left.push(self._tick, message.wheel)
        left_mps = self._left.speed_mps if self._has_wheel else 0.0
        right_mps = self._right.speed_mps if self._has_second_wheel and extension else left_mps

        row = [count * self._mps2_per_count for count in message[:3]]
        if self._has_loads:
            loads_n = [(n - zero) * scale for n, (zero, scale) in zip(message[3:7], self._cells, strict=True)]
            row += self._trim.push(loads_n, row, left_mps or right_mps) if self._trim else loads_n
        if self._has_wheel:
            row.append((left_mps + right_mps) / 2)
        if self._has_gyroscope:
            row += [count * self._radps_per_count for count in extension[:3]] if extension else [0.0] * 3
        if self._has_second_wheel:
            row.append((right_mps - left_mps) / self._track_m)
        return row


def _for_each_cell(low: float, high: float, default: float) -> Option:
    def parse(value: Any) -> tuple[float, ...]:
        items = value.split(",") if isinstance(value, str) else value
        items = items if isinstance(items, list | tuple) else [items]
        try:
            numbers = tuple(map(number(low, high).parse, items))
        except ValueError:
            numbers = ()
        if len(numbers) not in (1, 4):
            raise ValueError(f"one number from {low:g} to {high:g}, or four with commas between")
        return numbers * (4 // len(numbers))

    return Option(parse, (default,) * 4)


PROTOCOL = DeviceProtocol(
    driver=WalkerDriver,
    emulator=WalkerEmulator,
    options={
        "rate": number(1, 255),
        "load_zero_n": _for_each_cell(-2000, 2000, 0.0),
        "load_gain": _for_each_cell(0.001, 1000, 1.0),
        "trim_drift": flag(True),
        "wheel_diameter_m": number(0.02, 1),
        "wheel_counts": number(1, 65535),
        "track_m": number(0.1, 2),
    },
    ble_names=("Walker",),
    placement="walker",
)
