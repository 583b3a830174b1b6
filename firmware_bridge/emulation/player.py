"""A recording played through an emulator, at its own pace or a multiple of it."""

import asyncio
import math
import random
import time
from collections.abc import Awaitable, Callable, Iterable

import numpy as np

from ...core.errors import LatentwalkError
from ...core.samples import GYR, Floats, Samples
from ..drivers import Emulator, Send
from ..live.source import Source

#: A longer pause in the recording stays a pause.
MAX_GAP_S = 0.35

Write = Callable[[Send], Awaitable[None]]


class Player:
    """Keeps its place between connections. `damage` is the share of frames that get a wrong byte."""

    def __init__(
        self,
        samples: Samples,
        source: Source,
        *,
        variant: str = "",
        speed: float = 1.0,
        loop: bool = False,
        damage: float = 0.0,
    ) -> None:
        if source.protocol is None or source.protocol.emulator is None:
            raise LatentwalkError(f"There is no emulator for {source.url}. Choose another protocol.")
        if len(samples) < 2:
            raise LatentwalkError("The recording holds fewer than two samples. Choose another.")
        self.source = source
        self.finished = False
        self.frames_sent = self.frames_damaged = 0
        self._make = source.protocol.emulator
        self._settings = {**source.settings, "variant": variant}
        self._samples = samples
        self._speed, self._loop, self._damage = speed or math.inf, loop, damage
        self._random = random.Random(0)
        #: How far the recording has been played, and how long all its earlier rounds lasted.
        self._played_s, self._earlier_s = -math.inf, 0.0
        self._tables: dict[float, tuple[Floats, Floats]] = {}
        self._commanded = asyncio.Event()
        self.switch_on()
        if variant and variant not in self.emulator.variants:
            choices = (
                f"Choose from {', '.join(self.emulator.variants)}."
                if self.emulator.variants
                else "It has none."
            )
            raise LatentwalkError(
                f"The {source.protocol_name} emulator has no variant {variant!r}. {choices}"
            )
        self._table(0.0)

    def switch_on(self) -> None:
        """Each connection meets the device in its first state."""
        self.emulator: Emulator = self._make(self._settings, self._samples.channels)

    async def receive(self, data: bytes, endpoint: str, write: Write) -> None:
        for reply in self.emulator.receive(data, endpoint):
            await write(reply)
        self._commanded.set()

    async def play(self, write: Write) -> None:
        """Until the recording ends, or the task is cancelled."""
        start: tuple[float, float] | None = None
        while not self.finished:
            while not self.emulator.streaming:
                start = None
                self._commanded.clear()
                await self._commanded.wait()
            times_s, values = self._table(self.emulator.rate_hz)
            index = int(times_s.searchsorted(self._played_s + 1e-9))
            if index == len(times_s):
                self._earlier_s += times_s[-1] + 1 / (self.emulator.rate_hz or self._samples.rate_hz)
                self._played_s = -math.inf
                if not self._loop:
                    await self._send(self.emulator.flush(), write)
                    self.finished = True
                continue
            device_s = float(self._earlier_s + times_s[index])
            start = start or (time.monotonic(), device_s)
            await asyncio.sleep(max(start[0] + (device_s - start[1]) / self._speed - time.monotonic(), 0))
            self._played_s = times_s[index]
            await self._send(self.emulator.emit(device_s, values[index].tolist()), write)

    async def _send(self, frames: Iterable[Send], write: Write) -> None:
        for frame in frames:
            data = bytearray(frame.data)
            if data and self._random.random() < self._damage:
                data[self._random.randrange(len(data))] ^= self._random.randrange(1, 256)
                self.frames_damaged += 1
            self.frames_sent += 1
            await write(Send(bytes(data), frame.endpoint))

    def _table(self, rate_hz: float) -> tuple[Floats, Floats]:
        if rate_hz not in self._tables:
            self._tables[rate_hz] = resample(self._samples, self.emulator.channels, rate_hz)
        return self._tables[rate_hz]


def resample(samples: Samples, channels: tuple[str, ...], rate_hz: float) -> tuple[Floats, Floats]:
    """What a sensor at that rate would measure, from time zero. An absent gyroscope reads zero."""
    times_s = samples.time_s - samples.time_s[0]
    columns = [
        np.zeros(len(samples))
        if name in GYR and name not in samples.channels
        else samples.columns((name,))[:, 0]
        for name in channels
    ]
    if not rate_hz:
        return times_s, np.column_stack(columns)
    # A sensor filters before it samples.
    width = max(round(samples.rate_hz / rate_hz), 1)
    smooth = [
        np.convolve(np.pad(c, (width - 1, 0), "edge"), np.full(width, 1 / width), "valid") for c in columns
    ]
    starts = np.flatnonzero(np.diff(times_s, prepend=-np.inf) > MAX_GAP_S)
    spans = zip(times_s[starts], times_s[np.append(starts[1:], len(times_s)) - 1], strict=True)
    ticks = [np.arange(math.ceil(a * rate_hz - 1e-4), math.floor(b * rate_hz + 1e-4) + 1) for a, b in spans]
    ticks_s = np.concatenate(ticks) / rate_hz
    return ticks_s, np.column_stack([np.interp(ticks_s, times_s, column) for column in smooth])
