"""What a recording holds, in figures."""

import datetime
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.samples import ACC, GRAVITY_MPS2, LINEAR_ACC, Samples
from .options import ReadOptions
from .reading import open_recording
from .stream import Batch, RecordingStream

_GAP_S = 0.35
_MAX_LABELS = 100


class Tally:
    """Counts a stream's samples as they pass."""

    def __init__(self, stream: RecordingStream) -> None:
        self._stream = stream
        self._sensors = [_SensorTally(samples) for samples in stream.head.sensors]

    def __iter__(self) -> Iterator[Batch]:
        for batch in self._stream:
            for tally, samples in zip(self._sensors, batch, strict=True):
                tally.add(samples)
            yield batch

    def to_dict(self) -> dict[str, Any]:
        head = self._stream.head
        timed = [tally for tally in self._sensors if tally.count]
        start_s, end_s = (
            min((t.start_s for t in timed), default=0.0),
            max((t.end_s for t in timed), default=0.0),
        )
        known = {key: getattr(head, key) for key in ("dataset", "person", "activity", "is_fall", "placement")}
        if head.epoch_s is not None:
            start = datetime.datetime.fromtimestamp(round(head.epoch_s + start_s, 3), datetime.UTC)
            offset_s = head.utc_offset_s
            zone = None if offset_s is None else datetime.timezone(datetime.timedelta(seconds=offset_s))
            known["started_at"] = start.astimezone(zone).isoformat(timespec="milliseconds")
        return {
            "recording": head.name,
            "format": head.format,
            **{key: value for key, value in known.items() if value not in ("", None)},
            "duration_s": round(end_s - start_s, 3),
            "sensors": [tally.to_dict() for tally in self._sensors],
            "notes": [*head.notes, *self._stream.repairs],
        }


class _SensorTally:
    def __init__(self, head: Samples) -> None:
        self._head = head
        self._acc = next((channels for channels in (ACC, LINEAR_ACC) if head.has(channels)), None)
        self.count = self._gaps = 0
        self.start_s = self.end_s = self._missing_s = self._peak_mps2 = self._gap_s = 0.0
        self._labels: Counter[str] = Counter()

    def add(self, samples: Samples) -> None:
        if not len(samples):
            return
        if not self.count:
            self.start_s = self.end_s = float(samples.time_s[0])
            self._gap_s = max(_GAP_S, 2.5 / (samples.rate_hz or np.inf))
        steps_s = np.diff(samples.time_s, prepend=self.end_s)
        gaps_s = steps_s[steps_s > self._gap_s]
        self._gaps, self._missing_s = self._gaps + len(gaps_s), self._missing_s + float(gaps_s.sum())
        self.count, self.end_s = self.count + len(samples), float(samples.time_s[-1])
        if self._acc:
            self._peak_mps2 = max(
                self._peak_mps2, float(np.linalg.norm(samples.columns(self._acc), axis=1).max())
            )
        if samples.labels is not None and len(self._labels) < _MAX_LABELS:
            self._labels.update(samples.labels.tolist())

    def to_dict(self) -> dict[str, Any]:
        covered_s = self.end_s - self.start_s - self._missing_s
        figures: dict[str, Any] = {
            "sensor": self._head.sensor,
            "channels": list(self._head.channels),
            "samples": self.count,
            "rate_hz": round((self.count - 1 - self._gaps) / covered_s, 2) if covered_s > 0 else None,
            "duration_s": round(self.end_s - self.start_s, 3),
            "gaps": self._gaps,
            "missing_s": round(self._missing_s, 3),
        }
        if self._acc:
            figures |= {"has_gravity": self._acc == ACC, "peak_g": round(self._peak_mps2 / GRAVITY_MPS2, 2)}
        if labels := {label: count for label, count in self._labels.most_common(_MAX_LABELS) if label}:
            figures["labels"] = labels
        return figures


def describe_recording(path: str | Path, options: ReadOptions | None = None) -> dict[str, Any]:
    """Format, sensors, rates in Hz, gaps in seconds and notes, as JSON values. It reads the file once.

    Args:
        path: A file, a folder or a zip that holds one recording, or `-` for standard input.
        options: What you know of it. Anything left unset is worked out.

    Raises:
        LatentwalkError: It cannot be read, or its units, rate or columns cannot be worked out.
    """
    tally = Tally(open_recording(path, replace(options or ReadOptions(), needs_gravity=False)))
    for _ in tally:
        pass
    return tally.to_dict()
