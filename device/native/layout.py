"""A model as the C core lays it out. Each tuple has the fields of the struct that it is named after."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.samples import Floats
from ..falls import classifier as reference
from ..falls.scorers import reference_models
from ..falls.stage import is_on_trunk
from ..maths.gp import FixedGP, checked_array
from ..model import Part
from ..signal.motion import RATE_HZ
from ..walking import MotionFeatures, WalkingEncoder
from ..walking.episodes import QUIET_S, SURGE_AFTER_S
from ..walking.features import FAST_S, MEDIUM_S, SLOW_S, STEP_HZ, STEP_MEMORY_S
from ..walking.inputs import Layout
from ..walking.leaky_mean import keep_for
from ..walking.stage import SETTLE_S

LANES = 8

Singles = NDArray[np.float32]


class Gp(NamedTuple):
    inputs: int
    outputs: int
    points: int
    directions: int
    prior_variance: float
    scales: Singles
    centres: Singles
    mean_weights: Singles
    mean_offset: Singles
    variance_basis: Singles
    variance_weights: Singles


class Encoder(NamedTuple):
    gp: Gp
    scorer: Gp
    unfamiliar_weight: float
    variance_weight: float
    origin: Singles


class Layer(NamedTuple):
    inputs: int
    outputs: int
    weights: Singles
    bias: Singles


class ClassifierStruct(NamedTuple):
    depth: int
    layers: list[Layer]
    gp: Gp
    correction: Gp | None
    slope: Singles
    offset: Singles


class Gains(NamedTuple):
    fast: float
    medium: float
    slow: float
    step: float
    step_keep_real: float
    step_keep_imaginary: float


class WalkingModel(NamedTuple):
    rate_hz: float
    settle_ticks: int
    quiet_ticks: int
    surge_after_ticks: int
    gains: Gains
    encoder: Encoder
    vigour_weights: Singles


class FallsModel(NamedTuple):
    on_trunk: bool
    gains: Gains
    encoder: Encoder
    warning: ClassifierStruct
    verdict: ClassifierStruct


def fits_walking_stage(part: Part) -> bool:
    """The core has the default features of one sensor. Of any other part it runs the mapping alone."""
    layout = Layout.of(part)
    return layout.features == "motion" and len(layout.sensors) == 1 and "surprise_weight" not in part.arrays


def walking_model(part: Part) -> WalkingModel:
    inputs = len(MotionFeatures(part.channels).names)
    settle, quiet, surge_after = (
        round(span_s * part.rate_hz) for span_s in (SETTLE_S, QUIET_S, SURGE_AFTER_S)
    )
    mapping = encoder(WalkingEncoder(part.arrays, inputs=inputs))
    vigour_weights = _singles(checked_array(part.arrays, "vigour_weights", (inputs,)))
    return WalkingModel(
        part.rate_hz, settle, quiet, surge_after, _gains(part.rate_hz), mapping, vigour_weights
    )


def falls_model(part: Part) -> FallsModel:
    mapping, warning, verdict = reference_models(part)
    return FallsModel(
        is_on_trunk(part), _gains(RATE_HZ), encoder(mapping), classifier(warning), classifier(verdict)
    )


def encoder(model: WalkingEncoder) -> Encoder:
    # A feature far from zero, such as a walker's load, would lose its last digits in single precision.
    origin = _singles(model.encoder.points.mean(axis=0))
    unfamiliar_weight, variance_weight = model.novelty_weights
    return Encoder(_gp(model.encoder, origin), _gp(model.scorer), unfamiliar_weight, variance_weight, origin)


def classifier(model: reference.Classifier) -> ClassifierStruct:
    layers = [Layer(len(w), padded(len(bias)), _pad(w), _pad(bias)) for w, bias in model.layers]
    correction = _gp(model.correction) if model.correction else None
    return ClassifierStruct(
        len(layers), layers, _gp(model.gp), correction, _singles(model.slope), _singles(model.offset)
    )


def padded(count: int) -> int:
    return count + -count % LANES


def _gp(gp: FixedGP, origin: Singles | float = 0.0) -> Gp:
    scales = _singles(gp.scales * np.sqrt(0.5))
    basis = _pad(_pad(gp.variance_basis.T).T)
    return Gp(
        inputs=gp.inputs,
        outputs=gp.outputs,
        points=basis.shape[0],
        directions=basis.shape[1],
        prior_variance=float(gp.prior_variance[0]),
        scales=scales,
        centres=_pad(((gp.points - origin) * scales).T),
        mean_weights=_pad(gp.mean_weights.T),
        mean_offset=_singles(gp.mean_offset),
        variance_basis=basis,
        variance_weights=_pad(gp.variance_weights),
    )


def _gains(rate_hz: float) -> Gains:
    fast, medium, slow, step = (1 - keep_for(s, rate_hz) for s in (FAST_S, MEDIUM_S, SLOW_S, STEP_MEMORY_S))
    step_keep = complex((1 - step) * np.exp(2j * np.pi * STEP_HZ / rate_hz))
    return Gains(fast, medium, slow, step, step_keep.real, step_keep.imag)


def _pad(array: Floats | Singles) -> Singles:
    """With zeros, along the last axis."""
    result = np.zeros((*array.shape[:-1], padded(array.shape[-1])), np.float32)
    result[..., : array.shape[-1]] = _singles(array)
    return result


def _singles(array: ArrayLike) -> Singles:
    largest = np.finfo(np.float32).max
    return np.ascontiguousarray(np.clip(array, -largest, largest), np.float32)
