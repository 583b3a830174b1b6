"""Adapting a walking model to one person: numpy alone, and no gradient steps."""

from dataclasses import replace

import numpy as np

from ...core.samples import Floats
from ..maths.gp import FixedGP, checked_array, damaged_model
from ..maths.onnx_patch import with_arrays
from ..model import Part
from .encoder import WalkingEncoder
from .inputs import FeatureStream, Layout
from .solve import SCORES, DynamicsKernel, cluster_centres, fit_one_class, score_arrays, thinned
from .walks import Walk, gather_walks, walking_only

#: As in training: white noise on the kernel's diagonal, as a share of the signal.
KERNEL_NOISE = 1e-2
#: The variance of each latent target. Neighbouring ticks say much the same, so it is generous.
TARGET_VARIANCE = 0.5
#: One walk shows little of a person's variety. Their z-scores keep all of the model's spread after a short
#: walk, and a falling share of it after a longer one.
SHORT_WALK_S, MIN_SHARE_OF_SPREAD = 40.0, 0.5


def calibrate_walking(part: Part, *walks: Walk) -> Part:
    """The part refitted to about a minute of one person's walking, with its ONNX graph to match.

    The latent space and the kernel's shape stay. The z-scores, the inducing points, the encoder's posterior,
    the scorer and the threshold become that person's.
    """
    layout = Layout.of(part)
    inputs = len(FeatureStream(layout).names)
    old = WalkingEncoder(part.arrays, inputs=inputs)
    centre, spread = (
        checked_array(part.arrays, f"feature_{name}", (inputs,)) for name in ("centre", "spread")
    )
    try:
        score, kernel = part.settings["score"], DynamicsKernel(**part.settings["dynamics"])
        SCORES[score]
    except (KeyError, TypeError) as error:
        raise damaged_model(f"its walking settings are incomplete ({error})") from None

    person = gather_walks(walking_only(walks), layout)
    kept = np.clip(SHORT_WALK_S / person.duration_s, MIN_SHARE_OF_SPREAD, 1)
    person = replace(person, spread=np.maximum(person.spread, kept * spread))
    rows = thinned(np.concatenate(person.training))
    standard = (rows - person.centre) / person.spread
    # Through the old z-scores, even a gait that the old model has never seen lands on its cycle.
    targets = old.encoder.mean(standard * spread + centre)
    targets = (targets - targets.mean(axis=0)) / (targets.std(axis=0) + 1e-6)
    scales = old.encoder.scales * spread
    points = cluster_centres(standard * scales, len(old.encoder.points)) / scales
    encoder = _regress(old.encoder.replace(points=points, scales=scales), standard, targets)
    encoder = encoder.on_raw_inputs(person.centre, person.spread)

    latent, variance = encoder.predict(rows)
    noise = np.random.default_rng(0).standard_normal(latent.shape)
    scorer = fit_one_class(latent + noise * np.sqrt(variance)[:, None], len(old.scorer.points))
    calibrated = with_arrays(part, score_arrays(person, encoder, scorer, score, kernel))
    provenance = {**part.provenance, "calibrated_on_s": round(person.duration_s, 1)}
    return replace(calibrated, provenance=provenance)


def _regress(gp: FixedGP, x: Floats, targets: Floats) -> FixedGP:
    """The best posterior over the inducing values under Gaussian noise (Titsias, 2009)."""
    signal = gp.prior_variance[0] / (1 + KERNEL_NOISE)
    identity = np.eye(len(gp.points))
    whitening = np.linalg.inv(np.linalg.cholesky(gp.kernel(gp.points) + KERNEL_NOISE * identity)).T
    whitened = gp.kernel(x) @ whitening
    precision = identity + signal * whitened.T @ whitened / TARGET_VARIANCE
    strengths, directions = np.linalg.eigh(precision)
    mean = np.linalg.solve(precision, whitened.T @ targets) * signal / TARGET_VARIANCE
    return gp.replace(
        mean_weights=whitening @ mean,
        mean_offset=np.zeros(gp.outputs),
        variance_basis=whitening @ directions,
        variance_weights=signal * (1 - 1 / strengths),
    )
