import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latentwalk.device.signal.resample import Resampler


def resample(time_s, values, cuts=()):
    resampler = Resampler(50)
    pieces = zip(np.split(time_s, cuts), np.split(values, cuts), strict=True)
    frames = [frames for piece in pieces for frames in resampler.push(*piece)]
    return [np.concatenate([getattr(f, name) for f in frames]) for name in ("time_s", "values", "known_s")]


@pytest.mark.parametrize("rate_hz", [10, 20, 50, 104, 238, 1000])
def test_slow_motion_survives_any_rate(rate_hz):
    time_s = np.arange(4 * rate_hz) / rate_hz
    ticks_s, values, _ = resample(time_s, np.sin(2 * np.pi * 0.5 * time_s)[:, None])
    assert np.diff(ticks_s) == pytest.approx(0.02)
    assert values[1:, 0] == pytest.approx(np.sin(2 * np.pi * 0.5 * (ticks_s[1:] - 0.01)), abs=0.015)


def test_a_vibration_does_not_fold_into_slow_motion():
    time_s = np.arange(4000) / 1000
    _, values, _ = resample(time_s, np.sin(2 * np.pi * 49 * time_s)[:, None])
    assert np.abs(values[1:]).max() < 0.03


def test_a_gap_stays_empty():
    time_s = np.concatenate((np.arange(100), np.arange(300, 400))) / 100
    stretches = Resampler(50).push(time_s, np.ones((200, 1)))
    assert [frames.fresh for frames in stretches] == [True, True]
    assert stretches[0].time_s[-1] < 1 and stretches[1].time_s[0] == 3


def test_unix_time_stamps_give_the_same_rows():
    time_s, values = np.arange(500) / 100, np.random.default_rng(0).normal(size=(500, 3))
    assert resample(time_s + 1.7e9, values)[1] == pytest.approx(resample(time_s, values)[1], abs=1e-3)


@given(st.integers(0, 1000), st.lists(st.integers(0, 300), max_size=30))
def test_cuts_change_nothing_and_no_row_looks_ahead(seed, cuts):
    rng = np.random.default_rng(seed)
    time_s = rng.choice([0.001, 0.007, 0.02, 0.1, 0.5], 300, p=[0.2, 0.5, 0.2, 0.08, 0.02]).cumsum()
    values = rng.normal(size=(300, 2))
    whole = resample(time_s, values)
    for found, wanted in zip(resample(time_s, values, sorted(cuts)), whole, strict=True):
        assert found == pytest.approx(wanted, abs=1e-5)
    early = resample(time_s[:150], values[:150])
    assert early[1] == pytest.approx(whole[1][whole[2] <= time_s[149]], abs=1e-5)
