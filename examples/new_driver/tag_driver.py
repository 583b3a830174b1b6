"""A driver for a made-up sensor, in a package of its own. docs/writing-a-driver.md has the whole contract.

    pip install ./examples/new_driver
    latentwalk run --source tag+serial:///dev/ttyUSB0

The tag sends a frame 100 times a second: "TG", its clock in ms, acceleration in mg, rotation in tenths of a
degree a second, and a CRC-32 of all that. The driver only turns bytes into samples. latentwalk opens the
link, reconnects, and reports faults.
"""

import math
import struct
import zlib
from collections.abc import Mapping
from typing import Any

from latentwalk.firmware_bridge.drivers import (
    ACC,
    GRAVITY_MPS2,
    GYR,
    DeviceProtocol,
    Driver,
    Loss,
    Output,
    Readings,
)

SYNC = b"TG"
FRAME = struct.Struct("<2sH6hI")
TO_SI = (GRAVITY_MPS2 / 1000,) * 3 + (math.radians(0.1),) * 3


class TagDriver(Driver):
    rate_hz = 100.0
    wrap_s = 2**16 / 1000

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._waiting = b""

    def receive(self, data: bytes, endpoint: str = "") -> list[Output]:
        """Bytes come cut anywhere, and some are damaged, so look for each frame's start and check it."""
        waiting, at = self._waiting + data, 0
        outputs: list[Output] = []
        while len(waiting) - at >= FRAME.size:
            sync, clock_ms, *counts, crc = FRAME.unpack_from(waiting, at)
            if sync == SYNC and crc == zlib.crc32(waiting[at : at + FRAME.size - 4]):
                row = [count * scale for count, scale in zip(counts, TO_SI, strict=True)]
                outputs.append(Readings(ACC + GYR, [row], [clock_ms / 1000]))
                at += FRAME.size
            else:
                outputs += [Loss(damaged=1)] if sync == SYNC else []
                at += 1
        self._waiting = waiting[at:]
        return outputs


PROTOCOL = DeviceProtocol(driver=TagDriver, baud=115_200)
