"""Running a part's ONNX graph in onnxruntime, on one thread that sleeps between calls."""

import functools
import importlib.util
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import LatentwalkError
from ...core.samples import Floats
from .gp import Arrays, damaged_model

#: Takes a part's graph and the names of its inputs and outputs, and gives it as a function.
OpenGraph = Callable[[bytes | None, Sequence[str], Sequence[str]], Callable[..., tuple[Floats, ...]]]


def graph_opener(backend: str) -> OpenGraph | None:
    """None unless the back end runs a model's graph in place of its matrices."""
    return (lambda *graph: OnnxSession(*graph).run) if backend == "onnx" else None


def require_onnxruntime() -> None:
    if importlib.util.find_spec("onnxruntime") is None:
        raise LatentwalkError(
            "The onnx back end needs onnxruntime, which comes with the extra latentwalk[onnx]. "
            "Install that, or use --backend numpy."
        )


class OnnxSession:
    """`run` takes one array for each of `inputs` and gives one for each of `outputs`, in float64.

    Like a monitor, it serves one thread.
    """

    def __init__(self, graph: bytes | None, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        if graph is None:
            raise LatentwalkError("This model holds no ONNX graph. Use --backend numpy.")
        self._session = _open(graph)
        self._inputs, self._outputs = list(inputs), list(outputs)
        declared = {value.name: value.shape for value in self._session.get_inputs()}
        offered = {*declared, *(value.name for value in self._session.get_outputs())}
        if missing := [name for name in (*inputs, *outputs) if name not in offered]:
            raise damaged_model(f"its ONNX graph has no {', '.join(missing)}")
        # onnxruntime wants every input, even one on which the outputs asked for do not depend.
        self._unused: dict[str, NDArray[np.float32]] = {
            name: np.zeros([length if isinstance(length, int) else 1 for length in shape], np.float32)
            for name, shape in declared.items()
            if name not in inputs
        }
        self._one_row: _OneRow | None = None

    def run(self, *inputs: NDArray[Any]) -> tuple[Floats, ...]:
        try:
            if self._one_row and len(inputs) == 1 and inputs[0].shape == self._one_row.shape:
                return self._one_row.run(inputs[0])
            given = {name: array.astype(np.float32) for name, array in zip(self._inputs, inputs, strict=True)}
            results = self._session.run(self._outputs, self._unused | given)
            if len(inputs) == 1 and len(inputs[0]) == 1:
                named = dict(zip(self._outputs, results, strict=True))
                self._one_row = _OneRow(self._session, self._unused | given, self._inputs[0], named)
        except Exception as error:  # onnxruntime's errors have no narrower base in common.
            raise damaged_model(f"its ONNX graph does not run ({error})") from None
        return tuple(result.astype(np.float64) for result in results)


class _OneRow:
    """Buffers that stay bound to a session. For one row, making tensors costs more than running the graph."""

    def __init__(self, session: Any, feed: Arrays, name: str, results: Arrays) -> None:
        self._run, self._binding = session.run_with_iobinding, session.io_binding()
        # onnxruntime holds only the addresses, so the arrays must live as long as the binding.
        self._feed, self._row = feed, feed[name]
        self.shape = self._row.shape
        self._results = np.empty(sum(result.size for result in results.values()), np.float32)
        self._places: list[Any] = []
        for key, array in feed.items():
            self._binding.bind_input(key, "cpu", 0, np.float32, array.shape, array.ctypes.data)
        start = 0
        for key, result in results.items():
            span = slice(start, start := start + result.size)
            self._binding.bind_output(
                key, "cpu", 0, np.float32, result.shape, self._results[span].ctypes.data
            )
            self._places.append(span if result.ndim == 1 else (None, span))

    def run(self, row: NDArray[Any]) -> tuple[Floats, ...]:
        self._row[...] = row
        self._run(self._binding)
        return tuple(map(self._results.astype(np.float64).__getitem__, self._places))


@functools.lru_cache(maxsize=16)
def _open(graph: bytes) -> Any:
    """A session holds no state, so every monitor in a process shares it."""
    require_onnxruntime()
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.add_session_config_entry("session.inter_op.allow_spinning", "0")
    options.log_severity_level = 4
    try:
        return onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
    except Exception as error:
        raise damaged_model(f"onnxruntime refuses its graph ({error})") from None
