"""Where walking lies in the latent space, for drawing."""

from dataclasses import dataclass

import numpy as np

from ...core.samples import Floats
from ..maths.gp import FixedGP
from ..model import Part
from .encoder import WalkingEncoder

#: The one-class score is near 1 amid the walking samples and 0 far from them. Its contour here bounds them.
NORMAL_LEVEL = 0.5


@dataclass(frozen=True, eq=False)
class Region:
    """`score[row, column]` is the one-class score at latent_1 = `x[column]`, latent_2 = `y[row]`."""

    x: Floats
    y: Floats
    score: Floats

    @property
    def inside(self) -> np.typing.NDArray[np.bool_]:
        return self.score >= NORMAL_LEVEL


def normal_region(part: Part, size: int = 48) -> Region:
    """A square grid over a walking part's normal region. A point inside may be novel by its variance."""
    scorer = WalkingEncoder(part.arrays).scorer
    return scorer_region(scorer, float(np.abs(scorer.points[:, :2]).max()) + 1.25, size)


def scorer_region(scorer: FixedGP, reach: float, size: int) -> Region:
    axis = np.linspace(-reach, reach, size)
    plane = np.stack(np.meshgrid(axis, axis), axis=2).reshape(-1, 2)
    # With more than two dimensions, each cell shows its best score over the others.
    depths = scorer.points[:, 2:] if scorer.inputs > 2 else np.empty((1, 0))
    slices = [scorer.mean(np.column_stack((plane, np.tile(depth, (len(plane), 1))))) for depth in depths]
    return Region(axis, axis, np.clip(np.max(slices, axis=0), 0, 1).reshape(size, size))
