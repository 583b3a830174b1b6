"""Labels as people note them from a video: a table of start, end and name."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import LatentwalkError
from ...core.samples import Samples
from .entries import file_entry
from .header import split_cells
from .line_tidying import unwrapped
from .text import text_blocks

MAX_BYTES = 4 * 2**20
MAX_LABEL_CHARS = 100
_TIME = re.compile(r"(?:(?:(\d+):)?(\d+):)?(\d+(?:[.,]\d*)?|[.,]\d+)", re.ASCII)
_COLUMNS = (r"start|begin|from", r"end|stop|to\b", r"label|activity|behaviou?r|name")
_CURE = "Write one span a line as start,end,label, with times such as 12.5 or 1:02.5."


@dataclass(frozen=True, order=True)
class Span:
    """From `start_s` up to, but not at, `end_s`."""

    start_s: float
    end_s: float
    label: str
    line: int


def read_spans(path: str, encoding: str | None = None) -> list[Span]:
    """In order of time. Without a header, the columns are start, end and label."""
    text = ""
    for block in text_blocks(file_entry(path), encoding):
        if len(text := text + block) > MAX_BYTES:
            raise LatentwalkError(f"{path} is over the limit of {MAX_BYTES // 2**20} MB. {_CURE}")
    lines = [
        (number, line)
        for number, line in enumerate(unwrapped(text).split("\n"), 1)
        # Audacity starts a line of frequencies with a backslash.
        if line.strip(',;\t" ') and not line.lstrip().startswith(("#", "\\"))
    ]
    separator, columns, first = _layout([line for _, line in lines], path)
    spans = sorted(_span(split_cells(line, separator), columns, path, n) for n, line in lines[first:])
    if not spans:
        raise LatentwalkError(f"{path} holds no spans. {_CURE}")
    for before, after in itertools.pairwise(spans):
        if after.start_s < before.end_s:
            raise LatentwalkError(
                f"{path}, lines {before.line} and {after.line}: the spans overlap, and a sample takes one "
                "label. End the first where the second starts."
            )
    return spans


def with_spans(samples: Samples, spans: list[Span], offset_s: float = 0.0) -> tuple[Samples, list[Span]]:
    """The samples labelled, and the spans that hold none. Outside the spans, labels stay as they were."""
    labels = np.full(len(samples), "", object) if samples.labels is None else samples.labels.astype(object)
    empty = []
    for span in spans:
        first, last = samples.time_s.searchsorted(np.array((span.start_s, span.end_s)) + offset_s - 1e-6)
        labels[first:last] = span.label
        empty += [span] * int(first == last)
    return replace(samples, labels=labels.astype(str)), empty


def _layout(lines: list[str], path: str) -> tuple[str, list[int], int]:
    """The separator, the three columns, and the index of the first span. A title may come before a header."""
    for index, line in enumerate(lines[:10]):
        for separator in "\t;,|":
            cells = split_cells(line, separator)
            if len(cells) >= 3 and _TIME.fullmatch(cells[0]) and _TIME.fullmatch(cells[1]):
                return separator, [0, 1, 2], index
            named = [[i for i, cell in enumerate(cells) if re.match(name, cell, re.I)] for name in _COLUMNS]
            if all(named):
                return separator, [found[0] for found in named], index + 1
        # A mistyped first span must not pass for a title.
        if re.match(r'[" ]*[-\d:.]+[" ]*[\t;,|]+[^\t;,|]', line):
            raise LatentwalkError(f"{path}: cannot read {line[:60]!r}. {_CURE}")
    raise LatentwalkError(f"{path} holds no spans. {_CURE}")


def _span(cells: list[str], columns: list[int], path: str, line: int) -> Span:
    start, end, label = (cells[column] if column < len(cells) else "" for column in columns)
    start_s, end_s = _seconds(start), _seconds(end)
    if start_s is None or end_s is None:
        problem = f"{(start if start_s is None else end)[:40]!r} is not a time"
    elif end_s <= start_s:
        problem = f"the end, {end}, is not after the start, {start}"
    elif not 0 < len(label) <= MAX_LABEL_CHARS:
        problem = f"a label needs 1 to {MAX_LABEL_CHARS} characters"
    else:
        return Span(start_s, end_s, label, line)
    raise LatentwalkError(f"{path}, line {line}: {problem}. {_CURE}")


def _seconds(cell: str) -> float | None:
    if not (found := _TIME.fullmatch(cell)):
        return None
    hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups())
    return 3600 * hours + 60 * minutes + seconds
