"""The `walker` protocol's device side: plays a recording as the reference firmware would send it."""

import math
from collections.abc import Sequence

from ...core.errors import LatentwalkError
from ...core.samples import ACC, GRAVITY_MPS2, GYR
from ..drivers.contract import Emulator, Row, Send, Settings
from .channels import LOADS, SPEED, TURN_RATE
from .frames import DESCRIBE, Extension, Fitted, Identity, LoadCalibration, Message, Sample, encode

_PARTS = {Fitted.LOADS: LOADS, Fitted.WHEEL: (SPEED,), Fitted.GYROSCOPE: GYR}
# Uneven, as real cells are, so that a host which ignores the calibration is found out.
_CELLS = LoadCalibration((-9000, -8200, -9700, -8800), (4000, 4100, 3950, 4050))
#: Near the top of its range, so that every run crosses the wrap.
_FIRST_COUNT = 65000


class WalkerEmulator(Emulator):
    """Fits whichever sensors the recording has."""

    def __init__(self, settings: Settings, channels: tuple[str, ...]) -> None:
        if not set(ACC) <= set(channels):
            raise LatentwalkError(
                f"A walker always sends {', '.join(ACC)}, and this recording has only {', '.join(channels)}. "
                "Play another, such as one from `latentwalk walker simulate`."
            )
        parts = {**_PARTS, Fitted.SECOND_WHEEL: (TURN_RATE, SPEED)}
        fitted = {part: names for part, names in parts.items() if set(names) <= set(channels)}
        self.channels = tuple(dict.fromkeys((*ACC, *(name for names in fitted.values() for name in names))))
        self.rate_hz = float(round(settings["rate"] or Identity().rate_hz))
        self._identity = Identity(fitted=sum(fitted), rate_hz=int(self.rate_hz), battery_percent=87, unit=1)
        self._wheels = [float(_FIRST_COUNT)] * 2
        self._sequence = 0
        self._described_s = -math.inf

    def receive(self, data: bytes, endpoint: str = "") -> Sequence[Send]:
        return self._frames(_CELLS, self._identity) if DESCRIBE in data else ()

    def emit(self, time_s: float, row: Row) -> Sequence[Send]:
        identity, reading = self._identity, dict(zip(self.channels, row, strict=True))
        self._sequence = round(time_s * self.rate_hz)
        counts_per_m = identity.wheel_counts_per_turn / (math.pi * identity.wheel_diameter_100um / 10_000)
        swerve_mps = reading.get(TURN_RATE, 0.0) * identity.track_mm / 2000
        for wheel, sign in enumerate((-1, 1)):
            self._wheels[wheel] += (reading.get(SPEED, 0.0) + sign * swerve_mps) * counts_per_m / self.rate_hz
        left, right = (round(count) % 0x10000 for count in self._wheels)

        messages: list[Message] = []
        if not 0 <= time_s - self._described_s < 1.0:
            self._described_s = time_s
            messages += [_CELLS, identity]
        if identity.fitted & (Fitted.GYROSCOPE | Fitted.SECOND_WHEEL):
            per_radps = identity.gyr_counts_per_100_dps / math.radians(100)
            messages.append(Extension._make([*(_count(reading.get(n, 0.0) * per_radps) for n in GYR), right]))
        acc = [_count(reading[name] * identity.acc_counts_per_g / GRAVITY_MPS2) for name in ACC]
        loads = [
            _count(zero + reading.get(name, 0.0) * scale / 100)
            for name, zero, scale in zip(LOADS, *_CELLS, strict=True)
        ]
        return self._frames(*messages, Sample._make([*acc, *loads, left]))

    def _frames(self, *messages: Message) -> list[Send]:
        return [Send(encode(self._sequence, message)) for message in messages]


def _count(value: float) -> int:
    return round(min(max(value, -32768), 32767))
