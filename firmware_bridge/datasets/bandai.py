"""BVH motion capture, as the Bandai Namco data set (Kobayashi et al., 2023) and most other tools write it."""

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Floats, Samples
from ..files.format import DatasetFormat
from ._kinematics import POSITION, about_axis, forward_kinematics

_BANDAI_NAME = re.compile(r"dataset-\d_([a-z-]+)_([a-z-]+)_\d+\.bvh")
_MOTION = re.compile(r"\bMOTION\s+Frames:\s*(\d+)\s+Frame Time:\s*(\S+)")
_CHANNEL = re.compile(r"([xyz])(position|rotation)")
_MAX_JOINTS = 1000
_MAX_BYTES = 512 * 2**20
#: BVH names no unit. The one that makes the skeleton nearest to this size is taken.
_USUAL_SIZE_M = 1.5
_UNITS_M = {"millimetres": 0.001, "centimetres": 0.01, "inches": 0.0254, "decimetres": 0.1, "metres": 1.0}


@dataclass
class _Joint:
    name: str
    parent: int
    offset: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    channels: list[str] = field(default_factory=list)


def _read(path: Path) -> Recording:
    if path.stat().st_size > _MAX_BYTES:
        raise LatentwalkError(f"{path} is over {_MAX_BYTES // 2**20} MB, the limit for BVH. Split it.")
    content = path.read_bytes()
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    try:
        motion = _MOTION.search(text)
        if motion is None:
            raise ValueError("it has no MOTION section with Frames and Frame Time")
        joints, period_s = _read_hierarchy(text[: motion.start()].split()), float(motion[2])
        if not 1e-4 <= period_s <= 10:
            raise ValueError(f"its Frame Time is {motion[2]} s")
        table = _read_frames(text[motion.end() :], sum(len(joint.channels) for joint in joints))
    except (ValueError, IndexError, StopIteration) as error:
        raise LatentwalkError(
            f"{path} is not valid BVH: {str(error) or 'its HIERARCHY is cut short'}. Export it again."
        ) from None
    positions = _positions(joints, table)
    size = max(float(np.median(np.ptp(positions[1:] or positions, axis=0).max(axis=1))), 1e-9)
    unit = min(_UNITS_M, key=lambda name: abs(np.log(size * _UNITS_M[name] / _USUAL_SIZE_M)))
    time_s, named = np.arange(len(table), dtype=np.float64) * period_s, _BANDAI_NAME.fullmatch(path.name)
    notes = [] if named else [f"BVH names no unit of length: took {unit}."]
    if len(table) != int(motion[1]):
        notes.append(f"It announces {motion[1]} frames and holds {len(table)}.")
    return Recording(
        tuple(
            Samples(time_s, p * _UNITS_M[unit], POSITION, j.name)
            for j, p in zip(joints, positions, strict=True)
        ),
        dataset="bandai" if named else "",
        activity=f"{named[1]} {named[2]}" if named else "",
        notes=tuple(notes),
    )


def _read_hierarchy(words: list[str]) -> list[_Joint]:
    joints: list[_Joint] = []
    inside: list[_Joint] = []
    numbers = [-1]
    rest = iter(words)
    for word in rest:
        if word in ("ROOT", "JOINT", "End"):
            name = "_".join(iter(rest.__next__, "{"))
            taken = any(joint.name == name for joint in joints)
            inside.append(_Joint(f"{name}_{len(joints)}" if taken or not name else name, numbers[-1]))
            numbers.append(len(joints))
            # An end site has no channels, and is no joint.
            joints += [] if word == "End" else inside[-1:]
            if len(joints) > _MAX_JOINTS:
                raise ValueError(f"it has more than {_MAX_JOINTS} joints")
        elif word == "OFFSET":
            inside[-1].offset = [float(next(rest)) for _ in range(3)]
        elif word == "CHANNELS":
            inside[-1].channels = [next(rest).lower() for _ in range(int(next(rest)))]
        elif word == "}":
            inside.pop()
            numbers.pop()
    if inside or not joints or any(joint.parent >= number for number, joint in enumerate(joints)):
        raise ValueError("its HIERARCHY has no joints, or braces that do not pair")
    if not (np.abs([joint.offset for joint in joints]) < 1e12).all():
        raise ValueError("an OFFSET is not a finite number")
    if unknown := [name for joint in joints for name in joint.channels if not _CHANNEL.fullmatch(name)]:
        raise ValueError(f"it has a channel called {unknown[0]!r}")
    return joints


def _read_frames(text: str, width: int) -> Floats:
    lines = text.strip().splitlines()
    if lines and len(lines[-1].split()) < width:
        lines.pop()
    with warnings.catch_warnings(action="ignore"):  # An empty table is refused below.
        table = np.loadtxt(lines, ndmin=2)
    if len(table) < 2 or table.shape[1] != width:
        raise ValueError(f"it needs two or more frames of {width} numbers")
    if not (np.abs(table) < 1e12).all():
        raise ValueError("a frame holds something other than finite numbers")
    return table


def _positions(joints: list[_Joint], table: Floats) -> list[Floats]:
    columns = iter(table.T)
    offsets, rotations = [], []
    for joint in joints:
        offset, rotation = (
            np.tile(joint.offset, (len(table), 1)),
            np.broadcast_to(np.eye(3), (len(table), 3, 3)),
        )
        for channel in joint.channels:
            axis = "xyz".index(channel[0])
            if channel.endswith("position"):
                offset[:, axis] = next(columns)
            else:
                rotation = rotation @ about_axis(axis, np.radians(next(columns)))
        offsets.append(offset)
        rotations.append(rotation)
    return forward_kinematics([joint.parent for joint in joints], offsets, rotations)


FORMAT = DatasetFormat("BVH motion capture", lambda path: path.suffix.lower() == ".bvh", _read)
