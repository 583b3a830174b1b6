"""The closed-form fits that finish a walking model, after training and in calibration alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats
from ..maths.gp import FixedGP
from .encoder import Surprise, WalkingEncoder
from .inputs import FeatureStream
from .walks import Walks

#: Each score's shares of the one-class scorer, the encoder's variance and the dynamics' surprise.
SCORES = {"variance": (0.1, 0.9, 0.0), "mean": (1.0, 0.0, 0.0), "surprise": (0.1, 0.6, 0.3)}

#: In a latent space of unit variance.
SCORER_LENGTHSCALE = 0.5
#: The one-class GP's noise variance for each sample, so that its contours do not depend on their number.
SCORER_NOISE = 0.01
#: The threshold's distance from the model is MARGIN times the held-out seconds' usual worst, plus an
#: allowance, in lengthscales, for the variety that a short walk does not show.
MARGIN, ALLOWANCE = 1.6, 0.5
USUAL_WORST = 0.9
#: Novelty levels off far from all walking. A threshold above this share of that level might never be met.
MAX_THRESHOLD = 0.93
MAX_ROWS = 20_000


@dataclass(frozen=True)
class DynamicsKernel:
    """Equation 8 of Kim et al., with each variance as a multiple of the noise's."""

    lengthscale: float
    curve: float
    constant: float
    linear: float


def score_arrays(
    walks: Walks, encoder: FixedGP, scorer: FixedGP, score: str, kernel: DynamicsKernel
) -> dict[str, NDArray[Any]]:
    """All of a walking part's arrays, with the novelty scaled so that 1 is the held-out threshold."""
    shares = SCORES[score]
    rest = FeatureStream(walks.layout).rest
    from_rest = np.nan_to_num(1 / ((walks.centre - rest) ** 2 + walks.spread**2))
    arrays: dict[str, NDArray[Any]] = {
        **encoder.to_arrays("encoder_"),
        **scorer.to_arrays("scorer_"),
        "novelty_weights": np.array([[shares[0]], [shares[1] / encoder.prior_variance[0]]]),
        "vigour_weights": from_rest / np.isfinite(rest).sum(),
        "feature_centre": walks.centre,
        "feature_spread": walks.spread,
    }
    if shares[2]:
        arrays |= _fit_dynamics([encoder.mean(run) for run in walks.training], scorer.points, kernel)
        arrays["surprise_weight"] = np.array([shares[2]])
    encode, novelties = WalkingEncoder(arrays).encode, []
    for run in walks.held_out:
        latent, _, novelty = encode(run)
        if shares[2]:
            novelty += Surprise(arrays, encoder.outputs).push(latent, fresh=True)
        novelties.append(novelty)
    # Far from all walking, only the variance is sure to be high.
    ceiling = shares[1] or 1.0
    worst = usual_worst(novelties, walks.layout.rate_hz) / ceiling
    # 1 - novelty falls off as exp(-distance^2).
    distance = MARGIN * np.sqrt(-np.log1p(-min(worst, MAX_THRESHOLD))) + ALLOWANCE
    threshold = ceiling * min(-np.expm1(-(distance**2)), MAX_THRESHOLD)
    for name in {"novelty_weights", "surprise_weight"} & arrays.keys():
        arrays[name] = arrays[name] / threshold
    return {name: array.astype(np.float32) for name, array in arrays.items()}


def usual_worst(scores: list[Floats], rate_hz: float) -> float:
    """A high quantile of each second's maximum, which one stumble in the recording does not move."""
    seconds = [s for run in scores for s in np.array_split(run, max(1, round(len(run) / rate_hz)))]
    return float(np.quantile([second.max() for second in seconds], USUAL_WORST))


def fit_one_class(samples: Floats, count: int) -> FixedGP:
    """The predictive mean of a zero-mean GP that saw 1 at every sample, on `count` points."""
    samples = thinned(samples)
    scales = np.full(samples.shape[1], 1 / SCORER_LENGTHSCALE)
    scorer = _bare_gp(cluster_centres(samples, count), scales, 1)
    cross = scorer.kernel(samples)
    prior = scorer.kernel(scorer.points) + 1e-2 * np.eye(count)
    weights = np.linalg.solve(cross.T @ cross + SCORER_NOISE * len(samples) * prior, cross.sum(axis=0))
    return scorer.replace(mean_weights=weights[:, None])


def cluster_centres(rows: Floats, count: int) -> Floats:
    """k-means, started from evenly spread rows so that it needs no seed."""
    centres: Floats = rows[(np.arange(count) * 0.6180339887 % 1 * len(rows)).astype(int)].copy()
    for _ in range(15):
        nearest = (rows @ centres.T - (centres * centres).sum(axis=1) / 2).argmax(axis=1)
        for index in np.unique(nearest):
            centres[index] = rows[nearest == index].mean(axis=0)
    return centres


def thinned(rows: Floats) -> Floats:
    return rows[:: -(-len(rows) // MAX_ROWS)]


def _fit_dynamics(runs: list[Floats], points: Floats, kernel: DynamicsKernel) -> dict[str, NDArray[Any]]:
    """The posterior mean of the transition GP, with its curved part on fixed points."""
    before = thinned(np.concatenate([run[:-1] for run in runs]))
    after = thinned(np.concatenate([run[1:] for run in runs]))
    count, dimensions = points.shape
    curve = _bare_gp(points, np.full(dimensions, 1 / kernel.lengthscale), dimensions)
    basis = np.column_stack((curve.kernel(before), before, np.ones(len(before))))
    prior = np.diag([*[1e-2 / kernel.curve] * count, *[1 / kernel.linear] * dimensions, 1 / kernel.constant])
    prior[:count, :count] += curve.kernel(points) / kernel.curve
    weights = np.linalg.solve(basis.T @ basis + prior, basis.T @ after)
    curve = curve.replace(mean_weights=weights[:count], mean_offset=weights[-1])
    return {**curve.to_arrays("dynamics_"), "dynamics_linear": weights[count:-1]}


def _bare_gp(points: Floats, scales: Floats, outputs: int) -> FixedGP:
    weights = np.zeros((len(points), outputs))
    return FixedGP(points=points, scales=scales, mean_weights=weights, mean_offset=weights[0])
