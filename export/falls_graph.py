"""A fall part as ONNX: the twin of `device.falls.classifier.Classifier`, beside the part's encoder."""

import numpy as np

from ..device.falls.classifier import MAX_CORRECTION, layer_count
from ..device.falls.features import VERDICT_WINDOW, WARNING_WINDOW
from ..device.maths.gp import Arrays
from ..device.walking import MotionFeatures
from .onnx_graph import GraphBuilder
from .walking_graph import walking_nodes


def falls_graph(arrays: Arrays) -> bytes:
    graph = GraphBuilder("falls", arrays)
    names = MotionFeatures().names
    features = graph.input(
        "walking_features", len(names), f"One row a tick: {', '.join(names)}", batch="ticks"
    )
    graph.offer("novelty", walking_nodes(graph, features, "walking_")[2], ("ticks",))
    stages = (
        ("warning", WARNING_WINDOW, "a fall under way"),
        ("verdict", VERDICT_WINDOW, "a fall, a stumble"),
    )
    for stage, window, meaning in stages:
        batch = f"{stage}s"
        windows = graph.input(f"{stage}_window", window.width, "Laid out as in docs/export.md", batch=batch)
        log_odds = _classifier_nodes(graph, arrays, windows, f"{stage}_")
        outputs = len(arrays[f"{stage}_offset"])
        graph.output(f"{stage}_log_odds", log_odds, outputs, f"Calibrated log-odds of {meaning}", batch=batch)
    return graph.serialize("The fall warning and the fall verdict: sparse GPs on learned feature maps.")


def _classifier_nodes(graph: GraphBuilder, arrays: Arrays, windows: str, prefix: str) -> str:
    x, last = windows, layer_count(arrays, prefix) - 1
    for index in range(last + 1):
        activation = "Tanh" if index == last else "Relu"
        x = graph.dense(x, f"{prefix}weights_{index}", f"{prefix}bias_{index}", activation)
    mean, variance = graph.gp(x, f"{prefix}gp_")
    widening = graph.node("Add", graph.node("Mul", variance, graph.constant(np.pi / 8)), graph.constant(1.0))
    averaged = graph.node("Div", mean, graph.node("Sqrt", widening))
    scaled = graph.node("Mul", averaged, graph.array(f"{prefix}slope"))
    log_odds = graph.node("Add", scaled, graph.array(f"{prefix}offset"))
    if f"{prefix}correction_points" not in arrays:
        return log_odds
    correction = graph.gp_mean(windows, f"{prefix}correction_")
    limited = graph.node("Clip", correction, graph.constant(0.0), graph.constant(MAX_CORRECTION))
    return graph.node("Sub", log_odds, limited)
