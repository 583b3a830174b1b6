import json
from dataclasses import replace

import numpy as np
import onnx
import onnxruntime
import pytest

from latentwalk.device import LatentwalkError, Model, load_model
from latentwalk.device.activity.evidence import BinEvidence, WindowEvidence, standardised
from latentwalk.device.activity.windows import WindowFeatures, WindowLayout
from latentwalk.device.backends import open_encoder
from latentwalk.device.gait.phases import PhaseModel, log_bernoulli
from latentwalk.device.model import PLACEMENTS, Part, shipped_model
from latentwalk.export import export_model
from support import ROOT, latentwalk
from support.walks import unusual_s, walk

TABLE = Part(placements=("waist",), channels=(), rate_hz=50, arrays={"counts": np.arange(6).reshape(2, 3)})


def session_of(model, path):
    export_model(model, "onnx", path)
    onnx.checker.check_model(path.read_bytes(), full_check=True)
    return onnxruntime.InferenceSession(path.read_bytes())


@pytest.mark.parametrize("rows", [1, 5, 4096])
def test_bare_onnxruntime_runs_any_batch(part, tmp_path, rows):
    features = np.random.default_rng(0).normal(0, 0.1, (rows, 7)).astype(np.float32)
    session = session_of(Model({"walking": part}), tmp_path / "no-suffix")
    found = session.run(["latent", "variance", "novelty"], {"features": features})
    for array, expected in zip(found, open_encoder(part, "numpy")(features.astype(float)), strict=True):
        np.testing.assert_allclose(array, expected, atol=1e-4)
    manifest = json.loads(session.get_modelmeta().custom_metadata_map["latentwalk"])
    assert manifest["parts"]["walking"]["settings"]["feature_names"][0] == "step_g"
    assert manifest["parts"]["walking"]["arrays"]["vigour_weights"] == part.arrays["vigour_weights"].tolist()


def test_several_parts_keep_their_own_names_and_batches(part, joint, tmp_path):
    session = session_of(Model({"walking": part, "pair": joint.part(), "table": TABLE}), tmp_path / "m.onnx")
    feed = {"walking/features": np.zeros((3, 7), np.float32), "pair/features": np.zeros((5, 12), np.float32)}
    alone, pair, counts = session.run(["walking/novelty", "pair/novelty", "table/counts"], feed)
    assert (alone.shape, pair.shape, counts.tolist()) == ((3,), (5,), [[0, 1, 2], [3, 4, 5]])


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_every_shipped_model_exports_with_standard_operators(placement, tmp_path):
    model = shipped_model(placement)
    outputs = [value.name for value in session_of(model, tmp_path / "m.onnx").get_outputs()]
    assert len(model.parts) == 1 or {name.partition("/")[0] for name in outputs} == set(model.parts)
    assert {node.domain for node in onnx.load(tmp_path / "m.onnx").graph.node} == {""}


def test_activity_graphs_give_the_devices_evidence(tmp_path):
    random = np.random.default_rng(0)
    bins, windows = (
        load_model(ROOT / f"tests/formats/activity-{kind}-v1.lwm") for kind in ("bins", "windows")
    )

    part = bins.parts["activity"]
    edges, states = part.arrays["edges"], len(part.arrays["initial"])
    # A value on an edge belongs to the bin below it.
    rows = np.vstack((edges.T, edges.T + 0.01, edges.T - 0.01))
    expected = BinEvidence(part.settings, part.arrays, len(edges), states).push(rows)[1]
    [found] = session_of(bins, tmp_path / "m.onnx").run(None, {"features": rows.astype(np.float32)})
    np.testing.assert_allclose(found, expected, atol=1e-4)

    part = windows.parts["activity"]
    centre, spread, states = part.arrays["centre"], part.arrays["spread"], len(part.arrays["initial"])
    rows = centre + spread * random.normal(size=(500, len(centre)))
    expected = WindowEvidence(part.settings, part.arrays, len(centre), states).push(rows)[1]
    layout = WindowLayout(*(part.settings[name] for name in ("hop", "spans", "shape_spans")))
    features = WindowFeatures(layout, len(centre)).push(standardised(rows, centre, spread))[1]
    [found] = session_of(windows, tmp_path / "m.onnx").run(None, {"features": features.astype(np.float32)})
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_a_phases_graph_and_its_manifest_are_enough_to_filter(tmp_path):
    arrays = {
        "percentiles": np.array([60.0, 40.0]),
        "thresholds": np.ones((2, 3)),
        "weights": np.array([0.4, 0.6]),
        "lateness_s": np.zeros(2),
        "on": np.array([[1e-9, 0.1, 0.2], [1 - 1e-9, 0.8, 0.6]]),
        "transition": np.array([[0.9, 0.1], [0.2, 0.8]]),
    }
    part = replace(TABLE, channels=("a_n", "b_n", "c_n"), settings={"version": 1}, arrays=arrays)
    patterns = np.random.default_rng(0).random((40, 3)) > 0.5
    session = session_of(Model({"phases": part}), tmp_path / "m.onnx")
    [evidence] = session.run(None, {"patterns": patterns.astype(np.float32)})
    beside = json.loads(session.get_modelmeta().custom_metadata_map["latentwalk"])["parts"]["phases"][
        "arrays"
    ]
    prior, beliefs = np.array(beside["weights"]), []
    for scores in evidence:
        belief = prior * np.exp(scores - scores.max())
        beliefs.append(belief / belief.sum())
        prior = beliefs[-1] @ beside["transition"]
    expected = PhaseModel.from_part(part).chain.filter(log_bernoulli(patterns, arrays["on"]))
    np.testing.assert_allclose(beliefs, expected, atol=1e-4)


def test_npz_holds_every_array_at_exactly_the_path_given(part, tmp_path):
    Model({"walking": part, "table": TABLE}).save(tmp_path / "m.lwm")
    latentwalk("export", tmp_path / "m.lwm", "--format", "npz", "--out", tmp_path / "numbers.bin")
    assert {file.name for file in tmp_path.iterdir()} == {"m.lwm", "numbers.bin"}
    with np.load(tmp_path / "numbers.bin", allow_pickle=False) as archive:
        for name, array in part.arrays.items():
            np.testing.assert_array_equal(archive[f"walking/{name}"], array)
        assert list(json.loads(archive["manifest"].tobytes())["parts"]) == ["walking", "table"]


@pytest.mark.parametrize("length", [0, 3, 900])
def test_a_damaged_graph_leaves_the_old_file_alone(part, tmp_path, length):
    (tmp_path / "m.onnx").write_text("old")
    with pytest.raises(LatentwalkError, match="damaged"):
        export_model(
            Model({"walking": replace(part, graph=part.graph[:length])}), "onnx", tmp_path / "m.onnx"
        )
    assert (tmp_path / "m.onnx").read_text() == "old"


def test_the_command_picks_parts_and_never_overwrites_the_model(part, tmp_path):
    model, out = tmp_path / "m.lwm", tmp_path / "m.onnx"
    Model({"walking": part}).save(model)
    assert (
        "also an input" in latentwalk("export", model, "--format", "npz", "--out", model, check=False).stderr
    )
    wrong = latentwalk("export", model, "--format", "onnx", "--out", out, "--part", "legs", check=False)
    assert "no part legs" in wrong.stderr
    done = latentwalk("export", "waist", "--format", "onnx", "--out", out, "--part", "walking")
    assert "features [n, 7]" in done.stderr


@pytest.mark.parametrize("backend", ["numpy", "onnx"])
def test_a_stored_version_1_model_still_runs(backend):
    part = load_model(ROOT / "tests/formats/walking-v1.lwm").parts["walking"]
    assert unusual_s(part, walk(20, falls_s=[10]), backend=backend) == pytest.approx([9.7], abs=0.3)


def test_one_row_a_call_gives_the_batchs_results_and_overwrites_none(part):
    features = np.random.default_rng(0).normal(0, 0.1, (6, 7))
    encode = open_encoder(part, "onnx")
    calls = [encode(rows) for rows in np.split(features, [1, 2, 4, 5])]
    for found, expected in zip(zip(*calls, strict=True), open_encoder(part, "numpy")(features), strict=True):
        np.testing.assert_allclose(np.concatenate(found), expected, atol=1e-4)


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_the_shipped_mapping_folds_to_ten_nodes(placement, tmp_path):
    """One sample's time follows this count, which is the same on every machine."""
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_EXTENDED
    options.optimized_model_filepath = str(tmp_path / "folded.onnx")
    onnxruntime.InferenceSession(shipped_model(placement).parts["walking"].graph, options)
    assert len(onnx.load(tmp_path / "folded.onnx").graph.node) <= 10
