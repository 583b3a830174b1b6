"""Daphnet (Bächlin et al., 2010): ankle, thigh and hip sensors on people with Parkinson's disease, 64 Hz."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import GRAVITY_MPS2, Samples
from ..files.format import DatasetFormat
from ._numbers import COPY_MARK, has_header, read_numbers

_NAME = re.compile(rf"(S\d\d)R\d\d{COPY_MARK}\.(?:txt|csv)", re.IGNORECASE)
_SENSORS = ("ankle", "thigh", "waist")
_LABELS = np.array(["", "no_freeze", "freeze"])


def _matches(path: Path) -> bool:
    return bool(_NAME.fullmatch(path.name)) and not has_header(path)


def _read(path: Path) -> Recording:
    table = read_numbers(path, 11)
    table = table[np.isfinite(table).all(axis=1)]
    labels = _LABELS[table[:, 10].clip(0, 2).astype(np.intp)]
    sensors = []
    for index, name in enumerate(_SENSORS):
        acc_mg = table[:, 1 + 3 * index : 4 + 3 * index]
        # A sensor's rows are zero while it is not running.
        running = np.flatnonzero(acc_mg.any(axis=1))
        samples = Samples.imu(table[:, 0] / 1000, acc_mg * (GRAVITY_MPS2 / 1000), sensor=name)
        sensors += [replace(samples, labels=labels)[running]] * bool(len(running))
    if not sensors:
        raise LatentwalkError(f"{path} holds only zeros. Download it again.")
    return Recording(
        tuple(sensors),
        dataset="daphnet",
        person=path.name[:3].upper(),
        age_group="older",
        notes=("The sensor at the hip is named waist.",),
    )


FORMAT = DatasetFormat("Daphnet", _matches, _read)
