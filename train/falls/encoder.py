"""The walking encoder that a fall part carries, fitted on the walking among its own training trials."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import LatentwalkError
from ...core.samples import ACC, GRAVITY_MPS2, Samples
from ...device.falls.features import unit
from ...device.falls.posture import STEADY
from ...device.walking import encoder_arrays
from ...device.walking.walks import MIN_WALKING_S, WALKING_TRIALS
from ..walking import WalkingSettings, fit_walking
from .trials import Trial

_STRETCH_S = 5
_STRETCHES_PER_TRIAL = 4
#: How much the magnitude varies within a second of walking: more than in standing, less than in running.
_WALKING_SPREAD_G = (0.06, 0.5)
_STEPS = 300


def fit_encoder(trials: Sequence[Trial], seed: int) -> dict[str, NDArray[Any]]:
    walks = [walk for trial in trials for walk in _walks_in(trial)]
    if len(walks) * _STRETCH_S < 2 * MIN_WALKING_S:
        raise LatentwalkError(
            f"Training from nothing needs {2 * MIN_WALKING_S:.0f} s of steady walking among the trials "
            f"without a fall, and these hold {len(walks) * _STRETCH_S} s. Add a recording of walking."
        )
    settings = WalkingSettings(placement="waist", steps=_STEPS, seed=seed)
    return encoder_arrays(fit_walking(walks, settings), "walking_")


def _walks_in(trial: Trial) -> list[Samples]:
    """Where a data set does not say what is walking, even motion in one posture is taken for it."""
    if trial.kind != "other" or trial.activity not in WALKING_TRIALS.get(trial.dataset, (trial.activity,)):
        return []
    samples, walks = trial.samples.select(ACC), []
    for start_s in np.arange(samples.time_s[0], samples.time_s[-1] - _STRETCH_S, _STRETCH_S):
        seconds = [samples.between(start_s + i, start_s + i + 1).values for i in range(_STRETCH_S)]
        if min(map(len, seconds)) < 8:
            continue
        spread_g = np.array([np.linalg.norm(second, axis=1).std() for second in seconds]) / GRAVITY_MPS2
        steady = unit(seconds[0].mean(axis=0)) @ unit(seconds[-1].mean(axis=0)) > STEADY
        if steady and _WALKING_SPREAD_G[0] < spread_g.min() and spread_g.max() < _WALKING_SPREAD_G[1]:
            walks.append(samples.between(start_s, start_s + _STRETCH_S))
        if len(walks) == _STRETCHES_PER_TRIAL:
            break
    return walks
