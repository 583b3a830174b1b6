"""The JSON file that describes each trial of the Voisard and Truong data sets."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import LatentwalkError
from ...core.samples import Floats, Samples

_OLDER_FROM_YEARS = 60


def read_trial_notes(path: Path) -> dict[str, Any]:
    """Empty if there is no such file: the signals can be used without it."""
    if not path.exists():
        return {}
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError) as error:
        raise LatentwalkError(f"{path} is damaged ({error}). Download it again, or remove it.") from None


def age_group(notes: Mapping[str, Any]) -> str:
    age = notes.get("Age")
    if not isinstance(age, int | float) or not np.isfinite(age):
        return ""
    return "older" if age >= _OLDER_FROM_YEARS else "young"


def spans(notes: Mapping[str, Any], key: str) -> Floats:
    """Pairs of sample numbers, one a row."""
    try:
        return np.array(notes.get(key, []), np.float64).reshape(-1, 2)
    except (ValueError, TypeError):
        raise LatentwalkError(f"{key} in the trial's JSON file is damaged. Download it again.") from None


def label_swings(samples: Samples, swings_s: Floats, names: tuple[str, str] = ("stance", "swing")) -> Samples:
    """Label each sample by whether it lies in one of the spans. Without spans nothing is known."""
    if not len(swings_s):
        return samples
    inside = np.zeros(len(samples), np.int64)
    for first, last in np.searchsorted(samples.time_s, swings_s):
        inside[first:last] = 1
    return replace(samples, labels=np.array(names)[inside])
