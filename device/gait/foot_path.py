"""How far a foot moves between two moments at which it lies flat."""

import numpy as np

from ...core.samples import GRAVITY_MPS2, Floats


def stride_length_m(acc_mps2: Floats, gyr_radps: Floats, rate_hz: float) -> float:
    """Integrates frames from one flat moment to the next. The acceleration must include gravity.

    The foot is at rest at both ends, so whatever speed is left at the last frame is drift, and is taken out.
    """
    steady = _unturned(acc_mps2, gyr_radps / rate_hz)
    speed_mps = steady.cumsum(axis=0) / rate_hz
    speed_mps -= np.outer(np.arange(1, len(steady) + 1) / len(steady), speed_mps[-1])
    path_m = speed_mps.sum(axis=0) / rate_hz
    # That also took out gravity, which shows what part of the path was a climb.
    climb_m = path_m @ steady.mean(axis=0) / GRAVITY_MPS2
    return float(np.sqrt(max(path_m @ path_m - climb_m**2, 0.0)))


def _unturned(vectors: Floats, turns_rad: Floats) -> Floats:
    """Each frame's vector in the axes that the sensor had at the first frame."""
    w, x, y, z = 1.0, 0.0, 0.0, 0.0
    attitudes = []
    # A frame is a mean over its period, so its attitude lies halfway through its own turn.
    for a, b, c in np.repeat(turns_rad / 4, 2, axis=0).tolist():
        w, x, y, z = (
            w - x * a - y * b - z * c,
            x + w * a + y * c - z * b,
            y + w * b + z * a - x * c,
            z + w * c + x * b - y * a,
        )
        attitudes.append((w, x, y, z))
    halfway = np.array(attitudes[::2])
    halfway /= np.linalg.norm(halfway, axis=1, keepdims=True)
    twist = 2 * np.cross(halfway[:, 1:], vectors)
    unturned: Floats = vectors + halfway[:, :1] * twist + np.cross(halfway[:, 1:], twist)
    return unturned
