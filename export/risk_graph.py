"""A `risk` part's forest as an ONNX graph, in standard operators alone."""

from onnx import TensorProto

from ..device.maths.gp import Arrays
from ..device.risk.forest import Forest
from .onnx_graph import GraphBuilder


def risk_graph(arrays: Arrays, inputs: int) -> bytes:
    """`features` [n, inputs] to `unsteadiness` [n]. All trees take one step down for each level."""
    forest = Forest.from_arrays(arrays, inputs)
    graph = GraphBuilder("risk", arrays)
    x = graph.input("features", inputs, "One row for each window, as RiskModel.features gives it.")
    roots, children, feature = (
        graph.node("Cast", graph.array(f"forest_{name}"), to=TensorProto.INT64)
        for name in ("roots", "children", "feature")
    )
    children = graph.node("Reshape", children, graph.constant([-1]))
    nodes = graph.node("Expand", roots, graph.node("Shape", graph.columns(x, [0])))
    for _ in range(forest.depth):
        read = graph.node("GatherElements", x, graph.node("Gather", feature, nodes), axis=1)
        over = graph.node("Greater", read, graph.node("Gather", graph.array("forest_threshold"), nodes))
        branch = graph.node(
            "Add", graph.node("Add", nodes, nodes), graph.node("Cast", over, to=TensorProto.INT64)
        )
        nodes = graph.node("Gather", children, branch)
    shares = graph.node("Gather", graph.array("forest_value"), nodes)
    graph.output("unsteadiness", graph.node("ReduceMean", shares, axes=[1]), None, "From 0 to 1.")
    return graph.serialize("A random forest that scores windows of walking for unsteadiness.")
