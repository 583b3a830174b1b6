"""A walking part from raw samples, with explicit state: the twin of `WalkingStage`'s trace.

Only two small recurrences run row by row, in a Scan each. Every other node sees the whole chunk, behind one
more row that restores the last tick from the state. So no tensor is empty, even when the chunk is.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from onnx import TensorProto

from ..core.errors import LatentwalkError
from ..core.samples import ACC, GYR, LINEAR_ACC, MAX_ACC_MPS2, MAX_GYR_RADPS, MAX_READING
from ..device.model import Part
from ..device.signal.resample import MAX_GAP_S
from ..device.walking.encoder import Surprise, WalkingEncoder
from ..device.walking.inputs import FeatureStream, Layout
from .onnx_graph import GraphBuilder
from .stream_features import FILTERS
from .walking_graph import forecast_nodes, offer_mapping, walking_nodes

#: A larger reading is damage, as it is for the file readers and the live links.
_LIMITS = dict.fromkeys(ACC + LINEAR_ACC, MAX_ACC_MPS2) | dict.fromkeys(GYR, MAX_GYR_RADPS)


@dataclass(frozen=True)
class StreamGraph:
    #: The serialised ONNX model.
    content: bytes
    #: What each column of the input `samples` holds.
    columns: tuple[str, ...]
    state_size: int


def stream_graph(part: Part) -> StreamGraph:
    """The state is the last good sample, how long it may still be held, and the filters' memory."""
    layout = _checked_layout(part)
    graph = GraphBuilder("walking_stream", part.arrays)
    node, constant = graph.node, graph.constant
    # A worn sensor has the plain CSV's six columns, whichever of them the model reads.
    offered = {name: ACC + GYR if set(own) <= {*ACC, *GYR} else own for name, own in layout.sensors.items()}
    columns, used = Layout(layout.features, layout.rate_hz, offered).channels, layout.channels
    samples = graph.input("samples", len(columns), f"At {layout.rate_hz:g} Hz: {', '.join(columns)}")
    state = node("Unsqueeze", "state", constant([0]))

    read = graph.columns(samples, [columns.index(name) for name in used])
    held = _hold(graph, read, graph.columns(state, range(len(used) + 1)), used, layout.rate_hz)
    values = graph.columns(held, range(len(used)))
    alive = node("Greater", graph.columns(held, [len(used)]), constant(0.0))
    continues = _previous(graph, alive)
    # The device's resampler gives the mean of the line between two samples.
    before = node("Where", continues, _previous(graph, values), values)
    ticks = node("Mul", node("Add", before, values), constant(0.5))

    sensors, first, state_size = [], 0, len(used) + 1
    for index, channels in enumerate(layout.sensors.values()):
        own = graph.columns(ticks, range(first, first := first + len(channels)))
        filters = FILTERS[layout.features](graph, own, channels, layout.rate_hz)
        last = graph.columns(state, range(state_size, state_size := state_size + len(filters.transition)))
        drive = graph.stack(last, graph.rows(node("Where", continues, filters.drive, filters.start), 1))
        carried = node("Cast", continues, to=TensorProto.FLOAT)
        carried = graph.stack(constant([[0.0]]), graph.rows(carried, 1))
        step = _linear_step(f"filters{index}", constant(filters.transition), len(filters.transition))
        memory = graph.scan(step, last, drive, carried)
        sensors.append((memory, filters.features(memory)))
    memories, features = (graph.concat(*each) for each in zip(*sensors, strict=True))

    latent, variance, novelty = walking_nodes(graph, features)
    if "surprise_weight" in part.arrays:
        novelty = node("Add", novelty, _surprise(graph, latent, continues))
    # With no signal there is no answer: a held sample would read as a person at rest.
    by_row, unknown = node("Reshape", alive, constant([-1])), constant(np.nan)
    masked = ((alive, latent), (by_row, variance), (by_row, novelty))
    offer_mapping(graph, *(graph.rows(node("Where", known, each, unknown), 1) for known, each in masked))
    graph.take("state", (state_size,), "All zero at the start, and then the last next_state")
    next_state = node("Gather", graph.concat(held, memories), constant(-1))
    graph.offer("next_state", next_state, (state_size,), "The state for the next call")
    doc = "The sparse GP walking encoder and its novelty score, from raw samples."
    return StreamGraph(graph.serialize(doc), columns, state_size)


def _checked_layout(part: Part) -> Layout:
    layout = Layout.of(part)
    if layout.features not in FILTERS:
        raise LatentwalkError(f"The {layout.features} features have no streaming graph. Leave out --stream.")
    # These check every array that the graph is built from.
    dimensions = WalkingEncoder(part.arrays, inputs=len(FeatureStream(layout).names)).dimensions
    if "surprise_weight" in part.arrays:
        Surprise(part.arrays, dimensions)
    return layout


def _hold(graph: GraphBuilder, samples: str, last: str, channels: Sequence[str], rate_hz: float) -> str:
    """Each row's newest good sample, then its life: the ticks until the gap is too long to bridge, or 0."""
    node, constant = graph.node, graph.constant
    width, limits = len(channels), [_LIMITS.get(name.rpartition("/")[2], MAX_READING) for name in channels]
    life = constant(float(int(MAX_GAP_S * rate_hz)))
    rows = graph.stack(last, node("Pad", samples, constant([0, 0, 0, 1]), life))
    # No comparison with NaN holds.
    sound = node(
        "Cast", node("LessOrEqual", node("Abs", rows), constant([*limits, MAX_READING])), to=TensorProto.FLOAT
    )
    good = node("Greater", node("ReduceMin", sound, axes=[1]), constant(0.0))

    step = GraphBuilder("hold", {}, value_prefix="hold_")
    old, new = (step.take(f"hold_{name}", (1, width + 1)) for name in ("old", "new"))
    aged = step.node("Sub", old, constant(np.eye(width + 1)[-1]))
    aged = step.node("Max", aged, constant(np.append(np.full(width, -MAX_READING), 0.0)))
    is_good = step.node("Cast", step.take("hold_good", (1, 1)), to=TensorProto.BOOL)
    _offer_state(step, "hold", step.node("Where", is_good, new, aged), width + 1)
    return graph.scan(step, last, rows, node("Cast", good, to=TensorProto.FLOAT))


def _linear_step(name: str, transition: str, size: int) -> GraphBuilder:
    step = GraphBuilder(name, {}, value_prefix=f"{name}_")
    old, drive = (step.take(f"{name}_{each}", (1, size)) for each in ("old", "drive"))
    carried = step.node("Mul", old, step.take(f"{name}_carried", (1, 1)))
    _offer_state(step, name, step.node("Gemm", carried, transition, drive), size)
    return step


def _offer_state(step: GraphBuilder, name: str, value: str, size: int) -> None:
    for role in ("next", "kept"):
        step.offer(f"{name}_{role}", value, (1, size))


def _previous(graph: GraphBuilder, x: str) -> str:
    """Each row's forerunner. The first row, which no output shows, stands for its own."""
    return graph.rows(graph.stack(graph.rows(x, 0, 1), x), 0, -1)


def _surprise(graph: GraphBuilder, latent: str, continues: str) -> str:
    node = graph.node
    expected = node("Where", continues, _previous(graph, forecast_nodes(graph, latent)), latent)
    miss = node("ReduceSumSquare", node("Sub", latent, expected), axes=[1], keepdims=0)
    surprise = node("Sub", graph.constant(1.0), node("Exp", node("Neg", miss)))
    return node("Mul", surprise, graph.array("surprise_weight"))
