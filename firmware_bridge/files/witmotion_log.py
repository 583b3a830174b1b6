"""WitMotion's own bytes: the log on an SD card, a saved serial stream, or BLE notifications as JSON lines."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...core import column_names as kinds
from ...core.errors import LatentwalkError
from ...core.samples import ACC, GYR, Samples
from ...core.units import MPS2, RADPS
from .apps import App
from .bursts import spread_bursts
from .entries import Entry
from .feeds import Feed, Group, take_probe
from .limits import MAX_TRIAL_BYTES
from .options import ReadOptions
from .repairs import Repairs
from .text import text_blocks
from .time_columns import DAY_S, Unwrapper

WITMOTION_LOG = App("WitMotion log", is_si=True)
_FRAMES = re.compile(
    rb"(?:\x55[\x50-\x5f].{9}){8}|(?:\x55[\x61\x71].{18}){4}|(?:\x55\x61.{26}){4}", re.DOTALL
)
_NOTIFICATION = re.compile(rb'"hex": ?"(?:[0-9a-f]{2})*55[56]1', re.IGNORECASE)
_NOT_TEXT = re.compile(rb"[\x00-\x08]")


def is_witmotion_log(entry: Entry) -> bool:
    start = entry.start()
    found = _FRAMES.search(start)
    return bool((found and _NOT_TEXT.search(found[0])) or _NOTIFICATION.search(start))


def witmotion_feed(entry: Entry, options: ReadOptions) -> Feed:
    notified = bool(_NOTIFICATION.search(entry.start()))
    blocks = partial(_notified_blocks if notified else _logged_blocks, entry, options.rate_hz)
    probe, complete = take_probe(blocks(Repairs()))
    if probe is None:
        raise LatentwalkError(
            f"{entry.name} holds no acceleration. Switch that output on in WitMotion's app."
        )
    groups = (Group(kinds.ACC, "", (0, 1, 2), ACC, MPS2), Group(kinds.GYR, "", (3, 4, 5), GYR, RADPS))
    timing = "the arrival times, evened out" if notified else "the sensor's clock"
    if options.rate_hz:
        timing = f"the order of the frames at {options.rate_hz:g} Hz (as given)"
    return Feed(entry.name, WITMOTION_LOG, groups, blocks, probe, complete, timing, wall_clock=True)


def _decoded(chunks: Iterable[bytes], repairs: Repairs) -> Iterator[np.ndarray]:
    """For each chunk, rows of the sensor's clock, acceleration and rotation. What is unknown is NaN."""
    from ..drivers.contract import Loss, Readings
    from ..drivers.witmotion_frames import FrameParser

    parser = FrameParser()
    for chunk, final in _with_end(chunks):
        tables = [np.empty((0, 7))]
        for parsed in parser.push(chunk, final=final):
            if isinstance(parsed, Readings):
                table = np.full((len(parsed.rows), 7), np.nan)
                table[:, 0] = np.nan if parsed.device_s is None else parsed.device_s
                table[:, 1 : 1 + len(parsed.channels)] = parsed.rows
                tables.append(table)
            elif isinstance(parsed, Loss):
                repairs.add("Damaged frames, left out", parsed.damaged)
                tables.append(np.full((parsed.lost, 7), np.nan))
        yield np.concatenate(tables)


def _with_end(chunks: Iterable[bytes]) -> Iterator[tuple[bytes, bool]]:
    yield from ((chunk, False) for chunk in chunks)
    yield b"", True


def _logged_blocks(entry: Entry, rate_hz: float | None, repairs: Repairs) -> Iterator[Samples]:
    unwrapper, rows, clocked = Unwrapper((DAY_S,), 10.0), 0, False
    for table in _decoded(entry.blocks(), repairs):
        time_s = (rows + np.arange(len(table))) / rate_hz if rate_hz else unwrapper.push(table[:, 0])
        rows += len(table)
        timed = np.isfinite(time_s)
        clocked = clocked or bool(timed.any())
        if rows and not clocked:
            raise LatentwalkError(
                f"{entry.name} is a WitMotion log without a clock, so its rate is unknown. Give the rate "
                "that the sensor was set to with --rate (they ship at 10 Hz)."
            )
        repairs.add("Samples without a time, left out", np.isfinite(table[~timed, 1]).sum())
        yield Samples(time_s, table[:, 1:], ACC + GYR)[timed]


def _notified_blocks(entry: Entry, rate_hz: float | None, repairs: Repairs) -> Iterator[Samples]:
    """Notifications arrive in bursts, so their times are smoothed as a whole."""
    arrivals_s, chunks, size = [], [], 0
    for line in (
        line for block in text_blocks(entry, "utf-8") for line in block.splitlines() if '"hex"' in line
    ):
        if (size := size + len(line)) > MAX_TRIAL_BYTES:
            raise LatentwalkError(f"{entry.name} is over the limit of {MAX_TRIAL_BYTES:,} bytes. Split it.")
        try:
            notification = json.loads(line)
            arrival_s, chunk = float(notification["t"]), bytes.fromhex(notification["hex"])
        except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
            arrival_s, chunk = np.nan, b""
        if not abs(arrival_s) < 1e12:
            repairs.add('Lines without a readable "t" and "hex", left out')
            continue
        arrivals_s.append(arrival_s)
        chunks.append(chunk)
    tables = list(_decoded(chunks, repairs))
    table = np.concatenate(tables)
    if len(table) > 1:
        samples = Samples(np.arange(len(table)) / (rate_hz or 1.0), table[:, 1:], ACC + GYR)
        arrived_s = np.repeat([*arrivals_s, arrivals_s[-1]], [len(rows) for rows in tables])
        yield samples if rate_hz else replace(samples, time_s=spread_bursts(Path(entry.name), arrived_s))
