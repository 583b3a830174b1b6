import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from latentwalk.core.samples import ACC, GYR
from latentwalk.device.signal.motion import MotionTracker
from latentwalk.device.walking import MotionFeatures
from latentwalk.device.walking.features import FEATURE_SETS
from latentwalk.device.walking.leaky_mean import Leaky
from support.walks import walk

VALUES = walk(30, falls_s=[20]).values


@pytest.mark.parametrize("keep", [0.05, 0.78, 0.999, 0.9 * np.exp(0.3j)])
def test_leaky_means_are_the_plain_recurrence(keep):
    signal = np.random.default_rng(0).normal(size=(1, 3000))
    signal[0, 100] = 1e12
    expected = lfilter([1 - abs(keep)], [1, -keep], signal)
    np.testing.assert_allclose(Leaky([keep]).push(signal), expected, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("name", FEATURE_SETS)
@given(cuts=st.sets(st.integers(1, len(VALUES) - 2), max_size=6))
def test_features_look_neither_ahead_nor_at_the_cuts(name, cuts):
    features = FEATURE_SETS[name](ACC + GYR, 50)
    whole = features.push(VALUES)
    features.reset()
    chunks = np.split(VALUES, sorted(cuts | {cut + 1 for cut in cuts}))
    np.testing.assert_allclose(np.concatenate([features.push(chunk) for chunk in chunks]), whole, atol=1e-9)
    assert whole.shape[1] == len(features.names) == len(features.rest) == len(features.resolution)


def test_motion_features_ignore_the_mounting():
    turned = VALUES @ np.kron(np.eye(2), Rotation.random(random_state=3).as_matrix())
    upright, mounted = (MotionFeatures(ACC + GYR).push(values) for values in (VALUES, turned))
    np.testing.assert_allclose(mounted, upright, atol=1e-9)
    assert upright.std(axis=0).min() > 0.02


@pytest.mark.parametrize("width", [3, 6])
def test_motion_rows_give_the_same_features_with_or_without_a_gyroscope(width):
    rows = MotionTracker().push(VALUES[:, :width])
    np.testing.assert_allclose(MotionFeatures().push_motion(rows), MotionFeatures().push(VALUES[:, :3]))


@pytest.mark.parametrize("name", FEATURE_SETS)
def test_a_still_sensor_reads_rest_from_its_first_sample(name):
    features = FEATURE_SETS[name](ACC, 50)
    rows = features.push(np.tile([0, 0.6 * 9.80665, -0.8 * 9.80665], (100, 1)))
    assert np.nanmax(np.abs(rows - features.rest)) < 1e-6
