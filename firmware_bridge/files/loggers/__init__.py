"""The binary files of the loggers that week-long studies use, read from their makers' published formats."""

import datetime
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ....core import column_names as kinds
from ....core.errors import LatentwalkError
from ....core.samples import ACC, GYR, Samples
from ....core.units import MPS2, RADPS
from ..apps import App
from ..entries import Entry
from ..feeds import Feed, Group, take_probe
from ..options import ReadOptions
from ..plan import assemble
from ..repairs import Repairs
from ..stream import RecordingStream
from . import actigraph, axivity, geneactiv
from .pages import Log, timed

SUFFIXES = (".cwa", ".gt3x", ".bin")
#: How each is known by its content, and how it is opened.
_LOGGERS = (
    (axivity.matches, axivity.open_log),
    (actigraph.matches, actigraph.open_log),
    (geneactiv.matches, geneactiv.open_log),
)
_PLACES = {"wrist": "wrist", "waist": "waist", "hip": "waist", "back": "waist", "chest": "chest"}


def find_logger(entry: Entry) -> Callable[[Entry], Log] | None:
    """What opens this file, if a logger wrote it. Its name does not matter."""
    return next((open_log for matches, open_log in _LOGGERS if matches(entry)), None)


def open_logger(name: str, log: Log, options: ReadOptions) -> RecordingStream:
    """The log's samples, counted from the first. Raises `LatentwalkError` if it holds none."""

    def blocks(repairs: Repairs) -> Iterator[Samples]:
        samples = timed(log.pages(repairs), log.stamp_error_s)
        return _at_rate(samples, options.rate_hz) if options.rate_hz else samples

    probe, complete = take_probe(blocks(repairs := Repairs()))
    if probe is None:
        cause = " ".join(repairs.notes()) or log.if_empty
        raise LatentwalkError(f"{name} holds no samples. {cause} Download it from the logger again.")
    groups = [Group(kinds.ACC, "", (0, 1, 2), ACC, MPS2)]
    groups += [Group(kinds.GYR, "", (3, 4, 5), GYR, RADPS)] * probe.has(GYR)
    first_s = float(probe.time_s[0])
    offset_s = log.utc_offset_s
    if offset_s is None:
        offset_s = int(first_s) - time.mktime((*time.gmtime(first_s)[:8], -1))
    timing = f"the order of the samples at {options.rate_hz:g} Hz (as given)" if options.rate_hz else ""
    feed = Feed(
        name,
        App(log.device, is_si=True),
        tuple(groups),
        blocks,
        probe,
        complete,
        timing or f"the logger's clock, from {_describe_start(first_s, log.utc_offset_s)}",
        wall_clock=True,
        epoch_s=-offset_s,
        person=log.person,
    )
    known = ReadOptions(rate_hz=options.rate_hz, flip_sign=options.flip_sign, has_gravity=True)
    stream = assemble(name, [feed], known, None)
    notes = [*stream.head.notes, f"Left out: {log.left_out}."]
    notes += [f"Its settings say that it was worn at: {log.place!r}."] * bool(log.place)
    if options.acc_unit or options.gyr_unit or options.time_unit or options.columns:
        notes.append("The file states its own units and channels, so those given do not apply.")
    head = replace(
        stream.head,
        placement=next((place for word, place in _PLACES.items() if word in log.place.lower()), ""),
        utc_offset_s=log.utc_offset_s,
        notes=tuple(notes),
    )
    return replace(stream, head=head, share_read=log.content.share_read)


def _at_rate(blocks: Iterator[Samples], rate_hz: float) -> Iterator[Samples]:
    first_s, rows = None, 0
    for block in blocks:
        first_s = block.time_s[0] if first_s is None else first_s
        yield replace(block, time_s=first_s + (rows + np.arange(len(block))) / rate_hz)
        rows += len(block)


def _describe_start(clock_s: float, utc_offset_s: float | None) -> str:
    start = f"{datetime.datetime.fromtimestamp(round(clock_s, 2), datetime.UTC):%Y-%m-%d %H:%M:%S}"
    if utc_offset_s is None:
        return f"{start}, taken to be in this computer's time zone"
    return f"{start} {datetime.timezone(datetime.timedelta(seconds=utc_offset_s))}"
