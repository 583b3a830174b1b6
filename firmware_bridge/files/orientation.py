"""Putting gravity back into acceleration, from the orientation that the sensor logged beside it."""

import re
from collections.abc import Mapping

import numpy as np

from ...core import column_names as kinds
from ...core.column_names import Column
from ...core.samples import GRAVITY_MPS2, Floats

#: A kind of group: w, x, y and z of a quaternion, or Xsens' roll, pitch and yaw in degrees.
ORIENTATION = "orientation"
_QUATERNION = re.compile(r"((?:.*[\W_])?)(?:quat(?:ernion)?|orientation|q)[\W_]*q?([wxyz0-3])(?:\W.*|_\(.*)?")
#: The turn since the sample before is a quaternion too.
_INCREMENT = re.compile(r"inc|delta")
_XSENS_ANGLES = (("roll", "pitch", "yaw"), ("euler_x", "euler_y", "euler_z"))


def find_orientations(columns: Mapping[int, Column], *, is_xsens: bool) -> dict[str, tuple[int, ...]]:
    """Each sensor's columns. Makers define angles in many ways, so only Xsens' are taken."""
    others = {index: column for index, column in columns.items() if column.kind == kinds.OTHER}
    parts: dict[str, dict[str, int]] = {}
    for index, column in others.items():
        if (found := _QUATERNION.fullmatch(column.channel)) and not _INCREMENT.search(found[1]):
            parts.setdefault(column.sensor or found[1].strip("_. "), {})[found[2]] = index
    orientations = {
        sensor: tuple(found[part] for part in order)
        for sensor, found in parts.items()
        for order in ("wxyz", "0123")
        if found.keys() == set(order)
    }
    by_name = {column.channel: index for index, column in others.items()}
    for names in _XSENS_ANGLES if is_xsens else ():
        if by_name.keys() >= set(names):
            orientations.setdefault("", tuple(by_name[name] for name in names))
    return orientations


def with_gravity(acc_mps2: Floats, orientation: Floats, *, in_earth_axes: bool) -> tuple[Floats, np.ndarray]:
    """What the accelerometer read, in its own axes, and which rows had a sound orientation.

    The orientation turns the sensor's axes into the earth's, whose z is up.
    """
    quaternion = _from_angles(np.radians(orientation)) if orientation.shape[1] == 3 else orientation
    length = np.linalg.norm(quaternion, axis=1, keepdims=True)
    # Some sensors write it in counts of 2^-14.
    sound = (np.abs(length - 1) < 0.1) | (np.abs(length / 2**14 - 1) < 0.1)
    w, axis = np.hsplit(quaternion / np.where(sound, length, 1), [1])
    earth = np.array((0, 0, GRAVITY_MPS2)) + acc_mps2 * in_earth_axes
    twice = 2 * np.cross(earth, axis)
    return earth + w * twice + np.cross(twice, axis) + acc_mps2 * (not in_earth_axes), sound[:, 0]


def _from_angles(angles_rad: Floats) -> Floats:
    """Roll about x, then pitch about y, then yaw about z, all about the earth's fixed axes."""
    (cr, cp, cy), (sr, sp, sy) = np.cos(angles_rad.T / 2), np.sin(angles_rad.T / 2)
    w, x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
    y, z = cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy
    return np.stack((w, x, y, z), axis=1)
