"""Rotations, and forward kinematics: from joint angles and limb lengths to positions."""

from collections.abc import Sequence

import numpy as np

from ...core.samples import Floats

POSITION = ("pos_x_m", "pos_y_m", "pos_z_m")
ORIENTATION = ("quat_w", "quat_x", "quat_y", "quat_z")


def about_axis(axis: int, angle_rad: Floats) -> Floats:
    """One rotation matrix for each angle, about x, y or z."""
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrices = np.zeros((len(angle_rad), 3, 3))
    matrices[:, axis, axis] = 1
    matrices[:, first, first] = matrices[:, second, second] = np.cos(angle_rad)
    matrices[:, second, first] = np.sin(angle_rad)
    matrices[:, first, second] = -matrices[:, second, first]
    return matrices


def from_quaternions(quaternions: Floats) -> Floats:
    """One rotation matrix for each row of w, x, y, z, whatever its length."""
    w, x, y, z = (quaternions / np.maximum(np.linalg.norm(quaternions, axis=1, keepdims=True), 1e-12)).T
    rows = (
        (1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
        (2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
        (2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
    )
    return np.array(rows).transpose(2, 0, 1)


def forward_kinematics(
    parents: Sequence[int], offsets: Sequence[Floats], rotations: Sequence[Floats]
) -> list[Floats]:
    """Each joint's position [frame, 3].

    A joint lies at its offset [frame, 3] in its parent's frame, and turns by its rotation [frame, 3, 3]
    against that frame. Parents come before their children, and a root's is -1.
    """
    positions: list[Floats] = []
    frames: list[Floats] = []
    for parent, offset, rotation in zip(parents, offsets, rotations, strict=True):
        if parent < 0:
            positions.append(offset)
            frames.append(rotation)
        else:
            positions.append(positions[parent] + np.einsum("nij,nj->ni", frames[parent], offset))
            frames.append(frames[parent] @ rotation)
    return positions
