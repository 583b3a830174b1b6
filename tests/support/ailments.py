"""What a failing sensor does to good samples."""

import numpy as np

from latentwalk.core.samples import GRAVITY_MPS2
from latentwalk.firmware_bridge import Samples


def _scaled(acc=1.0, gyr=1.0):
    return lambda part: Samples.imu(part.time_s, part.values[:, :3] * acc, part.values[:, 3:] * gyr)


def _frozen(part):
    return Samples(part.time_s, np.tile(part.values[0], (len(part), 1)), part.channels)


def _without_gravity(part):
    return Samples.imu(part.time_s, part.values[:, :3] - part.values[:, :3].mean(axis=0), part.values[:, 3:])


def _railed(part):
    values = part.values.copy()
    values[:, 0] = 16 * GRAVITY_MPS2
    return Samples(part.time_s, values, part.channels)


#: Each one's reason, and what it makes of a stretch of samples.
AILMENTS = {
    "the same values again and again": ("frozen", _frozen),
    "all zeros": ("frozen", _scaled(0, 0)),
    "g for m/s²": ("wrong_units", _scaled(1 / GRAVITY_MPS2)),
    "milli-g for m/s²": ("wrong_units", _scaled(1000 / GRAVITY_MPS2)),
    "gravity removed": ("wrong_units", _without_gravity),
    "deg/s for rad/s": ("wrong_units", _scaled(gyr=180 / np.pi)),
    "one axis stuck at 16 g": ("saturated", _railed),
    "5 samples a second": ("wrong_rate", lambda part: part[:: round(part.rate_hz / 5)]),
}


def ailing(samples, ailment, start_s, end_s):
    spoilt = AILMENTS[ailment][1](samples.between(start_s, end_s))
    return Samples.join([samples.between(-np.inf, start_s), spoilt, samples.between(end_s, np.inf)])
