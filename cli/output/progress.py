"""A progress bar for recordings that take a while to read."""

import os
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

from ...firmware_bridge.files.stream import Batch, RecordingStream
from . import status_line

#: A short job shows no bar.
QUIET_S = 1.0
_REDRAW_S = 0.2
_CELLS = 24


class ProgressBar:
    """Draws on standard error, and only on a terminal. Whatever is printed next takes its place."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._started_s = time.monotonic()
        self._due_s = self._started_s + QUIET_S

    def show(self, share: float) -> None:
        """`share` is how much of the job is done, from 0 to 1."""
        if (now_s := time.monotonic()) < self._due_s:
            return
        self._due_s = now_s + _REDRAW_S
        bar = ("#" * round(share * _CELLS)).ljust(_CELLS, "-")
        left = ""
        if share > 0:
            minutes, seconds = divmod(round((now_s - self._started_s) * (1 - share) / share), 60)
            left = f"  {minutes}:{seconds:02} left"
        status_line.show(f"[{bar}] {share:4.0%}{left}  {self._label}")


def with_progress(stream: RecordingStream) -> RecordingStream:
    """The same stream, which moves a progress bar as its batches are taken."""

    def batches() -> Iterator[Batch]:
        bar = ProgressBar(PurePath(stream.head.name.rstrip(os.sep)).name)
        try:
            for batch in stream:
                yield batch
                bar.show(stream.share_read())
        finally:
            status_line.clear()

    return replace(stream, batches=batches())
