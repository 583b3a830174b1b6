"""From the length and the time of each stride to a bout's speed, stride length and distance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats

MIN_STRIDES = 2
#: Outside these the lengths have not been checked against anything.
SPEED_RANGE_MPS = (0.08, 2.2)
#: A shorter mean stride time is running, which has a flight phase that the trunk's model does not.
MIN_STRIDE_S = 0.8
#: Why a bout has no speed, and the same in a user's words.
NO_SPEED_REASONS = {
    "sensor": "this sensor cannot measure length",
    "no_gyroscope": "a sensor on the foot needs a gyroscope for it",
    "no_gravity": "gravity has been removed from the acceleration",
    "too_few_steps": "too few steps",
    "running": "the steps are too quick for walking",
    "out_of_range": f"outside {SPEED_RANGE_MPS[0]} to {SPEED_RANGE_MPS[1]} m/s",
}


@dataclass(frozen=True)
class Pace:
    """If `speed_mps` is None, `no_speed_reason` is a key of `NO_SPEED_REASONS`."""

    speed_mps: float | None = None
    stride_length_m: float | None = None
    distance_m: float | None = None
    no_speed_reason: str | None = None
    #: How much it counts among other bouts: its strides or, for a walker, its seconds.
    weight: float = 0.0

    @classmethod
    def of_walker(cls, distance_m: float, duration_s: float) -> "Pace":
        speed_mps = distance_m / duration_s
        if speed_mps > SPEED_RANGE_MPS[1]:
            return cls(no_speed_reason="out_of_range")
        return cls(speed_mps, None, distance_m, None, duration_s)

    @classmethod
    def pooled(cls, paces: Sequence["Pace"]) -> "Pace":
        """Over the bouts that have a speed. If none has, it gives the commonest reason."""
        known = [pace for pace in paces if pace.speed_mps is not None]
        if not known:
            reasons = [pace.no_speed_reason for pace in paces] or ["too_few_steps"]
            return cls(no_speed_reason=max(dict.fromkeys(reasons), key=reasons.count))
        weights = [pace.weight for pace in known]
        rows = np.array([(pace.speed_mps, pace.stride_length_m) for pace in known], np.float64)
        speed_mps, stride_m = np.average(rows, axis=0, weights=weights).tolist()
        distance_m = sum(pace.distance_m or 0.0 for pace in known)
        return cls(speed_mps, stride_m if stride_m == stride_m else None, distance_m, None, sum(weights))

    def to_dict(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("speed_mps", "stride_length_m", "distance_m")}
        rounded = {name: None if value is None else round(value, 3) for name, value in figures.items()}
        return {**rounded, "no_speed_reason": self.no_speed_reason}


def pace_of(
    time_s: Floats, stride_m: Floats, sure: NDArray[np.bool_], steps_a_strike: int, no_length_reason: str
) -> Pace:
    """Speed is the mean of the strides' speeds, as Mobilise-D defines it, so turns and hesitations count.

    The shuffles before the first `sure` strike and after the last do not. `stride_m` is NaN for a strike
    without a length. `steps_a_strike` is 2 if only one foot is seen.
    """
    known = np.isfinite(stride_m)
    if not known.any():
        return Pace(no_speed_reason=no_length_reason)
    if steps_a_strike == 2:
        lengths_m, times_s = stride_m[1:], np.diff(time_s)
    else:
        lengths_m, times_s = (stride_m[2:] + stride_m[1:-1]) / 2, time_s[2:] - time_s[:-2]
    usable = np.isfinite(lengths_m) & (times_s > 0.3)
    within = np.maximum.accumulate(sure) & np.maximum.accumulate(sure[::-1])[::-1]
    inner = usable & within[: len(usable)] & within[len(within) - len(usable) :]
    usable = inner if inner.sum() >= MIN_STRIDES else usable
    if usable.sum() < MIN_STRIDES:
        return Pace(no_speed_reason="too_few_steps")
    lengths_m, times_s = lengths_m[usable], times_s[usable]
    speed_mps = float((lengths_m / times_s).mean())
    if np.median(times_s) < MIN_STRIDE_S:
        return Pace(no_speed_reason="running")
    if not SPEED_RANGE_MPS[0] <= speed_mps <= SPEED_RANGE_MPS[1]:
        return Pace(no_speed_reason="out_of_range")
    # A step whose length is unknown, such as the first, counts as an average one.
    distance_m = float(stride_m[known].mean()) * len(time_s) * steps_a_strike / 2
    return Pace(speed_mps, float(lengths_m.mean()), distance_m, None, len(lengths_m))
