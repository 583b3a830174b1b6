"""An IMU on a walker's frame (doi:10.3390/app132011379): 80 Hz, as labelled windows and continuous runs."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import GRAVITY_MPS2, Samples
from ..files.format import DatasetFormat

_NAME = re.compile(r"(iddle|step_cluster|step|motion|fall|twist)_\d+\.json")
_WINDOW_LABELS = {"iddle": "idle", "step": "step", "motion": "motion", "fall": "fall"}
_FIELDS = ("acc_x", "acc_y", "acc_z", "gy_x", "gy_y", "gy_z")


def _matches(path: Path) -> bool:
    if not (_NAME.fullmatch(path.name) and path.is_file()):
        return False
    with path.open("rb") as file:
        return b'"gy_x"' in file.read(1024)


def _read(path: Path) -> Recording:
    kind = _NAME.findall(path.name)[0]
    try:
        rows = json.loads(path.read_bytes())
        table = np.array(
            [[row.get("timestamp", row.get("Timestamp")), *(row[name] for name in _FIELDS)] for row in rows],
            np.float64,
        )
        if len(table) < 2 or not np.isfinite(table[:, 0]).all():
            raise ValueError("it lacks time stamps")
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise LatentwalkError(
            f"{path} is not as its data set publishes it ({error!r}). Download it again."
        ) from None
    time_s = np.round(table[:, 0] - table[0, 0], 6)
    samples = Samples.imu(time_s, table[:, 1:4] * GRAVITY_MPS2, np.radians(table[:, 4:]))
    if kind in _WINDOW_LABELS:
        samples = replace(samples, labels=np.full(len(samples), _WINDOW_LABELS[kind]))
    return Recording(
        (samples,),
        dataset="walker_imu",
        activity=_WINDOW_LABELS.get(kind, kind),
        is_fall=kind == "fall",
        placement="walker",
        epoch_s=float(table[0, 0]),
    )


FORMAT = DatasetFormat("walker IMU", _matches, _read)
