"""Valtazanos et al.'s two segmentations of a whole recording: by each joint, and in one latent dimension."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Floats
from ..signal.filters import running_max, runs
from ..signal.resample import Frames
from .extrema import (
    SMOOTHING,
    Extremum,
    cycles_s,
    local_extrema,
    main_extrema,
    moving_average,
    similarity_errors_s,
    times_s,
)
from .isomap import Isomap
from .poses import DIRECTIONS, RATE_HZ, PoseLayout, find_layout, poses_of

#: Motion is active above both this speed and this share of the recording's brisker moments.
MIN_SPEED_MPS = 0.06
ACTIVE_SHARE = 0.15
#: Shorter lulls are part of the motion, and shorter motion is a twitch.
MIN_INTERVAL_S = 1.0
#: An extremum must stand out by this share of the curve's range nearby.
SWING_SHARE = 0.4
MIN_SWING_M = 0.01
RANGE_REACH = round(1.25 * RATE_HZ)


@dataclass(frozen=True)
class Interval:
    start_s: float
    end_s: float
    #: "active", "still" or "missing".
    state: str
    period_s: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Segmentation:
    """One group of joints or sensors."""

    group: str
    points: tuple[str, ...]
    time_s: Floats
    #: [frame, 3 * point], and the latent coordinate of each frame.
    poses: Floats
    latent: Floats
    active: NDArray[np.bool_]
    extrema: list[Extremum]
    intervals: list[Interval]
    period_s: float | None
    #: The model-based points: every extremum of each joint in each direction. Empty without a body model.
    joint_extrema: dict[tuple[str, str], list[Extremum]]

    @property
    def similarity_error_s(self) -> float | None:
        pooled = [point for points in self.joint_extrema.values() for point in points]
        errors_s = similarity_errors_s(self.extrema, pooled)
        return float(errors_s.mean()) if len(errors_s) else None

    def to_dict(self) -> dict[str, Any]:
        error_s = self.similarity_error_s
        model_based: dict[str, dict[str, Any]] = {}
        for (point, direction), extrema in self.joint_extrema.items():
            model_based.setdefault(point, {})[direction] = _listed(extrema)
        return {
            "group": self.group,
            "points": self.points,
            "period_s": _rounded(self.period_s),
            "similarity_error_s": _rounded(error_s),
            "similarity_error_percent": None
            if error_s is None or not self.period_s
            else round(100 * error_s / self.period_s, 2),
            "intervals": [
                {
                    "start_s": _rounded(i.start_s),
                    "end_s": _rounded(i.end_s),
                    "state": i.state,
                    "period_s": _rounded(i.period_s),
                }
                for i in self.intervals
            ],
            **_listed(self.extrema),
            "model_based": model_based or None,
        }


def segment(
    recording: Recording,
    *,
    groups: Mapping[str, Sequence[str]] | None = None,
    layout: PoseLayout | None = None,
    smoothing: int = SMOOTHING,
) -> list[Segmentation]:
    """One segmentation for each group: by default the legs and the arms, apart."""
    layout = layout or find_layout(recording)
    groups = {name: layout.resolve(points) for name, points in (groups or layout.default_groups()).items()}
    layout = layout.only([point for points in groups.values() for point in points])
    stretches = [frames for frames in poses_of(recording, layout) if len(frames) >= MIN_INTERVAL_S * RATE_HZ]
    if not stretches:
        raise LatentwalkError(
            f"{recording.name or 'The recording'} has no unbroken {MIN_INTERVAL_S:.0f} s in which all its "
            "sensors were heard. Give a longer recording, or fewer sensors with --sensor."
        )
    return [_segment_group(name, tuple(own), layout, stretches, smoothing) for name, own in groups.items()]


def swings_for(curve: Floats) -> Floats:
    ranges = running_max(curve, RANGE_REACH) + running_max(-curve, RANGE_REACH)
    return np.maximum(SWING_SHARE * ranges, MIN_SWING_M)


def _segment_group(
    name: str, points: tuple[str, ...], layout: PoseLayout, stretches: Sequence[Frames], smoothing: int
) -> Segmentation:
    columns = layout.columns(points)
    time_s = np.concatenate([frames.time_s for frames in stretches])
    poses = np.concatenate([frames.values[:, columns] for frames in stretches])
    spans = [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, stretches)]))]
    speed = np.concatenate([speed_mps(poses[span]) for span in spans])
    threshold = active_above_mps(speed)
    active = np.concatenate([_settled(speed[span] > threshold) for span in spans])
    # Fitted to the motion alone, or the one dimension would be spent on sitting against standing.
    latent = Isomap.fit(poses[active] if active.any() else poses).embed(poses)
    extrema: list[Extremum] = []
    intervals: list[Interval] = []
    cycles = [np.empty(0)]
    joint_extrema: dict[tuple[str, str], list[Extremum]] = {}
    for span in spans:
        times, curve = time_s[span], moving_average(latent[span], smoothing)
        latent[span], swings = curve, swings_for(curve)
        edges_s = np.append(times, times[-1] + 1 / RATE_HZ) - 0.5 / RATE_HZ
        if intervals:
            intervals.append(Interval(intervals[-1].end_s, float(edges_s[0]), "missing"))
        own = [Interval(float(edges_s[a]), float(edges_s[b]), "still") for a, b in runs(~active[span])]
        for first, last in runs(active[span]):
            found = main_extrema(times[first:last], curve[first:last], swings[first:last])
            extrema += found
            cycles.append(cycles_s(found))
            own.append(Interval(float(edges_s[first]), float(edges_s[last]), "active", period_of(cycles[-1])))
        intervals += sorted(own, key=lambda interval: interval.start_s)
        for column in range(len(columns) if layout.has_body_model else 0):
            key = points[column // 3], DIRECTIONS[column % 3]
            joint_extrema.setdefault(key, []).extend(
                local_extrema(times, moving_average(poses[span, column], smoothing))
            )
    return Segmentation(
        group=name,
        points=points,
        time_s=time_s,
        poses=poses,
        latent=latent,
        active=active,
        extrema=extrema,
        intervals=intervals,
        period_s=period_of(np.concatenate(cycles)),
        joint_extrema=joint_extrema,
    )


def speed_mps(poses: Floats) -> Floats:
    """The speed of a typical point. It is taken over several frames, so that jitter is not motion."""
    smoothed = np.column_stack([moving_average(column, SMOOTHING) for column in poses.T])
    squared = (np.gradient(smoothed, axis=0) ** 2).sum(axis=1) / (poses.shape[1] / 3)
    return moving_average(np.sqrt(squared) * RATE_HZ, round(RATE_HZ / 2))


def active_above_mps(speed: Floats) -> float:
    return max(MIN_SPEED_MPS, ACTIVE_SHARE * float(np.percentile(speed, 95)))


def _settled(active: NDArray[np.bool_]) -> NDArray[np.bool_]:
    for state in (False, True):
        for first, last in runs(active == state):
            if last - first < MIN_INTERVAL_S * RATE_HZ:
                active[first:last] = not state
    return active


def period_of(cycles: Floats) -> float | None:
    return float(np.median(cycles)) if len(cycles) else None


def _listed(extrema: list[Extremum]) -> dict[str, list[float]]:
    return {
        f"{name}_s": times_s(extrema, maxima=name == "maxima").round(3).tolist()
        for name in ("minima", "maxima")
    }


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3) + 0.0
