"""Plain CSV out."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ...core.atomic import replacing
from ...core.errors import LatentwalkError
from ...core.samples import Samples

#: A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
FORMULA_STARTS = ("=", "+", "-", "@")
_ROWS_AT_ONCE = 8192


def write_plain_csv(path: str | Path, batches: Iterable[Sequence[Samples]]) -> None:
    """Write plain CSV. The file is replaced only once all of it has been written.

    Args:
        path: The file to write.
        batches: As `stream_recording` yields them. The first must hold every sensor, if only empty.

    Raises:
        LatentwalkError: There are no batches, a sensor's channels change, or the file cannot be written.
    """
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        plain = None
        for batch in batches:
            if plain is None:
                plain = PlainCsv(batch)
                file.write(plain.header)
            file.writelines(plain.lines(batch))
        if plain is None:
            raise LatentwalkError(f"There are no samples to write to {path}.")


def text_cell(text: str) -> str:
    """A CSV cell of one line that a spreadsheet shows as text."""
    text = " ".join(text.splitlines()).strip()
    if text.lstrip("'").startswith(FORMULA_STARTS):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;\t"') else text


class PlainCsv:
    """The text of a plain CSV for these sensors. A row leaves blank the sensors that have no sample then."""

    def __init__(self, sensors: Sequence[Samples]) -> None:
        self._channels = {samples.sensor: samples.channels for samples in sensors}
        self._labelled = any(samples.labels is not None for samples in sensors)
        names = [f"{s}.{c}" if s else c for s, channels in self._channels.items() for c in channels]
        self._width = 1 + len(names)
        self.header = ",".join(map(text_cell, ["time_s", *names, *["label"] * self._labelled])) + "\n"

    def lines(self, batch: Sequence[Samples]) -> Iterable[str]:
        """Pieces of text, each of whole lines. The batch may leave sensors out."""
        table, labels = self._merge(batch)
        row_format = ",".join(["%.6f"] * self._width) + "\n"
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows = table[start : start + _ROWS_AT_ONCE]
            text = ((row_format * len(rows)) % tuple(rows.ravel().tolist())).replace("nan", "")
            if self._labelled:
                names = labels[start : start + _ROWS_AT_ONCE].tolist()
                cells = {name: text_cell(name) for name in set(names)}
                text = "".join(f"{a},{cells[b]}\n" for a, b in zip(text.splitlines(), names, strict=True))
            yield text

    def _merge(self, batch: Sequence[Samples]) -> tuple[np.ndarray, np.ndarray]:
        lone = len(self._channels) == 1
        time_s = np.concatenate([samples.time_s for samples in batch] or [np.empty(0)])
        if not lone:
            time_s = np.unique(time_s.round(6))
        table = np.full((len(time_s), self._width), np.nan)
        table[:, 0] = time_s
        labels = np.full(len(time_s) * self._labelled, "", object)
        starts = dict(zip(self._channels, np.cumsum([1, *map(len, self._channels.values())]), strict=False))
        done = 0
        for samples in batch:
            if self._channels.get(samples.sensor) != samples.channels:
                raise LatentwalkError(
                    f"The sensor {samples.sensor!r} or its channels changed midway, which one plain CSV "
                    "cannot hold. Write it to a file of its own."
                )
            rows = done + np.arange(len(samples)) if lone else time_s.searchsorted(samples.time_s.round(6))
            done += len(samples)
            start = starts[samples.sensor]
            table[rows, start : start + len(samples.channels)] = samples.values
            if self._labelled and samples.labels is not None:
                labels[rows[samples.labels != ""]] = samples.labels[samples.labels != ""]
        return table, labels
