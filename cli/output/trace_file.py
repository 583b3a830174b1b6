"""The CSV that `replay --trace` writes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

import numpy as np

from ...core.atomic import replacing
from ...firmware_bridge import LatentwalkError, Samples
from ...firmware_bridge.files.writing import text_cell
from ..options.checks import check_output


class TraceFile:
    """A row a tick. `sensor` and `recording` columns follow the numbers where there is more than one."""

    def __init__(self, file: TextIO, *, several: bool) -> None:
        self._file = file
        self._several = several
        self._named = False
        self.channels: tuple[str, ...] = ()

    def write(self, recording: str, trace: Samples) -> None:
        if not self.channels:
            self.channels, self._named = trace.channels, bool(trace.sensor) or self._several
            names = ("time_s", *trace.channels, *["sensor"] * self._named, *["recording"] * self._several)
            self._file.write(",".join(names) + "\n")
        if trace.channels != self.channels:
            raise LatentwalkError(
                "These sensors have latent spaces of different sizes, which one trace cannot hold. "
                "Choose one with --sensor."
            )
        texts = [*[trace.sensor] * self._named, *[recording] * self._several]
        cells = ["%.6f"] * (1 + len(self.channels)) + [text_cell(text).replace("%", "%%") for text in texts]
        numbers = np.column_stack((trace.time_s, trace.values)).ravel().tolist()
        self._file.write(((",".join(cells) + "\n") * len(trace)) % tuple(numbers))


@contextmanager
def trace_file(path: str, *, inputs: Sequence[str], several: bool) -> Iterator[TraceFile]:
    check_output(path, inputs)
    with (
        replacing(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        trace = TraceFile(file, several=several)
        yield trace
        if not trace.channels:
            raise LatentwalkError("No walking model read these samples, so there is no trace. Give --model.")
