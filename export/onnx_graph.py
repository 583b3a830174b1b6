"""Building an ONNX graph from fixed matrices. Nothing is traced."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import helper, numpy_helper

from ..device.maths.gp import Arrays

#: Old enough for onnxruntime 1.6 and for most converters.
OPSET = 13
IR_VERSION = 7
_TO_THE_END = 2**31 - 1


class GraphBuilder:
    """Methods take and give the names of values. All is float32, and the first axis is the batch.

    An initializer has the name and content of one of `arrays`, a part's. That lets
    `device.maths.onnx_patch.with_arrays` change both on the device. Whatever follows from the arrays is
    computed by nodes, which a runtime folds when it loads the graph.
    """

    def __init__(self, name: str, arrays: Arrays, *, value_prefix: str = "v") -> None:
        self._value_prefix = value_prefix
        self._name = name
        self._arrays = arrays
        self._nodes: list[onnx.NodeProto] = []
        self._initializers: dict[str, onnx.TensorProto] = {}
        self._inputs: list[onnx.ValueInfoProto] = []
        self._outputs: list[onnx.ValueInfoProto] = []

    def input(self, name: str, width: int, doc: str = "", *, batch: str = "n") -> str:
        return self.take(name, (batch, width), doc)

    def take(self, name: str, shape: Sequence[int | str], doc: str = "") -> str:
        """An input of any shape."""
        self._inputs.append(helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape, doc))
        return name

    def output(self, name: str, value: str, width: int | None, doc: str = "", *, batch: str = "n") -> None:
        """Offer `value` [n, width]. With no width, a column [n, 1] is offered as [n]."""
        if width:
            self.offer(name, value, (batch, width), doc)
        else:
            self.offer(name, self.node("Reshape", value, self.constant([-1])), (batch,), doc)

    def offer(self, name: str, value: str, shape: Sequence[int | str], doc: str = "") -> None:
        """An output of any shape."""
        self._nodes.append(helper.make_node("Identity", [value], [name]))
        self._outputs.append(helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape, doc))

    def shape(self, name: str) -> tuple[int, ...]:
        """Of one of the part's arrays."""
        return self._arrays[name].shape

    def array(self, name: str) -> str:
        """One of the part's arrays."""
        if name not in self._initializers:
            self._initializers[name] = numpy_helper.from_array(self._arrays[name].astype(np.float32), name)
        return name

    def constant(self, value: ArrayLike) -> str:
        """A number that belongs to the formula. Integers stay integers, for shapes and indices."""
        array = np.asarray(value)
        name = f"c{len(self._initializers)}"
        typed = array.astype(np.int64 if array.dtype.kind in "iu" else np.float32)
        self._initializers[name] = numpy_helper.from_array(typed, name)
        return name

    def node(self, operator: str, *inputs: str, **attributes: Any) -> str:
        """Any standard operator with one result."""
        result = f"{self._value_prefix}{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, inputs, [result], **attributes))
        return result

    def scan(self, step: "GraphBuilder", state: str, *rows: str) -> str:
        """The state [n, k] after each row. `step` takes the state and one of each of `rows`, all [1, k].

        It offers the next state twice: to carry on, and to keep. It can have no constants of its own, but it
        may use this graph's.
        """
        body = helper.make_graph(step._nodes, step._name, step._inputs, step._outputs)
        apart = [self.node("Unsqueeze", each, self.constant([1])) for each in rows]
        last, kept = f"{step._name}_last", f"{step._name}_states"
        self._nodes.append(
            helper.make_node("Scan", [state, *apart], [last, kept], body=body, num_scan_inputs=len(rows))
        )
        return self.node("Squeeze", kept, self.constant([1]))

    def rows(self, x: str, start: int, end: int = _TO_THE_END) -> str:
        return self.node("Slice", x, self.constant([start]), self.constant([end]))

    def stack(self, *values: str) -> str:
        return self.node("Concat", *values, axis=0)

    def columns(self, x: str, indices: Sequence[int]) -> str:
        return self.node("Gather", x, self.constant(list(indices)), axis=1)

    def concat(self, *values: str) -> str:
        return self.node("Concat", *values, axis=1)

    def dense(self, x: str, weights: str, bias: str, activation: str | None = None) -> str:
        """x @ arrays[weights] + arrays[bias], then an operator such as "Tanh", "Relu" or "Sigmoid"."""
        result = self.node("Gemm", x, self.array(weights), self.array(bias))
        return self.node(activation, result) if activation else result

    def gp(self, x: str, prefix: str) -> tuple[str, str]:
        """The mean [n, o] and variance [n, 1] of the `FixedGP` whose arrays have this prefix."""
        kernel = self._kernel(x, prefix)
        whitened = self.node("MatMul", kernel, self.array(f"{prefix}variance_basis"))
        weights = self.node("Reshape", self.array(f"{prefix}variance_weights"), self.constant([-1, 1]))
        squares, prior = self.node("Mul", whitened, whitened), self.array(f"{prefix}prior_variance")
        variance = self.node("Gemm", squares, weights, prior, alpha=-1.0)
        return self.dense(kernel, f"{prefix}mean_weights", f"{prefix}mean_offset"), variance

    def gp_mean(self, x: str, prefix: str) -> str:
        return self.dense(self._kernel(x, prefix), f"{prefix}mean_weights", f"{prefix}mean_offset")

    def serialize(self, doc: str = "") -> bytes:
        """The checked model, for `Part.graph`."""
        initializers = list(self._initializers.values())
        graph = helper.make_graph(self._nodes, self._name, self._inputs, self._outputs, initializers)
        return serialize_graph(graph, doc)

    def _kernel(self, x: str, prefix: str) -> str:
        # x.z - |x|^2 / 2 - |z|^2 / 2 cancels badly far from the origin, so the points' centre becomes that.
        points, scales = self.array(f"{prefix}points"), self.array(f"{prefix}scales")
        centre = self.node("ReduceMean", points, axes=[0])
        x, points = (self.node("Mul", self.node("Sub", value, centre), scales) for value in (x, points))
        squares = self.node(
            "Add",
            self.node("ReduceSumSquare", x, axes=[1]),
            self.node("ReduceSumSquare", points, axes=[1], keepdims=0),
        )
        exponent = self.node("Gemm", x, points, squares, beta=-0.5, transB=1)
        # Subnormal numbers are very slow, and exp(-30) is as good as zero.
        return self.node("Exp", self.node("Clip", exponent, self.constant(-30.0), self.constant(0.0)))


def serialize_graph(graph: onnx.GraphProto, doc: str = "") -> bytes:
    model = helper.make_model(
        graph,
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
        producer_name="latentwalk",
        doc_string=doc,
    )
    onnx.checker.check_model(model, full_check=True)
    content: bytes = model.SerializeToString()
    return content
