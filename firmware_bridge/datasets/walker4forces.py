"""walker4forces (Ballesteros): a pick-up walker with a load cell in each leg, at 20 Hz."""

import csv
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Samples
from ..files.format import DatasetFormat
from ..walker.channels import LOADS

_FORCES = b",Force 1 (N),Force 2 (N),Force 3 (N),Force 4 (N)"
_NOTE = (
    "Loads are as published: each cell has its own zero and clips at 100 N. Cells 1 and 3 share a side; "
    "calling it the left, and cells 1 and 2 the front, is an assumption."
)


def _matches(path: Path) -> bool:
    if path.suffix.lower() != ".csv" or not path.is_file():
        return False
    with path.open("rb") as file:
        header = file.readline(200)
    return b"Date and Time," in header and _FORCES in header


def _read(path: Path) -> Recording:
    try:
        _, *rows = csv.reader(path.read_text("utf-8-sig", "replace").splitlines())
        cells = [row[1:6] for row in rows if len(row) >= 6 and all(row[1:6])]
        table = np.array(cells, np.float64).reshape(-1, 5)
    except (ValueError, csv.Error) as error:
        raise LatentwalkError(
            f"{path} is not as its data set publishes it: {error}. Download it again."
        ) from None
    if len(table) < 2:
        raise LatentwalkError(f"{path} holds no samples. Download it again.")
    skipped = sum(any(row[1:6]) for row in rows) - len(table)
    return Recording(
        (Samples(table[:, 0], table[:, 1:], LOADS),),
        dataset="walker4forces",
        # These two files are one recording.
        person="HS-I" if path.stem == "HS-II" else path.stem,
        activity="walking",
        is_fall=False,
        placement="walker",
        notes=(_NOTE, *([f"Left out {skipped} incomplete rows."] if skipped else [])),
    )


FORMAT = DatasetFormat("walker4forces", _matches, _read)
