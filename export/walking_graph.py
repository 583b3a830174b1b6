"""The walking encoder and its novelty as ONNX: the twin of `device.walking.WalkingEncoder`."""

from collections.abc import Sequence

from ..device.maths.gp import Arrays
from .onnx_graph import GraphBuilder


def walking_nodes(graph: GraphBuilder, features: str, prefix: str = "") -> tuple[str, str, str]:
    """The latent mean [n, q], variance [n, 1] and novelty [n, 1], from the arrays that have this prefix."""
    latent, variance = graph.gp(features, f"{prefix}encoder_")
    one = graph.constant(1.0)
    familiarity = graph.node("Clip", graph.gp_mean(latent, f"{prefix}scorer_"), graph.constant(0.0), one)
    terms = graph.concat(graph.node("Sub", one, familiarity), variance)
    return latent, variance, graph.node("MatMul", terms, graph.array(f"{prefix}novelty_weights"))


def walking_graph(arrays: Arrays, feature_names: Sequence[str], rate_hz: float) -> bytes:
    graph = GraphBuilder("walking", arrays)
    columns = f"One row a tick at {rate_hz:g} Hz, not z-scored: {', '.join(feature_names)}"
    latent, variance, novelty = walking_nodes(graph, graph.input("features", len(feature_names), columns))
    dimensions = len(arrays["encoder_mean_offset"])
    graph.output("latent", latent, dimensions, "The latent mean")
    graph.output("variance", variance, None, "The variance of each latent coordinate")
    graph.output("novelty", novelty, None, "Above 1 is unlike the walking that the model has seen")
    if "surprise_weight" in arrays:
        linear = graph.node("MatMul", latent, graph.array("dynamics_linear"))
        forecast = graph.node("Add", graph.gp_mean(latent, "dynamics_"), linear)
        doc = "The next tick's latent mean. Its novelty gains surprise_weight * (1 - exp(-|latent - this|^2))"
        graph.output("forecast", forecast, dimensions, doc)
    return graph.serialize("The sparse GP walking encoder and its novelty score.")
