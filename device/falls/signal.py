"""From evenly spaced samples to the signal rows that both fall stages read."""

from collections.abc import Callable

import numpy as np

from ...core.samples import Floats
from ..signal import motion
from ..walking import MotionFeatures
from . import features


class SignalRows:
    """Motion rows in, signal rows out. The first push puts the rest rows in front."""

    def __init__(self, novelty: Callable[[Floats], Floats]) -> None:
        self._novelty = novelty
        self._walking = MotionFeatures()
        self._last_acc_g: Floats | None = None

    def push(self, motion_rows: Floats) -> Floats:
        novelty = self._novelty(self._walking.push_motion(motion_rows))
        previous_g, self._last_acc_g = self._last_acc_g, motion_rows[-1, motion.ACC_G]
        if previous_g is not None:
            return features.signal_rows(motion_rows, previous_g, novelty)
        rows = features.signal_rows(motion_rows, motion_rows[0, motion.ACC_G], novelty)
        return np.concatenate((features.rest_rows(rows[0]), rows))
