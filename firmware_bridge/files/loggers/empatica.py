"""An Empatica E4's ACC.csv: a row of the start time, a row of the rate, then counts."""

import re
from collections.abc import Iterator

import numpy as np

from ....core.errors import LatentwalkError
from ....core.recording import Recording
from ....core.samples import GRAVITY_MPS2, Floats, Samples
from ..entries import Entry
from ..limits import MAX_DAMAGED_SHARE
from ..stream import Batch, RecordingStream
from ..text import text_blocks
from ..time_columns import ClockText

NAME = "Empatica E4"
#: The band's other files, which lie beside it.
OTHER_SIGNALS = ("BVP.csv", "EDA.csv", "HR.csv", "IBI.csv", "TEMP.csv", "tags.csv")
#: Some studies write the start as a date, in UTC.
_DATE = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?")
_COUNTS_PER_G = 64
_MAX_COUNT = 128
#: A spreadsheet or a person may have put a few lines above the head.
_HEAD_CHARS = 1024
_SEPARATORS_AS_SPACES = str.maketrans(',;\t"', "    ")
_ZERO_DECIMALS = re.compile(r",0+(?=[;\t\"]|$)", re.MULTILINE)


def _head(entry: Entry) -> tuple[float, float, int] | None:
    """A row of the start time thrice, then one of the rate thrice: those two, and where the counts begin."""
    try:
        text, end, start_s = next(text_blocks(entry, size=_HEAD_CHARS), ""), 0, None
    except LatentwalkError:
        return None
    for line in text[:_HEAD_CHARS].splitlines(keepends=True):
        end += len(line)
        if not (spaced := _as_spaces(line)).strip():
            continue
        x, y, z = _row(_DATE.sub(lambda date: str(ClockText().read([date[0]])[0]), spaced))
        if start_s is not None:
            are_counts = not re.search(r"\.\d*[1-9]", text[end:])
            return (start_s, x, end) if x == y == z and 1 <= x <= 1000 and are_counts else None
        if x == y == z and 1e8 < x < 1e10:
            start_s = x
    return None


def matches(entry: Entry) -> bool:
    return _head(entry) is not None


def _as_spaces(text: str) -> str:
    return (_ZERO_DECIMALS.sub("", text) if ";" in text or "\t" in text else text).translate(
        _SEPARATORS_AS_SPACES
    )


def open_stream(entry: Entry) -> RecordingStream:
    head = _head(entry)
    assert head
    epoch_s, rate_hz, head_length = head
    empty = Samples.imu(np.empty(0), np.empty((0, 3)))
    recording = Recording((empty,), placement="wrist", format=NAME, epoch_s=epoch_s)
    repairs: list[str] = []
    batches = _batches(entry, head_length, rate_hz, repairs)
    return RecordingStream(recording, batches, repairs, share_read=entry.share_read)


def _batches(entry: Entry, head_length: int, rate_hz: float, repairs: list[str]) -> Iterator[Batch]:
    rows = damaged = 0
    for text in text_blocks(entry):
        counts, head_length = _counts(text[head_length:]), 0
        # A damaged row keeps its place in time.
        sound = (np.abs(counts) <= _MAX_COUNT).all(axis=1)
        time_s = (rows + np.flatnonzero(sound)) / rate_hz
        rows, damaged = rows + len(counts), damaged + len(counts) - len(time_s)
        if damaged > MAX_DAMAGED_SHARE * rows + 1:
            break
        if len(time_s):
            yield (Samples.imu(time_s, counts[sound] * (GRAVITY_MPS2 / _COUNTS_PER_G)),)
    if damaged > MAX_DAMAGED_SHARE * rows + 1 or rows == damaged:
        raise LatentwalkError(
            f"{entry.name} begins like an Empatica E4's ACC.csv, but its rows are not three counts from "
            f"-{_MAX_COUNT} to {_MAX_COUNT - 1}. Give the file as the band's software saved it."
        )
    if damaged:
        repairs.append(f"Rows that are not three counts, left out: {damaged}.")


def _counts(text: str) -> Floats:
    """A row for each line that is not empty, with NaN where it cannot be read."""
    lines = [line for line in _as_spaces(text).split("\n") if line.strip()]
    try:
        table = np.loadtxt(lines, ndmin=2, comments=None) if lines else np.empty((0, 3))
        if table.shape[1] == 3:
            return table
    except ValueError:
        pass
    return np.array([_row(line) for line in lines])


def _row(line: str) -> tuple[float, float, float]:
    try:
        x, y, z = map(float, line.split())
    except ValueError:
        return np.nan, np.nan, np.nan
    return x, y, z
