"""Segmentation as the samples come: a sparse GP that has learned Isomap's coordinate takes its place."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import LatentwalkError, refuse_newer
from ...core.samples import Floats
from ..maths.gp import FixedGP, checked_array, damaged_model
from ..maths.onnx_session import OpenGraph
from ..model import Part
from ..signal.filters import Lookaround, View, running_max
from ..signal.resample import Frames
from .extrema import SMOOTHING, Extremum, Zigzag, moving_average, vertices
from .offline import MIN_INTERVAL_S, RANGE_REACH, SWING_SHARE, period_of, speed_mps
from .poses import RATE_HZ, PoseLayout

SEGMENTATION_VERSION = 1
#: Longer motion is told in pieces, which bounds both the state and the wait.
PIECE_S = 60.0
#: Beyond this share of its prior variance the GP falls back on its mean, so its extrema mean nothing.
MAX_VARIANCE_SHARE = 0.8
_AFTER = 11
_BEFORE = 2 * RANGE_REACH + SMOOTHING

#: An event's type, the time of the last sample that it needed, and its details.
Told = tuple[str, float, dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class GroupMapping:
    """From one group's poses to its latent coordinate."""

    name: str
    columns: list[int]
    predict: Callable[[Floats], tuple[Floats, Floats]]
    max_variance: float
    active_above_mps: float
    min_swing_m: float


def read_mappings(part: Part, open_graph: OpenGraph | None = None) -> tuple[PoseLayout, list[GroupMapping]]:
    version = part.settings.get("version")
    refuse_newer("The segmentation part has", version, SEGMENTATION_VERSION)
    try:
        layout = PoseLayout.from_settings(part.settings["layout"])
        groups = {name: layout.columns(points) for name, points in part.settings["groups"].items()}
        if version != SEGMENTATION_VERSION or not groups:
            raise ValueError("no version or no groups")
    except (ValueError, KeyError, TypeError, AttributeError, LatentwalkError):
        raise damaged_model("its segmentation part has settings that no release writes") from None
    mappings = []
    for index, (name, columns) in enumerate(groups.items()):
        gp = FixedGP.from_arrays(part.arrays, f"group{index}_", inputs=len(columns), outputs=1)
        speed, swing = checked_array(part.arrays, f"group{index}_thresholds", (2,)).tolist()
        names = [f"pose{index}"], [f"latent{index}", f"variance{index}"]
        predict: Callable[[Floats], Any] = open_graph(part.graph, *names) if open_graph else gp.predict
        mappings.append(
            GroupMapping(
                name=name,
                columns=columns,
                predict=predict,
                max_variance=MAX_VARIANCE_SHARE * float(gp.prior_variance[0]),
                active_above_mps=speed,
                min_swing_m=swing,
            )
        )
    return layout, mappings


class OnlineSegmenter:
    """One group over one unbroken stretch. What it tells never depends on how the frames were cut."""

    def __init__(self, mapping: GroupMapping) -> None:
        self._mapping = mapping
        self._around = Lookaround(RATE_HZ, _BEFORE, _AFTER)
        self._motion: _Motion | None = None

    def push(self, frames: Frames) -> list[Told]:
        poses = frames.values[:, self._mapping.columns]
        latent, variance = self._mapping.predict(poses)
        # Single precision drops the last bits, which depend on where the chunks were cut.
        columns = frames.time_s, frames.known_s, latent.astype(np.float32), variance, poses
        return self._judge(self._around.push(frames, np.column_stack(columns)))

    def close(self) -> list[Told]:
        view = self._around.close()
        return self._judge(view) + self._end(float(view.values[-1, 1]), "gap")

    def _judge(self, view: View) -> list[Told]:
        mapping, rows, now = self._mapping, view.values, np.arange(view.first, view.last)
        curve = moving_average(rows[:, 2], SMOOTHING)
        recent_range = (running_max(curve, RANGE_REACH) + running_max(-curve, RANGE_REACH))[now - RANGE_REACH]
        columns = (
            rows[now, 0],
            rows[now + _AFTER, 1],
            speed_mps(rows[:, 4:])[now] > mapping.active_above_mps,
            rows[now, 3] <= mapping.max_variance,
            vertices(curve)[now - 1] / RATE_HZ,
            curve[now],
            np.maximum(SWING_SHARE * recent_range, mapping.min_swing_m),
        )
        told: list[Told] = []
        for time_s, known_s, active, familiar, shift_s, value, swing in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            if active:
                self._motion = self._motion or _Motion(time_s)
                self._motion.extend(time_s, familiar=familiar)
            if self._motion is None:
                continue
            if familiar and (point := self._motion.follow(Extremum(time_s + shift_s, False, value), swing)):
                told.append(("segment_point", known_s, {"group": mapping.name, **point}))
            if time_s - self._motion.end_s >= MIN_INTERVAL_S - 1e-6:
                told += self._end(known_s, "stop")
            elif active and time_s - self._motion.start_s >= PIECE_S - 1e-6:
                told.append(self._tell(self._motion, known_s, "continues"))
        return told

    def _end(self, known_s: float, ended_by: str) -> list[Told]:
        motion, self._motion = self._motion, None
        if motion is None or motion.end_s - motion.first_s < MIN_INTERVAL_S - 1e-6:
            return []
        return [self._tell(motion, known_s, ended_by)]

    def _tell(self, motion: _Motion, known_s: float, ended_by: str) -> Told:
        return (
            "motion_interval",
            known_s,
            {"group": self._mapping.name, **motion.take(), "ended_by": ended_by},
        )


class _Motion:
    """An active interval that is still open."""

    def __init__(self, start_s: float) -> None:
        self.first_s = self.start_s = self.end_s = start_s
        self._zigzag = Zigzag()
        self._latest_s: deque[float] = deque(maxlen=3)
        self._cycles_s: list[float] = []
        self._points = self._frames = self._unfamiliar = 0

    def extend(self, time_s: float, *, familiar: bool) -> None:
        self.end_s = time_s
        self._frames += 1
        self._unfamiliar += not familiar

    def follow(self, point: Extremum, swing: float) -> dict[str, Any] | None:
        """The segmentation point that this frame confirms, if any."""
        found = self._zigzag.push(point, swing)
        if found is None:
            return None
        self._points += 1
        self._latest_s.append(found.time_s)
        whole = len(self._latest_s) == 3
        self._cycles_s += [found.time_s - self._latest_s[0]] * whole
        return {
            "kind": "maximum" if found.is_maximum else "minimum",
            "point_time_s": round(found.time_s, 3),
            "period_s": round(self._cycles_s[-1], 3) if whole else None,
        }

    def take(self) -> dict[str, Any]:
        """The figures since the last call."""
        period_s = period_of(np.array(self._cycles_s))
        figures = {
            "start_s": round(self.start_s, 3),
            "end_s": round(self.end_s, 3),
            "points": self._points,
            "period_s": period_s and round(period_s, 3),
            "unfamiliar_percent": round(100 * self._unfamiliar / max(self._frames, 1), 1),
        }
        self.start_s, self._cycles_s = self.end_s, []
        self._points = self._frames = self._unfamiliar = 0
        return figures
