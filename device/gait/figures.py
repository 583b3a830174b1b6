"""From heel strikes to the figures of a gait report."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats
from ..signal.filters import runs
from .marks import Turn

#: An interval outside these shares of the median is a missed or doubled step, or a hesitation.
REGULAR_SHARES = (0.6, 1.5)
#: So is a stride that is this many times longer or shorter than the median.
REGULAR_STRIDE_RATIO = 1.25
MIN_STRIDES_FOR_VARIABILITY = 4
#: With fewer steady steps than this, or if most steps are in turns, a bout has no steady pace.
MIN_STEPS_FOR_STEADY_PACE = 10
#: Mobilise-D's longest stride. A longer one holds a pause, unless it is regular for this walker.
MAX_STRIDE_S = 3.0


@dataclass(frozen=True, eq=False)
class StepTiming:
    """The durations of one bout's steady steps: not its first or last, nor those in a turn."""

    step_s: Floats
    stride_s: Floats
    left_step_s: Floats
    right_step_s: Floats
    #: For each pair of steps, how much the two feet differ on average in that run of steps.
    imbalance_s: Floats
    stance_s: Floats
    swing_s: Floats
    double_support_s: Floats
    #: For a bout without a steady pace, the cadence of each of its strides. They stand in for `step_s`.
    stride_spm: Floats | None = None


def measure(time_s: Floats, toe_off_s: Floats, sides: NDArray[np.str_], turns: Sequence[Turn]) -> StepTiming:
    """From each strike's time, its foot's toe-off (NaN if unseen) and its side, as in `Strike`."""
    intervals_s, none = np.diff(time_s), np.empty(0)
    straight = _straight(time_s, turns)
    steady = _steady(intervals_s, straight)
    swing_s = (time_s - toe_off_s)[1:]
    if len(sides) and sides[0] and (sides == sides[0]).all():
        # One foot alone sees strides.
        stance_s = (intervals_s - swing_s)[steady]
        return StepTiming(
            intervals_s[steady] / 2, intervals_s[steady], none, none, none, stance_s, swing_s[steady], none
        )
    alternate = (sides[1:] != sides[:-1]) | (sides[1:] == "")
    steady &= alternate
    has_pace = steady.sum() >= MIN_STEPS_FOR_STEADY_PACE and straight.mean() >= 0.5
    whole = steady[1:] & steady[:-1]
    stride_s = intervals_s[1:] + intervals_s[:-1]
    # Both feet are down from each strike until the other foot's toe-off, twice in a stride.
    overlap_s = np.maximum(intervals_s - swing_s, 0)
    return StepTiming(
        step_s=intervals_s[steady],
        stride_s=stride_s[whole],
        left_step_s=intervals_s[steady & (sides[1:] == "left")],
        right_step_s=intervals_s[steady & (sides[1:] == "right")],
        imbalance_s=np.concatenate([none, *(_imbalance(intervals_s[a:b]) for a, b in runs(steady))]),
        stance_s=(stride_s - swing_s[1:])[whole],
        swing_s=swing_s[1:][whole],
        double_support_s=(overlap_s[1:] + overlap_s[:-1])[whole],
        stride_spm=None if has_pace else _stride_cadences_spm(stride_s[alternate[1:] & alternate[:-1]]),
    )


def summarise(timings: Sequence[StepTiming]) -> dict[str, float | None]:
    """None where there are too few steps. Figures that the sensor cannot give are left out."""

    def mean(field: str) -> float | None:
        values = np.concatenate([np.empty(0), *(getattr(timing, field) for timing in timings)])
        values = values[np.isfinite(values)]
        return float(values.mean()) if len(values) else None

    step_s, left_s, right_s = mean("step_s"), mean("left_step_s"), mean("right_step_s")
    imbalance_s = abs(left_s - right_s) if left_s and right_s else mean("imbalance_s")
    figures = {
        "cadence_spm": _rounded(_cadence_spm(timings), 1),
        "step_time_s": _rounded(step_s, 3),
        "stride_time_s": _rounded(mean("stride_s"), 3),
        "stride_time_cv_percent": _rounded(_variability_percent(timings), 1),
        "asymmetry_percent": round(100 * imbalance_s / step_s, 1)
        if step_s and imbalance_s is not None
        else None,
    }
    of_feet = {
        "left_step_time_s": left_s,
        "right_step_time_s": right_s,
        "stance_time_s": mean("stance_s"),
        "swing_time_s": mean("swing_s"),
        "double_support_time_s": mean("double_support_s"),
    }
    return figures | {name: round(value, 3) for name, value in of_feet.items() if value is not None}


def _stride_cadences_spm(strides_s: Floats) -> Floats | None:
    strides_s = strides_s[strides_s > 0]
    if not len(strides_s):
        return None
    return 120 / strides_s[strides_s < max(MAX_STRIDE_S, REGULAR_SHARES[1] * float(np.median(strides_s)))]


def _cadence_spm(timings: Sequence[StepTiming]) -> float | None:
    """Between chores, turns and hesitations are the walk. There they count, as they do for its speed."""
    steps = seconds = 0.0
    for timing in timings:
        if (strides_spm := timing.stride_spm) is None:
            steps, seconds = steps + len(timing.step_s), seconds + float(timing.step_s.sum())
        else:
            steps += len(strides_spm)
            seconds += 60 * len(strides_spm) / float(strides_spm.mean())
    return 60 * steps / seconds if seconds else None


def _straight(time_s: Floats, turns: Sequence[Turn]) -> NDArray[np.bool_]:
    """For each interval between strikes, whether it touches no turn."""
    starts_s, ends_s = time_s[:-1], time_s[1:]
    straight = np.ones(len(starts_s), np.bool_)
    for turn in turns:
        straight[ends_s.searchsorted(turn.start_s, "right") : starts_s.searchsorted(turn.time_s)] = False
    return straight


def _steady(intervals_s: Floats, straight: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each interval between strikes. A rule is given up if it would leave under three, or half."""
    if not len(intervals_s):
        return np.zeros(0, np.bool_)
    # Half a stride, since a limp's steps are long and short by turns.
    strides_s = intervals_s[1:] + intervals_s[:-1] if len(intervals_s) > 1 else 2 * intervals_s
    usual_s = max(float(np.median(strides_s)) / 2, 1e-3)
    steady = (intervals_s > REGULAR_SHARES[0] * usual_s) & (intervals_s < REGULAR_SHARES[1] * usual_s)
    regular = np.abs(np.log(np.maximum(strides_s, 1e-3) / (2 * usual_s))) < np.log(REGULAR_STRIDE_RATIO)
    in_regular_stride = (np.append(regular, False) | np.append(False, regular))[: len(steady)]
    inner = np.ones_like(steady)
    inner[[0, -1]] = False
    for rule in (in_regular_stride, straight, inner):
        if (steady & rule).sum() >= max(3, steady.sum() / 2):
            steady &= rule
    return steady


def _imbalance(steps_s: Floats) -> Floats:
    """Odd steps against even ones. Second differences keep a change of pace from counting as a limp."""
    if len(steps_s) < 4:
        return np.empty(0)
    zigzag_s = np.diff(steps_s, 2) / 2
    zigzag_s[::2] *= -1
    return np.full(len(steps_s) // 2, abs(zigzag_s.mean()))


def _variability_percent(timings: Sequence[StepTiming]) -> float | None:
    """Each stride against its own bout's mean, so that a slow walk and a fast one are not one uneven one."""
    bouts = [timing.stride_s for timing in timings if len(timing.stride_s) >= MIN_STRIDES_FOR_VARIABILITY]
    if not bouts:
        return None
    squares = sum(float(((strides / strides.mean() - 1) ** 2).sum()) for strides in bouts)
    return float(100 * np.sqrt(squares / sum(len(strides) - 1 for strides in bouts)))


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
