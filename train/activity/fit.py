"""From recordings to an `activity` part, by any of the methods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...device.activity.recogniser import PART_VERSION
from ...device.model import Part
from ...firmware_bridge.walker.channels import LOADS
from .corpus import Corpus, FittedChain, gather
from .crf import fit_crf
from .discrete import fit_supervised
from .settings import ActivitySettings
from .unsupervised import fit_em, fit_gibbs
from .window_crf import fit_window_crf

#: Fewer samples of a label than this cannot be learned from.
_LEAST_SAMPLES = 10


@dataclass(frozen=True)
class Method:
    fit: Callable[[Corpus, ActivitySettings, Generator], FittedChain]
    supervised: bool


METHODS = {
    "window-crf": Method(fit_window_crf, supervised=True),
    "crf": Method(fit_crf, supervised=True),
    "hmm": Method(fit_supervised, supervised=True),
    "hmm-em": Method(fit_em, supervised=False),
    "hmm-gibbs": Method(fit_gibbs, supervised=False),
}


def fit_activity(recordings: Sequence[Recording], settings: ActivitySettings | None = None) -> Part:
    """Each recording holds one sensor. Samples with an empty label give context, and no target."""
    settings = settings or ActivitySettings()
    if settings.method not in METHODS:
        raise LatentwalkError(f"There is no method {settings.method!r}. Choose from {', '.join(METHODS)}.")
    if not recordings:
        raise LatentwalkError("There are no recordings to train on. Give files, or a folder that holds some.")
    corpus = gather([recording.sensor() for recording in recordings], settings)
    labels = np.concatenate([stretch.labels for stretch in corpus.stretches])
    counts = np.bincount(labels + 1, minlength=len(corpus.labels) + 1)[1:]
    if METHODS[settings.method].supervised and np.count_nonzero(counts >= _LEAST_SAMPLES) < 2:
        found = ", ".join(f"{count} of {label!r}" for label, count in zip(corpus.labels, counts, strict=True))
        raise LatentwalkError(
            f"Training needs two or more labels with {_LEAST_SAMPLES} samples each, and found "
            f"{found or 'none'}. Fill in a `label` column, or learn without one: "
            "--method hmm-gibbs --states N."
        )

    fitted = METHODS[settings.method].fit(corpus, settings, np.random.default_rng(settings.seed))
    states = len(fitted.transition)
    state_labels = np.arange(states) if fitted.state_labels is None else fitted.state_labels
    guessed = "walker" if set(LOADS) <= set(corpus.channels) else "waist"
    first = recordings[0]
    return Part(
        placements=(settings.placement or first.sensor().sensor or first.placement or guessed,),
        channels=corpus.channels,
        rate_hz=corpus.rate_hz,
        settings={
            "version": PART_VERSION,
            "method": settings.method,
            "labels": fitted.labels,
            "view": corpus.view,
            **fitted.settings,
        },
        arrays={
            **fitted.arrays,
            "transition": fitted.transition,
            "initial": np.full(states, 1 / states) if fitted.initial is None else fitted.initial,
            "state_labels": np.eye(len(fitted.labels), dtype=np.uint8)[state_labels],
        },
        provenance={
            "recordings": len(recordings),
            "datasets": sorted({recording.dataset for recording in recordings} - {""}),
            "duration_s": round(len(labels) / corpus.rate_hz, 1),
            "labelled_s": dict(
                zip(corpus.labels, np.round(counts / corpus.rate_hz, 1).tolist(), strict=True)
            ),
            "seed": settings.seed,
        },
    )
