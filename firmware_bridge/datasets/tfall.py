"""tFall (Medrano et al., 2014): a phone in a pocket or a handbag, in windows of 6 s around a peak."""

import re
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Samples
from ..files.format import DatasetFormat
from ._numbers import COPY_MARK, read_numbers

_NAME = re.compile(rf"(\d+)(adl|fall)PV(Hbag)?(Keys)?{COPY_MARK}\.dat", re.IGNORECASE)
_RATE_HZ = 50.0
_WINDOW_SAMPLES = 301
#: The windows have no times. This keeps each clear of the one before.
_WINDOW_EVERY_S = 60.0


def _main_file(path: Path) -> Path | None:
    found = _NAME.fullmatch(path.name)
    return path.with_name(path.name.replace(found[4] or "", "")) if found else None


def _read(path: Path) -> Recording:
    person, kind, handbag, _ = _NAME.findall(path.name)[0]
    rows = read_numbers(path, _WINDOW_SAMPLES)
    if len(rows) % 3:
        raise LatentwalkError(f"{path} does not have three rows for each window. Download it again.")
    acc_mps2 = rows.reshape(-1, 3, _WINDOW_SAMPLES).transpose(0, 2, 1)
    time_s = _WINDOW_EVERY_S * np.arange(len(acc_mps2))[:, None] + np.arange(_WINDOW_SAMPLES) / _RATE_HZ
    is_fall = kind.lower() == "fall"
    return Recording(
        (Samples.imu(time_s, acc_mps2.reshape(-1, 3)),),
        dataset="tfall",
        person=f"person{person}",
        activity=f"{'fall' if is_fall else 'real life'}, {'handbag' if handbag else 'pocket'}",
        is_fall=is_fall,
        placement="pocket",
        notes=("Its windows are not continuous. They are laid out one a minute, with gaps between them.",),
    )


FORMAT = DatasetFormat("tFall", lambda path: _main_file(path) == path, _read, _main_file)
