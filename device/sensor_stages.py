"""One sensor's way through its stages."""

import math
import operator
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..core.events import Event
from ..core.samples import MAX_READING, Floats, Samples
from .pipeline import BATCHED_STAGES, FALL_STAGES, URGENT_STAGES
from .stage import SensorContext, Shared, Stage

#: A stage that fails more often than this is given up.
MAX_RESTARTS = 3
_FEW_SAMPLES = 16

#: Takes the error, the stage, the sensor, the time and whether the stage runs again. Gives what to report.
OnFailure = Callable[[Exception, str, str, float, bool], list[Event]]


class SensorStages:
    """One sensor's stages, and the samples that wait for the batched ones."""

    def __init__(self, context: SensorContext, names: Collection[str], on_failure: OnFailure) -> None:
        self._context, self._on_failure = context, on_failure
        self._failures: Counter[str] = Counter()
        self.channels = context.channels
        self.urgent, self.batched = (
            {name: stage for name, build in builders.items() if name in names and (stage := build(context))}
            for builders in (URGENT_STAGES, BATCHED_STAGES)
        )
        self.waiting_s = 0.0
        self._sensor = context.sensor
        self._waiting: list[tuple[Floats, Floats]] = []
        self._last_s = -MAX_READING
        self._flushed_s = -np.inf

    def push(self, samples: Samples) -> list[Event]:
        if not self._is_sound(samples):
            samples = self._usable(samples)
            if not len(samples):
                return []
        self._last_s = samples.time_s.item(-1)
        if self.batched:
            # Copied, because a caller may reuse its buffer.
            self._waiting.append((samples.time_s.copy(), samples.values.copy()))
            self.waiting_s = self._last_s - self._flushed_s
        return self._run(self.urgent, samples)

    def flush(self) -> list[Event]:
        if not self._waiting:
            return []
        time_s, values = map(np.concatenate, zip(*self._waiting, strict=True))
        samples = Samples(time_s, values, self.channels, self._sensor)
        self._waiting, self.waiting_s, self._flushed_s = [], 0.0, self._last_s
        return self._run(self.batched, samples)

    def interrupt(self) -> list[Event]:
        return self.flush() + self._run(self.urgent, None) + self._run(self.batched, None)

    def _run(self, stages: dict[str, Stage], samples: Samples | None) -> list[Event]:
        """None interrupts them. One that raises is built anew, and costs the others nothing."""
        events: list[Event] = []
        for name, stage in tuple(stages.items()):
            try:
                events += stage.interrupt() if samples is None else stage.push(samples)
            except Exception as error:
                self._failures[name] += 1
                del stages[name]
                if name in FALL_STAGES or self._failures[name] <= MAX_RESTARTS:
                    with suppress(Exception):
                        # What it shared with other sensors' stages may be what is broken.
                        fresh = (URGENT_STAGES | BATCHED_STAGES)[name](
                            replace(self._context, shared=Shared())
                        )
                        stages |= {name: fresh} if fresh else {}
                events += self._on_failure(error, name, self._sensor, self._last_s, name in stages)
        return events

    def _is_sound(self, samples: Samples) -> bool:
        """A quick proof that every sample is usable. For a few, plain Python is faster than numpy."""
        time_s, values = samples.time_s, samples.values
        if len(time_s) > _FEW_SAMPLES:
            first_s, last_s, rises = time_s[0], time_s[-1], bool((time_s[1:] > time_s[:-1]).all())
            size = np.abs(values).max(initial=0)
        elif times_s := time_s.tolist():
            first_s, last_s = times_s[0], times_s[-1]
            rises = len(times_s) == 1 or all(map(operator.lt, times_s, times_s[1:]))
            size = math.hypot(*values.ravel().tolist())
        else:
            return False
        return bool(rises and size < MAX_READING and first_s > self._last_s and last_s < MAX_READING)

    def _usable(self, samples: Samples) -> Samples:
        finite = (np.abs(samples.values) < MAX_READING).all(axis=1) & (np.abs(samples.time_s) < MAX_READING)
        time_s = np.where(finite, samples.time_s, -np.inf)
        usable = time_s > np.maximum.accumulate(np.concatenate(((self._last_s,), time_s)))[:-1]
        return samples if usable.all() else samples[usable]
