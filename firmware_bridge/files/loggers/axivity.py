"""Axivity AX3 and AX6 `.cwa` files, as Open Movement's `cwa.h` describes them."""

import re
from collections.abc import Iterator
from functools import partial
from urllib.parse import parse_qsl

import numpy as np

from ....core.samples import GRAVITY_MPS2, Floats
from ..entries import Entry
from ..repairs import Repairs
from .pages import PAGE, Log, Pages

_HEADER_BYTES = 1024
_BLOCK = np.dtype(
    {
        "names": ("fraction", "sequence", "date", "scales", "rate", "layout", "offset", "rows", "data"),
        "formats": ("<u2", "<u4", "<u4", "<u2", "u1", "u1", "<i2", "<u2", "(480,)u1"),
        "offsets": (4, 10, 14, 18, 24, 25, 26, 28, 30),
        "itemsize": 512,
    }
)
_BLOCK_START = re.compile(rb"AX\xfc\x01")
_PACKED = 0x30
#: The rows in a full block, by layout: the number of axes, then 0 for packed words or 2 for 16 bits.
_ROWS = {_PACKED: 120, 0x32: 80, 0x62: 40, 0x92: 26}
_AX6 = 0x64


def matches(entry: Entry) -> bool:
    start = entry.start()
    return start.startswith(b"MD\xfc") or bool(_BLOCK_START.match(start, _HEADER_BYTES))


def open_log(entry: Entry) -> Log:
    header = entry.start(_HEADER_BYTES).ljust(_HEADER_BYTES)
    annotation = dict(parse_qsl(header[64:512].rstrip(b" \0\xff").decode(errors="replace")))
    return Log(
        device="Axivity AX6" if header[4] == _AX6 else "Axivity AX3",
        content=entry,
        pages=partial(_pages, entry),
        stamp_error_s=0.1,
        left_out="light, temperature and battery",
        person=annotation.get("_sc", ""),
        place=annotation.get("_p", ""),
    )


def _pages(entry: Entry, repairs: Repairs) -> Iterator[Pages]:
    layout, rest, rest_at, sound_to = None, b"", 0, _HEADER_BYTES
    for chunk in entry.blocks():
        data = rest + chunk
        starts, blocks = _checked_blocks(data)
        layout = layout or next((int(code) for code in blocks["layout"] if code in _ROWS), None)
        clock_s = _clock_s(blocks["date"])
        sound = (blocks["layout"] == layout) & (blocks["rows"] <= _ROWS.get(layout or 0, 0))
        sound &= np.isfinite(clock_s) & (blocks["rate"] & 15 > 4)
        if sound.any():
            places = rest_at + starts[sound]
            skipped = places - np.concatenate(((sound_to,), places[:-1] + _BLOCK.itemsize))
            _count_damage(repairs, skipped, places - skipped)
            sound_to = int(places[-1]) + _BLOCK.itemsize
        if (sound := sound & (blocks["rows"] > 0)).any():
            yield Pages(_heads(blocks[sound], clock_s[sound]), _values(blocks[sound]))
        used = max(len(data) - _BLOCK.itemsize + 1, 0)
        rest, rest_at = data[used:], rest_at + used
    if rest.strip(b"\0\xff"):
        _count_damage(repairs, np.array([rest_at + len(rest) - sound_to]), np.array([sound_to]))


def _checked_blocks(data: bytes) -> tuple[np.ndarray, np.ndarray]:
    """Those whose words add up to zero, wherever they begin: a bad copy may have lost some bytes."""
    size = _BLOCK.itemsize
    starts = np.array([found.start() for found in _BLOCK_START.finditer(data)], np.int64)
    starts = starts[starts <= len(data) - size]
    if not len(starts):
        return starts, np.empty(0, _BLOCK)
    blocks = np.lib.stride_tricks.sliding_window_view(np.frombuffer(data, np.uint8), size)[starts]
    adds_up = blocks.view("<u2").sum(axis=1, dtype=np.uint16) == 0
    return starts[adds_up], blocks[adds_up].view(_BLOCK)[:, 0]


def _count_damage(repairs: Repairs, sizes: np.ndarray, places: np.ndarray) -> None:
    if (damaged := sizes > 0).any():
        blocks = np.maximum(np.rint(sizes[damaged] / _BLOCK.itemsize), 1).sum()
        repairs.add("Damaged or cut-off blocks, left as gaps", blocks, f"at byte {places[damaged][0]}")


def _clock_s(packed: np.ndarray) -> Floats:
    """From the top: year since 2000, month, day, hour, minute, second. NaN if that is no date."""
    year, month, day, hour, minute, second = (
        packed.astype(np.int64) >> shift & mask
        for shift, mask in ((26, 63), (22, 15), (17, 31), (12, 31), (6, 63), (0, 63))
    )
    days = ((year + 30) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    is_date = (month >= 1) & (month <= 12) & (day >= 1) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(is_date, ((days + day - 1) * 24 + hour) * 3600 + minute * 60 + second, np.nan)


def _heads(blocks: np.ndarray, clock_s: Floats) -> np.ndarray:
    heads = np.empty(len(blocks), PAGE)
    heads["rate_hz"] = 3200 * 2.0 ** ((blocks["rate"] & 15).astype(int) - 15)
    fraction_s = np.where(blocks["fraction"] >> 15, (blocks["fraction"] & 0x7FFF) / 2**15, 0.0)
    heads["clock_s"] = clock_s + fraction_s
    # For readers that know no fractions, the logger moved its offset back to the whole second.
    heads["stamped_row"] = blocks["offset"] + np.floor(fraction_s * np.floor(heads["rate_hz"]))
    heads["sequence"], heads["rows"] = blocks["sequence"], blocks["rows"]
    return heads


def _values(blocks: np.ndarray) -> Floats:
    layout, data = int(blocks["layout"][0]), np.ascontiguousarray(blocks["data"])
    scales = blocks["scales"].astype(int)[:, None, None]
    if layout == _PACKED:
        words = data.view("<i4")
        axes = [(words << shift >> 22) << (words >> 30 & 3) for shift in (22, 12, 2)]
        values = np.stack(axes, axis=-1) * (GRAVITY_MPS2 / 256)
    else:
        width, rows = layout >> 4, _ROWS[layout]
        counts = data.view("<i2")[:, : rows * width].reshape(-1, rows, width)
        values = (counts if width == 3 else counts[..., 3:6]) * (GRAVITY_MPS2 / 2.0 ** (8 + (scales >> 13)))
        if width > 3:
            range_degps = np.where(scales >> 10 & 7, 8000 / 2.0 ** (scales >> 10 & 7), 2000)
            values = np.concatenate((values, counts[..., :3] * np.radians(range_degps / 2**15)), axis=-1)
    filled: Floats = values[np.arange(values.shape[1]) < blocks["rows"][:, None]]
    return filled
