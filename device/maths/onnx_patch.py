"""Changing a part's arrays and its ONNX graph alike, on the device, without the onnx package."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..model import Part
from .gp import Arrays, checked_array, damaged_model

# Field numbers in onnx.proto, and protobuf's wire types.
_MODEL_GRAPH, _GRAPH_INITIALIZER, _TENSOR_NAME, _TENSOR_RAW_DATA = 7, 5, 8, 9
_VARINT, _LENGTH_DELIMITED = 0, 2
_FIXED_WIDTHS = {1: 8, 5: 4}


def with_arrays(part: Part, arrays: Arrays) -> Part:
    """The part with these arrays in place of its own, and of the initializers that have the same names.

    Shapes stay as they are, so the graph's bytes are overwritten where they lie.
    """
    stored = {}
    for name, array in arrays.items():
        checked_array(part.arrays, name, np.shape(array))
        stored[name] = np.ascontiguousarray(array, "<f4")
    graph = None if part.graph is None else _with_initializers(part.graph, stored)
    return replace(part, arrays={**part.arrays, **stored}, graph=graph)


def _with_initializers(graph: bytes, arrays: Arrays) -> bytes:
    patched = bytearray(graph)
    try:
        for name, span in _initializers(graph):
            if name in arrays:
                if span.stop - span.start != arrays[name].nbytes:
                    raise ValueError(f"{name} differs in size from its array")
                patched[span] = arrays[name].tobytes()
    except (IndexError, KeyError, ValueError) as error:
        raise damaged_model(f"its ONNX graph cannot be read ({error})") from None
    return bytes(patched)


def _initializers(model: bytes) -> Iterator[tuple[str, slice]]:
    """Each initializer's name, and where its raw data lies."""
    graph = dict(_fields(model, slice(0, len(model))))[_MODEL_GRAPH]
    for number, span in _fields(model, graph):
        if number == _GRAPH_INITIALIZER:
            tensor = dict(_fields(model, span))
            yield model[tensor[_TENSOR_NAME]].decode(), tensor.get(_TENSOR_RAW_DATA, slice(0, 0))


def _fields(data: bytes, message: slice) -> Iterator[tuple[int, slice]]:
    """The number and place of each length-delimited field of a protobuf message."""
    position = message.start
    while position < message.stop:
        key, position = _varint(data, position)
        if key & 7 == _VARINT:
            _, position = _varint(data, position)
        elif key & 7 == _LENGTH_DELIMITED:
            length, position = _varint(data, position)
            if position + length > message.stop:
                raise ValueError("it is cut short")
            yield key >> 3, slice(position, position + length)
            position += length
        else:
            position += _FIXED_WIDTHS[key & 7]


def _varint(data: bytes, position: int) -> tuple[int, int]:
    value = 0
    for index in range(10):
        value |= (data[position + index] & 0x7F) << (7 * index)
        if data[position + index] < 0x80:
            return value, position + index + 1
    raise ValueError("a number in it has no end")
