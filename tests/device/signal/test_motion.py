import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from latentwalk.core.samples import GRAVITY_MPS2
from latentwalk.device.signal import motion


def rocking(handedness=1, duration_s=20):
    """Tilting to and fro about x, and the true up."""
    time_s = np.arange(duration_s * 50) / 50
    angle, rate = 0.7 * (1 - np.cos(3 * time_s)), 2.1 * np.sin(3 * time_s)
    up = np.column_stack((0 * angle, np.sin(angle), np.cos(angle)))
    return np.column_stack((GRAVITY_MPS2 * up, handedness * rate, 0 * rate, 0 * rate)), up


@pytest.mark.parametrize("handedness", [1, -1])
def test_up_follows_a_turn_even_with_mirrored_axes(handedness):
    values, up = rocking(handedness)
    rows = motion.MotionTracker().push(values)
    assert np.abs(rows[-200:, motion.UP] - up[-200:]).max() < 0.05


def test_only_the_vectors_depend_on_the_mounting():
    values = rocking()[0] + np.random.default_rng(0).normal(0, 0.5, (1000, 6))
    turned = (values.reshape(-1, 3) @ Rotation.random(None, 1).as_matrix()).reshape(-1, 6)
    first, second = (motion.MotionTracker().push(v)[:, motion.MAGNITUDE_G :] for v in (values, turned))
    assert second == pytest.approx(first, abs=1e-6)


def test_free_fall_sinks():
    values = np.repeat([[0, 0, GRAVITY_MPS2], [0, 0, 0]], [100, 10], axis=0)
    assert motion.MotionTracker().push(values)[-1, motion.RISE_MPS] == pytest.approx(-1.75, abs=0.02)


def test_a_gyroscope_of_zeros_counts_as_absent():
    acc = rocking()[0][:, :3]
    padded = motion.MotionTracker().push(np.hstack((acc, 0 * acc)))
    assert np.array_equal(padded, motion.MotionTracker().push(acc))
