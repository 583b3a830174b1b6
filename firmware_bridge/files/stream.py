"""A recording that is read a stretch at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from ...core.recording import Recording
from ...core.samples import Samples

Batch = tuple[Samples, ...]


@dataclass(frozen=True, eq=False)
class RecordingStream:
    """Iterate it once. Every batch holds every sensor, in the same order, for one stretch of time."""

    #: What is known before the samples. Its sensors have their names and channels, but no rows.
    head: Recording
    batches: Iterator[Batch]
    #: Rows that were dropped or repaired. Complete once the batches are exhausted.
    repairs: list[str] = field(default_factory=list)
    #: The files on disk that it is read from.
    files: tuple[str, ...] = ()
    #: How much of it has been read so far, from 0 to 1.
    share_read: Callable[[], float] = lambda: 0.0

    @classmethod
    def of(cls, recording: Recording) -> "RecordingStream":
        """A recording that is already in memory, as a stream of one batch."""
        head = replace(recording, sensors=tuple(samples[:0] for samples in recording.sensors))
        return cls(head, iter([recording.sensors]))

    def __iter__(self) -> Iterator[Batch]:
        return self.batches

    def read(self) -> Recording:
        """All that is left, as one recording."""
        sensors = tuple(Samples.join(chunks) for chunks in zip(*self.batches, strict=True))
        return replace(
            self.head, sensors=sensors or self.head.sensors, notes=(*self.head.notes, *self.repairs)
        )
