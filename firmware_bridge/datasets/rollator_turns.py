"""A rollator's left and right turn, with two wheel encoders and an optical reference (Qiu), at 250 Hz."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Floats, Samples
from ..files.format import DatasetFormat
from ..walker.channels import SPEED, TURN_RATE

_RATE_HZ = 250.0
_WHEEL_RADIUS_M = 0.08255
#: Not published. This value makes the wheels agree with the gyroscope.
_TRACK_M = 0.72
_CHANNELS = (SPEED, TURN_RATE, "gyr_z_radps", "reference_speed_mps")

# Element types of MATLAB's level 5 format, of which this reads just enough for one matrix.
_COMPRESSED = 15
_DOUBLES = 9
_MAX_BYTES = 64 * 2**20


def _matches(path: Path) -> bool:
    if path.suffix != ".mat" or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(2048)
    try:
        return b"all_data" in head or b"all_data" in zlib.decompressobj().decompress(head[136:], 128)
    except zlib.error:
        return False


def _elements(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from("<II", data, at)
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + -size % 8


def _first_matrix(path: Path) -> Floats:
    kind, body = next(_elements(path.read_bytes()[128:]))
    if kind == _COMPRESSED:
        _, body = next(_elements(zlib.decompressobj().decompress(body, _MAX_BYTES)))
    _, (_, shape), _, (kind, numbers) = _elements(body)
    rows, columns = struct.unpack("<ii", shape)
    if kind != _DOUBLES or rows < 2 or columns < 11:
        raise ValueError("all_data is not a table of 11 or more columns")
    return np.frombuffer(numbers, "<f8").reshape(columns, rows).T


def _read(path: Path) -> Recording:
    try:
        table = _first_matrix(path)
    except (ValueError, StopIteration, struct.error, zlib.error) as error:
        raise LatentwalkError(
            f"{path} is not as its data set publishes it: {error}. Download it again."
        ) from None
    left_mps, right_mps = table[:, 4:6].T * _WHEEL_RADIUS_M
    values = ((left_mps + right_mps) / 2, (right_mps - left_mps) / _TRACK_M, np.radians(table[:, 3]))
    samples = Samples(np.arange(len(table)) / _RATE_HZ, np.column_stack((*values, table[:, 10])), _CHANNELS)
    activity = {"LT": "turning_left", "RT": "turning_right"}.get(path.stem[:2], "")
    return Recording(
        (samples,), dataset="rollator_turns", activity=activity, is_fall=False, placement="walker"
    )


FORMAT = DatasetFormat("rollator turns", _matches, _read)
