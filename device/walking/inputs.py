"""From one or several sensors' samples to feature rows on one clock. Training and the device share this."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...core.samples import ACC, GYR, Floats, Samples
from ..maths.gp import damaged_model
from ..model import Part
from ..signal.resample import Frames, Resampler
from .features import FEATURE_SETS

#: How long one sensor's rows wait for the other sensors'.
MAX_SKEW_S = 30.0
MIN_RATE_HZ, MAX_RATE_HZ = 5.0, 200.0


@dataclass(frozen=True)
class Layout:
    """What a walking model reads: `sensors` gives each one's channels. A lone sensor's name is empty."""

    features: str
    rate_hz: float
    sensors: Mapping[str, tuple[str, ...]]

    @classmethod
    def of(cls, part: Part) -> Layout:
        features = part.settings.get("features")
        if not isinstance(features, str) or features not in FEATURE_SETS:
            raise damaged_model(f"its walking part has the unknown feature set {features!r}")
        sensors = {"": part.channels}
        if len(part.placements) > 1:
            sensors = {
                name: tuple(c.removeprefix(f"{name}/") for c in part.channels if c.startswith(f"{name}/"))
                for name in part.placements
            }
        for channels in sensors.values():
            if not channels or (features != "channels" and channels not in (ACC, ACC + GYR)):
                raise damaged_model(f"its {features} features cannot be made from {list(channels)}")
        if not MIN_RATE_HZ <= part.rate_hz <= MAX_RATE_HZ:
            raise damaged_model(f"its walking part has a rate of {part.rate_hz} Hz")
        return cls(features, part.rate_hz, sensors)

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(_qualified(name, c) for name, channels in self.sensors.items() for c in channels)


class FeatureStream:
    """With several sensors, a tick has a row once all of them have reached it."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._sets = [FEATURE_SETS[layout.features](c, layout.rate_hz) for c in layout.sensors.values()]
        self._joint = len(self._sets) > 1
        origin_s = 0.0 if self._joint else None
        self._resamplers = {name: Resampler(layout.rate_hz, origin_s=origin_s) for name in layout.sensors}
        self._splits = np.cumsum([len(channels) for channels in layout.sensors.values()])[:-1]
        # Columns: the tick's number, when it was known, the channels.
        self._waiting = {name: np.empty((0, 2 + len(c))) for name, c in layout.sensors.items()}
        self._last_tick = -np.inf
        named = zip(layout.sensors, self._sets, strict=True)
        self.names = tuple(_qualified(sensor, name) for sensor, each in named for name in each.names)
        self.rest = np.concatenate([each.rest for each in self._sets])
        self.resolution = np.concatenate([each.resolution for each in self._sets])

    def push(self, samples: Samples, sensor: str = "") -> list[Frames]:
        """Rows of features, one `Frames` for each unbroken stretch. `sensor` is its name in the layout."""
        values = samples.columns(self._layout.sensors[sensor])
        stretches = self._resamplers[sensor].push(samples.time_s, values)
        if self._joint:
            stretches = self._align(sensor, stretches)
        return [Frames(s.time_s, self._features(s), s.known_s, s.fresh) for s in stretches]

    def _features(self, frames: Frames) -> Floats:
        if frames.fresh:
            for each in self._sets:
                each.reset()
        if not self._joint:
            return self._sets[0].push(frames.values)
        by_sensor = zip(self._sets, np.split(frames.values, self._splits, axis=1), strict=True)
        return np.concatenate([each.push(values) for each, values in by_sensor], axis=1)

    def _align(self, sensor: str, stretches: list[Frames]) -> list[Frames]:
        rate_hz, waiting = self._layout.rate_hz, self._waiting
        arrived = [np.column_stack((np.rint(s.time_s * rate_hz), s.known_s, s.values)) for s in stretches]
        waiting[sensor] = np.concatenate((waiting[sensor][-int(MAX_SKEW_S * rate_hz) :], *arrived))
        ticks = reduce(np.intersect1d, (rows[:, 0] for rows in waiting.values()))
        if not len(ticks):
            return []
        matched = [rows[rows[:, 0].searchsorted(ticks)] for rows in waiting.values()]
        self._waiting = {name: rows[rows[:, 0] > ticks[-1]] for name, rows in waiting.items()}
        known_s = np.max([rows[:, 1] for rows in matched], axis=0)
        values = np.concatenate([rows[:, 2:] for rows in matched], axis=1)
        fresh = np.diff(ticks, prepend=self._last_tick) > 1
        self._last_tick = ticks[-1]
        starts = [0, *(np.flatnonzero(fresh[1:]) + 1).tolist()]
        return [
            Frames(ticks[start:end] / rate_hz, values[start:end], known_s[start:end], bool(fresh[start]))
            for start, end in zip(starts, [*starts[1:], len(ticks)], strict=True)
        ]


def _qualified(sensor: str, name: str) -> str:
    return f"{sensor}/{name}" if sensor else name
