"""Long recordings of real life, which hold no fall. They are streamed, and never held whole."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ...core.recording import Recording
from ...core.samples import ACC, GYR, Samples
from ...firmware_bridge.files import ReadOptions, open_recording
from .trials import kind_of

#: An unmarked recording this long is a day. A shorter one is a trial.
MIN_DAY_S = 600.0
#: Every recording of these is a day, however short.
_DAY_DATASETS = ("nurses", "daphnet")


@dataclass(frozen=True, kw_only=True, eq=False)
class Day:
    """One sensor's view of such a recording. `chunks` reads it anew each time."""

    chunks: Callable[[], Iterator[Samples]]
    placement: str
    person: str
    dataset: str = ""
    name: str = ""
    epoch_s: float | None = None

    def blocks(self, duration_s: float) -> Iterator[Samples]:
        """Its samples, in stretches of at most `duration_s`."""
        waiting: list[Samples] = []
        for chunk in self.chunks():
            waiting.append(chunk)
            while waiting[-1].time_s[-1] - waiting[0].time_s[0] >= duration_s:
                joined = Samples.join(waiting)
                end_s = joined.time_s[0] + duration_s
                cut = min(int(joined.time_s.searchsorted(end_s)), len(joined) - 1)
                yield joined[:cut]
                waiting = [joined[cut:]]
        if waiting:
            yield Samples.join(waiting)


def day_or_recording(
    path: str, options: ReadOptions | None, fall_labels: Collection[str] = (), min_s: float = MIN_DAY_S
) -> tuple[Recording, bool]:
    """A day lasts `min_s` and marks no fall or stumble. Gives its head and True, or the whole and False."""
    stream = open_recording(path, options)
    head = stream.head
    if head.dataset in _DAY_DATASETS:
        return head, True
    # A pipe can be read only once.
    if not stream.files or head.is_fall or (head.is_fall is not None and min_s):
        return stream.read(), False
    marked = kind_of(Path(head.name).stem, fall_labels) != "other"
    first_s, last_s = np.inf, -np.inf
    for samples in filter(len, (samples for batch in stream for samples in batch)):
        first_s, last_s = min(first_s, samples.time_s[0]), max(last_s, samples.time_s[-1])
        if samples.labels is None and last_s - first_s >= min_s:
            break
        if samples.labels is not None and (labels := set(np.unique(samples.labels).tolist()) - {""}):
            # Labels have the last word over the name.
            marked = any(kind_of(label, fall_labels) != "other" for label in labels)
            if marked:
                break
    if not marked and last_s - first_s >= min_s:
        return head, True
    return open_recording(path, options).read(), False


def days_in(path: str, options: ReadOptions | None = None, *, person: str, placement: str) -> Iterator[Day]:
    """A day for each sensor of a recording. `placement` is that of a lone sensor."""
    head = open_recording(path, options).head
    for index, sensor in enumerate(head.sensors):
        if sensor.has(ACC):
            yield Day(
                chunks=partial(_chunks, path, options, index),
                placement=sensor.sensor or placement,
                person=person,
                dataset=head.dataset,
                name=head.name,
                epoch_s=head.epoch_s,
            )


def _chunks(path: str, options: ReadOptions | None, index: int) -> Iterator[Samples]:
    for samples in filter(len, (batch[index] for batch in open_recording(path, options))):
        samples = replace(samples.select(ACC + GYR if samples.has(GYR) else ACC), sensor="", labels=None)
        if len(sound := samples[np.flatnonzero(np.isfinite(samples.values).all(axis=1))]):
            yield sound
