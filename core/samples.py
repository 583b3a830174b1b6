"""Timed samples from one sensor: the currency between every reader, driver and stage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import LatentwalkError

Floats = NDArray[np.float64]

GRAVITY_MPS2 = 9.80665
#: No sensor reads this much in SI units, and squares of far larger numbers overflow.
MAX_READING = 1e12
ACC = ("acc_x_mps2", "acc_y_mps2", "acc_z_mps2")
#: Acceleration from which gravity has been removed: it shows neither posture nor free fall.
LINEAR_ACC = ("linear_acc_x_mps2", "linear_acc_y_mps2", "linear_acc_z_mps2")
GYR = ("gyr_x_radps", "gyr_y_radps", "gyr_z_radps")
#: No fall or stamp of a foot comes near this, so a larger reading is damage.
MAX_ACC_MPS2 = 100 * GRAVITY_MPS2
#: Beyond any gyroscope even if it sends deg/s, which is a fault of another kind.
MAX_GYR_RADPS = 5000.0


@dataclass(frozen=True, slots=True, eq=False)
class Samples:
    """Timed rows from one sensor: `values[i, j]` is `channels[j]` at `time_s[i]`.

    `len` counts the rows, and a slice or an index array selects some.

    Attributes:
        time_s: The times in seconds, [n], on any clock. They need not be evenly spaced.
        values: The readings in SI units, [n, channels].
        channels: The name of each column, which ends in its unit, such as `acc_x_mps2`.
        sensor: The sensor's name. It is empty for a lone sensor.
        labels: One string for each row, empty where unknown. None if there are no labels.

    Raises:
        LatentwalkError: The shape of `values` does not fit `time_s` and `channels`.
    """

    time_s: Floats
    values: Floats
    channels: tuple[str, ...]
    sensor: str = ""
    labels: NDArray[np.str_] | None = None

    def __post_init__(self) -> None:
        if self.values.shape != (len(self.time_s), len(self.channels)):
            raise LatentwalkError(
                f"{len(self.time_s)} times and {len(self.channels)} channels do not fit values of shape "
                f"{self.values.shape}. Give one row for each time and one column for each channel."
            )

    @classmethod
    def imu(
        cls, time_s: ArrayLike, acc_mps2: ArrayLike, gyr_radps: ArrayLike | None = None, *, sensor: str = ""
    ) -> Samples:
        """Make one sample or many from an accelerometer and, if there is one, a gyroscope.

        Args:
            time_s: One time or n times, in seconds.
            acc_mps2: Acceleration in m/s² with gravity, as [3] or [n, 3].
            gyr_radps: Rotation in rad/s about the same axes, in the same shape.
            sensor: The sensor's name, if there are several.

        Raises:
            LatentwalkError: A value is not a number, or the shapes do not agree.
        """
        try:
            triples = [acc_mps2] if gyr_radps is None else [acc_mps2, gyr_radps]
            values = np.concatenate([np.array(t, np.float64, ndmin=2) for t in triples], axis=1)
            times = np.array(time_s, np.float64).reshape(-1)
        except (TypeError, ValueError) as error:
            raise LatentwalkError(f"Give one time and one numeric x, y, z for each sample: {error}") from None
        return cls(times, values, ACC if gyr_radps is None else ACC + GYR, sensor)

    @classmethod
    def join(cls, chunks: Sequence[Samples]) -> Samples:
        """Put consecutive chunks of one sensor end to end.

        Args:
            chunks: One or more, in order of time, all with the same channels.
        """
        first = chunks[0]
        if len(chunks) == 1:
            return first
        labels = None
        if any(chunk.labels is not None for chunk in chunks):
            labels = np.concatenate([np.full(len(c), "") if c.labels is None else c.labels for c in chunks])
        time_s = np.concatenate([chunk.time_s for chunk in chunks])
        values = np.concatenate([chunk.values for chunk in chunks])
        return cls(time_s, values, first.channels, first.sensor, labels)

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | NDArray[Any]) -> Samples:
        labels = None if self.labels is None else self.labels[rows]
        return Samples(self.time_s[rows], self.values[rows], self.channels, self.sensor, labels)

    @property
    def duration_s(self) -> float:
        """Seconds from the first sample to the last, gaps included."""
        return float(self.time_s[-1] - self.time_s[0]) if len(self) else 0.0

    @property
    def rate_hz(self) -> float:
        """The typical rate, which gaps do not lower. Zero for fewer than two distinct times."""
        steps_s = np.diff(self.time_s)
        steps_s = steps_s[steps_s > 0]
        if not len(steps_s):
            return 0.0
        return float(1 / steps_s[steps_s <= 3 * np.percentile(steps_s, 90)].mean())

    def has(self, channels: Sequence[str]) -> bool:
        """Whether every one of these `channels` is there."""
        return all(channel in self.channels for channel in channels)

    def columns(self, channels: Sequence[str]) -> Floats:
        """The values of some channels, as [n, channels]. Do not change the result: it may be `values` itself.

        Args:
            channels: Their names, in the order wanted.

        Raises:
            LatentwalkError: A channel is not there.
        """
        if channels == self.channels:
            return self.values
        missing = [channel for channel in channels if channel not in self.channels]
        if missing:
            raise LatentwalkError(
                f"{f'Sensor {self.sensor!r}' if self.sensor else 'The data'} has no {', '.join(missing)} "
                f"(it has {', '.join(self.channels)}). "
                "Record those channels, or use a model trained without them."
            )
        return self.values[:, [self.channels.index(channel) for channel in channels]]

    def select(self, channels: Sequence[str]) -> Samples:
        """The same samples with only some channels.

        Args:
            channels: Their names, in the order wanted.

        Raises:
            LatentwalkError: A channel is not there.
        """
        return Samples(self.time_s, self.columns(channels), tuple(channels), self.sensor, self.labels)

    def between(self, start_s: float, end_s: float) -> Samples:
        """The samples from `start_s` up to, but not at, `end_s`. Both are in seconds, as `time_s` is."""
        first, last = np.searchsorted(self.time_s, (start_s, end_s))
        return self[first:last]


def without_impossible(samples: Samples) -> tuple[Samples, Floats]:
    """The samples without damage, and the times in seconds at which there was any.

    A sample with impossible acceleration is left out. Impossible rotation becomes zero, since a fall shows
    without it.
    """
    values = samples.values
    if not values.size or -MAX_ACC_MPS2 <= values.min() <= values.max() <= MAX_ACC_MPS2:
        return samples, samples.time_s[:0]
    is_acc = np.isin(samples.channels, ACC + LINEAR_ACC)
    lost = np.asarray((np.abs(values[:, is_acc]) > MAX_ACC_MPS2).any(axis=1))
    wild = (np.abs(values) > MAX_GYR_RADPS) & np.isin(samples.channels, GYR)
    mended = Samples(
        samples.time_s, np.where(wild, 0, values), samples.channels, samples.sensor, samples.labels
    )
    return mended[~lost], samples.time_s[lost | wild.any(axis=1)]
