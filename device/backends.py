"""Which code runs a model. The stages are plain numpy, and this is the one place that gives them twins."""

from functools import partial
from typing import cast

from ..core.errors import LatentwalkError
from .falls.scorers import FallScorers, Thresholds, reference_models, reference_scorers
from .falls.stage import FallStage, is_on_trunk
from .maths.onnx_session import OnnxSession, graph_opener, require_onnxruntime
from .model import Part
from .native import layout, runtime
from .native.library import find_library, library
from .stage import BACKENDS, SensorContext, Stage, Twins
from .walking.encoder import Encode, WalkingEncoder
from .walking.stage import WalkingStage


def resolve_backend(backend: str) -> str:
    """The back end that `backend` stands for here. One that cannot run is refused, never swapped.

    `auto` is native where that is built, and else numpy: a live stream's few samples a call run faster there
    than in onnxruntime, which also takes more memory than all the rest.
    """
    if backend not in BACKENDS:
        raise LatentwalkError(f"There is no back end {backend!r}. Choose from {', '.join(BACKENDS)}.")
    if backend == "onnx":
        require_onnxruntime()
    if backend == "native":
        library()
    return backend if backend != "auto" else "native" if find_library() else "numpy"


def twins_of(backend: str) -> Twins:
    backend = resolve_backend(backend)
    return Twins(
        encoder=partial(open_encoder, backend=backend),
        walking_stage=_native_walking if backend == "native" else None,
        fall_stage={"native": runtime.NativeFallStage, "onnx": _onnx_falls}.get(backend),
        open_graph=graph_opener(backend),
    )


def open_encoder(part: Part, backend: str = "auto") -> Encode:
    """A walking part's latent mapping."""
    backend = resolve_backend(backend)
    if backend == "onnx":
        return cast(Encode, OnnxSession(part.graph, ["features"], ["latent", "variance", "novelty"]).run)
    encoder = WalkingEncoder(part.arrays)
    return runtime.native_encode(encoder) if backend == "native" else encoder.encode


def open_scorers(part: Part, backend: str = "auto") -> FallScorers:
    """A fall part's three models."""
    backend = resolve_backend(backend)
    if backend == "numpy":
        return reference_scorers(part)
    encoder, warning, verdict = reference_models(part)
    if backend == "native":
        encode = runtime.native_encode(encoder)
        return FallScorers(lambda rows: encode(rows)[2], *map(runtime.native_log_odds, (warning, verdict)))
    names = {
        "walking_features": "novelty",
        "warning_window": "warning_log_odds",
        "verdict_window": "verdict_log_odds",
    }
    sessions = [OnnxSession(part.graph, [source], [result]) for source, result in names.items()]
    return FallScorers(
        *(partial(lambda session, rows: session.run(rows)[0], session) for session in sessions)
    )


def _native_walking(part: Part, context: SensorContext) -> Stage:
    return (runtime.NativeWalkingStage if layout.fits_walking_stage(part) else WalkingStage)(part, context)


def _onnx_falls(part: Part, context: SensorContext) -> Stage:
    thresholds = Thresholds.of(part, context.sensitivity)
    return FallStage(
        open_scorers(part, "onnx"), thresholds, sensor=context.sensor, on_trunk=is_on_trunk(part)
    )
