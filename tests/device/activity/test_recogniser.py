"""What every method's model must do on the device."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentwalk.device import LatentwalkError, Model, Monitor, Samples, load_model
from latentwalk.device.activity.recogniser import label_samples
from latentwalk.device.activity.windows import WindowFeatures, WindowLayout
from latentwalk.firmware_bridge import Recording, read_recording
from latentwalk.firmware_bridge.simulation.walker import simulate_walker
from latentwalk.train.activity import METHODS, ActivitySettings, fit_activity
from support import ROOT, run_in_chunks

NAMES = ("not_touching", "walking_forward", "sitting_on_walker")
WALK = simulate_walker([(name, 6.0) for name in NAMES], person=1, seed=1)


@pytest.fixture(scope="module", params=[*METHODS, "normalised"])
def part(request):
    course = [(name, 6.0) for name in NAMES * 2]
    recordings = [Recording((simulate_walker(course, person=1, seed=seed),)) for seed in (2, 3, 4)]
    chosen = (
        {"method": request.param} if request.param in METHODS else {"method": "hmm", "view": "normalised"}
    )
    return fit_activity(recordings, ActivitySettings(restarts=3, sweeps=4, hidden_units=16, **chosen))


def events(part, samples, size=None, lag_s=0.0):
    models, options = [Model({"activity": part})], {"activity_lag_s": lag_s}
    monitor = Monitor(placement="walker", models=models, stages=["activity"], options=options)
    return run_in_chunks(monitor, samples, size)


@pytest.mark.parametrize("lag_s", [0.0, 1.0, math.inf])
def test_labels_another_day(part, lag_s):
    assert (label_samples(part, WALK, lag_s) == WALK.labels).mean() > 0.85


@pytest.mark.parametrize("lag_s", [0.0, 0.5])
def test_a_label_sees_no_further_than_its_lag(part, lag_s):
    whole, ahead = label_samples(part, WALK, lag_s), round(lag_s * 50)
    for end in (290, 303, 311, 322, 607):
        cut = label_samples(part, WALK[: end + ahead], lag_s)
        np.testing.assert_array_equal(cut[:end], whole[:end])


def test_one_event_an_episode(part):
    found = events(part, WALK)
    assert [(e["previous"], e["label"]) for e in found] == list(zip((None, *NAMES), NAMES, strict=False))
    assert [e["since_s"] for e in found] == pytest.approx([0, 6, 12], abs=1.0)
    assert [e["time_s"] - e["since_s"] for e in found] == pytest.approx([1, 1, 1], abs=0.03)


@settings(max_examples=6)
@given(st.sampled_from([1, 3, 7, 64, 333]), st.sampled_from([0.0, 0.7]))
def test_chunks_never_change_the_events(part, size, lag_s):
    gappy = WALK[(WALK.time_s < 8) | (WALK.time_s > 9.01)]
    assert events(part, gappy, size, lag_s) == events(part, gappy, None, lag_s)


def test_every_sample_gets_a_label_at_any_rate_even_if_unusable(part):
    time_s = np.arange(0, 17.9, 1 / 128) + 1.7e9
    values = np.column_stack([np.interp(time_s - 1.7e9, WALK.time_s, column) for column in WALK.values.T])
    values[[0, 1000], 2], time_s[1200] = np.nan, time_s[1100]
    labels = label_samples(part, Samples(time_s, values, WALK.channels))
    assert len(labels) == len(time_s)
    assert tuple(labels[[400, 1000, 1200, 2000]]) == (NAMES[0], NAMES[1], NAMES[1], NAMES[2])


def test_a_damaged_part_is_refused_with_a_message(part):
    wrong_arrays = [replace(part, arrays={**part.arrays, name: np.zeros((2, 1, 2))}) for name in part.arrays]
    wrong_settings = [
        replace(part, settings={**part.settings, name: None}) for name in part.settings if name != "method"
    ]
    for damaged in wrong_arrays + wrong_settings:
        with pytest.raises(LatentwalkError, match="damaged"):
            label_samples(damaged, WALK)
    with pytest.raises(LatentwalkError, match="version 2"):
        label_samples(replace(part, settings={**part.settings, "version": 2}), WALK)


def test_only_a_users_model_complains_of_missing_channels(part):
    bare = WALK.select(WALK.channels[:3])
    assert run_in_chunks(Monitor(placement="walker", stages=["activity"]), bare) == []
    with pytest.raises(LatentwalkError, match="needs load_front_left_n"):
        events(part, bare)


def test_window_features_are_the_plain_statistics():
    rows = np.random.default_rng(0).normal(size=(201, 2)) @ [[1, 0.5], [0, 2]]
    ends, features = WindowFeatures(WindowLayout(5, (2, 10), (10,)), 2).push(rows)
    assert np.arange(201)[ends].tolist() == list(range(0, 201, 5))
    short, long = rows[-10:], rows[-50:]
    expected = [
        *short.mean(axis=0),
        *np.arcsinh(8 * (short.mean(axis=0) - long.mean(axis=0))),
        *np.log([*short.var(axis=0), *long.var(axis=0)]),
        *np.log((np.diff(rows, axis=0)[-50:] ** 2).mean(axis=0) / long.var(axis=0)),
        *((long - long.mean(axis=0)) ** 3).mean(axis=0) / long.std(axis=0) ** 3,
        np.corrcoef(long.T)[0, 1],
    ]
    np.testing.assert_allclose(features[-1], expected, atol=1e-3)


@pytest.mark.parametrize("evidence", ["bins", "windows"])
def test_version_1_parts_still_open(evidence):
    stored = load_model(ROOT / f"tests/formats/activity-{evidence}-v1.lwm").parts["activity"]
    samples = Samples(np.arange(200) / 10, np.repeat([[0.0], [1.0]], 100, axis=0), ("level",))
    assert label_samples(stored, samples)[[50, 150]].tolist() == ["low", "high"]


def test_shipped_waist_model_on_a_device_it_never_met(data):
    samples = read_recording(data / "hapt/Raw-Data/acc_exp01_user01.txt").sensor()
    monitor = Monitor(stages=["activity"])
    labels = label_samples(monitor.parts_for()["activity"], samples)
    assert (labels[samples.labels == "walking"] == "walking").mean() > 0.9
    # People shift about in a posture, and that is rightly `moving`.
    assert (labels[np.isin(samples.labels, ("sitting", "standing", "laying"))] == "still").mean() > 0.8
    turned = replace(samples, values=samples.values[:, [1, 2, 0, 4, 5, 3]] * (1, -1, -1, 1, -1, -1))
    assert run_in_chunks(monitor, turned) == run_in_chunks(Monitor(stages=["activity"]), samples)
