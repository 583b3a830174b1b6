"""What the tests of the back ends and of the C export share."""

import functools
import json
import subprocess
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from latentwalk.core.samples import ACC
from latentwalk.device import Model, Monitor, Samples
from latentwalk.device.falls.features import FEATURE_VERSION, VERDICT_WINDOW, WARNING_WINDOW
from latentwalk.device.maths.gp import FixedGP
from latentwalk.device.model import Part, shipped_model
from latentwalk.device.native.library import find_library
from latentwalk.device.signal.resample import Resampler
from latentwalk.device.walking import encoder_arrays
from latentwalk.export import export_model
from latentwalk.firmware_bridge.files import find_recordings, read_recording
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from support import need_program, run_in_chunks

STAGES = ("walking", "falls")
#: Events round these, so the smallest difference can move the last digit.
LAST_DIGITS = {
    "probability": 1e-3,
    "impact_g": 1e-2,
    "impact_time_s": 1e-3,
    "time_s": 1e-6,
    "fall_time_s": 1e-6,
}
STRICT = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wdouble-promotion", "-Wvla", "-Werror")
SANITIZERS = ("-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all")

needs_native = pytest.mark.skipif(
    find_library() is None, reason="the native back end is not built: make native"
)


def events_of(samples, backend, size=None, **options):
    """Without what a combiner adds from the other stages."""
    events = run_in_chunks(Monitor(backend=backend, stages=STAGES, **options), samples, size)
    return [{key: value for key, value in event.items() if key != "activity_before"} for event in events]


def assert_same_events(found, expected):
    assert [event["type"] for event in found] == [event["type"] for event in expected]
    for event, reference in zip(found, expected, strict=True):
        assert list(event) == list(reference)
        for key, value in reference.items():
            digit = LAST_DIGITS.get(key)
            assert event[key] == (pytest.approx(value, abs=1.5 * digit, rel=0) if digit else value), (
                event,
                key,
            )


def real_fall(data):
    """A trip while walking: SisFall, at the waist, 200 Hz."""
    return read_recording(min((data / "sisfall").glob("SA*/F04_*_R01.txt"))).sensors[0]


@functools.cache
def real_trials(data, dataset, count=30):
    """Falls and activities from all over a data set: each sensor that has a model, with its place."""
    paths = find_recordings([data / dataset])
    return [
        (place, replace(samples, sensor=""))
        for recording in map(read_recording, paths[:: len(paths) // count])
        for samples in recording.sensors
        if (place := samples.sensor or recording.placement) in ("waist", "chest", "wrist", "pocket")
    ]


def rough_stream(seed):
    """Three simulated falls on an uneven clock, with short and long gaps, free fall and a wild reading."""
    random = np.random.default_rng(seed)
    story = simulated_fall(seed)
    values = np.tile(story.values, (3, 1))
    steps_s = random.uniform(0.006, 0.014, len(values))
    steps_s[[300, 900, 5000, 5990, 8500]] = 0.15, 0.7, 2.5, 4, 1000
    values[600:650], values[1200] = 0, 150
    return Samples(np.cumsum(steps_s), values, story.channels)


def at_50_hz(samples):
    (frames,) = Resampler(50).push(samples.time_s, samples.values)
    return Samples(frames.time_s, frames.values, samples.channels)


def write_csv(path, samples):
    """Gives the samples as the C example reads them, in single precision."""
    values = samples.values.astype(np.float32).astype(np.float64)
    header = ",".join(("time_s", *samples.channels))
    formats = ["%.17g"] + ["%.9g"] * len(samples.channels)
    np.savetxt(path, np.column_stack((samples.time_s, values)), formats, ",", header=header, comments="")
    return Samples(samples.time_s, values, samples.channels)


def build_example(folder, model, *flags, compiler="gcc"):
    export_model(model, "c", folder)
    program = folder / "example"
    run(need_program(compiler), *STRICT, *flags, *sorted(folder.glob("*.c")), "-lm", "-o", program)
    return program


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def printed_events(*command, **options):
    """In the monitor's order: the C reports those of one sample stage by stage."""
    events = map(json.loads, run(*command, **options).splitlines())
    return sorted(events, key=lambda event: (event["time_s"], event["type"]))


def random_falls(seed, *, hidden=(13, 57), points=11, placement="waist"):
    """A calibrated fall part of odd sizes, whose random weights raise every kind of event often."""
    random = np.random.default_rng(seed)
    arrays = encoder_arrays(shipped_model("waist").parts["walking"], "walking_")
    for prefix, inputs, outputs in (
        ("warning_", WARNING_WINDOW.width, 1),
        ("verdict_", VERDICT_WINDOW.width, 2),
    ):
        widths = (inputs, *hidden, 5)
        for index, shape in enumerate(pairwise(widths)):
            arrays[f"{prefix}weights_{index}"] = random.normal(0, 1.5 / shape[0] ** 0.5, shape)
            arrays[f"{prefix}bias_{index}"] = random.normal(0, 0.1, shape[1])
        arrays |= {f"{prefix}slope": random.uniform(1, 2, outputs), f"{prefix}offset": np.zeros(outputs)}
        arrays |= FixedGP(
            points=random.uniform(-1, 1, (points, 5)),
            scales=np.ones(5),
            mean_weights=random.normal(0, 2, (points, outputs)),
            mean_offset=np.zeros(outputs),
            prior_variance=4,
            variance_basis=random.normal(0, 0.3, (points, 3)),
            variance_weights=np.ones(3),
        ).to_arrays(f"{prefix}gp_")
    arrays |= FixedGP(
        points=random.normal(0, 0.3, (3, inputs)),
        scales=np.full(inputs, 0.15),
        mean_weights=random.normal(0.2, 0.5, (3, 2)),
        mean_offset=np.zeros(2),
    ).to_arrays("verdict_correction_")
    thresholds = {
        sensitivity: dict.fromkeys(("fall_warning", "fall", "near_fall"), chance)
        for sensitivity, chance in (("low", 0.7), ("normal", 0.5), ("high", 0.3))
    }
    part = Part(
        placements=(placement,),
        channels=ACC,
        rate_hz=50.0,
        settings={"feature_version": FEATURE_VERSION, "thresholds": thresholds},
        arrays={name: array.astype(np.float32) for name, array in arrays.items()},
    )
    return Model({"falls": part})
