"""Toe-offs, heel strikes and turns from an inertial sensor on a foot, however it is mounted.

The foot lies flat between strides. In each movement between two flats it pitches toes down until it leaves
the ground, then toes up until the heel lands: the two extremes of its pitch are the two events.
"""

from math import degrees

import numpy as np
from numpy.typing import NDArray

from ...core.samples import GRAVITY_MPS2, Floats
from ..signal.filters import Lookaround, View, gaussian, running_max, runs, smooth
from ..signal.resample import Frames
from .foot_path import stride_length_m
from .marks import Mark, Strike, Turn
from .turns import MIN_TURN_DEG

RATE_HZ = 50.0

#: The foot is flat below both this share of its fastest motion nearby and a floor.
FLAT_SHARE = 0.2
FLAT_RADPS = 0.3
FLAT_JERK_MPS3 = 8.0
MOVEMENT_S = (0.25, 3.5)
MIN_PITCH_DEG = 6.0
#: A step accelerates the foot by at least this much. Tapping it and rocking on it do not.
MIN_SWING_MPS2 = 1.5
#: A stride that changes the heading by this much is part of a turn.
TURNING_STRIDE_DEG = 30.0
TURN_PAUSE_S = 3.0

# All in frames.
_SMOOTH = gaussian(2.0, 6)
_PEAK_REACH = 40
_BRIDGE = 1
_REVERSAL = 10
_FLAT_REACH = 15
_AFTER = _PEAK_REACH + len(_SMOOTH) + 2 * _BRIDGE + _REVERSAL
_BEFORE = round(MOVEMENT_S[1] * RATE_HZ) + _AFTER + 1


class FootDetector:
    """Frames hold acceleration, with or without gravity, then rotation if there is a gyroscope."""

    def __init__(self, side: str) -> None:
        self._side = side
        self._around = Lookaround(RATE_HZ, _BEFORE, _AFTER)
        self._turn: Turn | None = None

    def push(self, frames: Frames) -> list[Mark]:
        view = self._around.push(frames, frames.values)
        return self._judge(view) + self._end_turn(self._around.time_s(view.offset + view.last))

    def close(self) -> list[Mark]:
        return self._judge(self._around.close()) + self._end_turn(np.inf)

    def _judge(self, view: View) -> list[Mark]:
        acc, gyr = view.values[:, :3], view.values[:, 3:]
        jerk_mps3 = np.linalg.norm(np.diff(acc, axis=0, prepend=acc[:1]), axis=1) * RATE_HZ
        turning = smooth(np.linalg.norm(gyr, axis=1), _SMOOTH)
        # Files often fill an absent gyroscope's columns with zeros.
        has_gyroscope = turning > 0
        moving = np.where(
            has_gyroscope,
            _with_reversals(_is_moving(turning, FLAT_RADPS), gyr),
            _is_moving(smooth(jerk_mps3, _SMOOTH), FLAT_JERK_MPS3),
        )
        marks: list[Mark] = []
        for start, end in runs(moving).tolist():
            whole = start > view.real.start and view.first <= end < view.last
            if not whole or not MOVEMENT_S[0] <= (end - start) / RATE_HZ <= MOVEMENT_S[1]:
                continue
            if np.ptp(np.linalg.norm(acc[start:end], axis=1)) < MIN_SWING_MPS2:
                continue
            number = view.offset + start
            if has_gyroscope[start]:
                first, last = _flattest(turning, start, end)
                length_m = None
                # The filter that removes gravity also removes up to half of a stride's length.
                if np.linalg.norm(acc[first]) > GRAVITY_MPS2 / 2:
                    length_m = round(
                        stride_length_m(acc[first : last + 1], gyr[first : last + 1], RATE_HZ), 3
                    )
                marks += self._stride(number, acc[start - 1], gyr[start:end], length_m)
            else:
                landing = (end - start) // 2 + int(jerk_mps3[(start + end) // 2 : end].argmax())
                marks.append(Strike(self._around.time_s(number + landing - 1), self._side))
        return marks

    def _stride(self, number: int, flat_acc: Floats, gyr: Floats, length_m: float | None) -> list[Mark]:
        marks: list[Mark] = []
        events = _pitch_extremes(gyr)
        if events is not None:
            toe_off_s, strike_s = (self._around.time_s(number + row) for row in events)
            marks.append(Strike(strike_s, self._side, toe_off_s, stride_m=length_m))
        start_s, end_s = self._around.time_s(number), self._around.time_s(number + len(gyr))
        marks += self._end_turn(end_s)
        # From flat to flat the pitching cancels, and what rotation is left is the change of heading.
        rotation_rad = gyr.sum(axis=0) / RATE_HZ
        gravity_mps2 = float(np.linalg.norm(flat_acc))
        signed = gravity_mps2 > GRAVITY_MPS2 / 2
        angle_deg = degrees(
            rotation_rad @ flat_acc / gravity_mps2 if signed else np.linalg.norm(rotation_rad)
        )
        turn = self._turn
        if abs(angle_deg) < TURNING_STRIDE_DEG or (turn and turn.angle_deg * angle_deg < 0):
            marks += self._end_turn(np.inf)
        if abs(angle_deg) >= TURNING_STRIDE_DEG:
            turn = self._turn or Turn(end_s, start_s, 0.0)
            self._turn = Turn(end_s, turn.start_s, round(turn.angle_deg + angle_deg, 1), signed)
        return marks

    def _end_turn(self, now_s: float) -> list[Mark]:
        turn = self._turn
        if turn is None or now_s <= turn.time_s + TURN_PAUSE_S:
            return []
        self._turn = None
        return [turn] if abs(turn.angle_deg) >= MIN_TURN_DEG else []


def _is_moving(speed: Floats, floor: float) -> NDArray[np.bool_]:
    """Brief lulls, as when the pitch reverses, are bridged."""
    moving = speed > np.maximum(floor, FLAT_SHARE * running_max(speed, _PEAK_REACH))
    return running_max(-running_max(moving.astype(np.float64), _BRIDGE), _BRIDGE) < 0


def _with_reversals(moving: NDArray[np.bool_], gyr: Floats) -> NDArray[np.bool_]:
    """A slow foot lingers where its pitch reverses. After lying flat, it turns the same way as before."""
    for start, end in runs(~moving).tolist():
        if start > 0 and end < len(gyr) and end - start <= _REVERSAL and gyr[start - 1] @ gyr[end] < 0:
            moving[start:end] = True
    return moving


def _flattest(turning: Floats, start: int, end: int) -> tuple[int, int]:
    """The stillest rows just before and just after a movement."""
    before, after = turning[start - _FLAT_REACH : start], turning[end : end + _FLAT_REACH]
    return start - _FLAT_REACH + int(before.argmin()), end + int(after.argmin())


def _pitch_extremes(gyr: Floats) -> tuple[float, float] | None:
    """The rows of toe-off and heel strike in one movement, or None if the foot hardly pitched."""
    # Taking the mean away leaves the to-and-fro of pitch, even in a turn.
    swaying = gyr - gyr.mean(axis=0)
    pitch_rad = (swaying @ np.linalg.eigh(swaying.T @ swaying)[1][:, -1]).cumsum() / RATE_HZ
    if degrees(np.ptp(pitch_rad)) < MIN_PITCH_DEG:
        return None
    # The axis could point either way. Toes down comes first.
    if pitch_rad @ np.linspace(-1, 1, len(gyr)) < 0:
        pitch_rad = -pitch_rad
    toe_off = int(pitch_rad[:-2].argmin())
    strike = toe_off + 1 + int(pitch_rad[toe_off + 1 :].argmax())
    # Each running sum reaches to the end of its frame.
    return _vertex(pitch_rad, toe_off) + 0.5, _vertex(pitch_rad, strike) + 0.5


def _vertex(curve: Floats, row: int) -> float:
    """Where between rows an extreme lies."""
    if not 0 < row < len(curve) - 1:
        return row
    before, at, after = curve[row - 1 : row + 2].tolist()
    bend = before - 2 * at + after
    return row + (round(min(max((before - after) / (2 * bend), -0.5), 0.5), 3) if bend else 0.0)
