"""Truong et al. (2019): both feet at 100 Hz, healthy people and patients. Gravity has been removed."""

from pathlib import Path

import numpy as np

from ...core.recording import Recording
from ...core.samples import GRAVITY_MPS2, GYR, LINEAR_ACC, Samples
from ..files.format import DatasetFormat
from ._numbers import read_numbers
from ._trial_notes import age_group, label_swings, read_trial_notes, spans

_HEADER = b"LAV,LAX,LAY,LAZ,LRV,LRX,LRY,LRZ,RAV,RAX,RAY,RAZ,RRV,RRX,RRY,RRZ"
_CHANNELS = (*LINEAR_ACC, *GYR)
_RATE_HZ = 100.0


def _matches(path: Path) -> bool:
    if path.suffix.lower() != ".csv" or not path.is_file():
        return False
    with path.open("rb") as file:
        return _HEADER in file.read(len(_HEADER) + 3)


def _main_file(path: Path) -> Path | None:
    signals = path.with_suffix(".csv") if path.suffix == ".json" else path
    return signals if _matches(signals) else None


def _read(path: Path) -> Recording:
    table = read_numbers(path, 16, skip_lines=1)
    described = read_trial_notes(path.with_suffix(".json"))
    time_s = np.arange(len(table)) / _RATE_HZ
    feet = []
    for side, columns in (("left", table[:, :8]), ("right", table[:, 8:])):
        # The V columns are the vertical components, which the three axes already hold.
        values = np.hstack((columns[:, 1:4] * GRAVITY_MPS2, np.radians(columns[:, 5:8])))
        moving_s = spans(described, f"{side.title()}FootActivity") / _RATE_HZ
        feet.append(
            label_swings(Samples(time_s, values, _CHANNELS, f"{side}_foot"), moving_s, ("flat", "moving"))
        )
    return Recording(
        tuple(feet),
        dataset="truong",
        person=str(described.get("Subject", path.stem.partition("-")[0])),
        age_group=age_group(described),
        activity=str(described.get("PathologyGroup", "")).lower(),
        is_fall=False,
    )


FORMAT = DatasetFormat("Truong", _matches, _read, _main_file)
