"""Emulated devices for tests and benchmarks: on a wire with no I/O, or behind the real libraries."""

import asyncio
import concurrent.futures
import json
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np

from latentwalk.core.samples import ACC, GYR
from latentwalk.device import Monitor
from latentwalk.device.live import LiveMonitor
from latentwalk.firmware_bridge import Samples
from latentwalk.firmware_bridge.drivers import Readings, Send, SetBaud
from latentwalk.firmware_bridge.emulation.device import device_source
from latentwalk.firmware_bridge.emulation.player import Player, resample
from latentwalk.firmware_bridge.live.capture import Message
from latentwalk.firmware_bridge.live.link_health import Notice
from latentwalk.firmware_bridge.live.links.link import Link
from latentwalk.firmware_bridge.live.receiver import Receiver

from . import LATENTWALK


def strolling(duration_s, rate_hz=50, seed=0):
    """Walking, roughly: enough for a sensor to look healthy."""
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    wave = np.sin(2 * np.pi * time_s[:, None] * [0.9, 1.8, 1.8] + [0, 1, 2])
    noise = np.random.default_rng(seed).normal(0, 0.05, wave.shape)
    return Samples.imu(time_s, wave * [1, 1, 2] + [0, 0, 9.81] + noise, wave * 0.4 + noise / 5)


def driver_of(url):
    source = device_source(url)
    return source.protocol.driver(source.settings)


def rows_of(outputs):
    return np.array([row for output in outputs if isinstance(output, Readings) for row in output.rows])


class Wire(Link):
    """A receiver whose messages and clock are the test's own, with an emulator at the far end if asked."""

    def __init__(self, url, *, shared=False, variant="", obedient=True):
        self.source = device_source(url)
        self.receiver = Receiver(self.source, self, shared=shared)
        self.now_s = 0.0
        self.commands, self.chunks, self.notices, self.frames = [], [], [], []
        self.reconnects = 0
        self.baud = self.source.settings.get("baud") or self.source.protocol.baud
        self._variant, self._obedient = variant, obedient
        self._unheard = []
        self.emulator = None

    def send(self, commands):
        self.commands += commands
        self._unheard += commands

    def reconnect(self):
        self.reconnects += 1

    def post(self, kind, content=None, endpoint=""):
        self.receiver.advance(self.now_s)
        self.receiver.handle(Message(self.now_s, 0, kind, content, endpoint))
        self.wait(0)

    def wait(self, seconds):
        self.now_s += seconds
        self.receiver.advance(self.now_s)
        for update in self.receiver.take():
            if isinstance(update, Samples):
                self.chunks.append(update)
            elif isinstance(update, Notice):
                self.notices.append((self.now_s, update))

    def connect(self, channels=ACC + GYR):
        self.emulator = self.source.protocol.emulator(
            {**self.source.settings, "variant": self._variant}, channels
        )
        self.post("open")
        self._answer()
        return self

    def play(self, samples, *, speed=1.0, mangle=lambda data: data):
        """From the emulator's own time `now_s`, following its rate as commands change it."""
        start_s, played_s, tables = self.now_s, -1e-9, {}
        while True:
            rate_hz = self.emulator.rate_hz
            if rate_hz not in tables:
                tables[rate_hz] = resample(samples, self.emulator.channels, rate_hz)
            times_s, values = tables[rate_hz]
            index = times_s.searchsorted(played_s + 1e-9)
            if index == len(times_s):
                return self._deliver(self.emulator.flush(), mangle)
            played_s = times_s[index]
            self.wait(start_s + played_s / speed - self.now_s)
            if self.emulator.streaming:
                self._deliver(self.emulator.emit(start_s + played_s, values[index].tolist()), mangle)
            self._answer()

    @property
    def samples(self):
        return Samples.join(self.chunks)

    @property
    def status(self):
        return self.receiver.status(self.now_s)

    @property
    def story(self):
        return [f"{'+' if notice.message else '-'}{notice.reason}" for _, notice in self.notices]

    def _is_in_tune(self):
        return self.source.transport != "serial" or self.emulator.baud in (0, self.baud)

    def _deliver(self, frames, mangle=lambda data: data):
        for frame in frames:
            self.frames.append(frame)
            self.post("data", mangle(frame.data) if self._is_in_tune() else b"\x80" * 9, frame.endpoint)

    def _answer(self):
        while self._unheard:
            command = self._unheard.pop(0)
            if isinstance(command, SetBaud):
                self.baud = command.baud
            elif isinstance(command, Send) and self._obedient and self._is_in_tune():
                self._deliver(self.emulator.receive(command.data, command.endpoint))


class Background:
    """An event loop on its own thread, for emulated devices."""

    def __enter__(self):
        started = concurrent.futures.Future()

        async def live():
            self._stop = asyncio.Event()
            started.set_result(asyncio.get_running_loop())
            await self._stop.wait()

        self._thread = threading.Thread(target=lambda: asyncio.run(live()))
        self._thread.start()
        self._loop = started.result()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def serve(self, start):
        """`start(ready)` gives a coroutine. Once it is ready, this gives a function that kills it."""
        ready = threading.Event()
        task = self.call(lambda: asyncio.ensure_future(start(lambda *_: ready.set())))
        while not ready.wait(0.05):
            assert not task.done(), task.exception()

        async def kill():
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task

        return lambda: asyncio.run_coroutine_threadsafe(kill(), self._loop).result()

    def call(self, function):
        async def call():
            return function()

        return asyncio.run_coroutine_threadsafe(call(), self._loop).result()


def player_of(url, **settings):
    """A device that walks for ever."""
    return Player(strolling(10), device_source(url), loop=True, **settings)


def watching(*sources, **settings):
    return LiveMonitor(sources, Monitor(stages=["health"]), **settings)


def poll_until(live, condition, timeout_s=60):
    """The events up to the moment when `condition(events)` holds."""
    events, end_s = [], time.monotonic() + timeout_s
    while not condition(events):
        assert time.monotonic() < end_s, (events, live.status())
        events += live.poll(0.02)
    return events


def flowing(live, count=25):
    """Wait until every source has given that many more samples."""
    before = [status.samples for status in live.status()]
    return poll_until(
        live, lambda _: all(s.samples >= n + count for s, n in zip(live.status(), before, strict=True))
    )


def failing(live, cause):
    """Wait for a fault with that cause, and give its message."""
    events = poll_until(live, lambda events: cause in faults(events))
    return next(e.details["message"] for e in events if e.details.get("cause") == cause)


def faults(events):
    return [
        event.details.get("cause", event.details["reason"])
        for event in events
        if event.type == "sensor_fault"
    ]


@contextmanager
def running(*arguments, **settings):
    """The installed command, stopped at the end if it has not stopped by itself."""
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **settings}
    with subprocess.Popen([LATENTWALK, *map(str, arguments)], **settings) as process:
        try:
            yield process
        finally:
            process.terminate()
            process.wait(60)


@contextmanager
def emulating(file, url, *arguments):
    """The source's URL, and the environment variables that its reader needs."""
    with running("emulate", file, "--as", url, "--json", *arguments) as process:
        line = process.stdout.readline()
        assert line, process.stderr.read()
        announced = json.loads(line)
        yield announced["source"], announced["environment"]
