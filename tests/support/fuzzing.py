"""Each protocol's sound frames, and ways of spoiling them."""

import functools
import gc
import inspect
import math
import sys
from random import Random

import numpy as np

from latentwalk.firmware_bridge import Samples
from latentwalk.firmware_bridge.drivers import ACC, Readings

from .devices import Wire, driver_of, strolling

#: A source's URL and its emulator's variant. Those whose packet boundaries mean nothing come first.
STREAMS = {
    "WitMotion, 11 bytes": ("witmotion+serial", ""),
    "WitMotion, 20 bytes": ("witmotion+ble", ""),
    "WitMotion, 28 bytes": ("witmotion+ble", "sd"),
    "Text": ("csv+serial", ""),
    "Walker": ("walker+serial", ""),
}
FRAMINGS = {
    **STREAMS,
    "Movesense": ("movesense+ble://?rate=104", ""),
    "Polar Verity Sense": ("polar+ble", "verity"),
    "Polar H10": ("polar+ble", "h10"),
    "Sensor Logger": ("sensorlogger+http", ""),
    "Sensor Logger, a watch": ("sensorlogger+http", "watch"),
}


@functools.cache
def sound_frames(framing):
    """All that the device sends in six seconds, replies included."""
    url, variant = FRAMINGS[framing]
    wire = Wire(url, variant=variant).connect()
    wire.play(strolling(6))
    return wire.frames


def spoil(data, random):
    at, size = random.randrange(len(data) + 1), random.choice((1, 2, 7, 40, 300))
    match random.randrange(6):
        case 0:
            return data[:at] + random.randbytes(size) + data[at + size :]
        case 1:
            return data[:at] + random.randbytes(size) + data[at:]
        case 2:
            return data[:at] + data[at + size :]
        case 3:
            return data[:at] + data[random.randrange(len(data) + 1) :]
        case 4:
            return data[:at] + bytes([random.choice(b"\x00\xff\x7f\x80U9-e,\n[")]) * size + data[at + size :]
        case _:
            return data[:2] + random.randbytes(size)


def after_garbage(framing, random, frames=40):
    """A wire that has taken that many spoilt frames, and then sound ones."""
    url, variant = FRAMINGS[framing]
    wire = Wire(url, variant=variant).connect()
    wire.play(strolling(random.choice((0.1, 2))))
    for frame in random.choices(sound_frames(framing), k=frames):
        wire.wait(0.02)
        wire.post("data", spoil(frame.data, random), frame.endpoint)
    # A spoilt reply can stop a Polar's stream, which is asked for again after five seconds.
    wire.play(strolling(12 if "Polar" in framing else 6, seed=1))
    wire.post("end")
    return wire


@functools.cache
def _unspoilt(framing):
    return _ending(after_garbage(framing, Random(0), frames=0))


def _ending(wire):
    last = Samples.join([chunk.select(ACC) for chunk in wire.chunks[-100:]])[-100:]
    return np.column_stack((np.diff(last.time_s), last.values[1:]))


def has_recovered(framing, wire):
    """True if its last hundred samples have the values and the spacing that they have with no garbage."""
    return not wire.status.faults and np.allclose(_ending(wire), _unspoilt(framing), atol=0.003)


def held_bytes(thing, seen=None):
    """The memory that an object keeps alive, but for classes, functions and modules."""
    seen = set() if seen is None else seen
    if id(thing) in seen or callable(thing) or inspect.ismodule(thing):
        return 0
    seen.add(id(thing))
    return sys.getsizeof(thing) + sum(held_bytes(part, seen) for part in gc.get_referents(thing))


def flood(framing, random, frames):
    """The most memory that one driver holds while it takes spoilt frames, and the number of their bytes."""
    driver, sound = driver_of(FRAMINGS[framing][0]), sound_frames(framing)
    driver.start()
    most = total = 0
    for number in range(frames):
        frame = sound[number % len(sound)]
        data = spoil(frame.data, random) if random.random() < 0.8 else frame.data
        total += len(data)
        outputs = [*driver.receive(data, frame.endpoint), *(driver.tick() if number % 50 == 49 else ())]
        for readings in (output for output in outputs if isinstance(output, Readings)):
            assert all(
                len(row) == len(readings.channels) and math.isfinite(sum(row)) for row in readings.rows
            )
        if number % (frames // 10) == frames // 10 - 1:
            most = max(most, held_bytes(driver))
    driver.flush()
    return most, total
