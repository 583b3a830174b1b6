"""Gait in Parkinson's Disease (Hausdorff, PhysioNet): insoles with eight force sensors a foot, at 100 Hz."""

import re
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Samples
from ..files.format import DatasetFormat
from ._numbers import read_numbers

_NAME = re.compile(r"((?:Ga|Ju|Si)(Co|Pt)\d\d)_\d\d\.txt")
# From the coordinates in the data set's format.txt. The two totals are only the sums, and are left out.
_PLACES = (
    *("heel", "heel_outer", "heel_inner", "midfoot_outer", "midfoot_inner"),
    *("forefoot_outer", "forefoot_inner", "toe"),
)
_CHANNELS = tuple(f"force_{place}_n" for place in _PLACES)
_COLUMNS = 19


def _matches(path: Path) -> bool:
    """By its name or, for a renamed file, by a first row of 19 numbers that ends in the two feet's sums."""
    if _NAME.fullmatch(path.name):
        return True
    if path.suffix.lower() != ".txt" or not path.is_file():
        return False
    with path.open("rb") as file:
        cells = file.readline(400).split()
    try:
        row = np.array([float(cell) for cell in cells])
    except ValueError:
        return False
    if len(row) != _COLUMNS or not np.isfinite(row).all():
        return False
    return bool(row[17:].sum() > 0 and np.allclose(row[1:17].reshape(2, 8).sum(axis=1), row[17:], atol=0.1))


def _read(path: Path) -> Recording:
    named = _NAME.fullmatch(path.name)
    table = read_numbers(path, _COLUMNS)
    time_s = table[:, 0]
    if not (np.diff(time_s) > 0).all():
        raise LatentwalkError(f"The times in {path} do not rise. Download it again.")
    return Recording(
        (
            Samples(time_s, table[:, 1:9], _CHANNELS, "left_foot"),
            Samples(time_s, table[:, 9:17], _CHANNELS, "right_foot"),
        ),
        dataset="gaitpdb",
        person=named[1] if named else "",
        age_group="older" if named else "",
        activity={"Co": "healthy", "Pt": "parkinson"}[named[2]] if named else "",
        is_fall=False,
    )


FORMAT = DatasetFormat("Gait in Parkinson's Disease", _matches, _read)
