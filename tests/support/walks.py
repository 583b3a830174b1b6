"""Small made-up walks for the walking model's tests."""

from dataclasses import replace

import numpy as np

from latentwalk.core.recording import Recording
from latentwalk.device import Model, Monitor, Samples

G = 9.80665


def walk(duration_s, *, rate_hz=50, step_hz=1.8, bounce=2.0, falls_s=(), seed=0):
    """At each of `falls_s` the sensor tips over, hits, and is upright again 2 s later."""
    random = np.random.default_rng(seed)
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    phase = 2 * np.pi * step_hz * time_s + 0.4 * np.sin(0.7 * time_s + seed)
    acc = bounce * np.column_stack((0.5 * np.cos(phase), 0.3 * np.sin(phase / 2), np.sin(phase)))
    tilt = np.zeros_like(time_s)
    for at_s in falls_s:
        tilt += np.interp(time_s - at_s, (-0.5, 0, 1.5, 2), (0, 1.5, 1.5, 0))
        acc[:, 0] += 30 * np.exp(-(((time_s - at_s) / 0.06) ** 2))
    acc += G * np.column_stack((np.sin(tilt), 0 * tilt, np.cos(tilt))) + random.normal(0, 0.1, acc.shape)
    gyr = 0.3 * np.column_stack((np.sin(phase / 2), np.cos(phase), np.cos(phase / 2)))
    return Samples.imu(time_s, acc, gyr + random.normal(0, 0.02, gyr.shape))


def two_sensors(duration_s, **kwargs):
    """A wrist at 20 Hz, and a pocket at 100 Hz that has no gyroscope and starts a little later."""
    wrist, pocket = walk(duration_s, rate_hz=20, **kwargs), walk(duration_s, rate_hz=100, **kwargs)[13:]
    pocket = pocket.select(pocket.channels[:3])
    return Recording((replace(wrist, sensor="wrist"), replace(pocket, sensor="pocket")), name="pair")


def monitor_of(part, **kwargs):
    return Monitor(models=[Model({"walking": part})], stages=["walking"], **kwargs)


def unusual_s(part, *sensors, **kwargs):
    return [event.time_s for event in monitor_of(part, **kwargs).push(*sensors)]


def trace_of(part, *sensors, **kwargs):
    traces = []
    monitor_of(part, on_trace=traces.append, **kwargs).push(*sensors)
    return Samples.join(traces)
