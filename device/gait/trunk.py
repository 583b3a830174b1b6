"""Heel strikes, step lengths and turns from one sensor on the trunk, at any pace and in any mounting."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats
from ..signal.filters import Indices, Lookaround, View, gaussian, running_max, runs, smooth
from ..signal.resample import Frames
from . import step_network, step_signals
from .marks import Mark, Strike
from .step_length import rise_m, step_length_m
from .step_network import StepNetwork
from .step_signals import FRAMES_A_ROW
from .turns import TurnFinder, yaw_rate
from .waist import RATE_HZ, brisk_landings

#: The network's belief in a landing, summed over the rows around it, from which it counts if it is due.
MIN_BELIEF = 0.1
#: From this belief, and this much in walking, a landing counts at any time and helps to begin a bout.
SURE_BELIEF, SURE_OF_WALKING = 0.4, 0.8
#: A step is due between these shares of the usual step time after a sure one.
EARLY_SHARE, LATE_SHARE = 0.7, 1.4
#: An earlier landing must have this share of the usual belief.
EARLY_BELIEF_SHARE = 0.75
#: Below this belief, a landing must have these shares of the largest jolt and lift of the last three seconds.
PLAIN_BELIEF, MIN_JOLT_SHARE, MIN_LIFT_SHARE = 0.8, 0.15, 0.1
#: A first step with this share of the next ones' jolt is no mere push.
FIRM_SHARE = 0.75
#: Between longer-parted strikes the wearer stood, so the trunk's rise says nothing of the step.
MAX_STEP_S = 3.0
#: No step changes the smoothed acceleration by less than this in 0.24 s. The network rests where none does.
MIN_STIR_MPS2 = 0.15

# All in rows.
_APART = 6
_AROUND = np.arange(-3, 4)
_WHOLE_BELIEF = 3.7
#: Low enough that a network that is sure keeps its own timing.
_BACKUP_LOG_ODDS = 0.2
_STIR_SPAN, _STIR_REACH = 6, 8
_REACH = step_signals.REACH + step_network.REACH + _APART
#: The network's layers stay in the processor's cache for this many rows.
_BLOCK = 1500
# All in frames.
_RISE_SMOOTHING = gaussian(1.5, 5)
_NEAR, _LANDING = 150, 10


class TrunkDetector:
    """Frames hold acceleration, then rotation if there is a gyroscope. `height_m` scales the lengths."""

    def __init__(self, network: StepNetwork, height_m: float) -> None:
        self._network, self._height_m = network, height_m
        self._around = Lookaround(RATE_HZ, FRAMES_A_ROW * (_REACH + 1), FRAMES_A_ROW * (_REACH + 1))
        self._turns = TurnFinder(RATE_HZ, self._around.time_s)
        #: The frame of the last strike, counted from the start of the stretch.
        self._last = -np.inf
        self._steps: deque[float] = deque(maxlen=5)
        self._beliefs: deque[float] = deque(maxlen=5)

    def push(self, frames: Frames) -> list[Mark]:
        return self._judge(self._around.push(frames, frames.values))

    def close(self) -> list[Mark]:
        return self._judge(self._around.close()) + self._turns.close()

    def _judge(self, view: View) -> list[Mark]:
        if view.first == view.last:
            return []
        marks: list[Mark] = []
        if view.values.shape[1] == 6:
            marks += self._turns.push(yaw_rate(view.values, view.first, view.last))
        # Rows stand on the even frames of the stretch, wherever the chunks were cut.
        skipped = view.offset % FRAMES_A_ROW
        acc = view.values[skipped:, :3]
        first, last = (-((skipped - frame) // FRAMES_A_ROW) for frame in (view.first, view.last))
        stirs = _stirs(acc, first, last)
        for start, end in _blocks(stirs):
            context = acc[FRAMES_A_ROW * (first + start - _REACH) : FRAMES_A_ROW * (first + end + _REACH)]
            offset = view.offset + skipped + FRAMES_A_ROW * (first + start - _REACH)
            marks += self._strikes(context, offset, stirs[start:end])
        return marks

    def _strikes(self, acc: Floats, offset: int, stirs: NDArray[np.bool_]) -> list[Mark]:
        """In all but the `_REACH` rows at each end. `offset` is the number of the first frame."""
        signals = step_signals.step_signals(acc)[:, step_signals.REACH : -step_signals.REACH]
        landing, walking = self._network.log_odds(signals)
        _back_up(landing, walking, acc)
        tops = _APART + np.flatnonzero((landing == running_max(landing, _APART))[_APART:-_APART] & stirs)
        beliefs = _chance(landing[tops[:, None] + _AROUND]).sum(axis=1) / _WHOLE_BELIEF
        # The size of the acceleration follows its upward part, and no tilt of the trunk disturbs it.
        upward = smooth(np.sqrt(np.einsum("ij,ij->i", acc, acc)), _RISE_SMOOTHING)
        beliefs = _checked(beliefs, acc, upward, FRAMES_A_ROW * (tops + _REACH - _APART))
        tops, beliefs = tops[beliefs > 0], beliefs[beliefs > 0]
        if not len(tops):
            return []
        frames = (
            offset
            + FRAMES_A_ROW * (tops + _REACH - _APART)
            + _between_rows(_chance(landing[tops[:, None] + _AROUND]))
        )
        sure = (beliefs >= SURE_BELIEF) & (_chance(walking[tops]) >= SURE_OF_WALKING)
        before = self._last
        kept = np.array([self._takes(*pair) for pair in zip(frames.tolist(), beliefs.tolist(), strict=True)])
        frames = frames[kept]
        strides_m = self._strides_m(upward, np.append(before, frames)[:-1] - offset, frames - offset)
        return [
            Strike(self._around.time_s(frame), convincing=convincing, stride_m=stride_m or None)
            for frame, convincing, stride_m in zip(
                frames.tolist(), sure[kept].tolist(), strides_m.tolist(), strict=True
            )
        ]

    def _takes(self, frame: float, belief: float) -> bool:
        """A doubtful bump in mid-step is a leg being heaved forward, or a stick."""
        step, needed = frame - self._last, SURE_BELIEF
        if step > MAX_STEP_S * RATE_HZ:
            self._steps.clear()
            self._beliefs.clear()
        if self._steps:
            share = step / _middle(self._steps)
            if share < EARLY_SHARE:
                needed = max(needed, EARLY_BELIEF_SHARE * _middle(self._beliefs))
            elif share < LATE_SHARE and self._beliefs[-1] >= SURE_BELIEF:
                needed = MIN_BELIEF
        if belief < needed or step < FRAMES_A_ROW * _APART:
            return False
        if self._beliefs:
            self._steps.append(step)
        self._beliefs.append(belief)
        self._last = frame
        return True

    def _strides_m(self, upward: Floats, starts: Floats, ends: Floats) -> Floats:
        """Zero where the step began with a pause."""
        strides_m, whole = np.zeros(len(ends)), ends - starts <= MAX_STEP_S * RATE_HZ
        rises_m = rise_m(upward, starts[whole], ends[whole], RATE_HZ)
        strides_m[whole] = 2 * step_length_m(rises_m, (ends - starts)[whole] / RATE_HZ, self._height_m)
        return strides_m.round(3)


def _back_up(landing: Floats, walking: Floats, acc: Floats) -> None:
    """Raises the network's log-odds wherever the rhythm rule is sure of a step.

    A network can fail on a sensor unlike any that it has met, and plain walking must never go unseen.
    """
    start = FRAMES_A_ROW * (_REACH - _APART)
    rows = (brisk_landings(acc, start - 2 * _LANDING, len(acc) - start + 2 * _LANDING) - start) / FRAMES_A_ROW
    near = np.rint(rows).astype(np.intp)[:, None] + _AROUND
    inside = (near >= 0) & (near < len(landing))
    odds = np.round(_BACKUP_LOG_ODDS - 0.4 * (near - rows[:, None]) ** 2, 4)
    np.maximum.at(landing, near[inside], odds[inside])
    walking[near[inside]] = np.inf


def _checked(beliefs: Floats, acc: Floats, upward: Floats, frames: Indices) -> Floats:
    """The beliefs in landings at these frames, after a look at how each doubtful one moves the trunk.

    The network can imagine one more step of a walk, which gets zero. It can also take a firm first step for
    the push before it, which is made sure.
    """
    beliefs = np.where(beliefs >= MIN_BELIEF, beliefs, 0.0)
    doubtful = np.flatnonzero((beliefs > 0) & (beliefs < PLAIN_BELIEF))
    if not len(doubtful):
        return beliefs
    rows = frames[doubtful, None] + np.arange(-_NEAR, _NEAR)
    change, lifts = acc[rows + 1] - acc[rows - 1], upward[rows]
    jolts = np.sqrt(np.einsum("ijk,ijk->ij", change, change))
    start, end = _NEAR - _LANDING, _NEAR + _LANDING
    jolt = jolts[:, _NEAR - 4 : end].max(axis=1)
    lift = lifts[:, _NEAR:end].max(axis=1) - lifts[:, start:_NEAR].min(axis=1)
    felt = (jolt > MIN_JOLT_SHARE * jolts[:, :end].max(axis=1)) & (
        lift > MIN_LIFT_SHARE * np.ptp(lifts[:, :end], axis=1)
    )
    firm = (jolt > FIRM_SHARE * jolts.max(axis=1)) & (jolts[:, :start].max(axis=1) < jolt / 2)
    beliefs[doubtful] = np.maximum(beliefs[doubtful], SURE_BELIEF * firm) * felt
    return beliefs


def _stirs(acc: Floats, first: int, last: int) -> NDArray[np.bool_]:
    """For each of these rows, whether anything moves near it."""
    margin = _STIR_REACH + _STIR_SPAN // 2
    frames = acc[FRAMES_A_ROW * (first - margin) - 2 : FRAMES_A_ROW * (last + margin)].T
    pairs = frames[:, ::2] + frames[:, 1::2]
    calm = pairs[:, 1:] + pairs[:, :-1]
    change = np.abs(calm[:, _STIR_SPAN:] - calm[:, :-_STIR_SPAN])
    largest = np.maximum(np.maximum(change[0], change[1]), change[2])
    return running_max(largest, _STIR_REACH)[_STIR_REACH:-_STIR_REACH] > 4 * MIN_STIR_MPS2


def _blocks(stirs: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Ranges of rows that cover all that stir. A short calm is cheaper to cross than to start again after."""
    spans: list[list[int]] = []
    for start, end in runs(stirs).tolist():
        if spans and start - spans[-1][1] < 2 * _REACH:
            spans[-1][1] = end
        else:
            spans.append([start, end])
    return [(at, min(at + _BLOCK, end)) for start, end in spans for at in range(start, end, _BLOCK)]


def _between_rows(chances: Floats) -> Floats:
    """The middle of the chances around each top, in frames from it. Twentieths are whole milliseconds."""
    weights = np.maximum(chances - 0.1 * chances.max(axis=1, keepdims=True), 0)
    shift: Floats = np.round(20 * FRAMES_A_ROW * (weights * _AROUND).sum(axis=1) / weights.sum(axis=1)) / 20
    return shift


def _chance(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def _middle(values: deque[float]) -> float:
    return sorted(values)[len(values) // 2]
