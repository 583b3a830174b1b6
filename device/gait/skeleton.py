"""Heel strikes from a skeleton: a foot lands when farthest ahead of the hips, and leaves from behind."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from ...core.recording import Recording
from ...firmware_bridge.datasets._kinematics import ORIENTATION, POSITION
from ..segmentation.body import by_joint
from ..segmentation.extrema import SMOOTHING, main_extrema, moving_average
from ..segmentation.offline import swings_for
from ..segmentation.poses import RATE_HZ, PoseLayout, poses_of
from ..signal.resample import Frames
from .marks import SIDES, Gap, Mark, Strike
from .turns import TurnFinder

#: A foot that moves less than this against the hips is shifting weight.
MIN_REACH_M = 0.08
#: About a stride, over which the hips' twisting cancels.
_TURN_SMOOTHING = round(1.1 * RATE_HZ)


def shows_steps(recording: Recording) -> bool:
    """It has the positions of both hips and ankles, or the orientations of both thighs and shanks."""
    for channels, joints in ((POSITION, ("hip", "ankle")), (ORIENTATION, ("hip", "knee"))):
        found = by_joint(samples.sensor for samples in recording.sensors if samples.has(channels))
        if all(f"{side}_{joint}" in found for side in SIDES for joint in joints):
            return True
    return False


def skeleton_marks(recording: Recording, layout: PoseLayout, stretches: Sequence[Frames]) -> list[Mark]:
    """In order of time."""
    marks: list[Mark] = []
    for frames in stretches:
        for side in SIDES:
            marks += _strikes(frames, layout.columns([f"{side}_ankle"])[0], side)
        marks.append(Gap(float(frames.time_s[-1]) + 1 / RATE_HZ))
    if layout.kind == "positions":
        hips = replace(layout.only(["left_hip", "right_hip"]), keep_heading=True)
        for frames in poses_of(recording, hips):
            marks += _turns(frames, hips.columns(["left_hip"])) if len(frames) > 2 else []
    return sorted(marks, key=attrgetter("time_s"))


def _strikes(frames: Frames, column: int, side: str) -> Iterator[Strike]:
    ahead_m = moving_average(frames.values[:, column], SMOOTHING)
    toe_off_s = None
    for point in main_extrema(frames.time_s, ahead_m, np.maximum(swings_for(ahead_m), MIN_REACH_M)):
        if point.is_maximum:
            yield Strike(point.time_s, side, toe_off_s)
        toe_off_s = point.time_s


def _turns(frames: Frames, columns: Sequence[int]) -> list[Mark]:
    heading_rad = np.unwrap(np.arctan2(frames.values[:, columns[1]], frames.values[:, columns[0]]))
    finder = TurnFinder(RATE_HZ, frames.time_s.item)
    return finder.push(np.gradient(moving_average(heading_rad, _TURN_SMOOTHING)) * RATE_HZ) + finder.close()
