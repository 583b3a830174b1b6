"""Watches a walker for tipping over and for running away."""

import numpy as np

from ...core.events import Event
from ...core.samples import ACC, GRAVITY_MPS2, GYR, Samples
from ...firmware_bridge.walker.channels import LOADS, SPEED
from ...firmware_bridge.walker.quantities import total_load_n
from ..signal.resample import Resampler
from ..stage import SensorContext
from .runaway import RunawayWatch
from .tick import TICK_HZ, Tick
from .tipping import TipWatch


class WalkerStage:
    def __init__(self, context: SensorContext) -> None:
        self._resampler = Resampler(TICK_HZ)
        self._tipping = TipWatch(context.sensor, has_loads=context.has(LOADS)) if context.has(ACC) else None
        self._runaway = RunawayWatch(context.sensor) if context.has((*LOADS, SPEED)) else None
        self._open_peak_g = 0.0
        self._last_s = 0.0

    def push(self, samples: Samples) -> list[Event]:
        columns = np.zeros((len(samples), 9))
        if samples.has(ACC):
            acc_g = columns[:, :3] = samples.columns(ACC) / GRAVITY_MPS2
            columns[:, 3] = (acc_g * acc_g) @ np.ones(3)
        if samples.has(LOADS):
            columns[:, 4] = total_load_n(samples.columns(LOADS))
        if samples.has((SPEED,)):
            columns[:, 5:6] = samples.columns((SPEED,))
        if samples.has(GYR):
            columns[:, 6:] = samples.columns(GYR)
        self._last_s = float(samples.time_s[-1])

        stretches = self._resampler.push(samples.time_s, columns)
        known_s = np.concatenate([np.empty(0), *(frames.known_s for frames in stretches)])
        # A mean would hide an impact, so each tick also gets the peak of the samples that it closes.
        sizes_g = np.concatenate(((self._open_peak_g,), np.sqrt(columns[:, 3]), (0.0,)))
        firsts = np.append(0, samples.time_s.searchsorted(known_s) + 2)
        peaks_g = np.maximum.reduceat(sizes_g, firsts)
        peaks_g[:-1][firsts[1:] == firsts[:-1]] = 0.0  # A slow sensor's sample can close several ticks.
        self._open_peak_g = float(peaks_g[-1])
        if not stretches:
            return []
        means = np.concatenate([frames.values for frames in stretches])
        events = []
        for tick in map(Tick._make, np.column_stack((known_s, means, peaks_g[:-1])).tolist()):
            if self._tipping:
                events += self._tipping.step(tick)
            if self._runaway and (event := self._runaway.step(tick)):
                events.append(event)
        return events

    def interrupt(self) -> list[Event]:
        return self._tipping.interrupt(self._last_s, self._open_peak_g) if self._tipping else []


def build(context: SensorContext) -> WalkerStage | None:
    able = context.has(ACC) or context.has((*LOADS, SPEED))
    return WalkerStage(context) if context.placement == "walker" and able else None
