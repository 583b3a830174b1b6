"""Polar H10 and Verity Sense: one command at a time, each awaiting its reply."""

import math
from collections import deque
from collections.abc import Mapping

from .aligning import Aligner, imu_readings
from .contract import DeviceProtocol, Driver, Gatt, Loss, Output, Send, Settings, Trouble
from .options import number
from .polar_frames import (
    ACCELERATION,
    CHANNELS,
    FACTOR,
    RANGE,
    RATE,
    RESOLUTION,
    ROTATION,
    Frame,
    pack_settings,
    parse_frame,
    parse_settings,
)

CONTROL = "control"
LIST_SETTINGS, START, STOP, REPLY = 1, 2, 3, 0xF0
ALREADY_RUNNING = 6
REFUSALS = {
    3: "it has no accelerometer stream",
    8: "it does not have that rate",
    10: "the link's MTU is below 232; use another Bluetooth adapter",
    12: "it is busy; close other apps, and switch it off and on",
    13: "it is on its charger; take it off",
}
#: For a device that does not list its settings: the H10's, then the Verity Sense's.
H10_SETTINGS = {RANGE: (8,), RATE: (50,), RESOLUTION: (16,)}
VERITY_SETTINGS = {RATE: (52,), RESOLUTION: (16,), RANGE: (8,), CHANNELS: (3,)}
#: A Verity Sense sends a frame only when it is full, and stillness packs this much into one.
LONGEST_FRAME_S = 2.5
ROTATION_WAIT_S = LONGEST_FRAME_S + 1
FIRST_ROTATION_TICKS = 4
#: An H10 may take half a minute to its first frame, and starting it again would only put that off.
FIRST_FRAME_TICKS = 40
REPLY_TICKS = 2
RESTART_TICKS = 5
MAX_REPLY_BYTES = 1024


class PolarDriver(Driver):
    def __init__(self, settings: Settings) -> None:
        self._wanted_hz = settings["rate"]
        self._aligner = Aligner(math.inf)
        self._commands: deque[bytes] = deque()
        self._parameters = b""
        self._answered = self._has_heard = False
        self._restarted: set[int] = set()
        self._factors: dict[int, float] = {}
        self._periods_s: dict[int, float] = {}
        #: What a period is judged against. Were that the last one, a wild stamp could shorten it for good.
        self._nominal_s: dict[int, float] = {}
        self._last_ns: dict[int, int] = {}
        self._origin_ns: int | None = None
        self._waited_ticks = self._quiet_ticks = self._streaming_ticks = 0

    def start(self) -> list[Output]:
        self._commands = deque(bytes((LIST_SETTINGS, kind)) for kind in (ACCELERATION, ROTATION))
        self._restarted.clear()
        return self._send_next()

    def stop(self) -> list[Send]:
        """Without this an H10 stays on until its battery is flat."""
        kinds = sorted({ACCELERATION, *self._factors, *self._last_ns})
        return [Send(bytes((STOP, kind)), CONTROL, pause_s=0.1) for kind in kinds]

    def tick(self) -> list[Output]:
        # The gyroscope starts second, so the first acceleration waits for it by the host's clock.
        self._streaming_ticks += bool(self._last_ns)
        if self._streaming_ticks == FIRST_ROTATION_TICKS:
            self._aligner.wait_s = ROTATION_WAIT_S if self._aligner.has_second else 0.0
        return [*imu_readings(self._aligner), *self._retry()]

    def _retry(self) -> list[Output]:
        self._waited_ticks += 1
        self._quiet_ticks += 1
        if not self._commands:
            is_starting = ACCELERATION in self._factors and not self._has_heard
            patience = FIRST_FRAME_TICKS if is_starting else RESTART_TICKS
            return self.start() if self._quiet_ticks % patience == 0 else []
        if self._waited_ticks < REPLY_TICKS:
            return []
        if self._commands.popleft() == bytes((LIST_SETTINGS, ACCELERATION)) and not self._last_ns:
            for settings in (VERITY_SETTINGS, H10_SETTINGS):
                self._commands.appendleft(bytes((START, ACCELERATION)) + pack_settings(settings))
        return self._send_next()

    def flush(self) -> list[Output]:
        return [*imu_readings(self._aligner, final=True)]

    def receive(self, data: bytes, endpoint: str = "") -> list[Output]:
        if endpoint == CONTROL:
            return self._read_control(data)
        self._has_heard = True
        if data and data[0] & 0x3F not in (ACCELERATION, ROTATION):
            return []
        try:
            frame = parse_frame(data, self._factors)
        except ValueError:
            return [Loss(damaged=1)]
        # Counts from a stream that an earlier connection started mean nothing until we know its factor.
        if data[9] == 0x80 and self._answered and frame.kind not in self._factors:
            return []
        timed = zip(self._spread(frame), frame.rows, strict=True)
        if frame.kind == ACCELERATION:
            self._quiet_ticks = 0
            self._aligner.add_first(timed)
        else:
            self._aligner.wait_s = max(self._aligner.wait_s, ROTATION_WAIT_S)
            self._aligner.add_second(timed)
        return [*imu_readings(self._aligner)]

    def _spread(self, frame: Frame) -> list[float]:
        """Evenly from the last frame's stamp to this one's, unless a frame is missing between them."""
        count, period_s = len(frame.rows), self._periods_s.get(frame.kind, 1 / self._wanted_hz)
        if frame.kind in self._last_ns:
            implied_s = (frame.last_ns - self._last_ns[frame.kind]) / 1e9 / count
            if 1e-4 < implied_s < 1.2 * self._nominal_s.get(frame.kind, 0.1):
                period_s = self._periods_s[frame.kind] = implied_s
                self._nominal_s.setdefault(frame.kind, max(implied_s, 1 / self._wanted_hz))
        self._last_ns[frame.kind] = frame.last_ns
        # The stamps are too large for a float to hold exactly.
        self._origin_ns = frame.last_ns if self._origin_ns is None else self._origin_ns
        last_s = (frame.last_ns - self._origin_ns) / 1e9
        return [last_s - before * period_s for before in reversed(range(count))]

    def _read_control(self, data: bytes) -> list[Output]:
        if data[:1] == b"\x01":
            stopped = Trouble("stopped", "The Polar sensor stopped its own stream. Is it on its strap?")
            return [stopped] if self._commands else [stopped, *self.start()]
        if len(data) < 4 or data[0] != REPLY or not self._commands or data[1:3] != self._commands[0][:2]:
            return []
        self._answered = True
        self._parameters = (self._parameters + data[5:])[:MAX_REPLY_BYTES]
        if data[3] == 0 and any(data[4:5]):
            return []
        outputs = self._conclude(self._commands.popleft(), data[3], parse_settings(self._parameters))
        return [*outputs, *self._send_next()]

    def _conclude(self, command: bytes, status: int, settings: dict[int, tuple[float, ...]]) -> list[Output]:
        opcode, kind = command[:2]
        if opcode == START and status == ALREADY_RUNNING and kind not in self._restarted:
            self._restarted.add(kind)
            self._commands.extendleft((command, bytes((STOP, kind))))
        elif status and opcode != STOP and kind == ACCELERATION:
            reason = REFUSALS.get(status, f"status {status}")
            return [Trouble("refused", f"The Polar sensor refused to stream: {reason}.")]
        elif status and opcode != STOP:
            self._aligner.wait_s = 0.0
        elif opcode == LIST_SETTINGS:
            self._commands.appendleft(
                bytes((START, kind)) + pack_settings(self._choose(settings or H10_SETTINGS))
            )
        elif opcode == START:
            self._started(command, settings)
        return []

    def _choose(self, offered: Mapping[int, tuple[float, ...]]) -> dict[int, tuple[float]]:
        """The nearest rate, and the most of all else: an impact needs the widest range."""
        chosen = {key: (max(values),) for key, values in offered.items() if values and key != FACTOR}
        if RATE in chosen:
            chosen[RATE] = (min(offered[RATE], key=lambda rate_hz: abs(rate_hz - self._wanted_hz)),)
        return chosen

    def _started(self, command: bytes, reply: dict[int, tuple[float, ...]]) -> None:
        kind, factor = command[1], (reply.get(FACTOR) or (1.0,))[0]
        self._factors[kind] = factor if math.isfinite(factor) else 1.0
        self._commands = deque(queued for queued in self._commands if queued[:2] != command[:2])
        if rate_hz := parse_settings(command[2:]).get(RATE, (0,))[0]:
            self._periods_s[kind] = self._nominal_s[kind] = 1 / rate_hz
            self.rate_hz = float(rate_hz) if kind == ACCELERATION else self.rate_hz

    def _send_next(self) -> list[Output]:
        self._waited_ticks, self._parameters = 0, b""
        return [Send(self._commands[0], CONTROL)] if self._commands else []


_CONTROL_UUID = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"

PROTOCOL = DeviceProtocol(
    driver=PolarDriver,
    options={"rate": number(10, 1000, 50.0)},
    transports=("ble", "push"),
    gatt=Gatt(
        service="fb005c80-02e7-f387-1cad-8acd2d8df0c8",
        notify={CONTROL: _CONTROL_UUID, "": "fb005c82-02e7-f387-1cad-8acd2d8df0c8"},
        write={CONTROL: _CONTROL_UUID},
        is_stream=False,
        if_missing="Only the H10 and the Verity Sense are known to have it.",
    ),
    ble_names=("Polar",),
    silent_s=4.0,
    caution=f"Polar sends up to {LONGEST_FRAME_S} s of samples at once. A fall is reported up to that much "
    "later, and a fall warning usually comes after the impact.",
)
