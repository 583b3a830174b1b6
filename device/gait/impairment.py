"""Walking that is impaired throughout, judged from the steps: it is very slow, or it limps.

The risk model cannot see this. It learned stumbles, which stand out from the walking around them.
"""

from collections import deque
from itertools import pairwise
from statistics import median

from .marks import Score, Strike

#: So many steps in a row. Anyone takes a few slow or uneven ones between two chores.
STEPS = 14
PAUSE_SHARE = 1.7
#: A very slow walker halts now and then, so that sign allows this many pauses.
MAX_SLOW_PAUSES = 2
#: Each sign is high from here, where its score is one half.
SLOW_SPEED_MPS = 0.4
SLOW_STEP_S = 1.0  # For a sensor that measures no lengths.
LIMP_SHARE = 0.22
#: Someone who always walks like this is told of once in this time, and not at each walk.
AGAIN_AFTER_S = 600.0


class Impairment:
    """Takes each strike of a walk, and now and then gives a high `Score` for the last `STEPS` steps."""

    def __init__(self) -> None:
        self._strikes: deque[Strike] = deque(maxlen=STEPS + 1)
        self._told_s = float("-inf")
        self._count = 0

    def walk_ended(self) -> None:
        self._strikes.clear()
        self._count = 0

    def push(self, strike: Strike) -> Score | None:
        self._strikes.append(strike)
        self._count += 1
        # Looking at every fourth step finds the same walks for a quarter of the work.
        if (
            self._count <= STEPS
            or (self._count - STEPS) % 4 != 1
            or strike.time_s - self._told_s < AGAIN_AFTER_S
        ):
            return None
        signs = self._signs()
        cause = max(signs, key=signs.__getitem__, default="")
        if not cause or signs[cause] < 1:
            return None
        self._told_s, length_s = strike.time_s, strike.time_s - self._strikes[0].time_s
        return Score(strike.time_s - length_s / 2, length_s, min(signs[cause] / 2, 1.0), True, cause)

    def _signs(self) -> dict[str, float]:
        """Each as a multiple of its limit. None while a foot goes unseen, or across too many pauses."""
        if self._strikes[0].side and any(a.side == b.side for a, b in pairwise(self._strikes)):
            return {}
        steps_s = [b.time_s - a.time_s for a, b in pairwise(self._strikes)]
        step_s = median(steps_s)
        pauses = sum(own_s > PAUSE_SHARE * step_s for own_s in steps_s)
        if step_s <= 0 or pauses > MAX_SLOW_PAUSES:
            return {}
        strides_m = [strike.stride_m for strike in self._strikes if strike.stride_m]
        slow = SLOW_SPEED_MPS * 2 * step_s / median(strides_m) if strides_m else step_s / SLOW_STEP_S
        if pauses:
            return {"slow": slow}
        # Nearly every pair must lean the same way: a limp is a habit, and a turn is not.
        uneven_s = sorted(a - b for a, b in zip(steps_s[::2], steps_s[1::2], strict=True))
        return {"slow": slow, "limp": max(uneven_s[1], -uneven_s[-2]) / step_s / LIMP_SHARE}
