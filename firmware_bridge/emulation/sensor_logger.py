"""The Sensor Logger app on Android, or on an iPhone with its reversed sign and no total acceleration.

The variant `watch` is an Apple Watch beside a phone whose own sensors are off.
"""

import json
import time
import uuid
from collections.abc import Sequence
from typing import Any

from ...core.samples import ACC, GRAVITY_MPS2, GYR
from ..drivers import Emulator, Row, Send, Settings
from ..drivers.sensor_logger import GRAVITY, LINEAR, ROTATIONS, TOTAL, WRIST_MOTION

BATCH_S = 1.0
#: How much of each sample goes into the phone's own estimate of gravity.
GRAVITY_GAIN = 0.05


class SensorLoggerEmulator(Emulator):
    variants = ("watch",)

    def __init__(self, settings: Settings, channels: tuple[str, ...]) -> None:
        self.channels = ACC + GYR if set(GYR) <= set(channels) else ACC
        self._is_watch = settings.get("variant") == "watch"
        self._is_android = settings["platform"] == "android" and not self._is_watch
        self._sign = 1 if self._is_android or settings["standardised"] else -1
        self._envelope = {"sessionId": str(uuid.uuid4()), "deviceId": settings["device"] or "emulator"}
        self._start_ns = time.time_ns()
        self._gravity: Sequence[float] = ()
        self._payload: list[dict[str, Any]] = []
        self._batch_start_s = 0.0
        self._message_id = 0

    def emit(self, time_s: float, row: Row) -> list[Send]:
        self._batch_start_s = self._batch_start_s if self._payload else time_s
        total = [self._sign * value for value in row[:3]]
        self._gravity = [
            g + GRAVITY_GAIN * (a - g) for a, g in zip(total, self._gravity or total, strict=True)
        ]
        streams: dict[str, Sequence[float]] = {
            LINEAR: [a - g for a, g in zip(total, self._gravity, strict=True)],
            GRAVITY: self._gravity,
            TOTAL: total if self._is_android else (),
            ROTATIONS[0]: row[3:],
        }
        time_ns = self._start_ns + round(time_s * 1e9)
        if self._is_watch:
            unit = GRAVITY_MPS2 if self._sign < 0 else 1.0
            quantities = {
                "acceleration": [value / unit for value in streams[LINEAR]],
                "gravity": [value / unit for value in self._gravity],
                "rotationRate": row[3:] or (0.0, 0.0, 0.0),
            }
            values = {
                name + axis: v[index] for name, v in quantities.items() for index, axis in enumerate("XYZ")
            }
            self._payload.append({"name": WRIST_MOTION, "time": time_ns, "values": values})
            streams = {}
        self._payload += [
            {"name": name, "time": time_ns, "values": dict(zip("xyz", values, strict=True))}
            for name, values in streams.items()
            if values
        ]
        return self.flush() if time_s - self._batch_start_s >= BATCH_S else []

    def flush(self) -> list[Send]:
        payload, self._payload = sorted(self._payload, key=lambda item: item["name"]), []
        if not payload:
            return []
        self._message_id += 1
        return [
            Send(
                json.dumps({"messageId": self._message_id - 1, **self._envelope, "payload": payload}).encode()
            )
        ]
