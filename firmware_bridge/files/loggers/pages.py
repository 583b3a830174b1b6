"""A logger writes its samples a page at a time, with one stamp a page. This gives each sample its time."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ....core.samples import ACC, GYR, Floats, Samples
from ..entries import Entry
from ..repairs import Repairs

#: One page's stamp, which is the time of its sample number `stamped_row`. That may lie outside the page.
#: Clock times are seconds since 1970 as the logger's own calendar counts them.
PAGE = np.dtype(
    [("clock_s", "f8"), ("stamped_row", "f8"), ("sequence", "i8"), ("rows", "i8"), ("rate_hz", "f8")]
)
#: An accelerometer chip's own clock is this far from its nominal rate at most.
_MAX_DRIFT = 0.15


@dataclass(frozen=True, eq=False)
class Pages:
    """Some sound pages: a `PAGE` for each, and all their rows of m/s2 and, if recorded, rad/s."""

    heads: np.ndarray
    values: Floats


@dataclass(frozen=True, kw_only=True)
class Log:
    """A logger's file, as its header describes it."""

    device: str
    #: The bytes that hold the pages, and a fresh pass over them.
    content: Entry
    pages: Callable[[Repairs], Iterator[Pages]]
    #: How far a stamp may be from the truth.
    stamp_error_s: float
    #: What else it recorded, in words.
    left_out: str
    utc_offset_s: float | None = None
    person: str = ""
    place: str = ""
    if_empty: str = "The logger may never have started."


def timed(chunks: Iterator[Pages], stamp_error_s: float) -> Iterator[Samples]:
    """Each page's samples are spread up to the next page. Where pages are missing, the time is a gap."""
    held: Pages | None = None
    for pages in chunks:
        if held:
            pages = Pages(np.concatenate((held.heads, pages.heads)), np.vstack((held.values, pages.values)))
        # The last two wait for the pages that show whether their stamps are sound.
        settled = max(len(pages.heads) - 2, 0)
        rows = int(pages.heads["rows"][:settled].sum())
        if rows:
            yield _spread(pages, stamp_error_s)[:rows]
        held = Pages(pages.heads[settled:], pages.values[rows:])
    if held and len(held.values):
        yield _spread(held, stamp_error_s)


def _spread(pages: Pages, stamp_error_s: float) -> Samples:
    heads, rows = pages.heads, pages.heads["rows"]
    nominal_s = rows / heads["rate_hz"]
    slack_s = _MAX_DRIFT * nominal_s + stamp_error_s
    follows = np.diff(heads["sequence"]) == 1
    _mend_wild_stamps(heads, follows, nominal_s, slack_s)
    lead_s = heads["stamped_row"] / heads["rate_hz"]
    steps_s = np.diff(heads["clock_s"] - lead_s)
    joined = follows & (steps_s > 0) & (np.abs(steps_s - nominal_s[:-1]) <= slack_s[:-1])
    stretches = steps_s[joined] / nominal_s[:-1][joined]
    stretch = float(np.percentile(stretches, 50, method="lower")) if len(stretches) else 1.0
    starts_s, spans_s = heads["clock_s"] - lead_s * stretch, nominal_s * stretch
    spans_s[:-1] = np.where(joined, np.diff(starts_s), spans_s[:-1])
    within = np.arange(len(pages.values)) - (rows.cumsum() - rows).repeat(rows)
    time_s = starts_s.repeat(rows) + within * (spans_s / rows).repeat(rows)
    return Samples(time_s, pages.values, (ACC + GYR)[: pages.values.shape[1]])


def _mend_wild_stamps(heads: np.ndarray, follows: np.ndarray, nominal_s: Floats, slack_s: Floats) -> None:
    """A page between two that agree with each other lies between them, whatever its stamp says."""
    starts_s = heads["clock_s"] - heads["stamped_row"] / heads["rate_hz"]
    late_s = np.diff(starts_s) - nominal_s[:-1]
    wild = follows[:-1] & follows[1:] & (np.abs(late_s[:-1]) > 2 * slack_s[:-2])
    wild &= np.abs(late_s[:-1] + late_s[1:]) <= slack_s[:-2]
    heads["clock_s"][1:-1] -= np.where(wild, late_s[:-1], 0)


def settings_in(text: str) -> dict[str, str]:
    """Lines of `Name: value`, by their names in lower case."""
    pairs = (line.partition(":") for line in text.replace("\0", "").splitlines())
    return {name.strip().lower(): value.strip() for name, _, value in reversed(list(pairs))}


def number_in(text: str) -> float:
    """The number that a setting begins with, in either decimal mark, or NaN."""
    found = re.match(r"[-+]?\d{1,20}(?:[.,]\d+)?", text)
    return float(found[0].replace(",", ".")) if found else np.nan


def utc_offset_in(text: str) -> float | None:
    """Seconds east of Greenwich, from `GMT -04:00` or `05:30:00`."""
    found = re.fullmatch(r"(?:GMT|UTC)? *([-+]?) *(1[0-4]|0?\d)(?::([0-5]\d))?(?::00)?", text)
    return int(f"{found[1]}1") * (3600.0 * int(found[2]) + 60 * int(found[3] or 0)) if found else None


def twelve_bit_numbers(packed: np.ndarray) -> np.ndarray:
    """Rows of bytes as rows of signed numbers: two in every three bytes, the highest bit first."""
    count = packed.shape[1] * 2 // 3
    threes = np.pad(packed, ((0, 0), (0, -packed.shape[1] % 3))).astype(np.int16).reshape(len(packed), -1, 3)
    first, middle, last = threes[..., 0], threes[..., 1], threes[..., 2]
    pairs = np.stack((first << 8 | middle, middle << 12 | last << 4), axis=-1) >> 4
    return pairs.reshape(len(packed), -1)[:, :count]
