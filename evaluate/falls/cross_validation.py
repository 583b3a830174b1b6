"""Cross-validation: fit without a fold, save and load the model, and stream the fold's trials through it."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tqdm import tqdm

from ...core.errors import LatentwalkError
from ...core.events import Event
from ...device.backends import open_scorers
from ...device.falls.scorers import Thresholds
from ...device.model import Model, Part, load_model
from ...train.falls.days import Day
from ...train.falls.fit import Material, check_trials, fit_parts, prepare
from ...train.falls.settings import FallSettings
from ...train.falls.tracks import Track, make_tracks
from ...train.falls.trials import Trial
from ...train.folds import deal
from .baselines import rule_falls_s, tree_scorers
from .scoring import Outcome, stream_trial

GP, TREES, RULE, NO_LATENT = "sparse GP", "boosted trees", "threshold rule", "sparse GP, no latent model"
#: Each method's outcomes, in the order of the folds.
Results = dict[str, list[Outcome]]


@dataclass(frozen=True, eq=False)
class Fold:
    name: str
    holds: Callable[[Trial | Day], bool]


@dataclass(frozen=True, eq=False)
class FittedFold:
    """One fold's models, and the trials that they have never met."""

    fold: Fold
    material: Material
    parts: dict[str, Part]
    unseen: list[Trial]


def folds_by_person(trials: Sequence[Trial], count: int, days: Sequence[Day] = ()) -> list[Fold]:
    """People are dealt out in turn, so that each data set and age group is spread over the folds."""
    fallers = {trial.person for trial in trials if trial.kind == "fall"}
    order = {t.person: (t.dataset, t.person in fallers, t.age_group, t.person) for t in trials}
    people = sorted(order, key=order.__getitem__)
    if len(fallers) < 2:
        raise LatentwalkError(
            "Folds by person need falls from two people or more. Put each person's files in a folder of "
            "their own, or add a `person` column."
        )
    count = min(count, len(fallers))
    others = sorted({(day.dataset, day.person) for day in days if day.person not in order})
    people += [person for _, person in others]
    return [_fold_of(f"fold {number}", "person", held) for number, held in enumerate(deal(people, count), 1)]


def folds_by_dataset(trials: Sequence[Trial], days: Sequence[Day] = ()) -> list[Fold]:
    names = sorted({trial.dataset for trial in trials} | {day.dataset for day in days})
    if len(names) < 2:
        raise LatentwalkError(
            "Folds by data set need two data sets or more. Give another, or use --by person."
        )
    return [_fold_of(name or "own recordings", "dataset", [name]) for name in names]


def fit_fold(
    fold: Fold,
    trials: Sequence[Trial],
    tracks: Sequence[Track],
    placements: Collection[str],
    settings: FallSettings,
    days: Sequence[Day] = (),
) -> FittedFold:
    training = [trial for trial in trials if not fold.holds(trial)]
    unseen = [trial for trial in trials if fold.holds(trial) and trial.placement in placements]
    check_trials(training)
    kept = [track for track in tracks if not fold.holds(track.trial)]
    material = prepare(training, kept, settings, [day for day in days if not fold.holds(day)])
    held = [day.placement for day in days if fold.holds(day) and day.placement in placements]
    parts = fit_parts(material, sorted({*held, *(trial.placement for trial in unseen)}), settings)
    return FittedFold(fold, material, {name: _saved_and_loaded(part) for name, part in parts.items()}, unseen)


def cross_validate(
    trials: Sequence[Trial],
    folds: Sequence[Fold],
    placements: Collection[str],
    settings: FallSettings,
    *,
    sensitivity: str = "normal",
    ablate: bool = False,
    days: Sequence[Day] = (),
    on_fitted: Callable[[FittedFold], None] = lambda fitted: None,
) -> Results:
    """`days` join the training folds as negatives. `on_fitted` gets each fold's models."""
    tracks = make_tracks(trials, settings.copies_of(trials), settings.seed, progress=settings.progress)
    results: Results = defaultdict(list)
    recorded: list[Trial | Day] = [*trials, *days]
    folds = [f for f in folds if any(f.holds(each) and each.placement in placements for each in recorded)]
    for fold in tqdm(folds, "Folds", disable=not settings.progress, leave=False):
        fitted = fit_fold(fold, trials, tracks, placements, settings, days)
        on_fitted(fitted)
        results[GP] += stream_parts(fitted.unseen, fitted.parts, sensitivity)
        results[TREES] += stream_trees(fitted, sensitivity, settings.seed)
        results[RULE] += stream_rule(fitted.unseen)
        if ablate:
            fitted = fit_fold(fold, trials, tracks, placements, replace(settings, uses_encoder=False), days)
            results[NO_LATENT] += stream_parts(fitted.unseen, fitted.parts, sensitivity)
    return dict(results)


def stream_parts(
    trials: Sequence[Trial], parts: dict[str, Part], sensitivity: str = "normal", backend: str = "auto"
) -> Iterator[Outcome]:
    """Each trial through the part for its placement."""
    ready = {name: (open_scorers(p, backend), Thresholds.of(p, sensitivity)) for name, p in parts.items()}
    return (stream_trial(trial, *ready[trial.placement]) for trial in trials)


def stream_trees(fitted: FittedFold, sensitivity: str, seed: int) -> Iterator[Outcome]:
    scorers = tree_scorers(fitted.material, seed)
    thresholds = Thresholds.of(next(iter(fitted.parts.values())), sensitivity)
    return (stream_trial(trial, scorers, thresholds) for trial in fitted.unseen)


def stream_rule(trials: Sequence[Trial]) -> Iterator[Outcome]:
    return (Outcome(t, [Event("fall", time_s) for time_s in rule_falls_s(t.samples)]) for t in trials)


def _fold_of(name: str, attribute: str, values: Collection[str]) -> Fold:
    held = frozenset(values)
    return Fold(name, lambda trial: getattr(trial, attribute) in held)


def _saved_and_loaded(part: Part) -> Part:
    with tempfile.TemporaryDirectory() as folder:
        Model({"falls": part}).save(Path(folder) / "fold.lwm")
        return load_model(Path(folder) / "fold.lwm").parts["falls"]
