"""From sensors to poses: one row of coordinates for each frame, as equation 5 of Valtazanos et al.

Joint positions are taken from the hips and turned to face forward. Orientations become positions by forward
kinematics. Raw inertial sensors have no body model, so their recent rotation stands in for a pose.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import ACC, GYR, LINEAR_ACC, Floats, Samples
from ...firmware_bridge.datasets._kinematics import ORIENTATION, POSITION, about_axis, from_quaternions
from ..signal.filters import usable
from ..signal.resample import Frames, Resampler
from .body import by_joint, joint_of, limb_group

RATE_HZ = 30.0
#: The channels that each kind of layout reads, the richest first.
KINDS = {
    "positions": POSITION,
    "orientations": ORIENTATION,
    "rotation": GYR,
    "acceleration": ACC,
    "linear": LINEAR_ACC,
}
DIRECTIONS = ("forward", "left", "up")
LIMBS_M = {"thigh": 0.42, "shank": 0.42, "upper_arm": 0.32, "forearm": 0.25}
#: For each limb: the joint that it hangs from, and the joint at its end.
_LIMB_ENDS = {
    "thigh": ("hip", "knee"),
    "shank": ("knee", "ankle"),
    "upper_arm": ("shoulder", "elbow"),
    "forearm": ("elbow", "wrist"),
}
#: A leaky integral over the last second, scaled so that a swinging limb gives about the metres it travels.
_MEMORY = np.exp(-np.arange(RATE_HZ) / (0.25 * RATE_HZ)) / RATE_HZ
#: The frames that a sensor keeps from its earlier chunks while another is silent.
_MAX_WAITING = round(60 * RATE_HZ)
_SCALES = {"rotation": 0.5, "acceleration": 0.25, "linear": 0.25}


@dataclass(frozen=True, kw_only=True)
class PoseLayout:
    """How poses are made from sensors. All of it is JSON, so a model can keep it."""

    kind: str
    sensors: tuple[str, ...]
    #: The points whose three coordinates make a pose, in order.
    points: tuple[str, ...]
    #: For positions: the world's upward axis, 0 to 2. Orientations have z up.
    up: int = 2
    #: For orientations: the angle from the first sensor's heading to the wearer's.
    forward_rad: float = 0.0
    limbs_m: Mapping[str, float] | None = None
    keep_heading: bool = False

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> PoseLayout:
        """From what `dataclasses.asdict` gave. Raises ValueError, KeyError or TypeError on anything else."""
        limbs_m = settings["limbs_m"]
        layout = cls(
            kind=settings["kind"],
            sensors=tuple(map(str, settings["sensors"])),
            points=tuple(map(str, settings["points"])),
            up=(0, 1, 2).index(settings["up"]),
            forward_rad=float(settings["forward_rad"]),
            limbs_m=limbs_m and {limb: float(limbs_m[limb]) for limb in LIMBS_M},
            keep_heading=bool(settings["keep_heading"]),
        )
        made = _limb_ends(layout.sensors) if layout.kind == "orientations" else layout.sensors
        if layout.kind not in KINDS or not made or layout.points != made:
            raise ValueError("its sensors do not give its points")
        return layout

    @property
    def has_body_model(self) -> bool:
        return self.kind in ("positions", "orientations")

    def default_groups(self) -> dict[str, tuple[str, ...]]:
        """Knees and ankles as in the paper, and elbows and wrists. Failing those, sensors by limb."""
        groups: dict[str, tuple[str, ...]] = {}
        for point in self.points:
            if not self.has_body_model or joint_of(point).endswith(("knee", "ankle", "elbow", "wrist")):
                groups[limb_group(point)] = (*groups.get(limb_group(point), ()), point)
        order = [name for name in ("legs", "arms", "trunk") if name in groups]
        return {name: groups[name] for name in order} or {"body": self.points}

    def resolve(self, names: Sequence[str]) -> tuple[str, ...]:
        """The points of these names. A joint also answers to a plain name, such as left_knee."""
        known = by_joint(self.points) | {point: point for point in self.points}
        if unknown := [name for name in names if name not in known]:
            raise LatentwalkError(
                f"There is no joint or sensor {unknown[0]!r}. Choose from {', '.join(self.points)}."
            )
        return tuple(known[name] for name in names)

    def columns(self, names: Sequence[str]) -> list[int]:
        return [3 * self.points.index(point) + axis for point in self.resolve(names) for axis in range(3)]

    def only(self, names: Sequence[str]) -> PoseLayout:
        """The same poses of these points, from no more sensors than they need."""
        if self.kind == "orientations":
            return self
        needed, joints = set(self.resolve(names)), by_joint(self.sensors)
        if self.kind == "positions":
            hips = [joints.get(f"{side}_hip", "") for side in ("left", "right")]
            needed.update(hips if all(hips) else self.sensors[:1])
        kept = tuple(sensor for sensor in self.sensors if sensor in needed)
        return replace(self, sensors=kept, points=kept)


class PoseStream:
    """Lines the sensors up on one clock and makes poses. Nothing looks ahead."""

    def __init__(self, layout: PoseLayout) -> None:
        self._layout = layout
        self._resamplers = {sensor: Resampler(RATE_HZ, origin_s=0.0) for sensor in layout.sensors}
        width = 9 if layout.kind == "orientations" else 3
        #: For each sensor, rows of its tick, when that was known, and its values.
        self._waiting: dict[str, Floats] = dict.fromkeys(layout.sensors, np.empty((0, 2 + width)))
        self._last_tick = -np.inf
        self._standing: Floats | None = None
        self._recent: Floats = np.empty(0)

    def push(self, samples: Samples) -> list[Frames]:
        """The poses that every sensor has now reached."""
        values = samples.columns(KINDS[self._layout.kind])
        if self._layout.kind == "orientations":
            # A quaternion and its negative are one rotation, so only matrices can be averaged.
            values = from_quaternions(values).reshape(-1, 9)
        stretches = self._resamplers[samples.sensor].push(samples.time_s, values)
        rows = (np.column_stack((np.rint(f.time_s * RATE_HZ), f.known_s, f.values)) for f in stretches)
        self._waiting[samples.sensor] = np.concatenate((self._waiting[samples.sensor][-_MAX_WAITING:], *rows))
        if not all(map(len, self._waiting.values())):
            return []
        ticks, counts = np.unique(
            np.concatenate([w[:, 0] for w in self._waiting.values()]), return_counts=True
        )
        ticks, reached = ticks[counts == len(self._waiting)], min(w[-1, 0] for w in self._waiting.values())
        table = np.stack([w[w[:, 0].searchsorted(ticks)] for w in self._waiting.values()], axis=1)
        self._waiting = {sensor: w[w[:, 0] > reached] for sensor, w in self._waiting.items()}
        return [
            self._frames(part)
            for part in np.split(table, np.flatnonzero(np.diff(ticks) > 1) + 1)
            if len(part)
        ]

    def awaits(self, sensor: str) -> bool:
        """Whether there can be no further pose until this sensor is heard again."""
        return not len(self._waiting[sensor])

    def _frames(self, table: Floats) -> Frames:
        ticks, values = table[:, 0, 0], table[:, :, 2:]
        fresh, self._last_tick = bool(ticks[0] > self._last_tick + 1), ticks[-1]
        if self._layout.kind == "positions":
            poses = _from_positions(self._layout, values)
        elif self._layout.kind == "orientations":
            rotations = values.reshape(len(values), -1, 3, 3)
            self._standing = rotations[0] if self._standing is None else self._standing
            poses = _from_orientations(self._layout, rotations, self._standing)
        else:
            poses = self._from_rates(values.reshape(len(values), -1), fresh)
        # A frame is the mean of the period that it ends.
        return Frames(
            (ticks - 0.5) / RATE_HZ, poses.reshape(len(poses), -1), table[:, :, 1].max(axis=1), fresh
        )

    def _from_rates(self, values: Floats, fresh: bool) -> Floats:
        rows = np.concatenate(
            (np.repeat(values[:1], len(_MEMORY) - 1, axis=0) if fresh else self._recent, values)
        )
        self._recent = rows[len(values) :].copy()
        # Gravity and a gyroscope's offset would otherwise be the largest part of the pose.
        kernel = (_MEMORY - _MEMORY.mean()) * _SCALES[self._layout.kind]
        return np.column_stack([np.convolve(column, kernel, "valid") for column in rows.T])


def _from_positions(layout: PoseLayout, positions: Floats) -> Floats:
    positions = positions[:, :, [(layout.up + 1) % 3, (layout.up + 2) % 3, layout.up]]
    joints = by_joint(layout.sensors)
    if "left_hip" not in joints or "right_hip" not in joints:
        return positions - positions[:, :1]
    left, right = (positions[:, layout.sensors.index(joints[f"{side}_hip"])] for side in ("left", "right"))
    heading_rad = np.arctan2(right[:, 0] - left[:, 0], left[:, 1] - right[:, 1]) * (not layout.keep_heading)
    poses: Floats = (positions - (left + right)[:, None] / 2) @ about_axis(2, heading_rad)
    return poses


def _from_orientations(layout: PoseLayout, rotations: Floats, standing: Floats) -> Floats:
    """In the first frame every limb hangs straight down, which tells how each sensor is mounted."""
    since_standing = rotations @ standing.transpose(0, 2, 1)
    mean = since_standing.sum(axis=1)
    heading_rad = np.arctan2(mean[:, 1, 0] - mean[:, 0, 1], mean[:, 0, 0] + mean[:, 1, 1]) * (
        not layout.keep_heading
    )
    level_axis = standing[0][:, np.abs(standing[0][2]).argmin()]
    heading_rad += np.arctan2(level_axis[1], level_axis[0]) + layout.forward_rad
    ends: dict[str, Floats] = {}
    for sensor, limb, start, end in _limbs(layout.sensors):
        hanging = -since_standing[:, layout.sensors.index(sensor), :, 2] * (layout.limbs_m or LIMBS_M)[limb]
        ends[end] = ends.get(start, 0.0) + hanging
    poses: Floats = np.stack([ends[point] for point in layout.points], axis=1) @ about_axis(2, heading_rad)
    return poses


def _limbs(sensors: Sequence[str]) -> list[tuple[str, str, str, str]]:
    """Each limb that wears a sensor, from the trunk outward: the sensor, the limb and its two joints."""
    joints = by_joint(sensors)
    return [
        (joints[f"{side}{start}"], limb, f"{side}{start}", f"{side}{end}")
        for side in ("left_", "right_", "")
        for limb, (start, end) in _LIMB_ENDS.items()
        if f"{side}{start}" in joints
    ]


def _limb_ends(sensors: Sequence[str]) -> tuple[str, ...]:
    return tuple(end for *_, end in _limbs(sensors))


def poses_of(recording: Recording, layout: PoseLayout) -> list[Frames]:
    """One `Frames` for each unbroken stretch."""
    stream = PoseStream(layout)
    sensors = (replace(recording.sensor(n).select(KINDS[layout.kind]), sensor=n) for n in layout.sensors)
    return [frames for samples in sensors for frames in stream.push(usable(samples))]


def find_layout(
    recording: Recording, *, limbs_m: Mapping[str, float] | None = None, keep_heading: bool = False
) -> PoseLayout:
    """The richest kind of pose that the recording allows."""
    for kind, channels in KINDS.items():
        own = [s for s in recording.sensors if s.has(channels) and np.nan_to_num(s.columns(channels)).any()]
        names = tuple(samples.sensor or recording.placement or "waist" for samples in own)
        if kind == "positions" and len(own) > 1:
            return PoseLayout(
                kind=kind, sensors=names, points=names, up=_up_axis(own), keep_heading=keep_heading
            )
        if kind == "orientations" and _limbs(names):
            layout = PoseLayout(
                kind=kind,
                sensors=names,
                points=_limb_ends(names),
                limbs_m={**LIMBS_M, **(limbs_m or {})},
                keep_heading=keep_heading,
            )
            return replace(layout, forward_rad=_forward_rad(recording, layout))
        if own and kind in _SCALES:
            return PoseLayout(kind=kind, sensors=names, points=names)
    raise LatentwalkError(
        f"{recording.name or 'The recording'} holds no motion to segment. Give BVH, inertial sensors, or "
        "orientations in columns named like left_thigh.quat_w."
    )


def _up_axis(joints: Sequence[Samples]) -> int:
    """The axis along which the legs are longest. BVH has y up unless they say otherwise."""
    named = {joint_of(samples.sensor): samples.columns(POSITION) for samples in joints}
    if "left_hip" not in named or "left_ankle" not in named:
        return 1
    return int(
        np.abs(np.nanmean(named["left_hip"], axis=0) - np.nanmean(named["left_ankle"], axis=0)).argmax()
    )


def _forward_rad(recording: Recording, layout: PoseLayout) -> float:
    """Limbs swing mostly to and fro, and a knee bends forward of the line from hip to ankle."""
    stretches = poses_of(recording, layout)
    if not stretches:
        return 0.0
    level = np.concatenate([frames.values for frames in stretches]).reshape(-1, len(layout.points), 3)[
        :, :, :2
    ]
    swings = (level - level.mean(axis=0)).reshape(-1, 2)
    forward = np.linalg.eigh(swings.T @ swings)[1][:, -1]
    means = dict(zip(layout.points, level.mean(axis=0) @ forward, strict=True))
    bend = sum(
        2 * at - means.get(name.replace("knee", "ankle"), 0) for name, at in means.items() if "knee" in name
    )
    forward = -forward if bend < 0 else forward
    return float(np.arctan2(forward[1], forward[0]))
