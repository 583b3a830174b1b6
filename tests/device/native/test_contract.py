"""Every back end is held to the numpy reference: the same events, and scores within 1e-4."""

from dataclasses import replace

import numpy as np
import pytest

from latentwalk.core.samples import ACC
from latentwalk.device import LatentwalkError, Monitor, Samples
from latentwalk.device.backends import open_encoder, open_scorers
from latentwalk.device.falls.scorers import Thresholds
from latentwalk.device.falls.stage import FallStage
from latentwalk.device.model import shipped_model
from latentwalk.device.native.runtime import NativeFallStage
from latentwalk.device.stage import SensorContext
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from support.backends import (
    assert_same_events,
    events_of,
    needs_native,
    random_falls,
    real_trials,
    rough_stream,
)

TOLERANCE = {"atol": 1e-4, "rtol": 0}
NATIVE = pytest.param("native", marks=needs_native)
OTHERS = pytest.mark.parametrize("backend", ["onnx", NATIVE])


def watch(samples, backend, placement="waist", models=()):
    """The events, the latent trace, and rows of a time and its log-odds."""
    traces = []
    events = events_of(samples, backend, placement=placement, models=models, on_trace=traces.append)
    trace = Samples.join(traces)
    part = Monitor(placement=placement, models=models).parts_for()["falls"]
    scores = log_odds(samples, backend, part)
    return events, np.column_stack((trace.time_s, trace.values)), scores


def log_odds(samples, backend, part):
    if backend == "native":
        context = SensorContext(sensor="", placement="", channels=samples.channels, parts={})
        stage = NativeFallStage(part, context, keeps_scores=True)
        stage.push(samples), stage.interrupt()
        rows = np.nan_to_num(stage.take_scores(), nan=0)
    else:
        found = [np.empty((0, 3))]

        def keep(stage, time_s, windows, odds):
            found.append(np.column_stack((time_s, np.pad(odds, ((0, 0), (0, 2 - odds.shape[1]))))))

        stage = FallStage(open_scorers(part, backend), Thresholds.of(part, "normal"), on_scores=keep)
        stage.push(samples), stage.interrupt()
        rows = np.concatenate(found)
    return rows[np.lexsort((rows[:, 1], rows[:, 2] == 0, rows[:, 0].round(4)))]


def assert_agrees(samples, backend, **options):
    (events, *tables), (expected, *references) = (watch(samples, b, **options) for b in (backend, "numpy"))
    assert_same_events(events, expected)
    for table, reference in zip(tables, references, strict=True):
        np.testing.assert_allclose(table, reference, **TOLERANCE)
    return {event["type"] for event in events}


@OTHERS
@pytest.mark.parametrize("dataset", ["sisfall", "fallalld", "umafall", "weda_fall"])
def test_real_recordings(data, dataset, backend):
    seen = set()
    for placement, samples in real_trials(data, dataset):
        seen |= assert_agrees(samples, backend, placement=placement)
    assert {"unusual_motion", "fall"} <= seen


@OTHERS
@pytest.mark.parametrize("gyroscope", [True, False])
def test_gaps_jitter_and_wild_readings(backend, gyroscope):
    samples = rough_stream(0)
    assert "fall" in assert_agrees(samples if gyroscope else samples.select(ACC), backend)


@needs_native
@pytest.mark.parametrize("seed", range(3))
def test_a_calibrated_model_of_odd_sizes(seed):
    assert {"fall_warning", "fall"} & assert_agrees(rough_stream(seed), "native", models=[random_falls(seed)])


@needs_native
@pytest.mark.parametrize("size", [1, 7, 4096])
def test_chunks_and_bad_samples_change_nothing(size):
    samples = rough_stream(1)
    time_s, values = samples.time_s.copy(), samples.values.copy()
    values[100], values[2000, 1], time_s[3000], time_s[3500] = np.nan, np.inf, np.nan, 0
    spoiled = Samples(time_s, values, samples.channels)
    assert_same_events(events_of(spoiled, "native", size), events_of(spoiled, "numpy"))


@needs_native
def test_two_sensors_are_fused_alike():
    fall = simulated_fall()
    found = []
    for backend in ("native", "numpy"):
        monitor = Monitor(backend=backend, stages=["falls"])
        events = monitor.push(replace(fall, sensor="waist"), replace(fall, sensor="pocket"))
        found.append([event.to_dict() for event in events + monitor.finish()])
    assert [event["type"] for event in found[0]].count("fall") == 1
    assert_same_events(*found)


@needs_native
def test_any_order_of_channels_and_of_memory():
    fall = simulated_fall()
    shuffled = Samples(fall.time_s, np.asfortranarray(fall.values[:, ::-1], np.float32), fall.channels[::-1])
    assert_same_events(events_of(shuffled, "native"), events_of(fall, "numpy"))


@OTHERS
@pytest.mark.parametrize("placement", ["waist", "chest", "wrist", "pocket", "walker"])
def test_the_mapping_near_and_far_from_walking(backend, placement):
    part = shipped_model(placement).parts["walking"]
    points, scales = part.arrays["encoder_points"], part.arrays["encoder_scales"]
    noise = np.random.default_rng(0).normal(size=points.shape) / scales
    features = np.concatenate([points + spread * noise for spread in (0, 0.3, 3, 1e6)]).astype(float)
    found, expected = (open_encoder(part, each)(features) for each in (backend, "numpy"))
    for table, reference in zip(found, expected, strict=True):
        np.testing.assert_allclose(table, reference, **TOLERANCE)


@needs_native
def test_the_core_refuses_arrays_that_do_not_fit():
    encode = open_encoder(shipped_model("waist").parts["walking"], "native")
    for wrong in (np.zeros(7), np.zeros((2, 50)), [["a"]]):
        with pytest.raises(ValueError, match=r"needs|convert"):
            encode(wrong)


def test_without_the_core_auto_is_numpy_and_native_is_refused(monkeypatch):
    from latentwalk.device import backends
    from latentwalk.device.backends import resolve_backend
    from latentwalk.device.native import library
    from latentwalk.device.native.library import find_library

    monkeypatch.setattr(library, "fingerprint", lambda: "of other sources")
    for module in (library, backends):
        monkeypatch.setattr(module, "find_library", find_library.__wrapped__)
    assert resolve_backend("auto") == "numpy"
    with pytest.raises(LatentwalkError, match="C compiler"):
        resolve_backend("native")
