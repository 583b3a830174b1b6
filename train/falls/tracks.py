"""The training material: many altered copies of each trial, run through the device's own feature code."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ...core.errors import LatentwalkError
from ...core.samples import ACC, Floats
from ...device.falls import features
from ...device.falls.features import VERDICT_WINDOW, WARNING_WINDOW
from ...device.falls.signal import SignalRows
from ...device.signal.motion import RATE_HZ, MotionTracker
from ...device.signal.resample import Resampler
from .augment import augment, vary
from .examples import Bag, Examples, verdict_bags, warning_bags
from .mishaps import MISHAPS, shaken, toppled
from .trials import Trial

#: A copy is a short crop, so a long trial gets one more for each stretch of this length.
_ONE_MORE_COPY_S = 60.0
#: One copy in this many is close to the recording. The others are altered boldly.
_TYPICAL_EVERY = 3
_MISHAPS_PER_TRIAL = 0.14
#: Shakes vary most, so they take more turns.
_MISHAP_TURNS = (*MISHAPS, shaken, shaken)
_TOPPLES_PER_TRIAL = 0.03
#: For each placement with few falls of its own: the share of the waist's that it borrows, and their weight.
_BORROWING = {"chest": (0.25, 1.0), "wrist": (0.3, 0.6), "pocket": (0.3, 0.7)}
NOVELTY_COLUMNS = slice(features.SEGMENT_FEATURES - 1, None, features.SEGMENT_FEATURES)
_STAGES = {"warning": (warning_bags, WARNING_WINDOW), "verdict": (verdict_bags, VERDICT_WINDOW)}


@dataclass(frozen=True, eq=False)
class Track:
    """`trial` describes it and holds no samples. All of it comes from `trial.person` alone.

    The windows lack the novelty, the one feature that is fitted. So every fold can use the same tracks.
    """

    trial: Trial
    walking_features: NDArray[np.float16]
    bags: dict[str, list[Bag]]


def make_tracks(trials: Sequence[Trial], copies: int, seed: int, *, progress: bool = False) -> list[Track]:
    rng = np.random.default_rng(seed)
    tracks = []
    for index in tqdm(range(copies), "Augmenting", disable=not progress, leave=False):
        if index % _TYPICAL_EVERY == 0:
            tracks += [track_of(vary(trial, rng), rng, typical=True) for trial in _by_length(trials)]
        else:
            tracks += [track_of(trial, rng) for trial in _altered(trials, rng)]
            # A dropped sensor does fall. Only the verdict can tell that its wearer did not.
            tracks += [track_of(trial, rng, stages=("verdict",)) for trial in _mishaps(trials, rng)]
            # A pivoting rod ends as a body does, but does not begin like one.
            tracks += [track_of(trial, rng, stages=("verdict",)) for trial in _topples(trials, rng)]
            tracks += [track_of(trial, rng, stages=("verdict",)) for trial in _turns(trials, rng)]
            tracks += _borrowed(trials, rng)
    return [track for track in tracks if track]


def examples_of(tracks: Sequence[Track], novelty: Callable[[Floats], Floats]) -> dict[str, Examples]:
    """Each stage's bags, with the novelty filled in."""
    rest = VERDICT_WINDOW.before
    novelties = [np.pad(novelty(t.walking_features.astype(np.float64)), (rest, 0), "edge") for t in tracks]
    column, starts = np.concatenate(novelties)[:, None], np.cumsum([0, *map(len, novelties[:-1])])
    examples = {}
    for stage, (_, window) in _STAGES.items():
        placed = [(bag, start) for t, start in zip(tracks, starts, strict=True) for bag in t.bags[stage]]
        if len({bag.targets[0] for bag, _ in placed}) < 2:
            raise LatentwalkError(
                f"The falls or the other trials hold no motion for the {stage} to learn from. "
                "Check the labels, and that acceleration is in m/s2 with gravity."
            )
        edges = [start + np.minimum(bag.anchors[:, None] + window.edges, bag.seen) for bag, start in placed]
        examples[stage] = Examples.of(bag for bag, _ in placed)
        means = features.segment_means(column, np.concatenate(edges))
        examples[stage].windows[:, NOVELTY_COLUMNS] = means[:, :, 0]
    return examples


def track_of(
    trial: Trial,
    rng: np.random.Generator,
    *,
    stages: Collection[str] = tuple(_STAGES),
    typical: bool = False,
    role: str = "",
    weight: float = 1.0,
) -> Track | None:
    stretches = Resampler(RATE_HZ).push(trial.samples.time_s, trial.samples.values)
    if not stretches:
        return None
    time_s = np.concatenate([frames.time_s for frames in stretches])
    walking = []

    def put_aside(walking_features: Floats) -> Floats:
        walking.append(walking_features.astype(np.float16))
        return np.zeros(len(walking_features))

    rows = SignalRows(put_aside).push(MotionTracker().push(np.concatenate([f.values for f in stretches])))
    trial = replace(trial, samples=trial.samples[np.arange(0)])
    bags: dict[str, list[Bag]] = {stage: [] for stage in _STAGES}
    for stage in stages:
        bags[stage] = [
            replace(bag, typical=typical, role=role, weight=weight * bag.weight)
            for bag in _STAGES[stage][0](trial, time_s, rows, rng)
        ]
    return Track(trial, walking[0], bags)


def _by_length(trials: Sequence[Trial]) -> Iterator[Trial]:
    for trial in trials:
        yield from [trial] * (1 + (trial.kind == "other") * int(trial.samples.duration_s / _ONE_MORE_COPY_S))


def _altered(trials: Sequence[Trial], rng: np.random.Generator) -> Iterator[Trial]:
    everyday: dict[tuple[str, str], list[Trial]] = defaultdict(list)
    for trial in trials:
        everyday[trial.person, trial.placement] += [trial] * (trial.kind == "other")
    for trial in _by_length(trials):
        own = everyday[trial.person, trial.placement]
        yield augment(trial, rng, own[rng.integers(len(own))] if own else None)


def _mishaps(trials: Sequence[Trial], rng: np.random.Generator) -> Iterator[Trial]:
    everyday = [trial for trial in trials if trial.kind == "other"]
    for index in range(round(_MISHAPS_PER_TRIAL * len(trials)) if everyday else 0):
        # Once it is off the body, a sensor can move in any way, wherever it is meant to be worn.
        source = everyday[rng.integers(len(everyday))]
        placement = trials[int(rng.integers(len(trials)))].placement
        mishap = _MISHAP_TURNS[index % len(_MISHAP_TURNS)]
        yield augment(replace(mishap(source, rng), placement=placement), rng)


def _topples(trials: Sequence[Trial], rng: np.random.Generator) -> Iterator[Trial]:
    everyday = [trial for trial in trials if trial.kind == "other" and trial.placement != "wrist"]
    for _ in range(round(_TOPPLES_PER_TRIAL * len(everyday))):
        yield augment(toppled(everyday[rng.integers(len(everyday))], rng), rng)


def _turns(trials: Sequence[Trial], rng: np.random.Generator) -> Iterator[Trial]:
    """Lying down and turning in bed give most false falls, so whatever ends in a new posture comes again."""
    for trial in trials:
        if trial.kind != "fall" and trial.placement != "wrist":
            parts = np.array_split(trial.samples.columns(ACC), min(12, len(trial.samples)))
            postures = np.array([features.unit(part.mean(axis=0)) for part in parts])
            if (postures @ postures.T).min() < 0.6:
                yield from (augment(trial, rng) for _ in range(2))


def _borrowed(trials: Sequence[Trial], rng: np.random.Generator) -> Iterator[Track | None]:
    """The waist's trials on a swinging sensor: a pendant, a bag or an arm."""
    at_waist = [trial for trial in trials if trial.placement == "waist"]
    sizes = Counter(trial.dataset for trial in at_waist)
    for placement in sorted({trial.placement for trial in trials} & set(_BORROWING)):
        share, weight = _BORROWING[placement]
        # Only a pendant goes through the day as the waist does.
        is_pendant = placement == "chest"
        stages = tuple(_STAGES) if is_pendant else ("verdict",)
        for trial in at_waist:
            chance = share * (len(at_waist) / len(sizes) / sizes[trial.dataset]) ** 0.7
            if (is_pendant or trial.kind == "fall") and rng.random() < chance:
                moved = augment(replace(trial, placement=placement), rng, loose=True)
                yield track_of(moved, rng, stages=stages, role="borrowed", weight=weight)
