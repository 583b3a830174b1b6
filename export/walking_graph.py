"""The walking encoder and its novelty as ONNX: the twin of `device.walking.WalkingEncoder`."""

from collections.abc import Sequence

import numpy as np

from ..device.maths.gp import Arrays
from .onnx_graph import GraphBuilder

#: A posterior's variance may pass the prior's, but never by this factor.
_VARIANCE_ROOM = 1024.0


def walking_nodes(graph: GraphBuilder, features: str, prefix: str = "") -> tuple[str, str, str]:
    """The latent mean [n, q], variance [n] and novelty [n], from the arrays that have this prefix.

    With one sample a call, a runtime pays for each node and not for arithmetic. So all that is linear is
    merged into one product, and ten nodes are left once the runtime has folded the constants.
    """
    encoder, scorer = f"{prefix}encoder_", f"{prefix}scorer_"
    node, array = graph.node, graph.array
    to_roots, to_exponent = _exponent_as_squares(graph, encoder)
    roots = node("Gemm", features, *to_roots)
    kernel_less_one = node("Elu", node("Gemm", node("Mul", roots, roots), *to_exponent))

    def with_ones(weights: str, bias: str) -> str:
        """The bias that makes up for the 1 that each kernel value lacks."""
        return node("Add", bias, node("ReduceSum", weights, graph.constant([0]), keepdims=0))

    to_latent = array(f"{encoder}mean_weights"), array(f"{encoder}mean_offset")
    latent = node("Gemm", kernel_less_one, to_latent[0], with_ones(*to_latent))

    # One product gives all that is squared next: the scorer's roots, the whitened kernel, and a constant 1.
    to_roots, to_exponent = _exponent_as_squares(graph, scorer)
    root_count, rank = 2 * graph.shape(f"{scorer}points")[1], graph.shape(f"{encoder}variance_basis")[1]
    weights = graph.concat(node("MatMul", to_latent[0], to_roots[0]), array(f"{encoder}variance_basis"))
    bias = node("Add", node("MatMul", to_latent[1], to_roots[0]), to_roots[1])
    bias = graph.stack(bias, graph.constant(np.append(np.zeros(rank), 1.0)))
    weights = node("Pad", weights, graph.constant([0, 0, 0, 1]))
    roots = node("Gemm", kernel_less_one, weights, with_ones(weights, bias))
    squares = node("Mul", roots, roots)

    prior, shrinking = array(f"{encoder}prior_variance"), node("Neg", array(f"{encoder}variance_weights"))
    to_variance = graph.stack(graph.constant(np.zeros(root_count)), shrinking, prior)
    # The variance rides beside the scorer in one more column. Elu leaves it alone, since it is positive, and
    # so does the clip, once it is scaled down. That saves the node that would join the two.
    padded = node("Pad", to_exponent[0], graph.constant([0, 0, rank + 1, 0]))
    scaled_down = node("Div", to_variance, room := node("Mul", prior, graph.constant(_VARIANCE_ROOM)))
    weights = graph.concat(padded, node("Reshape", scaled_down, graph.constant([-1, 1])))
    both = node("Elu", node("Gemm", squares, weights, node("Pad", to_exponent[1], graph.constant([0, 1]))))
    to_score = array(f"{scorer}mean_weights")
    bias = node("Sub", graph.constant(1.0), with_ones(to_score, array(f"{scorer}mean_offset")))
    corner = np.zeros((graph.shape(f"{scorer}points")[0] + 1, 2))
    corner[-1, -1] = 1
    weights = node("Sub", graph.constant(corner), node("Pad", to_score, graph.constant([0, 0, 1, 1])))
    unclipped = node("Gemm", both, weights, node("Pad", bias, graph.constant([0, 1])))
    terms = node("HardSigmoid", unclipped, alpha=1.0, beta=0.0)
    scaled_up = graph.stack(graph.constant([1.0]), room)
    to_novelty = node(
        "Mul", node("Reshape", array(f"{prefix}novelty_weights"), graph.constant([2])), scaled_up
    )
    variance = node("MatMul", terms, node("Mul", graph.constant([0.0, 1.0]), scaled_up))
    return latent, variance, node("MatMul", terms, to_novelty)


def _exponent_as_squares(graph: GraphBuilder, prefix: str) -> tuple[tuple[str, str], tuple[str, str]]:
    """Two affine maps, as (weights, bias), such that second(first(x)^2) is the RBF kernel's exponent.

    With z and p the scaled input and point, counted from the points' centre, and any a,
    (z - p)^2 = (1 - p / a) / 2 * (z + a)^2 + (1 + p / a) / 2 * (z - a)^2 + p^2 - a^2.
    Least cancels when a is the points' spread. The exponent is never above 0, where Elu is exp - 1. Runtimes
    fuse Elu into the product before it, and it gives none of the subnormal numbers that make exp slow.
    """
    node, constant = graph.node, graph.constant
    points, scales = graph.array(f"{prefix}points"), graph.array(f"{prefix}scales")
    centre = node("ReduceMean", points, axes=[0], keepdims=0)
    scaled = node("Mul", node("Sub", points, centre), scales)
    squared = node("Mul", scaled, scaled)
    spread_squared = node("Add", node("ReduceMean", squared, axes=[0], keepdims=0), constant(1e-2))
    spread = node("Sqrt", spread_squared)
    doubling = constant(np.tile(np.eye(graph.shape(f"{prefix}points")[1]), 2))
    twice = node("Mul", doubling, graph.stack(scales, scales))
    shifts = node("Sub", graph.stack(spread, node("Neg", spread)), node("MatMul", centre, twice))
    ratio = node("Div", scaled, spread)
    shares = node("Mul", node("Sub", graph.concat(ratio, node("Neg", ratio)), constant(1.0)), constant(0.25))
    rest = node("ReduceSum", node("Sub", spread_squared, squared), constant([1]), keepdims=0)
    return (twice, shifts), (node("Transpose", shares), node("Mul", rest, constant(0.5)))


def forecast_nodes(graph: GraphBuilder, latent: str) -> str:
    """The latent mean [n, q] that the dynamics expect on the next tick."""
    linear = graph.node("MatMul", latent, graph.array("dynamics_linear"))
    return graph.node("Add", graph.gp_mean(latent, "dynamics_"), linear)


def offer_mapping(graph: GraphBuilder, latent: str, variance: str, novelty: str) -> None:
    """Make these three the graph's outputs."""
    graph.offer("latent", latent, ("n", graph.shape("encoder_mean_offset")[0]), "The latent mean")
    graph.offer("variance", variance, ("n",), "The variance of each latent coordinate")
    graph.offer("novelty", novelty, ("n",), "Above 1 is unlike the walking that the model has seen")


def walking_graph(arrays: Arrays, feature_names: Sequence[str], rate_hz: float) -> bytes:
    graph = GraphBuilder("walking", arrays)
    columns = f"One row a tick at {rate_hz:g} Hz, not z-scored: {', '.join(feature_names)}"
    latent, variance, novelty = walking_nodes(graph, graph.input("features", len(feature_names), columns))
    offer_mapping(graph, latent, variance, novelty)
    if "surprise_weight" in arrays:
        doc = "The next tick's latent mean. Its novelty gains surprise_weight * (1 - exp(-|latent - this|^2))"
        graph.output("forecast", forecast_nodes(graph, latent), len(arrays["encoder_mean_offset"]), doc)
    return graph.serialize("The sparse GP walking encoder and its novelty score.")
