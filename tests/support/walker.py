"""The walker's emulator and driver, joined without a link."""

import numpy as np

from latentwalk.core.samples import ACC
from latentwalk.device.signal.resample import Resampler
from latentwalk.firmware_bridge import Samples
from latentwalk.firmware_bridge.drivers import Readings
from latentwalk.firmware_bridge.walker.channels import SPEED, TURN_RATE
from latentwalk.firmware_bridge.walker.driver import PROTOCOL


def walker_settings(**given):
    options = PROTOCOL.options.items()
    return {name: option.parse(given[name]) if name in given else option.default for name, option in options}


def sent(samples):
    emulator = PROTOCOL.emulator(walker_settings(), samples.channels)
    rows = zip(samples.time_s, samples.columns(emulator.channels).tolist(), strict=True)
    return [send.data for time_s, row in rows for send in emulator.emit(time_s, row)]


def received(pieces, **options):
    driver = PROTOCOL.driver(walker_settings(**options))
    readings = [
        output for piece in pieces for output in driver.receive(piece) if isinstance(output, Readings)
    ]
    time_s = np.unwrap(np.concatenate([r.device_s for r in readings]), period=driver.wrap_s)
    return Samples(time_s, np.concatenate([r.rows for r in readings]), readings[0].channels)


def over_the_wire(rollator):
    """A rollator's wheels as encoder counts at 50 Hz and back, and its reference speed at the same times."""
    (frames,) = Resampler(50).push(rollator.time_s, rollator.columns((SPEED, TURN_RATE)))
    values = np.pad(frames.values, ((0, 0), (3, 0)))
    heard = received(sent(Samples(frames.time_s, values, (*ACC, SPEED, TURN_RATE))))
    return heard, np.interp(heard.time_s, rollator.time_s, rollator.columns(("reference_speed_mps",))[:, 0])
