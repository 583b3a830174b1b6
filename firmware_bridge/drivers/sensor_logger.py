"""The HTTP push of the Sensor Logger app: batches of JSON that mix the phone's sensors."""

import json
import math
from statistics import median
from typing import Any

from ...core.samples import GRAVITY_MPS2
from .aligning import Aligner, Timed, imu_readings
from .contract import Battery, DeviceProtocol, Driver, Loss, Output, Send, Settings, Trouble
from .options import choice, flag, text

TOTAL, LINEAR, GRAVITY, RAW = "totalacceleration", "accelerometer", "gravity", "accelerometeruncalibrated"
#: In order of preference.
ACCELERATIONS, ROTATIONS = (TOTAL, LINEAR, RAW), ("gyroscope", "gyroscopeuncalibrated")
#: A watch's one stream, and the two that it is read as.
WRIST_MOTION = "wrist motion"
WATCH_TOTAL, WATCH_ROTATION = "watch acceleration", "watch rotation"
#: The app shows the body of a response with this status on the phone.
SHOW_ON_PHONE = "499"
#: Batches that overtook one wait for it, up to so many batches or ticks.
MAX_WAITING, REORDER_TICKS = 8, 2
#: A phone, or one of its sensors, that has been quiet for this many ticks or batches gives way to another.
PATIENCE = 3
STREAM_WAIT_S = 1.5
MAX_VALUE = 1e4

Streams = dict[str, list[Timed]]


class SensorLoggerDriver(Driver):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._device = self._session = ""
        self._origin_ns: int | None = None
        self._quiet_ticks = PATIENCE
        self._waiting: dict[int, Streams] = {}
        self._begin_session()

    def _begin_session(self) -> None:
        self._next_id, self._waited_ticks = 0, 0
        self._last_s = -math.inf
        self._batches = 0
        #: The number of the last batch that held each stream.
        self._seen: dict[str, int] = {}
        self._raw_in_g: bool | None = None
        self._has_phone = self._has_watch = False
        self._with_gravity = Aligner(STREAM_WAIT_S)
        self._with_rotation = Aligner(STREAM_WAIT_S)

    def receive(self, data: bytes, endpoint: str = "") -> list[Output]:
        try:
            message = json.loads(data)
            items = message["payload"]
            if not isinstance(items, list):
                raise TypeError
        except (ValueError, TypeError, KeyError, RecursionError):
            return [Loss(damaged=1), Send(b"Expected Sensor Logger's JSON, with a payload.", "400")]
        device, session = str(message.get("deviceId", "")), str(message.get("sessionId", ""))
        wanted = self._settings["device"] or (self._device if self._quiet_ticks < PATIENCE else device)
        if device != wanted:
            return [Send(b"This address listens to another phone. Give each its own port.", SHOW_ON_PHONE)]
        outputs: list[Output] = []
        streams = self._read_items(items, outputs)
        if not streams:
            # The app's test button, and its batches of other sensors.
            if session == self._session:
                self._waiting.setdefault(self._id_of(message), {})
            if items and not self._batches:
                outputs.append(
                    Trouble("no_samples", f"The phone is heard, but sends no motion. {self._advice}")
                )
            return [*outputs, *self._release(), Send(b"", "200")]
        if (device, session) != (self._device, self._session):
            outputs += self.flush()
            self._device, self._session = device, session
            self._begin_session()
        self._quiet_ticks = 0
        self._waiting.setdefault(self._id_of(message), {}).update(streams)
        outputs += self._release()
        if {TOTAL, GRAVITY, RAW, WATCH_TOTAL} & (streams.keys() | self._recent()):
            return [*outputs, Send(b"", "200")]
        advice = "Switch on Accelerometer and Gravity in Sensor Logger: falls cannot be seen without gravity."
        return [*outputs, Trouble("refused", advice), Send(advice.encode(), SHOW_ON_PHONE)]

    @property
    def _advice(self) -> str:
        wanted = "Wrist Motion" if self._settings["stream"] == "watch" else "Accelerometer and Gravity"
        return f"Switch on {wanted} in Sensor Logger."

    def tick(self) -> list[Output]:
        self._quiet_ticks += 1
        self._waited_ticks = self._waited_ticks + 1 if self._waiting else 0
        return self._release(everything=self._waited_ticks >= REORDER_TICKS)

    def flush(self) -> list[Output]:
        return [*self._release(everything=True), *self._join(final=True)]

    def _id_of(self, message: dict[str, Any]) -> int:
        number = message.get("messageId")
        return number if isinstance(number, int) else self._next_id

    def _read_items(self, items: list[Any], outputs: list[Output]) -> Streams:
        streams: Streams = {}
        for item in items:
            try:
                name = item["name"].lower()
                if name == "battery":
                    level = float(item["values"]["batteryLevel"])
                    outputs += [Battery(level)] if 0 <= level <= 1 else []
                    continue
                for stream, row in self._rows_in(name, item):
                    time_ns = int(item["time"])
                    if not (all(abs(value) < MAX_VALUE for value in row) and 0 <= time_ns < 2**63):
                        raise ValueError
                    # Nanoseconds since 1970 are too large for a float to hold exactly.
                    self._origin_ns = time_ns if self._origin_ns is None else self._origin_ns
                    streams.setdefault(stream, []).append(((time_ns - self._origin_ns) / 1e9, row))
            except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
                outputs.append(Loss(damaged=1))
        return {name: sorted(rows) for name, rows in streams.items()}

    def _rows_in(self, name: str, item: dict[str, Any]) -> list[tuple[str, list[float]]]:
        if name in (*ACCELERATIONS, *ROTATIONS, GRAVITY) and self._settings["stream"] != "watch":
            return [(name, [float(item["values"][axis]) for axis in "xyz"])]
        if name.replace(" ", "") != WRIST_MOTION.replace(" ", "") or self._settings["stream"] == "phone":
            return []
        linear, gravity, rotation = (
            [float(item["values"][quantity + axis]) for axis in "XYZ"]
            for quantity in ("acceleration", "gravity", "rotationRate")
        )
        # Without standardised units it is in g, and has Apple's sign.
        scale = -GRAVITY_MPS2 if math.hypot(*gravity) < math.sqrt(GRAVITY_MPS2) else 1.0
        total = [scale * (a + g) for a, g in zip(linear, gravity, strict=True)]
        return [(WATCH_TOTAL, total), (WATCH_ROTATION, rotation)]

    def _release(self, *, everything: bool = False) -> list[Output]:
        outputs: list[Output] = []
        while self._waiting:
            number = min(self._waiting)
            # A recording that began long before we listened has no earlier batch on its way.
            joined_late = not self._batches and number > MAX_WAITING
            if number > self._next_id and not (everything or joined_late or len(self._waiting) > MAX_WAITING):
                break
            self._next_id, self._waited_ticks = number + 1, 0
            if streams := self._waiting.pop(number):
                self._add(streams)
                outputs += self._join()
        return outputs

    def _recent(self) -> set[str]:
        return {name for name, batch in self._seen.items() if self._batches - batch < PATIENCE}

    def _add(self, streams: Streams) -> None:
        self._batches += 1
        self._seen.update(dict.fromkeys(streams, self._batches))
        recent = self._recent()
        self._has_phone |= not recent.isdisjoint((TOTAL, GRAVITY, RAW))
        self._has_watch |= WATCH_TOTAL in recent
        # Neither stands in for the other once it has stopped: they are not worn in the same place.
        if self._has_watch and (self._settings["placement"].lower() == "wrist" or not self._has_phone):
            self._add_acceleration(streams.get(WATCH_TOTAL, []), 1.0)
            self._with_rotation.add_second(streams.get(WATCH_ROTATION, ()))
            return
        usable = recent if GRAVITY in recent else recent - {LINEAR}
        name = next((name for name in ACCELERATIONS if name in usable), "")
        if name == LINEAR:
            self._with_gravity.add_first(streams.get(LINEAR, ()))
            self._with_gravity.add_second(streams.get(GRAVITY, ()))
        elif name in streams:
            self._add_acceleration(
                streams[name], self._raw_scale(streams[name]) if name == RAW else self._sign
            )
        rotation = next((name for name in ROTATIONS if name in recent), "")
        self._with_rotation.add_second(streams.get(rotation, ()))

    def _join(self, *, final: bool = False) -> list[Output]:
        summed: list[Timed] = [
            (time_s, [a + g for a, g in zip(linear, gravity, strict=True)])
            for time_s, linear, gravity in self._with_gravity.take(final=final)
            if gravity
        ]
        self._add_acceleration(summed, self._sign)
        return [*imu_readings(self._with_rotation, final=final)]

    def _add_acceleration(self, rows: list[Timed], scale: float) -> None:
        # A batch that comes too late, or twice, is dropped. A step back of a minute is the clock being set.
        fresh = [(time_s, row) for time_s, row in rows if not self._last_s - 60 < time_s <= self._last_s]
        if fresh:
            self._last_s = fresh[-1][0]
            self._with_rotation.add_first((time_s, [scale * value for value in row]) for time_s, row in fresh)

    @property
    def _sign(self) -> float:
        return -1.0 if self._settings["platform"] == "ios" and not self._settings["standardised"] else 1.0

    def _raw_scale(self, rows: list[Timed]) -> float:
        """Only an iPhone without standardised units sends g, and its sign is reversed."""
        if self._raw_in_g is None:
            self._raw_in_g = median(math.hypot(*row) for _, row in rows) < math.sqrt(GRAVITY_MPS2)
        return -GRAVITY_MPS2 if self._raw_in_g else 1.0


PROTOCOL = DeviceProtocol(
    driver=SensorLoggerDriver,
    options={
        "platform": choice("android", "ios", default="android"),
        "standardised": flag(),
        "device": text(),
        "stream": choice("auto", "phone", "watch", default="auto"),
    },
    transports=("http", "push"),
    silent_s=4.0,
    caution="A phone sends its samples in batches, so a fall warning is late by up to the batch period.",
)
