"""Where a walk lies in the walking model's latent space: the centre and the spread of its cycle."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model import Part
from ..signal.resample import Frames
from ..walking.encoder import WalkingEncoder
from ..walking.features import FEATURE_SETS
from ..walking.inputs import Layout
from .marks import Cycle, Mark
from .waist import RATE_HZ

#: In frames. A mark covers a second, of which every fifth frame is mapped.
_SECOND, _THINNING = 50, 5
#: A second in which acceleration spans less than this on every axis holds no step.
_STILL_MPS2 = 0.3


class LatentMap:
    """A `walking` part, as the gait stage uses it. `channels` names the columns of the frames."""

    def __init__(self, part: Part, channels: Sequence[str]) -> None:
        self.layout = Layout.of(part)
        self.columns = [channels.index(channel) for channel in part.channels]
        inputs = len(FEATURE_SETS[self.layout.features](part.channels, RATE_HZ).names)
        self.encoder = WalkingEncoder(part.arrays, inputs=inputs).encoder
        #: Places in the spaces of two different models cannot be compared, so each walk names its model.
        self.name = f"{zlib.crc32(self.encoder.mean_weights.astype('<f4').tobytes()):08x}"

    @staticmethod
    def suits(part: Part, channels: Sequence[str]) -> bool:
        """Whether the part reads this sensor alone, at the gait stage's rate."""
        return len(part.placements) == 1 and part.rate_hz == RATE_HZ and set(part.channels) <= set(channels)


class CycleDetector:
    """Gives a `Cycle` for each second in which the sensor moves."""

    def __init__(self, latent: LatentMap) -> None:
        self._latent = latent
        self._features = FEATURE_SETS[latent.layout.features](latent.layout.channels, RATE_HZ)
        self._time_s, self._values = np.empty(0), np.empty((0, len(latent.columns)))

    def push(self, frames: Frames) -> list[Mark]:
        time_s = np.concatenate((self._time_s, frames.time_s))
        values = np.concatenate((self._values, frames.values[:, self._latent.columns]))
        count = len(time_s) // _SECOND
        self._time_s, self._values = time_s[count * _SECOND :].copy(), values[count * _SECOND :].copy()
        seconds = values[: count * _SECOND].reshape(count, _SECOND, values.shape[1])
        by_axis = np.ascontiguousarray(seconds[:, ::_THINNING, :3].transpose(1, 2, 0))
        moving = np.flatnonzero(np.ptp(by_axis, axis=0).max(axis=0) > _STILL_MPS2)
        if not len(moving):
            return []
        # The filters skip the still seconds, and so cost nothing through most of a day.
        features = self._features.push(seconds[moving].reshape(-1, values.shape[1]))[::_THINNING]
        points = self._latent.encoder.mean(features).reshape(len(moving), _SECOND // _THINNING, -1)
        sums = np.hstack(
            (np.full((len(moving), 1), points.shape[1]), points.sum(axis=1), (points**2).sum(axis=1))
        )
        middles_s = time_s[moving * _SECOND + _SECOND // 2].tolist()
        return [Cycle(at_s, self._latent.name, row) for at_s, row in zip(middles_s, sums, strict=True)]

    def close(self) -> list[Mark]:
        return []


def latent_figures(cycle: Cycle) -> dict[str, Any]:
    """A bout's `latent` field: the model's name, and each coordinate's mean and standard deviation."""
    centre, squares = (cycle.sums[1:] / cycle.sums[0]).reshape(2, -1)
    spread = np.sqrt(np.maximum(squares - centre**2, 0))
    return {
        "model": cycle.model,
        "centre": (centre.round(2) + 0.0).tolist(),
        "spread": spread.round(2).tolist(),
    }
