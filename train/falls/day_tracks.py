"""Training material from real days: their hard moments, and falls as the same sensor would give them.

Without the second, a model would learn that this sensor never falls.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from ...device.model import WORN_PLACEMENTS
from .augment import augment, degraded, turned, vary
from .mining import Mined
from .mishaps import set_down, toppled
from .tracks import Track, track_of
from .trials import Trial

_VERDICT = ("verdict",)
#: How many altered copies the moments of one source get, at `copies=6`, and the most that one moment gets.
_SAME_SENSOR, _OTHER_SENSOR, _ELSEWHERE = 6000, 2400, 3600
_MOST_COPIES = 8
#: Fewer hours say too little of a sensor's noise and habits to be told from the falls by those.
_MIN_HOURS_TO_MATCH = 0.1
#: Falls are degraded until each source has about this many, at `copies=6`.
_DEGRADED_FALLS, _MOST_DEGRADED = 6000, 18
#: A fall that was recorded at another placement counts this much.
_BORROWED_WEIGHT = 0.4


def day_tracks(mined: Sequence[Mined], trials: Sequence[Trial], copies: int, seed: int) -> list[Track]:
    rng, scale = np.random.default_rng(seed + 1), min(copies / 6, 1.0)
    tracks: list[Track | None] = []
    for source in mined:
        tracks += _moments(source, scale, rng)
        tracks += _falls_elsewhere(source, trials, scale, rng)
        if source.placement in WORN_PLACEMENTS and source.hours >= _MIN_HOURS_TO_MATCH:
            tracks += _matching_trials(source, trials, scale, rng)
    return [track for track in tracks if track]


def _moments(source: Mined, scale: float, rng: np.random.Generator) -> Iterator[Track | None]:
    if source.placement in WORN_PLACEMENTS:
        for stage, moments in source.moments.items():
            for moment in moments:
                yield track_of(moment, rng, stages=(stage,), role="day")
            for count, grade in ((_SAME_SENSOR, source.grade), (_OTHER_SENSOR, None)):
                for moment in _dealt(moments, scale * count / (1 if stage == "verdict" else 3)):
                    yield track_of(augment(moment, rng, grade=grade), rng, stages=(stage,), role="day copy")
    # In a hand or a bag, a sensor moves alike wherever it is meant to be worn.
    places = [place for place in ("waist", "pocket", "chest", "pocket") if place != source.placement]
    on_arm = source.placement == "wrist"
    for moment in _dealt(source.moments["verdict"], scale * _ELSEWHERE):
        moment = replace(moment, placement=places[rng.integers(len(places))])
        yield track_of(
            augment(moment, rng), rng, stages=_VERDICT, role="day copy", weight=0.4 if on_arm else 1
        )
        if not on_arm and rng.random() < 0.5:
            yield track_of(augment(set_down(moment, rng), rng), rng, stages=_VERDICT, role="day copy")


def _matching_trials(
    source: Mined, trials: Sequence[Trial], scale: float, rng: np.random.Generator
) -> Iterator[Track | None]:
    moments, grade = source.moments["verdict"], source.grade
    # The fewer the moments, the less there is to balance.
    wanted = min(scale * _DEGRADED_FALLS, 4 * len(moments))

    def lead_in() -> Trial:
        moment = moments[rng.integers(len(moments))]
        return replace(moment, samples=moment.samples.between(-np.inf, moment.impact_s - 1.5))

    own = [trial for trial in trials if trial.placement == source.placement]
    falls, others = ([t for t in own if (t.kind == "fall") == is_fall] for is_fall in (True, False))
    for some, count in ((falls, wanted), (others, wanted / 3)):
        for trial in _dealt(_shuffled(some, rng), count, _MOST_DEGRADED):
            if rng.random() < 0.3:
                trial = vary(trial, rng)
                trial = replace(trial, samples=degraded(turned(trial.samples, rng), grade))
            else:
                trial = augment(trial, rng, lead_in(), grade=grade)
            stages = ("warning", "verdict") if rng.random() < 0.5 else _VERDICT
            yield track_of(trial, rng, stages=stages, role="degraded")
    borrowed = [t for t in trials if t.kind == "fall" and t.placement != source.placement]
    for trial in _dealt(_evenly(borrowed, rng), wanted / 2):
        moved = augment(replace(trial, placement=source.placement), rng, lead_in(), grade=grade, loose=True)
        yield track_of(moved, rng, stages=_VERDICT, role="degraded", weight=_BORROWED_WEIGHT)


def _falls_elsewhere(
    source: Mined, trials: Sequence[Trial], scale: float, rng: np.random.Generator
) -> Iterator[Track | None]:
    """The moments go to the other placements too, and there as well their sensor must not give them away."""
    others = [trial for trial in trials if trial.placement not in ("wrist", source.placement)]
    falls, everyday = ([t for t in others if (t.kind == "fall") == is_fall] for is_fall in (True, False))
    count = min(scale * _ELSEWHERE * 2 / 3, len(source.moments["verdict"]))
    faints = (toppled(trial, rng) for trial in _dealt(_shuffled(everyday, rng), count / 8))
    for trial in chain(_dealt(_evenly(falls, rng), count), faints):
        copy = augment(trial, rng, grade=source.grade)
        yield track_of(copy, rng, stages=_VERDICT, role="degraded", weight=0.7)


def _dealt(trials: Sequence[Trial], count: float, most: int = _MOST_COPIES) -> Iterator[Trial]:
    """`count` of them from the first on, and none more than `most` times."""
    return (trials[index % len(trials)] for index in range(min(round(count), most * len(trials))))


def _shuffled(trials: Sequence[Trial], rng: np.random.Generator) -> list[Trial]:
    return [trials[index] for index in rng.permutation(len(trials))]


def _evenly(trials: Sequence[Trial], rng: np.random.Generator) -> list[Trial]:
    """Drawn at random, so that a small data set comes up more often than its size would have it."""
    if not trials:
        return []
    _, source, sizes = np.unique([t.dataset for t in trials], return_inverse=True, return_counts=True)
    chances = sizes[source] ** -0.7
    return [trials[index] for index in rng.choice(len(trials), 4 * len(trials), p=chances / chances.sum())]
