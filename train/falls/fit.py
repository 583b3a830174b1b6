"""From labelled trials to a fall part for each placement."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from tqdm import tqdm

from ...core.errors import LatentwalkError
from ...core.samples import ACC
from ...device.falls.features import FEATURE_VERSION
from ...device.model import Part
from ...device.signal.motion import RATE_HZ
from ...device.walking import WalkingEncoder
from ...export.falls_graph import falls_graph
from ..sparse_gp import repeatable
from .day_tracks import day_tracks
from .days import Day
from .encoder import fit_encoder
from .examples import Examples
from .mining import mine
from .settings import FallSettings
from .stages import Arrays, fit_scout, fit_verdicts, fit_warnings, quieten
from .tracks import Track, examples_of, make_tracks
from .trials import Trial

MIN_TRIALS = 3
#: The probability at which each event is given. They are fixed, not tuned on any fold.
THRESHOLDS = {
    "low": {"fall_warning": 0.8, "fall": 0.8, "near_fall": 0.8},
    "normal": {"fall_warning": 0.5, "fall": 0.5, "near_fall": 0.6},
    "high": {"fall_warning": 0.25, "fall": 0.2, "near_fall": 0.4},
}


@dataclass(frozen=True, eq=False)
class Material:
    """One training set, ready for any learner."""

    trials: Sequence[Trial]
    encoder: Arrays
    examples: dict[str, Examples]
    days: Sequence[Day] = ()
    #: The hours of those days, by placement.
    hours: Mapping[str, float] = field(default_factory=dict)


def fit_falls(
    trials: Sequence[Trial],
    placements: Sequence[str],
    settings: FallSettings | None = None,
    *,
    days: Sequence[Day] = (),
) -> dict[str, Part]:
    """Every trial and day teaches every placement's part, and those of its own placement count most."""
    settings = settings or FallSettings()
    check_trials(trials)
    tracks = make_tracks(trials, settings.copies_of(trials), settings.seed, progress=settings.progress)
    return fit_parts(prepare(trials, tracks, settings, days), placements, settings)


def check_trials(trials: Sequence[Trial]) -> None:
    falls = sum(trial.kind == "fall" for trial in trials)
    if min(falls, len(trials) - falls) < MIN_TRIALS:
        raise LatentwalkError(
            f"Too little data: {falls} falls and {len(trials) - falls} other trials, and {MIN_TRIALS} of "
            "each are needed. Mark each fall with `fall` in the label column or in the file's name, "
            "or name your label with --fall-label."
        )


def prepare(
    trials: Sequence[Trial], tracks: Sequence[Track], settings: FallSettings, days: Sequence[Day] = ()
) -> Material:
    if settings.start:
        encoder = {name: a for name, a in settings.start.arrays.items() if name.startswith("walking_")}
    else:
        encoder = fit_encoder(trials, settings.seed)
    if not settings.uses_encoder:
        encoder["walking_novelty_weights"] = np.zeros_like(encoder["walking_novelty_weights"])
    encode = WalkingEncoder(encoder, "walking_").encode
    material = Material(trials, encoder, examples_of(tracks, lambda features: encode(features)[2]))
    if not days:
        return material
    scout = settings.start or _scout(material, days, settings)
    mined = mine(days, scout, settings.seed, progress=settings.progress)
    tracks = [*tracks, *day_tracks(mined, trials, settings.copies_of(trials), settings.seed)]
    hours = {m.placement: sum(o.hours for o in mined if o.placement == m.placement) for m in mined}
    examples = examples_of(tracks, lambda features: encode(features)[2])
    return replace(material, examples=examples, days=days, hours=hours)


def _scout(material: Material, days: Sequence[Day], settings: FallSettings) -> Part:
    placement = Counter(day.placement for day in days).most_common(1)[0][0]
    with repeatable(settings.seed):
        arrays = material.encoder | fit_scout(material.examples, placement, settings)
    return _as_part(placement, arrays, material, settings)


def fit_parts(material: Material, placements: Sequence[str], settings: FallSettings) -> dict[str, Part]:
    arrays = {placement: dict(material.encoder) for placement in placements}
    with repeatable(settings.seed):
        stages = (("warning", fit_warnings), ("verdict", fit_verdicts))
        for stage, fit in tqdm(stages, "Fitting", disable=not settings.progress, leave=False):
            for placement, own in fit(material.examples[stage], placements, settings).items():
                quieten(stage, own, material.examples[stage], placement, material.hours.get(placement, 0))
                arrays[placement] |= own
    return {placement: _as_part(placement, own, material, settings) for placement, own in arrays.items()}


def _as_part(placement: str, arrays: Arrays, material: Material, settings: FallSettings) -> Part:
    kinds = Counter(trial.kind for trial in material.trials)
    recorded: list[Trial | Day] = [*material.trials, *material.days]
    provenance = {
        "method": "sparse GP classifiers on learned feature maps",
        "datasets": sorted({each.dataset for each in recorded} - {""}),
        "people": len({each.person for each in recorded}),
        "falls": kinds["fall"],
        "other_trials": kinds["stumble"] + kinds["other"],
        **({"day_hours": {p: round(h, 1) for p, h in material.hours.items()}} if material.days else {}),
        "copies": settings.copies_of(material.trials),
        "seed": settings.seed,
        **({"started_from": dict(settings.start.provenance)} if settings.start else {}),
    }
    return Part(
        placements=(placement,),
        channels=ACC,
        rate_hz=RATE_HZ,
        settings={"feature_version": FEATURE_VERSION, "thresholds": THRESHOLDS},
        arrays=arrays,
        provenance=provenance,
        graph=falls_graph(arrays),
    )
