"""A rollator's left and right turn, with two wheel encoders and an optical reference (Qiu), at 250 Hz."""

from pathlib import Path

import numpy as np

from ...core.recording import Recording
from ...core.samples import Samples
from ..files.format import DatasetFormat
from ..walker.channels import SPEED, TURN_RATE
from ._matlab import first_variable, names_variable, not_as_published

_RATE_HZ = 250.0
_WHEEL_RADIUS_M = 0.08255
#: Not published. This value makes the wheels agree with the gyroscope.
_TRACK_M = 0.72
_CHANNELS = (SPEED, TURN_RATE, "gyr_z_radps", "reference_speed_mps")


def _matches(path: Path) -> bool:
    return names_variable(path, b"all_data")


def _read(path: Path) -> Recording:
    table = first_variable(path)
    if not isinstance(table, np.ndarray) or table.ndim != 2 or len(table) < 2 or table.shape[1] < 11:
        raise not_as_published(path, "all_data is not a table of 11 or more columns")
    left_mps, right_mps = table[:, 4:6].T * _WHEEL_RADIUS_M
    values = ((left_mps + right_mps) / 2, (right_mps - left_mps) / _TRACK_M, np.radians(table[:, 3]))
    samples = Samples(np.arange(len(table)) / _RATE_HZ, np.column_stack((*values, table[:, 10])), _CHANNELS)
    activity = {"LT": "turning_left", "RT": "turning_right"}.get(path.stem[:2], "")
    return Recording(
        (samples,), dataset="rollator_turns", activity=activity, is_fall=False, placement="walker"
    )


FORMAT = DatasetFormat("rollator turns", _matches, _read)
