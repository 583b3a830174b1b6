"""A model as one ONNX file: its parts' graphs side by side, or its walking part from raw samples."""

from pathlib import Path

import onnx
from google.protobuf.message import DecodeError  # type: ignore[import-untyped, unused-ignore]
from onnx import compose, helper, numpy_helper

from ..core.atomic import replacing
from ..core.errors import LatentwalkError
from ..device.maths.gp import Arrays, damaged_model
from ..device.model import Model, Part
from .chain_graphs import CHAIN_GRAPHS
from .manifest import manifest_json
from .onnx_graph import IR_VERSION, OPSET
from .stream_graph import stream_graph

_REFUSALS = (DecodeError, ValueError, onnx.checker.ValidationError, onnx.shape_inference.InferenceError)


def write(model: Model, path: Path) -> list[str]:
    try:
        graphs = {name: _part_model(name, part) for name, part in model.parts.items()}
        merged = _merge(graphs)
        beside = {name: _arrays_beside(graphs[name], part) for name, part in model.parts.items()}
        helper.set_model_props(merged, {"latentwalk": manifest_json(model, beside)})
        onnx.checker.check_model(merged, full_check=True)
    except _REFUSALS as error:
        raise damaged_model(f"its ONNX graph is not valid ({str(error).strip().splitlines()[0]})") from None
    with replacing(path) as scratch:
        scratch.write_bytes(merged.SerializeToString())
    return [
        *(_describe("input", value) for value in merged.graph.input),
        *(_describe("output", value) for value in merged.graph.output),
        *(
            f"{name} has no graph of its own, so its arrays are constant outputs."
            for name, part in model.parts.items()
            if part.graph is None and name not in CHAIN_GRAPHS
        ),
    ]


def write_stream(model: Model, path: Path) -> list[str]:
    if "walking" not in model.parts:
        raise LatentwalkError(
            f"--stream writes the walking part, and this model has only {', '.join(model.parts)}. "
            "Give a model from `latentwalk train walking`, or a placement such as waist."
        )
    part = model.parts["walking"]
    stream = stream_graph(part)
    graph = onnx.load_model_from_string(stream.content)
    described = {"rate_hz": part.rate_hz, "columns": stream.columns, "state_size": stream.state_size}
    beside = {"walking": _arrays_beside(graph, part)}
    manifest = manifest_json(Model({"walking": part}), beside, stream=described)
    helper.set_model_props(graph, {"latentwalk": manifest})
    with replacing(path) as scratch:
        scratch.write_bytes(graph.SerializeToString())
    return [
        *(_describe("input", value) for value in graph.graph.input),
        *(_describe("output", value) for value in graph.graph.output),
        "This graph gives the latent trace. It does not detect falls: for that, use --format c.",
    ]


def _part_model(name: str, part: Part) -> onnx.ModelProto:
    if part.graph is not None:
        model = onnx.load_model_from_string(part.graph)
        onnx.checker.check_model(model)
        return model
    if name in CHAIN_GRAPHS:
        return onnx.load_model_from_string(CHAIN_GRAPHS[name](part))
    tensors = [numpy_helper.from_array(array, key) for key, array in part.arrays.items()]
    nodes = [helper.make_node("Constant", [], [tensor.name], value=tensor) for tensor in tensors]
    outputs = [helper.make_tensor_value_info(t.name, t.data_type, list(t.dims)) for t in tensors]
    graph = helper.make_graph(nodes, name, [], outputs)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=IR_VERSION)


def _arrays_beside(model: onnx.ModelProto, part: Part) -> Arrays:
    """What the code around the graph needs, such as a threshold or a chain's transitions."""
    held = {value.name for value in (*model.graph.initializer, *model.graph.output)}
    return {key: array for key, array in part.arrays.items() if key not in held}


def _merge(models: dict[str, onnx.ModelProto]) -> onnx.ModelProto:
    """A lone part keeps its names. Several have theirs, and their batch axes', prefixed with `part/`."""
    graph = helper.make_graph([], "latentwalk", [], [])
    opsets: dict[str, int] = {}
    for name, model in models.items():
        own = model.graph
        if len(models) > 1:
            own = compose.add_prefix_graph(own, f"{name}/")
            for value in (*own.input, *own.output):
                for axis in value.type.tensor_type.shape.dim:
                    if axis.dim_param:
                        axis.dim_param = f"{name}_{axis.dim_param}"
        for field in ("node", "initializer", "input", "output"):
            getattr(graph, field).extend(getattr(own, field))
        for opset in model.opset_import:
            if opsets.setdefault(opset.domain, opset.version) != opset.version:
                raise ValueError(f"{name} uses another operator set than the other parts")
    return helper.make_model(
        graph,
        opset_imports=[helper.make_opsetid(domain, version) for domain, version in opsets.items()],
        ir_version=max(model.ir_version for model in models.values()),
        producer_name="latentwalk",
        doc_string="\n".join(f"{name}: {model.doc_string}" for name, model in models.items()),
    )


def _describe(role: str, value: onnx.ValueInfoProto) -> str:
    shape = ", ".join(axis.dim_param or str(axis.dim_value) for axis in value.type.tensor_type.shape.dim)
    return f"{role:<6} {value.name} [{shape}]  {value.doc_string}".rstrip()
