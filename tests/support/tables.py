"""A made-up recording whose true values are known, and text tables of it."""

import numpy as np

from latentwalk.core.samples import GRAVITY_MPS2 as G
from latentwalk.firmware_bridge import Samples

PLAIN = "time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2,gyr_x_radps,gyr_y_radps,gyr_z_radps"


def swaying(seconds=8.0, rate_hz=50.0, seed=0):
    """A sensor that rocks about x while it bounces, with a gyroscope that agrees."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    angle, rate = 0.5 * np.sin(2 * time_s), np.cos(2 * time_s)
    up = np.stack((0 * angle, np.sin(angle), np.cos(angle)), axis=1)
    noise = np.random.default_rng(seed).normal(size=(len(time_s), 6))
    acc = up * (G + 2 * np.sin(12 * time_s))[:, None] + 0.1 * noise[:, :3]
    gyr = np.stack((rate, 0 * rate, 0 * rate), axis=1) + 0.02 * noise[:, 3:]
    return Samples.imu(time_s, acc, gyr)


def table(header, *columns, separator=","):
    """Numbers get six decimals. Text goes as it is."""
    cells = [
        part
        for column in map(np.asarray, columns)
        for part in (np.char.mod("%.6f", column) if column.dtype.kind == "f" else column.astype(str))
        .reshape(len(column), -1)
        .T
    ]
    return "".join(f"{line}\n" for line in (header, *map(separator.join, zip(*cells, strict=True))))


def assert_same(samples, truth, *, time_s=2e-6, values=2e-5):
    assert samples.channels == truth.channels
    assert len(samples) == len(truth)
    np.testing.assert_allclose(samples.time_s, truth.time_s, rtol=0, atol=time_s)
    np.testing.assert_allclose(samples.values, truth.values, rtol=0, atol=values)
