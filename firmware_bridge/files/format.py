"""What a reader of one file format offers."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...core.recording import Recording
from .stream import RecordingStream


@dataclass(frozen=True)
class DatasetFormat:
    """A public data set as published. A short trial is read whole."""

    name: str
    #: True for the one file that stands for a trial, judged cheaply by its name or first bytes.
    matches: Callable[[Path], bool]
    read: Callable[[Path], Recording]
    #: For a trial's other files (its gyroscope, its labels): the file that stands for that trial.
    main_file: Callable[[Path], Path | None] = lambda path: None
    #: For recordings that are too long to read whole.
    stream: Callable[[Path], RecordingStream] | None = None
