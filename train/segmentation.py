"""Learning the mapping from poses to their Isomap coordinate, Valtazanos et al.'s future work."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import gpytorch
import numpy as np
import torch
from numpy.typing import NDArray

from ..core.errors import LatentwalkError
from ..core.recording import Recording
from ..core.samples import Floats
from ..device.maths.gp import FixedGP
from ..device.model import Part
from ..device.segmentation.isomap import Isomap
from ..device.segmentation.offline import MIN_SWING_M, active_above_mps, speed_mps
from ..device.segmentation.online import SEGMENTATION_VERSION
from ..device.segmentation.poses import KINDS, RATE_HZ, PoseLayout, find_layout, poses_of
from ..device.signal.resample import Frames
from ..export.onnx_graph import GraphBuilder
from .sparse_gp import SparseGP, repeatable

INDUCING_POINTS = 48
MIN_MOTION_S = 3.0
#: Online, an extremum must also stand out by this share of the training motion's range.
SWING_SHARE_OF_TRAINING = 0.15
_MAX_FRAMES = 6000
_BATCH = 256
_STEPS = 80


def fit_segmentation(
    recordings: Sequence[Recording],
    *,
    groups: Mapping[str, Sequence[str]] | None = None,
    limbs_m: Mapping[str, float] | None = None,
    seed: int = 0,
) -> Part:
    """One GP for each group. Every recording must have the sensors of the first."""
    whole = find_layout(recordings[0], limbs_m=limbs_m)
    chosen = {name: whole.resolve(points) for name, points in (groups or whole.default_groups()).items()}
    points = [point for own in chosen.values() for point in own]
    layout = whole.only(points)
    stretches = [frames for r in recordings for frames in _poses_like(layout, r, points) if len(frames) > 2]
    arrays: dict[str, NDArray[Any]] = {}
    errors = {}
    for index, (name, own) in enumerate(chosen.items()):
        poses = [frames.values[:, layout.columns(own)] for frames in stretches]
        gp, thresholds, errors[name] = _fit_group(name, poses, seed)
        arrays |= {**gp.to_arrays(f"group{index}_"), f"group{index}_thresholds": thresholds}
    return Part(
        placements=layout.sensors,
        channels=KINDS[layout.kind],
        rate_hz=RATE_HZ,
        settings={"version": SEGMENTATION_VERSION, "layout": asdict(layout), "groups": chosen},
        arrays=arrays,
        provenance={
            "method": "a sparse GP fitted to landmark Isomap (Valtazanos et al.)",
            "recordings": len(recordings),
            "training_error_percent": errors,
            "seed": seed,
        },
        graph=_graph(arrays, chosen),
    )


def _poses_like(layout: PoseLayout, recording: Recording, points: Sequence[str]) -> list[Frames]:
    """Each recording has its own upward axis and mounting."""
    own = find_layout(recording, limbs_m=layout.limbs_m)
    if (
        own.kind != layout.kind
        or not set(points) <= set(own.points)
        or own.only(points).points != layout.points
    ):
        raise LatentwalkError(
            f"{recording.name} has the {own.kind} of {', '.join(own.sensors)}, and the first recording has "
            f"the {layout.kind} of {', '.join(layout.sensors)}. Fit one model for each set of sensors."
        )
    return poses_of(recording, own.only(points))


def _fit_group(name: str, stretches: Sequence[Floats], seed: int) -> tuple[FixedGP, Floats, float]:
    """The GP, the two thresholds, and its RMS error as a percentage of the coordinate's range."""
    speed = np.concatenate([np.empty(0), *map(speed_mps, stretches)])
    threshold_mps = active_above_mps(speed) if len(speed) else np.inf
    active = speed > threshold_mps
    if active.sum() < MIN_MOTION_S * RATE_HZ:
        raise LatentwalkError(
            f"The group {name} moves for {active.sum() / RATE_HZ:.0f} s, and a mapping needs "
            f"{MIN_MOTION_S:.0f} s or more. Record a longer walk, or choose other sensors with --group."
        )
    random, every = np.random.default_rng(seed), np.concatenate(stretches)
    moving = random.permutation(every[active])[:_MAX_FRAMES]
    # A little rest is learned too, so that starting and stopping are familiar.
    poses = random.permutation(np.vstack((moving, random.permutation(every[~active])[: len(moving) // 10])))
    latent = Isomap.fit(moving).embed(poses)
    low, high = np.percentile(latent, (2, 98))
    span = max(high - low, MIN_SWING_M)
    gp = _regress(poses, latent, seed)
    error_percent = round(float(100 * (gp.mean(poses)[:, 0] - latent).std() / span), 2)
    return gp, np.array([threshold_mps, max(SWING_SHARE_OF_TRAINING * span, MIN_SWING_M)]), error_percent


def _regress(poses: Floats, latent: Floats, seed: int) -> FixedGP:
    """The bound tunes the kernel and the inducing points, and the posterior is then solved exactly."""
    # One scale for all the inputs: they are metres alike, and a joint that hardly moves must not count more.
    centre, spread = poses.mean(axis=0), np.full(poses.shape[1], np.sqrt(poses.var(axis=0).mean()))
    scale = max(float(latent.std()), 1e-6)
    x, y = torch.tensor((poses - centre) / spread), torch.tensor(latent / scale)
    with repeatable(seed):
        gp = SparseGP(x[:INDUCING_POINTS].clone(), lengthscale=1.5 * x.shape[1] ** 0.5)
        likelihood = gpytorch.likelihoods.GaussianLikelihood().double()
        likelihood.noise = 0.02
        gp.regress(x, y[:, None], 0.02)
        bound = gpytorch.mlls.VariationalELBO(likelihood, gp, len(x))
        optimiser = torch.optim.Adam(bound.parameters(), lr=0.01)
        for rows in torch.randint(len(x), (_STEPS, _BATCH)):
            optimiser.zero_grad()
            (-bound(gp(x[rows]), y[rows]).sum()).backward()
            optimiser.step()
        gp.regress(x, y[:, None], likelihood.noise.item())
    fixed = gp.solve().on_raw_inputs(centre, spread)
    return fixed.replace(
        mean_weights=fixed.mean_weights * scale,
        mean_offset=fixed.mean_offset * scale,
        prior_variance=fixed.prior_variance * scale**2,
        variance_weights=fixed.variance_weights * scale**2,
    )


def _graph(arrays: Mapping[str, NDArray[Any]], groups: Mapping[str, Sequence[str]]) -> bytes:
    graph = GraphBuilder("segmentation", arrays)
    for index, (name, points) in enumerate(groups.items()):
        batch, about = f"n{index}", f"{name}: forward, left and up, in m, of {', '.join(points)}"
        pose = graph.input(f"pose{index}", 3 * len(points), about, batch=batch)
        latent, variance = graph.gp(pose, f"group{index}_")
        graph.output(f"latent{index}", latent, 1, "The Isomap coordinate", batch=batch)
        graph.output(f"variance{index}", variance, None, "Its variance", batch=batch)
    return graph.serialize("Sparse GPs from poses to one latent dimension.")
