"""The streaming graph against the monitor's own trace."""

import json
from dataclasses import replace

import numpy as np
import onnx
import onnxruntime
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latentwalk.device import LatentwalkError, Model, Samples, load_model
from latentwalk.device.model import WORN_PLACEMENTS, shipped_model
from latentwalk.device.walking import calibrate_walking
from latentwalk.device.walking.features import FEATURE_SETS
from latentwalk.export import export_model
from latentwalk.export.stream_features import FILTERS
from latentwalk.export.stream_graph import stream_graph
from latentwalk.firmware_bridge.files import read_recording
from latentwalk.firmware_bridge.simulation.walker import demo_walk
from latentwalk.train.walking import WalkingSettings, fit_walking
from support import ROOT, latentwalk
from support.backends import at_50_hz
from support.walks import trace_of, walk

WAIST = shipped_model("waist").parts["walking"]
EVENTFUL = walk(30, falls_s=[12])


class Stream:
    def __init__(self, part):
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self.graph = stream_graph(part)
        self.session = onnxruntime.InferenceSession(self.graph.content, options)

    def trace(self, values, cuts=()):
        state, rows = np.zeros(self.graph.state_size, np.float32), []
        for chunk in np.split(values.astype(np.float32), cuts):
            *found, state = self.session.run(None, {"samples": chunk, "state": state})
            rows.append(np.column_stack(found))
        assert np.isfinite(state).all()
        return np.concatenate(rows)


@pytest.fixture(scope="module")
def waist():
    return Stream(WAIST)


def assert_is_the_monitors(part, samples, **options):
    stream, expected = Stream(part), trace_of(part, samples, backend="numpy", **options).values
    assert np.ptp(expected[:, -1]) > 0.3
    found = stream.trace(samples.columns(stream.graph.columns), [1, 2, 100, 107])
    np.testing.assert_allclose(found, expected, atol=2e-4, rtol=0)


def test_every_feature_set_has_a_graph():
    assert set(FILTERS) == set(FEATURE_SETS)


@pytest.mark.parametrize("placement", WORN_PLACEMENTS)
def test_each_shipped_model(placement):
    assert_is_the_monitors(shipped_model(placement).parts["walking"], EVENTFUL)


def test_an_hour_of_real_trials_and_of_lying_still(data):
    paths = sorted((data / "sisfall/SA04").glob("[DF]0[157]_*_R01.txt"))
    once = np.concatenate([at_50_hz(read_recording(path).sensor()).values for path in paths])
    values = np.resize(once, (180_000, 6))
    values[60_000:90_000] = values[60_000]
    assert_is_the_monitors(WAIST, Samples.imu(np.arange(180_000) / 50, values[:, :3], values[:, 3:]))


def test_a_walker_gives_its_own_channels():
    part = shipped_model("walker").parts["walking"]
    assert stream_graph(part).columns == part.channels
    assert_is_the_monitors(part, demo_walk(0), placement="walker")


def test_a_calibrated_model_and_a_stored_one():
    assert_is_the_monitors(calibrate_walking(WAIST, walk(40, step_hz=1.3)), EVENTFUL)
    assert_is_the_monitors(load_model(ROOT / "tests/formats/walking-v1.lwm").parts["walking"], EVENTFUL)


@pytest.mark.parametrize(
    "settings",
    [
        {"gyroscope": True, "score": "surprise", "dimensions": 3, "rate_hz": 100.0},
        {"features": "channels", "channels": ("gyr_y_radps", "acc_z_mps2"), "rate_hz": 25.0},
    ],
)
def test_other_features_rates_and_scores(settings):
    part = fit_walking([walk(30, rate_hz=100)], WalkingSettings(steps=10, **settings))
    assert_is_the_monitors(part, walk(20, rate_hz=settings["rate_hz"], falls_s=[12]))


def test_several_sensors_lie_side_by_side(joint):
    part = joint.part()
    sensors = [replace(walk(20, rate_hz=10, seed=i), sensor=name) for i, name in enumerate(part.placements)]
    found = Stream(part).trace(np.hstack([samples.values for samples in sensors]))
    np.testing.assert_allclose(found, trace_of(part, *sensors, backend="numpy").values, atol=2e-4)


@given(st.lists(st.integers(0, 300), max_size=30), st.integers(0, 300), st.integers(0, 40))
def test_any_chunks_give_the_same_rows_even_empty_ones(waist, cuts, lost_from, lost):
    values = EVENTFUL.values[450:750].copy()
    values[lost_from : lost_from + lost] = np.nan
    np.testing.assert_allclose(waist.trace(values, sorted(cuts)), waist.trace(values), atol=1e-5)


@pytest.mark.parametrize("damage", [np.nan, np.inf, -1e30, 2000.0])
def test_a_damaged_sample_is_replaced_by_the_one_before(waist, damage):
    damaged, held = EVENTFUL.values.copy(), EVENTFUL.values.copy()
    damaged[200:216, 1], held[200:216] = damage, held[199]
    damaged[:, 3:] = np.nan  # This model reads no gyroscope.
    np.testing.assert_array_equal(waist.trace(damaged), waist.trace(held))


@pytest.mark.parametrize("lost", [slice(0, 5), slice(200, 217), slice(200, 400)])
def test_after_a_gap_it_starts_afresh_as_the_monitor_does(waist, lost):
    samples = replace(EVENTFUL, values=EVENTFUL.values.copy())
    samples.values[lost] = np.nan
    found, expected = waist.trace(samples.values), trace_of(WAIST, samples, backend="numpy")
    assert np.isnan(found[lost.stop - 1]).all()
    np.testing.assert_allclose(np.delete(found, lost, axis=0), expected.values, atol=2e-4)


def test_the_command_writes_the_agreed_names_in_standard_operators(tmp_path):
    done = latentwalk("export", "waist", "--format", "onnx", "--stream", "--out", tmp_path / "s", "--json")
    assert json.loads(done.stdout)["parts"] == ["walking"] and "samples [n, 6]" in done.stderr
    model = onnx.load_model_from_string((tmp_path / "s").read_bytes())
    onnx.checker.check_model(model, full_check=True)
    assert [value.name for value in model.graph.input] == ["samples", "state"]
    assert [value.name for value in model.graph.output] == ["latent", "variance", "novelty", "next_state"]
    assert [(opset.domain, opset.version) for opset in model.opset_import] == [("", 13)]
    stream = json.loads(model.metadata_props[0].value)["stream"]
    assert stream == {"rate_hz": 50, "columns": list(EVENTFUL.channels), "state_size": 19}
    more = ("--part", "falls", "--out", tmp_path / "t")
    assert (
        "Leave out --part"
        in latentwalk("export", "waist", "--format=onnx", "--stream", *more, check=False).stderr
    )


@pytest.mark.parametrize(
    ("parts", "format_name", "message"),
    [
        ({"walking": WAIST}, "npz", "only with --format onnx"),
        ({"falls": shipped_model("waist").parts["falls"]}, "onnx", "has only falls"),
        ({"walking": replace(WAIST, arrays={})}, "onnx", "damaged"),
    ],
)
def test_what_cannot_stream_is_refused(tmp_path, parts, format_name, message):
    with pytest.raises(LatentwalkError, match=message):
        export_model(Model(parts), format_name, tmp_path / "out", stream=True)
    assert not list(tmp_path.iterdir())
