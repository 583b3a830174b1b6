"""As much of MATLAB's level 5 file format as the data sets use: numbers, text, and nested structures."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import LatentwalkError

_HEADER_BYTES = 128
_MAX_BYTES = 512 * 2**20
_COMPRESSED = 15
_NUMBER_TYPES = {
    1: "i1",
    2: "u1",
    3: "<i2",
    4: "<u2",
    5: "<i4",
    6: "<u4",
    7: "<f4",
    9: "<f8",
    12: "<i8",
    13: "<u8",
}
_STRUCTURE, _NUMBER_CLASSES = 2, range(6, 16)


def names_variable(path: Path, *words: bytes) -> bool:
    """Whether the file is a MAT file whose first variable begins with all these names. It reads 4 kB."""
    if path.suffix.lower() != ".mat" or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(4096)
    try:
        if head[_HEADER_BYTES : _HEADER_BYTES + 1] == bytes([_COMPRESSED]):
            head = zlib.decompressobj().decompress(head[_HEADER_BYTES + 8 :], 512)
    except zlib.error:
        return False
    return all(word in head for word in words)


def first_variable(path: Path) -> Any:
    """Numbers come as an array of floats, and structures as a list of dicts. Anything else is None.

    Raises `LatentwalkError` if the file is damaged, or unpacks to more than 512 MB.
    """
    try:
        kind, body = next(_elements(memoryview(path.read_bytes())[_HEADER_BYTES:]))
        if kind == _COMPRESSED:
            _, body = next(_elements(memoryview(zlib.decompressobj().decompress(body, _MAX_BYTES))))
        return _matrix(body)
    except (
        ValueError,
        KeyError,
        IndexError,
        StopIteration,
        RecursionError,
        struct.error,
        zlib.error,
    ) as error:
        raise not_as_published(path, error) from None


def not_as_published(path: Path, cause: object) -> LatentwalkError:
    return LatentwalkError(f"{path} is not as its data set publishes it: {cause}. Download it again.")


def _elements(data: memoryview) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from("<II", data, at)
        if kind >> 16:
            # Up to four bytes share the tag's own eight.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        elif at + 8 + size > len(data):
            raise ValueError("it is cut short, or too large")
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + -size % 8


def _matrix(body: memoryview) -> Any:
    if not len(body):
        return np.empty((0, 0))
    (_, flags), (_, sizes), _, *rest = _elements(body)
    if flags[0] in _NUMBER_CLASSES:
        numbers = np.frombuffer(rest[0][1], _NUMBER_TYPES[rest[0][0]]).astype(np.float64)
        return numbers.reshape(np.frombuffer(sizes, "<i4"), order="F")
    if flags[0] != _STRUCTURE:
        return None
    width, packed = max(struct.unpack("<i", rest[0][1])[0], 1), bytes(rest[1][1])
    names = [packed[at : at + width].partition(b"\0")[0].decode() for at in range(0, len(packed), width)]
    values = [_matrix(value) for _, value in rest[2:]]
    if len(values) != len(names) * math.prod(np.frombuffer(sizes, "<i4").tolist()):
        raise ValueError("a structure lacks some of its fields")
    return [dict(zip(names, values[at:], strict=False)) for at in range(0, len(values), len(names) or 1)]
