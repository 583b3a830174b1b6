"""GENEActiv `.bin` files: a header of settings, then pages of 300 samples in hexadecimal."""

import datetime
import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from ....core.errors import LatentwalkError
from ....core.samples import GRAVITY_MPS2, Floats
from ..entries import Entry
from ..limits import MAX_RATE_HZ, MIN_RATE_HZ
from ..repairs import Repairs
from .pages import PAGE, Log, Pages, number_in, settings_in, twelve_bit_numbers, utc_offset_in

_PAGE_START = b"Recorded Data"
_HEADER_BYTES = 1 << 15
_ROWS, _ROW_BYTES = 300, 6
_PAGE_HEAD = re.compile(
    rb"Sequence Number: *(\d{1,9})\s+Page Time: *(\d{4})-(\d\d?)-(\d\d?) (\d\d?):(\d\d):(\d\d)[:.,](\d{3})\s"
    rb"(?s:.{0,300}?)Measurement Frequency: *(\d{1,4}(?:[.,]\d+)?)[^\r\n]*\s+"
)
_READ_BYTES = 1 << 19


def matches(entry: Entry) -> bool:
    return entry.start().removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"Device Identity")


def open_log(entry: Entry) -> Log:
    settings = settings_in(entry.start(_HEADER_BYTES).partition(_PAGE_START)[0].decode(errors="replace"))
    gain, offset = (
        np.array([number_in(settings.get(f"{axis} {name}", "")) for axis in "xyz"])
        for name in ("gain", "offset")
    )
    if not ((np.abs(gain) >= 1).all() and np.isfinite(offset).all()):
        raise LatentwalkError(
            f"{entry.name} lacks the gains and offsets under 'Calibration Data', without which its counts "
            "mean nothing. Download it from the logger again."
        )
    return Log(
        device="GENEActiv",
        content=entry,
        pages=partial(_pages, entry, gain, offset),
        # Its clock counts half seconds.
        stamp_error_s=0.5,
        left_out="light, temperature and the button",
        utc_offset_s=utc_offset_in(settings.get("time zone", "")),
        person=settings.get("subject code", ""),
        place=settings.get("device location code", ""),
    )


def _pages(entry: Entry, gain: Floats, offset: Floats, repairs: Repairs) -> Iterator[Pages]:
    number = 0
    for texts, is_last in _page_texts(entry):
        heads, packed = [], []
        for text in texts:
            number += 1
            if page := _read_page(text, may_be_cut=is_last):
                heads.append(page[0])
                packed.append(page[1])
            if not page or len(page[1]) < _ROWS * _ROW_BYTES:
                repairs.add("Damaged or cut-off pages, left as gaps", first=f"at page {number}")
        if heads:
            rows = np.frombuffer(b"".join(packed), np.uint8).reshape(-1, _ROW_BYTES)
            acc_g = (twelve_bit_numbers(rows)[:, :3] * 100.0 - offset) / gain
            yield Pages(np.array(heads, PAGE), acc_g * GRAVITY_MPS2)


def _page_texts(entry: Entry) -> Iterator[tuple[list[bytes], bool]]:
    """Some pages at a time, and whether they end the file."""
    rest, begun = b"", False
    for chunk in entry.blocks(_READ_BYTES):
        *texts, rest = (rest[-_HEADER_BYTES:] + chunk).split(_PAGE_START)
        yield texts[not begun :], False
        begun = begun or bool(texts)
    yield [rest] * begun, True


def _read_page(text: bytes, *, may_be_cut: bool) -> tuple[tuple[float, ...], bytes] | None:
    """Its `PAGE` and its rows. A page that is short in the middle of a file may have lost any of them."""
    if not (found := _PAGE_HEAD.search(text, 0, 600)):
        return None
    sequence, year, month, day, hour, minute, second, millis = map(int, found.groups()[:8])
    rate_hz = float(found[9].replace(b",", b"."))
    digits = text[found.end() :].partition(b"\n")[0].rstrip(b"\r\0 ")
    rows = len(digits) // (2 * _ROW_BYTES)
    whole = len(digits) == 2 * _ROWS * _ROW_BYTES or (may_be_cut and 0 < rows < _ROWS)
    try:
        start = datetime.datetime(year, month, day, hour, minute, second, 1000 * millis, datetime.UTC)
        packed = bytes.fromhex(digits[: rows * 2 * _ROW_BYTES].decode("ascii"))
    except ValueError:
        return None
    sound = whole and len(packed) == rows * _ROW_BYTES and MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ
    return ((start.timestamp(), 0, sequence, rows, rate_hz), packed) if sound and 1999 < year < 2100 else None
