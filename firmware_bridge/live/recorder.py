"""Files that grow as samples arrive, so that a kill loses only what has not been handed to the system."""

import os
from pathlib import Path
from typing import Self

import numpy as np

from ...core.atomic import replacing
from ...core.samples import GYR, Samples
from ..files.writing import PlainCsv


class GrowingFile:
    """It is created on the first write, so a recording that never starts leaves nothing behind."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._descriptor: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, text: str, *, append: bool = False) -> None:
        if self._descriptor is None:
            flags = os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0)
            self._descriptor = os.open(self.path, flags | (os.O_APPEND if append else os.O_TRUNC), 0o666)
        data = text.encode()
        while data:
            data = data[os.write(self._descriptor, data) :]

    def sync(self) -> None:
        """Against a power cut."""
        if self._descriptor is not None and self.path.is_file():
            os.fsync(self._descriptor)

    def close(self) -> None:
        if self._descriptor is not None:
            self.sync()
            os.close(self._descriptor)
            self._descriptor = None


class Recorder(GrowingFile):
    """A plain CSV. A sensor or a channel that turns up late widens it."""

    def __init__(self, path: str | Path) -> None:
        super().__init__(path)
        self.count = 0
        self._pending: list[Samples] = []
        self._channels: dict[str, tuple[str, ...]] = {}
        self._csv: PlainCsv | None = None

    def add(self, samples: Samples) -> None:
        self._pending.append(samples)

    def flush(self) -> None:
        pending, self._pending = self._pending, []
        if not pending:
            return
        channels = dict(self._channels)
        for samples in pending:
            channels[samples.sensor] = tuple(
                dict.fromkeys(channels.get(samples.sensor, ()) + samples.channels)
            )
        if self._csv is None or channels != self._channels:
            self._csv = self._widen(channels)
        batch = [
            Samples.join(chunks)
            for sensor, names in channels.items()
            if (chunks := [with_channels(samples, names) for samples in pending if samples.sensor == sensor])
        ]
        self.write("".join(self._csv.lines(batch)), append=True)
        self.count += sum(map(len, batch))

    def close(self) -> None:
        try:
            self.flush()
        finally:
            super().close()

    def _widen(self, channels: dict[str, tuple[str, ...]]) -> PlainCsv:
        csv = PlainCsv(
            [Samples(np.empty(0), np.empty((0, len(c))), c, sensor) for sensor, c in channels.items()]
        )
        old, self._channels = self._channels, channels
        if not old or not self.path.is_file():
            self.write(csv.header)
            return csv
        GrowingFile.close(self)
        with (
            replacing(self.path) as scratch,
            scratch.open("w", newline="") as wider,
            self.path.open() as narrow,
        ):
            next(narrow)
            wider.write(csv.header)
            for line in narrow:
                cells = iter(line.rstrip("\n").split(","))
                row = [next(cells)]
                for sensor, names in channels.items():
                    known = [next(cells) for _ in old.get(sensor, ())]
                    row += known + ["0" if any(known) and name in GYR else "" for name in names[len(known) :]]
                wider.write(",".join(row) + "\n")
        return csv


def with_channels(samples: Samples, channels: tuple[str, ...]) -> Samples:
    """Zero rotation is how a recording says "no gyroscope". Other absent values are left blank."""
    values = np.full((len(samples), len(channels)), [0.0 if name in GYR else np.nan for name in channels])
    values[:, [channels.index(name) for name in samples.channels]] = samples.values
    return Samples(samples.time_s, values, channels, samples.sensor)
