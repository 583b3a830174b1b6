"""Reading any recording, whole or as a stream. Both give the same samples."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import ACC, LINEAR_ACC
from .app_exports import open_export
from .finding import locate
from .loggers import empatica, find_logger, open_logger
from .options import ReadOptions
from .people import person_by_rule
from .soundness import checked
from .stream import Batch, RecordingStream


def open_recording(path: str | Path, options: ReadOptions | None = None) -> RecordingStream:
    """Judge a recording by its beginning. Its samples then follow in constant memory, in SI units.

    Args:
        path: A file, a folder or a zip that holds one recording, or `-` for standard input.
        options: What you know of it. Anything left unset is worked out.

    Raises:
        LatentwalkError: It cannot be read, or its units, rate or columns cannot be worked out.
            Damage further on is raised while the stream is read.
    """
    name, options = str(path), options or ReadOptions()
    found = locate(name, options)
    first, is_table = found.parts[0], False
    if found.dataset:
        known, file = found.dataset, Path(first.name)
        stream = known.stream(file) if known.stream else RecordingStream.of(known.read(file))
        stream = _as_published(stream, known.name, options)
    elif empatica.matches(first):
        stream = _as_published(empatica.open_stream(first), empatica.NAME, options)
    elif open_log := find_logger(first):
        stream = open_logger(name, open_log(first), options)
    else:
        stream = open_export(name, found.parts, found.beside, options, named=found.named)
        stream, is_table = replace(stream, share_read=first.share_read), True
    files = (name, *(entry.name for entry in (*found.parts, *found.beside.values())))
    head = replace(stream.head, name=name, notes=(*found.notes, *stream.head.notes))
    if options.people:
        head = replace(head, person=person_by_rule(name, options.people))
    stream = replace(stream, head=head, files=tuple(filter(os.path.isfile, files)))
    stream = _keep_sensors(stream, options.sensors)
    if not options.trust_header:
        stream = checked(stream, options, compare_parts=is_table)
    sensors = stream.head.sensors
    if (
        options.needs_gravity
        and any(s.has(LINEAR_ACC) for s in sensors)
        and not any(s.has(ACC) for s in sensors)
    ):
        raise LatentwalkError(
            f"The acceleration in {name} is linear: gravity has been removed, so neither posture nor free "
            "fall shows, and this job needs both. Record with gravity (phyphox: 'Acceleration with g'; "
            "Sensor Logger: switch on Gravity, and give the whole export). If it does include gravity, "
            "give --gravity."
        )
    return stream


def read_recording(path: str | Path, options: ReadOptions | None = None) -> Recording:
    """The whole recording in memory, in SI units. Its `notes` say what was concluded and repaired.

    Args:
        path: A file, a folder or a zip that holds one recording, or `-` for standard input.
        options: What you know of it. Anything left unset is worked out.

    Raises:
        LatentwalkError: It cannot be read, or its units, rate or columns cannot be worked out.
    """
    return open_recording(path, options).read()


def stream_recording(
    path: str | Path, options: ReadOptions | None = None, *, on_note: Callable[[str], None] | None = None
) -> Iterator[Batch]:
    """Batches in order of time, each with one `Samples` for every sensor, in SI units.

    Args:
        path: A file, a folder or a zip that holds one recording, or `-` for standard input.
        options: What you know of it. Anything left unset is worked out.
        on_note: Hears what was concluded before the first batch, and what was repaired after the last.

    Raises:
        LatentwalkError: It cannot be read, or its units, rate or columns cannot be worked out.
    """
    stream = open_recording(path, options)
    tell = on_note or (lambda note: None)
    for note in stream.head.notes:
        tell(note)
    yield from stream
    for note in stream.repairs:
        tell(note)


def _as_published(stream: RecordingStream, name: str, options: ReadOptions) -> RecordingStream:
    overrides = (options.acc_unit, options.gyr_unit, options.time_unit, options.rate_hz, options.flip_sign)
    ignored = (f"Read as {name} publishes it: the units, rate and sign given do not apply.",)
    notes = stream.head.notes + ignored * any(overrides)
    return replace(stream, head=replace(stream.head, format=name, notes=notes))


def _keep_sensors(stream: RecordingStream, names: tuple[str, ...]) -> RecordingStream:
    if not names:
        return stream
    head = stream.head
    indexes = list(dict.fromkeys(head.sensors.index(head.sensor(name)) for name in names))
    placement = head.sensors[indexes[0]].sensor if len(indexes) == 1 else ""

    def kept(batch: Batch) -> Batch:
        return tuple(replace(batch[index], sensor="") if placement else batch[index] for index in indexes)

    head = replace(head, sensors=kept(head.sensors), placement=placement or head.placement)
    return replace(stream, head=head, batches=map(kept, stream.batches))
