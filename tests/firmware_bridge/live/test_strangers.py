"""Devices that are not our emulators: they answer no command, and send as fast as the link takes it."""

import struct

import numpy as np
import pytest

from latentwalk.core.samples import GRAVITY_MPS2 as G
from latentwalk.device import Monitor
from latentwalk.device.live import LiveMonitor
from latentwalk.firmware_bridge.emulation.player import resample
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from support.devices import poll_until
from support.loop import of_type

FALL = simulated_fall()


def counts(rate_hz):
    values = resample(FALL, FALL.channels, rate_hz)[1]
    return np.hstack((values[:, :3] / G * 2048, np.degrees(values[:, 3:]) * 16.384)).round().astype(int)


def witmotion_packets():
    for row in counts(50):
        for kind, words in ((0x51, row[:3]), (0x52, row[3:]), (0x53, (0, 0, 0)), (0x54, (1, 1, 1))):
            packet = struct.pack("<BB4h", 0x55, kind, *words, 2500)
            yield packet + bytes([sum(packet) % 256])


def witmotion_frames():
    return (struct.pack("<BB9h", 0x55, 0x61, *row, 0, 0, 0) for row in counts(50))


def movesense_with_its_own_reference():
    times_s, values = resample(FALL, FALL.channels, 52)
    for at in range(0, len(values) - 4, 4):
        acc, gyr = values[at : at + 4, :3].ravel(), np.degrees(values[at : at + 4, 3:]).ravel()
        yield struct.pack("<BBI24f", 2, 1, round(5000 + 1000 * times_s[at]), *acc, *gyr)


def polar_h10():
    milli_g = counts(50)[:, :3] * 1000 // 2048
    for at in range(0, len(milli_g) - 36, 36):
        yield struct.pack(
            "<BQB108h", 2, 6 * 10**17 + (at + 35) * 20_000_000, 1, *milli_g[at : at + 36].ravel()
        )


def bare_lines():
    return (b"%d %d %d\r\n" % tuple(row[:3]) for row in counts(50) * 1000 // 2048)


@pytest.mark.parametrize(
    ("url", "frames"),
    [
        ("witmotion+push://", witmotion_packets),
        ("witmotion+push://", witmotion_frames),
        ("movesense+push://", movesense_with_its_own_reference),
        ("polar+push://", polar_h10),
        ("csv+push://?rate=50&acc_unit=mg", bare_lines),
    ],
)
def test_the_fall_is_found_at_its_own_time(url, frames):
    (expected,) = of_type([event.to_dict() for event in Monitor().push(FALL)], "fall")
    with LiveMonitor([url]) as live:
        for frame in list(frames()):
            live.feed(frame)
        events = poll_until(live, lambda _: live.time_s > FALL.time_s[-1] - 1)
    (fall,) = of_type([event.to_dict() for event in events], "fall")
    assert fall["impact_time_s"] == pytest.approx(expected["impact_time_s"], abs=0.05)
