"""Which channels are an insole's, where under the foot they lie, and contact from their total."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats
from ..signal.filters import Lookaround, View, running_max, runs
from ..signal.resample import Frames
from .marks import SIDES, Mark, Strike

RATE_HZ = 100.0
MIN_SENSORS = 4

#: Contact begins and ends at this share of the way from the foot's lightest load nearby to its heaviest.
CONTACT_SHARE = 0.05
#: Load that never reaches this share is a scuff, or the shoe pressing on the foot.
STANCE_SHARE = 0.3
MIN_STANCE_N = 50.0
SWING_S = (0.15, 2.5)

_CHANNEL = re.compile(r"force_.+_n|pressure_.+_(pa|raw)")
#: From 0 at the heel to 1 at the toes.
_PLACES = {
    "heel": 0.0,
    "midfoot": 0.45,
    "arch": 0.45,
    "forefoot": 0.75,
    "meta": 0.75,
    "toe": 1.0,
    "hallux": 1.0,
}

# All in frames.
_RANGE_REACH = 150
_STANCE_REACH = 40
_AFTER = _RANGE_REACH + _STANCE_REACH + 1
_BEFORE = round(SWING_S[1] * RATE_HZ) + _AFTER + 1


def side_of(name: str) -> str:
    """The word left or right, if the name has it."""
    words = re.split(r"[^a-z]+", name.lower())
    return next((side for side in SIDES if side in words), "")


def insole_channels(channels: Sequence[str], sensor: str = "") -> dict[str, tuple[str, ...]]:
    """For each side that has enough of them, its channels. The side is empty where nothing names it."""
    feet: dict[str, list[str]] = {}
    for channel in channels:
        if _CHANNEL.fullmatch(channel) and "total" not in channel:
            feet.setdefault(side_of(channel) or side_of(sensor), []).append(channel)
    return {side: tuple(found) for side, found in sorted(feet.items()) if len(found) >= MIN_SENSORS}


def without_side(channel: str) -> str:
    """The name that a channel shares with its twin under the other foot."""
    return "_".join(word for word in channel.split("_") if word not in SIDES)


def positions(channels: Sequence[str]) -> NDArray[np.float64]:
    """From 0 at the heel to 1 at the toes. Unless every name gives a place, they are taken in that order."""
    named = [next((at for place, at in _PLACES.items() if place in name), None) for name in channels]
    return np.linspace(0, 1, len(channels)) if None in named else np.array(named, np.float64)


def is_stepping(lightest: Floats, heaviest: Floats, *, in_newtons: bool) -> NDArray[np.bool_]:
    """A foot that leaves the ground reads far less than its most. Bare counts may sit on an offset."""
    if in_newtons:
        return (heaviest - lightest > MIN_STANCE_N) & (lightest < 0.25 * heaviest)
    return (heaviest > 0) & (lightest < 0.7 * heaviest)


def swings_as_strikes(
    loaded: NDArray[np.bool_],
    view: View,
    clock: Lookaround,
    side: str,
    lateness_s: tuple[float, float] = (0.0, 0.0),
) -> list[Mark]:
    """A strike for each swing that ends among the rows to judge, less the lateness of its two events."""
    return [
        Strike(
            clock.time_s(view.offset + end - 0.5) - lateness_s[0],
            side,
            clock.time_s(view.offset + start - 0.5) - lateness_s[1],
        )
        for start, end in runs(~loaded).tolist()
        if start > view.real.start
        and view.first <= end < view.last
        and SWING_S[0] <= (end - start) / RATE_HZ <= SWING_S[1]
    ]


class InsoleDetector:
    """Frames hold one foot's sensors, in any one unit."""

    def __init__(self, side: str, *, in_newtons: bool) -> None:
        self._side = side
        self._in_newtons = in_newtons
        self._around = Lookaround(RATE_HZ, _BEFORE, _AFTER)

    def push(self, frames: Frames) -> list[Mark]:
        return self._judge(self._around.push(frames, frames.values.sum(axis=1)))

    def close(self) -> list[Mark]:
        return self._judge(self._around.close())

    def _judge(self, view: View) -> list[Mark]:
        total = view.values
        lightest, heaviest = -running_max(-total, _RANGE_REACH), running_max(total, _RANGE_REACH)
        span = heaviest - lightest
        stepping = is_stepping(lightest, heaviest, in_newtons=self._in_newtons)
        bearing = running_max(total - lightest - STANCE_SHARE * span, _STANCE_REACH) > 0
        loaded = ~stepping | (bearing & (total > lightest + CONTACT_SHARE * span))
        return swings_as_strikes(loaded, view, self._around, self._side)
