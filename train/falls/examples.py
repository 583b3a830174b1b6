"""Windows to learn from, in bags.

No data set marks the tick at which a fall could first be told. So a fall gives a bag of windows, of which one
must score high, and any other trial gives a bag of which none may. That is also how a trial is scored.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats
from ...device.falls import features
from ...device.falls.features import VERDICT_WINDOW, WARNING_WINDOW, Ticks
from .trials import Trial

#: Seconds from a fall's peak. Above all a warning should come in time, and then it should come early.
_IN_TIME_S, _EARLY_S = (-0.8, -0.02), (-0.8, -0.32)
_EARLY_WEIGHT = 0.1
#: Outside this a warning is a false one.
_FALLING_S = (-1.5, 0.4)
#: An impact this near the peak can carry the verdict, and one this long before it cannot have seen the fall.
_AT_IMPACT_S, _UNRELATED_S = (-1.0, 0.9), -2.2
#: The share of trials that also appear cut short, as by a lost link.
_CUT_SHARE = 0.3
#: Neighbouring ticks say much the same, so a bag of false warnings keeps at most this many.
_MAX_NEGATIVE_TICKS = 60


@dataclass(frozen=True, eq=False)
class Bag:
    trial: Trial
    windows: NDArray[np.float16]
    #: The signal row on which each window is anchored, and the number of rows that had been seen.
    anchors: Ticks
    seen: int
    #: For each output: 1 if a window must score high, 0 if none may, -1 if it does not matter.
    targets: tuple[int, ...]
    #: Which windows to start from, before there is a model to choose.
    prior: Floats
    #: 1 for the bag by which a whole trial is scored, and less for any other.
    weight: float = 1.0
    #: Whether it is from a copy that is close to the recording.
    typical: bool = False
    #: `day` for a moment of real life as recorded, `day copy` for an altered one, `degraded` for a trial as a
    #: day's sensor would give it, `borrowed` for one moved from another placement.
    role: str = ""


@dataclass(frozen=True, eq=False)
class Examples:
    """Bags end to end: bag `i` holds the windows from `starts[i]`."""

    bags: Sequence[Bag]
    windows: NDArray[np.float16]
    starts: NDArray[Any]
    targets: NDArray[Any]

    @classmethod
    def of(cls, bags: Iterable[Bag]) -> "Examples":
        bags = list(bags)
        sizes = np.array([len(bag.windows) for bag in bags])
        windows = np.concatenate([bag.windows for bag in bags])
        return cls(bags, windows, sizes.cumsum() - sizes, np.array([bag.targets for bag in bags]))

    @property
    def sizes(self) -> NDArray[Any]:
        return np.diff(self.starts, append=len(self.windows))

    def only(self, wanted: NDArray[np.bool_]) -> "Examples":
        bags = list(itertools.compress(self.bags, wanted))
        return replace(Examples.of(bags), windows=self.windows[np.repeat(wanted, self.sizes)])

    @property
    def prior(self) -> Floats:
        return np.concatenate([bag.prior for bag in self.bags])

    def best(self, scores: NDArray[Any]) -> NDArray[Any]:
        """The index of each bag's highest window."""
        highest = np.flatnonzero(scores == np.maximum.reduceat(scores, self.starts).repeat(self.sizes))
        return highest[highest.searchsorted(self.starts)]


def warning_bags(trial: Trial, time_s: Floats, rows: Floats, rng: np.random.Generator) -> Iterator[Bag]:
    """`rows` are the trial's signal rows after the rest rows, and `time_s` has a time for each of its own."""
    ticks = np.flatnonzero(features.may_be_falling(rows[VERDICT_WINDOW.before :]))
    since_s = time_s[ticks] - trial.impact_s

    def bag(chosen: NDArray[Any], target: int, prior: Floats, weight: float) -> Iterator[Bag]:
        if len(prior):
            anchors = ticks[chosen] + VERDICT_WINDOW.before
            windows = features.window_features(rows, anchors, WARNING_WINDOW).astype(np.float16)
            yield Bag(trial, windows, anchors, len(rows), (target,), prior, weight)

    innocent = np.arange(len(ticks))
    if trial.kind == "fall":
        for span_s, weight in ((_IN_TIME_S, 1.0), (_EARLY_S, _EARLY_WEIGHT)):
            chosen = _within(since_s, span_s)
            yield from bag(chosen, 1, -10 * np.abs(since_s[chosen] + 0.12), weight)
        innocent = np.flatnonzero(~_within(since_s, _FALLING_S))
    # Fast sinking is what gets mistaken for a fall, so those ticks are the likeliest to be kept.
    suspicion = -4 * rows[ticks[innocent] + VERDICT_WINDOW.before, features.RISE_MPS]
    kept = np.sort(np.argsort(-suspicion - rng.gumbel(size=len(innocent)))[:_MAX_NEGATIVE_TICKS])
    yield from bag(innocent[kept], 0, suspicion[kept], 0.3 if trial.kind == "fall" else 1.0)


def verdict_bags(trial: Trial, time_s: Floats, rows: Floats, rng: np.random.Generator) -> Iterator[Bag]:
    """The outputs are fall and stumble."""
    yield from _verdict_bags(trial, time_s, rows, 0, 1.0)
    if rng.random() < _CUT_SHARE:
        peak = np.searchsorted(time_s, trial.impact_s) if trial.kind != "other" else None
        if peak is None:
            peak = rows[VERDICT_WINDOW.before :, features.MAGNITUDE_G].argmax()
        end = VERDICT_WINDOW.before + int(peak) + 2 + int(VERDICT_WINDOW.after * rng.random() ** 2)
        yield from _verdict_bags(trial, time_s, rows[:end], end - VERDICT_WINDOW.after, 0.4)


def _verdict_bags(trial: Trial, time_s: Floats, rows: Floats, first: int, weight: float) -> Iterator[Bag]:
    anchors = features.impacts(rows, max(first, VERDICT_WINDOW.before), len(rows))
    if not len(anchors):
        return
    windows = features.window_features(rows, anchors, VERDICT_WINDOW).astype(np.float16)
    since_s = time_s[anchors - VERDICT_WINDOW.before] - trial.impact_s
    at_impact = _within(since_s, _AT_IMPACT_S)
    groups: dict[tuple[int, int], NDArray[np.bool_]] = {
        "fall": {(1, 0): at_impact, (0, -1): since_s < _UNRELATED_S},
        "stumble": {(0, 1): at_impact, (0, -1): ~at_impact},
        "other": {(0, 0): np.ones(len(anchors), bool)},
    }[trial.kind]
    for targets, chosen in groups.items():
        if chosen.any():
            prior = rows[anchors[chosen], features.MAGNITUDE_G]
            share = 0.3 if -1 in targets else 1.0
            yield Bag(trial, windows[chosen], anchors[chosen], len(rows), targets, prior, weight * share)


def _within(values: Floats, span: tuple[float, float]) -> NDArray[np.bool_]:
    return (values >= span[0]) & (values < span[1])
