"""An app's export as one recording: a file for each quantity, and metadata beside them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core import column_names as kinds
from ...core.column_names import PART_WORD, part_named
from ...core.errors import LatentwalkError
from ...core.samples import Floats, Samples
from .entries import Entry
from .feeds import Feed
from .header import split_cells
from .options import ReadOptions
from .plan import assemble
from .repairs import Repairs
from .rows import read_number
from .stream import RecordingStream
from .tables import table_feeds
from .text import text_blocks
from .witmotion_log import is_witmotion_log, witmotion_feed

METADATA, PAUSES = "metadata.csv", "meta/time.csv"
#: MetaWear ends each name with the sensor's rate and the firmware's version.
_RATE_TAIL = re.compile(r"[_ -][\d.]+ ?hz.*")


def family_of(entry: Entry) -> tuple[str, str] | None:
    """What the files of one export have in common: their folder, and their name without the quantity."""
    stem = _RATE_TAIL.sub("", entry.path.stem.lower())
    found = [*PART_WORD.finditer(stem)]
    if not found:
        return None
    return str(entry.path.parent), f"{stem[: found[-1].start()]}*{stem[found[-1].end() :]}"


def open_export(
    name: str, parts: Sequence[Entry], beside: dict[str, Entry], options: ReadOptions, *, named: bool
) -> RecordingStream:
    """If `named`, the user gave the first part itself, so the others only add what it lacks."""
    feeds: list[Feed] = []
    notes = []
    for entry in parts:
        if (
            len(parts) > 1
            and part_named(entry.path.stem)[0] == kinds.UNUSED
            and not (named and entry is parts[0])
        ):
            continue
        try:
            found = (
                [witmotion_feed(entry, options)] if is_witmotion_log(entry) else table_feeds(entry, options)
            )
        except LatentwalkError as error:
            if len(parts) == 1 or (named and entry is parts[0]) or _is_vital(entry):
                raise
            notes.append(f"Left out: {error}")
            continue
        has_gravity = named and any(g.kind == kinds.ACC for f in feeds[:1] for g in f.groups)
        if not has_gravity or part_named(entry.path.stem)[0] == kinds.GYR:
            feeds += found
    if not feeds:
        raise LatentwalkError(
            f"{name} has no columns of acceleration. {' '.join(notes)} Give the accelerometer's file, "
            "or name the columns with --columns.".replace(".  ", ". ")
        )
    if PAUSES in beside:
        feeds = _with_pauses(feeds, _small_table(beside[PAUSES]), notes)
    stream = assemble(name, feeds, options, _has_apple_sign(beside[METADATA]) if METADATA in beside else None)
    return replace(stream, head=replace(stream.head, notes=(*stream.head.notes, *notes)))


def _is_vital(entry: Entry) -> bool:
    """A damaged accelerometer file is refused. An empty one is a sensor that was switched off."""
    return part_named(entry.path.stem)[0] in (kinds.ACC, kinds.LINEAR) and entry.start().count(b"\n") > 2


def _small_table(entry: Entry) -> list[dict[str, str]]:
    try:
        lines = (
            "".join(block for block, _ in zip(text_blocks(entry), range(2), strict=False)).strip().split("\n")
        )
    except LatentwalkError:
        return []
    separator = max(",;\t", key=lines[0].count)
    names, *rows = (split_cells(line.lower(), separator) for line in lines)
    return [dict(zip(names, row, strict=False)) for row in rows if any(row)]


def _has_apple_sign(metadata: Entry) -> bool | None:
    for row in _small_table(metadata)[:1]:
        if row.get("platform") in ("ios", "android"):
            return row["platform"] == "ios" and row.get("standardisation") != "true"
    return None


def _with_pauses(feeds: list[Feed], events: list[dict[str, str]], notes: list[str]) -> list[Feed]:
    """phyphox stops its clock during a pause. That time is put back, as a gap."""
    starts = [
        [
            read_number(row.get(column, "").replace(",", "."), ".")
            for column in ("experiment time", "system time")
        ]
        for row in events
        if row.get("event") == "start"
    ]
    table = np.array(starts, np.float64).reshape(-1, 2)
    if not len(table) or not np.isfinite(table).all() or (np.diff(table, axis=0) < 0).any():
        return feeds
    epoch_s = float(table[0, 1] - table[0, 0])
    paused_s = np.maximum.accumulate(table[:, 1] - table[:, 0] - epoch_s)
    if len(table) > 1:
        notes.append(f"Pauses listed in {PAUSES}, kept as gaps: {len(table) - 1}.")
    return [
        replace(feed, blocks=partial(_resumed, feed, table[1:, 0], paused_s), epoch_s=epoch_s)
        for feed in feeds
    ]


def _resumed(feed: Feed, resumed_s: Floats, paused_s: Floats, repairs: Repairs) -> Iterator[Samples]:
    for block in feed.blocks(repairs):
        yield replace(block, time_s=block.time_s + paused_s[resumed_s.searchsorted(block.time_s, "right")])
