"""The rarer ways through the fall path, on every back end."""

from dataclasses import replace

import numpy as np
import pytest

from latentwalk.core.samples import GYR
from latentwalk.device import LatentwalkError, Model, Monitor
from latentwalk.device.backends import open_scorers
from latentwalk.device.falls import Fusion
from latentwalk.device.falls.scorers import Thresholds
from latentwalk.device.falls.stage import FallStage
from latentwalk.device.maths.onnx_patch import with_arrays
from latentwalk.device.model import shipped_model
from latentwalk.export.falls_graph import falls_graph
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from support.backends import needs_native

EVERY_BACKEND = pytest.mark.parametrize(
    "backend", ["numpy", "onnx", pytest.param("native", marks=needs_native)]
)
FALL = simulated_fall().between(12, 23)
SHIPPED = shipped_model("waist").parts["falls"]


@pytest.fixture(scope="module")
def doubtful():
    """A model for which this fall is just short of the threshold. Its graph is built as training does."""
    scores, thresholds = [], Thresholds.of(SHIPPED, "normal")

    def keep(stage, anchors, windows, log_odds):
        scores.extend(log_odds[:, 0] if stage == "verdict" else ())

    FallStage(open_scorers(SHIPPED, "numpy"), thresholds, on_scores=keep).push(FALL)
    offset = np.add(SHIPPED.arrays["verdict_offset"], (thresholds.fall - 0.2 - max(scores), 0))
    part = with_arrays(replace(SHIPPED, graph=falls_graph(SHIPPED.arrays)), {"verdict_offset": offset})
    return Model({"falls": part})


@EVERY_BACKEND
def test_two_sensors_that_each_nearly_see_a_fall_report_it_together(doubtful, backend):
    def falls(*names):
        placements = dict.fromkeys(names, "waist")
        monitor = Monitor(models=[doubtful], placements=placements, backend=backend, stages=["falls"])
        events = monitor.push(*(replace(FALL, sensor=name) for name in names)) + monitor.finish()
        return [(event.type, event.sensor) for event in events if event.type in ("fall", "fall_review")]

    assert falls("belt") == []
    assert falls("belt", "clip") == [("fall", "belt+clip"), ("fall_review", "belt+clip")]


@EVERY_BACKEND
def test_a_users_fall_model_refuses_a_sensor_with_no_accelerometer(doubtful, backend):
    with pytest.raises(LatentwalkError, match="has no acc_x_mps2"):
        Monitor(models=[doubtful], backend=backend).push(FALL.select(GYR))


def test_a_combiner_that_fails_loses_no_fall(monkeypatch):
    monkeypatch.setattr(Fusion, "push", lambda self, events: 1 / 0)
    types = [event.type for event in Monitor().push(FALL)]
    assert types.count("fall") == types.count("stage_fault") == 1


def test_an_unknown_back_end_is_refused():
    with pytest.raises(LatentwalkError, match="Choose from auto"):
        open_scorers(SHIPPED, "gpu")
