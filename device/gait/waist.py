"""The rhythm rule: heel strikes and turns from the bounce of ordinary walking, in any mounting.

It serves a pocket or a wrist. At the trunk it backs up the step network, and labels the walks it learns from.

Each step drops the body and the landing leg stops the drop, so the size of the acceleration has one hump a
step. The rhythm around a hump says whether it is a step of its own or a ripple on its neighbour.
"""

from typing import NamedTuple

import numpy as np

from ...core.samples import Floats
from ..signal.filters import Indices, Lookaround, View, gaussian, running_max, smooth
from ..signal.resample import Frames
from .marks import Mark, Strike
from .turns import TurnFinder, yaw_rate

RATE_HZ = 50.0

#: Standing sway and sensor noise stay below this rise from trough to top.
MIN_RISE_MPS2 = 0.15
#: A clear step rises this much, and this share of the largest rise around it.
CLEAR_RISE_MPS2 = 0.3
CLEAR_SHARE = 0.25
#: Two steps are at least this share of the usual step time apart.
SPACING = 0.55
#: A faint step, in a turn or on stopping, must come when one is due, and rise this share of the last clear.
FAINT_SHARE = 0.1
FAINT_LATEST = 1.4
#: It must also jolt the sensor by this much in 40 ms. The filter's own rebound after the last step does not.
FAINT_JOLT_MPS2 = 0.4
#: The autocorrelation from which motion counts as rhythmic.
MIN_RHYTHM = 0.45
#: Steps that rise less than this could be fidgeting, so their rhythm must be plainer.
FIRM_RISE_MPS2 = 0.8
MIN_RHYTHM_OF_SOFT_STEPS = 0.55
#: A brisk step's hump is this high, and comes this soon after the last.
BRISK_MPS2, MAX_BRISK_STEP_S = 0.7, 0.8
USUAL_STEP_S = 0.55
MIN_STEP_S = 0.2
_SOFTEN_MPS2 = 0.5

# All in frames.
_FILTER_REACH = 40
_BAND = np.pad(gaussian(4.0, 14), _FILTER_REACH - 14) - gaussian(18.0, _FILTER_REACH)
_LANDING = np.arange(-13, 9)
_LANDING_WEIGHTS = np.exp(-0.5 * ((_LANDING + 2.5) / 4) ** 2)
_NEIGHBOURS = np.arange(-50, 51)
_RHYTHM_HOP = 50
_RHYTHM_WINDOW = np.arange(-130, 126, 2)
_STEP_LAGS = range(6, 41)  # In pairs of frames: 0.24 s to 1.6 s.
_STRIDE_LAGS_END = 76
_LONG_ENOUGH_FOR_A_LIMP = np.arange(_STEP_LAGS.start, _STRIDE_LAGS_END) >= 10
_BEFORE = _RHYTHM_HOP - int(_RHYTHM_WINDOW[0]) + _FILTER_REACH
_AFTER = int(_RHYTHM_WINDOW[-1]) + _FILTER_REACH + 1
_EDGE = 4


class _Hump(NamedTuple):
    time_s: float
    rise_mps2: float
    jolt_mps2: float
    clear: bool
    step_s: float
    rhythmic: bool


class WaistDetector:
    """Frames hold acceleration, then rotation if there is a gyroscope."""

    def __init__(self) -> None:
        self._around = Lookaround(RATE_HZ, _BEFORE, _AFTER)
        self._turns = TurnFinder(RATE_HZ, self._around.time_s)
        self._chooser = _StepChooser()

    def push(self, frames: Frames) -> list[Mark]:
        view = self._around.push(frames, frames.values)
        return self._judge(view) + self._chooser.settle(self._around.time_s(view.offset + view.last) - 0.15)

    def close(self) -> list[Mark]:
        return self._judge(self._around.close()) + self._chooser.settle(np.inf) + self._turns.close()

    def _judge(self, view: View) -> list[Mark]:
        if view.first == view.last:
            return []
        acc = view.values[:, :3]
        marks: list[Mark] = []
        if view.values.shape[1] == 6:
            marks += self._turns.push(yaw_rate(view.values, view.first, view.last))
        bounce = smooth(np.sqrt(np.einsum("ij,ij->i", acc, acc)), _BAND)
        for hump in self._humps(view, bounce):
            marks += self._chooser.push(hump)
        return marks

    def _humps(self, view: View, bounce: Floats) -> list[_Hump]:
        first, last = max(view.first, view.real.start + _EDGE), min(view.last, view.real.stop - _EDGE)
        middle = bounce[first:last]
        is_top = (middle > bounce[first - 1 : last - 1]) & (middle >= bounce[first + 1 : last + 1])
        # From the lowest point of the last 0.4 s.
        rises = bounce + np.concatenate((np.zeros(10), running_max(-bounce, 10)[:-10]))
        tops = first + np.flatnonzero(is_top & (rises[first:last] >= MIN_RISE_MPS2))
        if not len(tops):
            return []
        blocks, block_of = np.unique((tops + view.offset) // _RHYTHM_HOP, return_inverse=True)
        step_s, rhythm = (a[block_of] for a in _rhythm(bounce, blocks * _RHYTHM_HOP - view.offset))
        rise = rises[tops]
        near = np.abs(_NEIGHBOURS) <= (SPACING * RATE_HZ) * step_s[:, None]
        highest = ~(near & (bounce[tops[:, None] + _NEIGHBOURS] > bounce[tops, None])).any(axis=1)
        clear = highest & (rise >= np.maximum(CLEAR_RISE_MPS2, CLEAR_SHARE * running_max(rises, 50)[tops]))
        landing, jolt = _landing(view.values[:, :3], bounce, tops)
        time_s = self._around.time_s(0) + (tops + view.offset + landing) / RATE_HZ
        rhythmic = rhythm >= np.where(rise >= FIRM_RISE_MPS2, MIN_RHYTHM, MIN_RHYTHM_OF_SOFT_STEPS)
        clear &= rhythmic | (rise >= FIRM_RISE_MPS2)
        columns = (time_s, rise, jolt, clear, step_s, rhythmic)
        return list(map(_Hump._make, zip(*(column.tolist() for column in columns), strict=True)))


def brisk_landings(acc: Floats, first: int, last: int) -> Floats:
    """The frames at which heels land in walking that nobody could mistake: firm, quick and rhythmic.

    It looks at the humps from frame `first` to `last`, which need 190 frames of acceleration on each side.
    """
    bounce = smooth(np.sqrt(np.einsum("ij,ij->i", acc, acc)), _BAND)
    tops = first + np.flatnonzero(((bounce == running_max(bounce, 14)) & (bounce > BRISK_MPS2))[first:last])
    if not len(tops):
        return np.empty(0)
    step_s, rhythm = _rhythm(bounce, tops)
    tops = tops[(rhythm > MIN_RHYTHM_OF_SOFT_STEPS) & (step_s < MAX_BRISK_STEP_S)]
    return tops + _landing(acc, bounce, tops)[0]


def _landing(acc: Floats, bounce: Floats, tops: Indices) -> tuple[Floats, Floats]:
    """Where each heel lands, in frames from the top, and how hard: halfway between the climb and the jolt."""
    rows = tops[:, None] + _LANDING
    climb = np.maximum(bounce[rows + 1] - bounce[rows - 1], 0) ** 2 * _LANDING_WEIGHTS
    change = acc[2:] - acc[:-2]
    squared = np.einsum("ij,ij->i", change, change)[rows - 1]
    jolt = squared * _LANDING_WEIGHTS
    centres = [(weights * _LANDING).sum(axis=1) / (weights.sum(axis=1) + 1e-12) for weights in (climb, jolt)]
    return np.round((centres[0] + centres[1]) / 2, 3), np.sqrt(squared.max(axis=1))


def _rhythm(bounce: Floats, centres: Indices) -> tuple[Floats, Floats]:
    """The step time around each centre, and how well the motion repeats after a step or a stride."""
    # Compressed, so that one stumble does not drown the steps around it.
    windows = np.arcsinh(bounce[centres[:, None] + _RHYTHM_WINDOW] / _SOFTEN_MPS2)
    spectra = np.fft.rfft(windows, 2 * len(_RHYTHM_WINDOW))
    products = np.fft.irfft(spectra.real**2 + spectra.imag**2)[:, : _STRIDE_LAGS_END + 1]
    likeness = (products / (products[:, :1] + 1e-12)).astype(np.float32)
    inner = likeness[:, _STEP_LAGS.start : -1]
    is_peak = (inner > likeness[:, _STEP_LAGS.start - 1 : -2]) & (
        inner >= likeness[:, _STEP_LAGS.start + 1 :]
    )
    peaks = np.where(is_peak, inner, 0)
    best = peaks.max(axis=1)
    # The first fair peak, not the best: a limp repeats well after a stride, and after a step it may
    # only stand out from the trough before it.
    prominence = inner - np.minimum.accumulate(likeness, axis=1)[:, _STEP_LAGS.start : -1]
    limp = is_peak & (prominence > 0.1) & _LONG_ENOUGH_FOR_A_LIMP
    fair = (limp | (peaks > np.maximum(0.3 * best, 0.1)[:, None]))[:, : len(_STEP_LAGS)]
    found = fair.any(axis=1)
    step_s = np.where(found, (fair.argmax(axis=1) + _STEP_LAGS.start) * (2 / RATE_HZ), USUAL_STEP_S)
    return step_s, np.where(found, best, 0.0)


class _StepChooser:
    """Every clear hump is a step. If the next is overdue, the best faint one at the right time is too."""

    def __init__(self) -> None:
        self._clear = _Hump(-np.inf, 0.0, 0.0, True, USUAL_STEP_S, False)
        self._faint: list[_Hump] = []

    def push(self, hump: _Hump) -> list[Mark]:
        strikes = self.settle(hump.time_s)
        steps_later = (hump.time_s - self._clear.time_s) / self._step_s
        if hump.clear and hump.time_s - self._clear.time_s >= MIN_STEP_S:
            strikes += self._take_faint(hump.time_s - SPACING * self._step_s)
            self._clear = hump
            strikes.append(Strike(hump.time_s, convincing=hump.rhythmic))
        elif (
            SPACING <= steps_later <= FAINT_LATEST
            and hump.rise_mps2 >= FAINT_SHARE * self._clear.rise_mps2
            and hump.jolt_mps2 >= FAINT_JOLT_MPS2
        ):
            self._faint.append(hump)
        return strikes

    def settle(self, now_s: float) -> list[Mark]:
        """There is no other hump before `now_s`."""
        overdue = now_s > self._clear.time_s + (FAINT_LATEST + SPACING) * self._step_s
        return self._take_faint(np.inf) if overdue else []

    @property
    def _step_s(self) -> float:
        # Capped, so that a faint step is never decided later than the marks' delay allows.
        return min(self._clear.step_s, 1.0)

    def _take_faint(self, latest_s: float) -> list[Mark]:
        if not self._faint:
            return []
        humps, self._faint = [hump for hump in self._faint if hump.time_s <= latest_s], []
        due_s, slack_s = self._clear.time_s + self._step_s, 0.3 * self._step_s
        humps.sort(key=lambda hump: hump.rise_mps2 / (1 + ((hump.time_s - due_s) / slack_s) ** 2))
        return [Strike(hump.time_s, convincing=False) for hump in humps[-1:]]
