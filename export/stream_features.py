"""Each feature set of `device.walking.features` as ONNX nodes around one linear recurrence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.samples import GRAVITY_MPS2, Floats
from ..device.walking import features as reference
from ..device.walking.leaky_mean import keep_for
from .onnx_graph import GraphBuilder


@dataclass(frozen=True, eq=False)
class Filters:
    """memory = memory @ transition + drive on each tick, and memory = start on the first of a stretch.

    `drive` and `start` name values [n, k]. `features` adds the nodes from the memory [n, k] to the features.
    """

    transition: Floats
    drive: str
    start: str
    features: Callable[[str], str]


def _motion(graph: GraphBuilder, ticks: str, channels: Sequence[str], rate_hz: float) -> Filters:
    node, constant = graph.node, graph.constant
    acc_g = node("Div", graph.columns(ticks, range(3)), constant(GRAVITY_MPS2))
    squared = _dot(graph, acc_g, acc_g)
    excess_g = node("Sub", node("Sqrt", squared), constant(1.0))
    rotation = [graph.columns(ticks, range(3, 6))] if len(channels) > 3 else []
    # As in `MotionFeatures`, with the two halves of the step resonator after them.
    signals = graph.concat(*[acc_g, excess_g] * 3, squared, *rotation, excess_g, excess_g)
    memories_s = (reference.FAST_S, reference.MEDIUM_S, reference.SLOW_S, reference.FAST_S)
    keep = np.repeat([_keep(each, rate_hz) for each in memories_s], (4, 4, 4, len(channels) - 2))
    slow, step = 11, len(keep)
    turn = keep_for(reference.STEP_MEMORY_S, rate_hz) * np.exp(2j * np.pi * reference.STEP_HZ / rate_hz)
    transition = np.pad(np.diag(keep), (0, 2))
    transition[step:, step:] = ((turn.real, turn.imag), (-turn.imag, turn.real))
    # The resonator takes the excess less its new slow mean, which is keep * (excess - the old slow mean).
    step_gain = (1 - abs(turn)) * keep[slow]
    transition[slow, step] = -step_gain
    gain = np.append(1 - keep, (step_gain, 0.0))
    first_gain = gain.copy()
    first_gain[:3] = first_gain[12:step] = 1.0

    def features(memory: str) -> str:
        def unit(vector: str) -> str:
            return node(
                "Div", vector, node("Sqrt", node("Add", _dot(graph, vector, vector), constant(1e-12)))
            )

        def across_up(vector: str, along: str) -> str:
            return _length(graph, node("Sub", vector, node("Mul", up, along)))

        fast = graph.columns(memory, range(3))
        up, posture = (unit(graph.columns(memory, range(at, at + 3))) for at in (4, 8))
        spread = node("Abs", node("Sub", graph.columns(memory, [12]), _dot(graph, fast, fast)))
        floor = reference.JOLT_FLOOR_G
        found = [
            graph.columns(memory, (step, step + 1)),
            node("Sub", graph.columns(memory, (3, 7)), graph.columns(memory, [slow])),
            across_up(fast, _dot(graph, fast, up)),
            _length(graph, node("Sub", up, posture)),
            node("Sub", node("Sqrt", node("Add", spread, constant(floor**2))), constant(floor)),
        ]
        if rotation:
            turning = graph.columns(memory, range(13, 16))
            spin = _dot(graph, turning, up)
            found += [spin, across_up(turning, spin)]
        return graph.concat(*found)

    drive, start = (node("Mul", signals, constant(each)) for each in (gain, first_gain))
    return Filters(transition, drive, start, features)


def _paper(graph: GraphBuilder, ticks: str, channels: Sequence[str], rate_hz: float) -> Filters:
    def features(memory: str) -> str:
        triples = [graph.columns(memory, range(at, at + 3)) for at in range(0, len(channels), 3)]
        return graph.concat(*(each for triple in triples for each in (triple, _length(graph, triple))))

    return Filters(np.zeros((len(channels), len(channels))), ticks, ticks, features)


def _channels(graph: GraphBuilder, ticks: str, channels: Sequence[str], rate_hz: float) -> Filters:
    node, width = graph.node, len(channels) + 1
    keep = np.repeat([_keep(reference.FAST_S, rate_hz), _keep(1.0, rate_hz)], width)
    with_one = node("Pad", ticks, graph.constant([0, 0, 0, 1]), graph.constant(1.0))
    drive = node("Mul", graph.concat(with_one, with_one), graph.constant(1 - keep))

    def features(memory: str) -> str:
        def mean(at: int) -> str:
            weight = node("Max", graph.columns(memory, [at + width - 1]), graph.constant(1e-12))
            return node("Div", graph.columns(memory, range(at, at + width - 1)), weight)

        level = mean(0)
        return graph.concat(level, node("Sub", level, mean(width)))

    return Filters(np.diag(keep), drive, drive, features)


#: By the names of `FEATURE_SETS`. Each takes one sensor's ticks [n, channels].
FILTERS: dict[str, Callable[[GraphBuilder, str, Sequence[str], float], Filters]] = {
    "motion": _motion,
    "paper": _paper,
    "channels": _channels,
}


def _keep(memory_s: float, rate_hz: float) -> float:
    """Rounded as the graph stores it, so that it and its gain still sum to exactly 1."""
    return float(np.float32(keep_for(memory_s, rate_hz)))


def _dot(graph: GraphBuilder, first: str, second: str) -> str:
    # A reduction would add in an order that depends on the number of rows.
    return graph.node("MatMul", graph.node("Mul", first, second), graph.constant(np.ones((3, 1))))


def _length(graph: GraphBuilder, vectors: str) -> str:
    return graph.node("Sqrt", _dot(graph, vectors, vectors))
