"""One source's state: its link's messages in, timed samples and faults out.

It reads no clock and does no I/O, so a capture of the messages plays back exactly.
"""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...core.samples import Samples
from ..drivers import Battery, Driver, Fault, Loss, Output, Readings, Row, Send, SetBaud, Trouble
from . import link_health as health
from .capture import Message
from .clock import MISSING_S, OwnTimes, SensorClock
from .link_health import Notice, Pause, SensorStatus
from .links.link import BATTERY_ENDPOINT, Link
from .source import Source

log = logging.getLogger("latentwalk")

TICK_S = 1.0
#: Samples with no clock that end a pause wait this long for a backlog, which would show none missing.
BACKLOG_S = 0.3
#: Causes that need a person's hand. Learning of one is news, even in the middle of an outage.
NEEDS_A_PERSON = ("pairing", "permission", "refused", "wrong_device", "unreadable")

Update = Samples | Notice | Pause


class Receiver:
    def __init__(self, source: Source, link: Link, *, shared: bool) -> None:
        self.source = source
        self.ended = False
        #: The names of its sensors. Only a recording has several.
        self.sensors = {source.name: None}
        self._link = link
        self._own_times = OwnTimes(shared=shared)
        self._clock = SensorClock(shared=shared)
        self._meter = health.RateMeter()
        self._driver: Driver | None = None
        self._connected = False
        self._faults: dict[str, str] = {}
        self._trouble: Trouble | None = None
        self._causes_told: set[str] = set()
        self._updates: list[Update] = []
        self._channels: tuple[str, ...] = ()
        self._times_s: list[float] = []
        self._rows: list[Row] = []
        self._held: list[Readings] = []
        self._samples = self._damaged = self._connections = 0
        self._battery: float | None = None
        self._time_s = 0.0
        #: When bytes last came. Samples that a driver held back are no younger than that.
        self._data_s = 0.0
        self._arrival_s: float | None = None
        usual_s = source.protocol.silent_s if source.protocol else health.SILENT_S
        self._silent_s: float = source.settings["silent_after"] or usual_s
        self._stall_s = self._patience_s = self._silent_s + health.STALL_S
        self._has_delivered = False
        self._due_s = dict.fromkeys(("stall", "tick", "held"), math.inf)
        self._due_s["silent"] = max(health.FIRST_SAMPLE_S, self._silent_s)

    @property
    def deadline_s(self) -> float:
        """When `advance` next has work to do."""
        return min(self._due_s.values())

    def handle(self, message: Message) -> None:
        now_s, content = message.at_s, message.content
        if isinstance(content, bytes):
            if message.endpoint == BATTERY_ENDPOINT:
                self._apply([Battery(content[0] / 100)] if content else [], now_s)
            else:
                self._data_s = now_s
                self._drive(lambda driver: driver.receive(content, message.endpoint), now_s)
        elif isinstance(content, tuple):
            self._pass_on(content, now_s)
        elif message.kind == "open":
            self._open(now_s)
        elif message.kind in ("lost", "end"):
            self._close(now_s)
            self.ended = message.kind == "end"
            if content is not None:
                self._go_silent(content)
            elif self.source.transport == "replay":
                self._due_s["silent"] = math.inf

    def advance(self, now_s: float) -> None:
        """Do what has fallen due, each thing at its own time."""
        while (due_s := self.deadline_s) <= now_s:
            timer = min(self._due_s, key=self._due_s.__getitem__)
            self._due_s[timer] = math.inf
            if timer == "tick":
                self._due_s["tick"] = max(due_s, now_s - TICK_S / 2) + TICK_S
                self._drive(lambda driver: driver.tick(), due_s)
            elif timer == "held":
                self._release()
            elif timer == "stall":
                if not self._has_delivered:
                    self._patience_s = min(2 * self._patience_s, max(health.MAX_STALL_S, self._stall_s))
                self._due_s["stall"] = now_s + self._patience_s
                self._link.reconnect()
            else:
                self._flush(due_s)
                self._go_silent(self._trouble or self._describe_silence())

    def farewell(self) -> Sequence[Send]:
        """The commands that leave the device idle."""
        return self._driver.stop() if self._driver else ()

    def take(self) -> list[Update]:
        self._pack()
        updates, self._updates = self._updates, []
        return updates

    def status(self, now_s: float) -> SensorStatus:
        return SensorStatus(
            sensor=self.source.name,
            url=self.source.url,
            connected=self._connected,
            faults=dict(self._faults),
            channels=self._channels,
            rate_hz=round(self._meter.rate_hz, 2),
            samples=self._samples,
            lost=self._clock.lost,
            damaged=self._damaged,
            reconnects=max(self._connections - 1, 0),
            battery=self._battery,
            last_sample_age_s=None if self._arrival_s is None else round(max(now_s - self._arrival_s, 0), 3),
        )

    def _open(self, now_s: float) -> None:
        self._close(now_s)
        self._connected, self._trouble = True, None
        self._connections += 1
        if self.source.protocol:
            self._has_delivered = False
            self._due_s.update(tick=now_s + TICK_S, stall=now_s + self._patience_s)
            self._drive(lambda driver: (), now_s)

    def _close(self, now_s: float) -> None:
        if self._connected:
            self._flush(now_s)
            self._clock.restart()
        self._connected, self._driver = False, None
        self._due_s.update(tick=math.inf, stall=math.inf)

    def _flush(self, now_s: float) -> None:
        """Give up all that was held back. It is old, so it ends no silence."""
        timers = {timer: self._due_s[timer] for timer in ("silent", "stall")}
        self._drive(lambda driver: driver.flush(), now_s if self._arrival_s is None else self._arrival_s)
        self._release()
        self._due_s.update(timers)
        self._meter.reset()
        self._pack()
        self._updates += [Pause(sensor) for sensor in self.sensors]

    def _drive(self, call: Callable[[Driver], Sequence[Output]], now_s: float) -> None:
        if not (self._connected and self.source.protocol):
            return
        try:
            if self._driver is None:
                self._driver = self.source.protocol.driver(self.source.settings)
                self._apply(self._driver.start(), now_s)
            self._apply(call(self._driver), now_s)
        except Exception as error:  # A driver's bug must not end the watch. A new one takes the next bytes.
            self._driver = None
            self._damaged += 1
            self._trouble = Trouble(
                "driver_error", f"The {self.source.protocol_name} driver failed: {error!r}."
            )

    def _apply(self, outputs: Sequence[Output], now_s: float) -> None:
        for output in outputs:
            match output:
                case Readings() if len(output.rows):
                    self._accept(output, now_s)
                case Send() | SetBaud():
                    self._link.send([output])
                case Loss():
                    self._damaged += output.damaged
                    self._clock.skip(output.lost)
                case Battery():
                    self._judge_battery(output.fraction)
                case Fault():
                    self._set_fault(output.reason, output.message)
                case Trouble():
                    self._trouble = output
                    if "silent" in self._faults:
                        self._go_silent(output)

    def _accept(self, readings: Readings, now_s: float) -> None:
        if any(len(row) != len(readings.channels) for row in readings.rows):
            raise ValueError("a row does not fit its channels")
        # The monitor would pass over these, so they must not count as a sign of life.
        if not any(math.isfinite(sum(row)) for row in readings.rows):
            self._damaged += 1
            return
        if self._held and readings.channels != self._held[0].channels:
            self._release()
        self._heard(self._data_s)
        if readings.device_s is None and (self._held or self._clock.is_overdue(len(readings.rows), now_s)):
            self._held.append(readings)
            self._due_s["held"] = min(self._due_s["held"], now_s + BACKLOG_S)
        else:
            self._stamp(readings, now_s)

    def _release(self) -> None:
        held, self._held, self._due_s["held"] = self._held, [], math.inf
        if held and self._arrival_s is not None:
            self._stamp(Readings(held[0].channels, [row for r in held for row in r.rows]), self._arrival_s)

    def _stamp(self, readings: Readings, now_s: float) -> None:
        driver, clock, count = self._driver or Driver(), self._clock, len(readings.rows)
        timed = readings.device_s is not None
        rate_hz = driver.rate_hz if timed else self._meter.adopted_hz or driver.rate_hz
        before_s = clock.own_s
        times_s = clock.stamp(count, readings.device_s, now_s, rate_hz=rate_hz, wrap_s=driver.wrap_s)
        if readings.channels != self._channels:
            self._pack()
            self._channels = readings.channels
        self._end_silence(times_s[0])
        for time_s, row in zip(times_s, readings.rows, strict=True):
            if time_s > self._time_s or not self._samples:
                self._time_s = time_s
                self._samples += 1
                self._times_s.append(round(time_s, 6))
                self._rows.append(row)
        # An outage says nothing of the rate.
        if clock.own_s - before_s - count * max(clock.period_s, 0.1 * timed) > MISSING_S / 2:
            self._meter.reset()
        by_arrival = driver.has_counter or not timed
        if self._meter.add(count, now_s if by_arrival else clock.own_s):
            message = self._meter.judge(driver, by_arrival=by_arrival)
            if message is not None:
                self._set_fault("wrong_rate", message)

    def _pass_on(self, chunks: tuple[Samples, ...], now_s: float) -> None:
        """Samples that have their times already."""
        named = []
        for samples in chunks:
            name = "_".join(filter(None, (self.source.name, samples.sensor)))
            placed = self._own_times.place(samples, now_s)
            self._damaged += len(samples) - len(placed)
            if len(placed):
                self.sensors[name] = None
                named.append(replace(placed, sensor=name))
        if not named:
            return
        self._heard(now_s)
        self._end_silence(float(named[0].time_s[0]))
        self._updates += named
        self._channels, self._time_s = named[0].channels, float(named[0].time_s[-1])
        self._samples += sum(map(len, named))
        self._meter.add(len(named[0]), self._time_s)

    def _heard(self, now_s: float) -> None:
        self._arrival_s, self._trouble = now_s, None
        self._has_delivered, self._patience_s = True, self._stall_s
        self._due_s["silent"] = now_s + self._silent_s
        self._due_s["stall"] = now_s + self._stall_s

    def _pack(self) -> None:
        if self._rows:
            times_s, values = np.array(self._times_s), np.array(self._rows, np.float64)
            self._updates.append(Samples(times_s, values, self._channels, self.source.name))
            self._times_s, self._rows = [], []

    def _describe_silence(self) -> Trouble:
        if not self._connected and not self.ended:
            hint = self.source.protocol.if_absent if self.source.protocol else ""
            question = f"{self.source.url} is not connected. Is it on, and within reach?"
            return Trouble("not_found", f"{question} {hint}".rstrip())
        if self._damaged and not self._samples:
            return Trouble(
                "garbled", f"What {self.source.url} sends makes no sense. Check its protocol and its baud."
            )
        return Trouble("no_samples", f"{self.source.url} sends no samples. Check its power and its link.")

    def _go_silent(self, trouble: Trouble) -> None:
        self._due_s["silent"] = math.inf
        if trouble.cause not in self._causes_told:
            if trouble.cause in NEEDS_A_PERSON:
                self._faults.pop("silent", None)
            elif "silent" in self._faults:
                log.warning("%s", trouble.message)
        self._causes_told.add(trouble.cause)
        self._set_fault("silent", trouble.message, trouble.cause)

    def _end_silence(self, time_s: float) -> None:
        if "silent" in self._faults:
            self._causes_told.clear()
            self._set_fault("silent", "", time_s=time_s)

    def _judge_battery(self, fraction: float) -> None:
        self._battery = round(min(max(fraction, 0.0), 1.0), 2)
        if fraction <= health.LOW_BATTERY:
            self._set_fault("battery_low", f"The battery is at {self._battery:.0%}. Charge or replace it.")
        elif fraction >= health.CHARGED_BATTERY:
            self._set_fault("battery_low", "")

    def _set_fault(self, reason: str, message: str, cause: str = "", time_s: float | None = None) -> None:
        if bool(message) != (reason in self._faults):
            self._pack()
            time_s = self._time_s if time_s is None else time_s
            self._updates.append(Notice(self.source.name, time_s, reason, message, cause))
        if message:
            self._faults[reason] = message
        else:
            self._faults.pop(reason, None)
