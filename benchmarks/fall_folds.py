"""The shipped fall recipe, fitted without each fold. The other fall benchmarks score these models.

    python benchmarks/fall_folds.py [FOLD...]

Folds 1 to 3 hold people. `fallalld` and `umafall` hold that data set, and the people of fold 1's days.
`shipped` holds nothing, and is what `make models` builds. Two run at once, and each takes about ten
minutes. The models are kept in build/fall-folds.
"""

import functools
import multiprocessing
import sys
from dataclasses import replace

from sections import ROOT, data

from latentwalk.cli.output import print_table
from latentwalk.device import Model, load_model
from latentwalk.evaluate.falls import cross_validation as evaluation
from latentwalk.evaluate.falls.summary import as_table
from latentwalk.train.falls import Day
from latentwalk.train.falls.fit import fit_parts, prepare
from latentwalk.train.falls.tracks import make_tracks
from latentwalk.train.recipes.falls import (
    DATASETS,
    DAY_DATASETS,
    PLACEMENTS,
    SETTINGS,
    public_days,
    public_trials,
)

KEPT = ROOT / "build/fall-folds"
#: Each data set that is held out whole, and the placement that is scored.
DEVICES = {"fallalld": "waist", "umafall": "wrist"}
QUIET = replace(SETTINGS, progress=False)


@functools.cache
def trials():
    return public_trials(data(*DATASETS))


@functools.cache
def days():
    return public_days(data(*DAY_DATASETS))


@functools.cache
def tracks():
    return make_tracks(trials(), SETTINGS.copies_of(trials()), SETTINGS.seed)


@functools.cache
def folds():
    return evaluation.folds_by_person(trials(), 3, days())


def device_fold(name):
    return evaluation.Fold(
        name, lambda each: folds()[0].holds(each) if isinstance(each, Day) else each.dataset == name
    )


@functools.cache
def kept(name, placement):
    path = KEPT / f"{name} {placement}.lwm"
    if not path.exists():
        sys.exit(f"There is no {path}. Run benchmarks/fall_folds.py first.")
    return load_model(path).parts["falls"]


def unseen_part(each):
    """The model that never met this trial's or day's person."""
    return kept(next(fold.name for fold in folds() if fold.holds(each)), each.placement)


def of(dataset=None, placement=None):
    return [t for t in trials() if dataset in (None, t.dataset) and placement in (None, t.placement)]


def show(title, rows):
    print(f"\n{title}\n")
    print_table(*as_table(rows))
    sys.stdout.flush()


def fit(name):
    if name in DEVICES:
        fold, placements = device_fold(name), [DEVICES[name]]
    else:
        nobody = evaluation.Fold(name, lambda each: False)
        fold, placements = nobody if name == "shipped" else folds()[int(name) - 1], PLACEMENTS
    material = prepare(
        [trial for trial in trials() if not fold.holds(trial)],
        [track for track in tracks() if not fold.holds(track.trial)],
        QUIET,
        [day for day in days() if not fold.holds(day)],
    )
    for placement, part in fit_parts(material, placements, QUIET).items():
        Model({"falls": part}).save(KEPT / f"{fold.name} {placement}.lwm")
    print(f"Fitted {fold.name}.", flush=True)


if __name__ == "__main__":
    KEPT.mkdir(parents=True, exist_ok=True)
    tracks(), folds()
    with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
        pool.map(fit, sys.argv[1:] or ["1", "2", "3", *DEVICES], chunksize=1)
