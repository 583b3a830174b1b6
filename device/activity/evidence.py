"""Scores for each state from a model's inputs. Training builds these same objects."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from ...core.samples import Floats
from ..maths.gp import Arrays, checked_array
from ..maths.hmm import Indices
from .windows import WindowFeatures, WindowLayout

#: Inputs are cut off this many spreads from their centre, so that one wild reading cannot swamp a window.
_MOST_SPREADS = 30.0
_LONGEST_SPAN = 2000


class Evidence(Protocol):
    #: The rows from one score to the next.
    hop: int

    def reset(self) -> None: ...

    def push(self, rows: Floats) -> tuple[slice, Floats]:
        """Which of these rows get a score, and the scores [scored rows, states]."""


def bin_indices(rows: Floats, edges: Floats) -> Indices:
    """[rows, inputs]: how many of its input's rising `edges` each value exceeds."""
    return np.column_stack([own.searchsorted(column) for own, column in zip(edges, rows.T, strict=True)])


def standardised(rows: Floats, centre: Floats, spread: Floats) -> Floats:
    return np.clip((rows - centre) / spread, -_MOST_SPREADS, _MOST_SPREADS)


class BinEvidence:
    """A sum of table look-ups: the HMM's log emissions, or the CRF's weighted threshold features."""

    hop = 1

    def __init__(self, settings: Mapping[str, Any], arrays: Arrays, inputs: int, states: int) -> None:
        self._edges = checked_array(arrays, "edges", (inputs, -1))
        self._table = checked_array(arrays, "table", (inputs, self._edges.shape[1] + 1, states))

    def reset(self) -> None:
        pass

    def push(self, rows: Floats) -> tuple[slice, Floats]:
        scores = np.zeros((len(rows), self._table.shape[2]))
        for table, bins in zip(self._table, bin_indices(rows, self._edges).T, strict=True):
            scores += table.take(bins, axis=0)
        return slice(None), scores


class WindowEvidence:
    """One hidden layer over the window features."""

    def __init__(self, settings: Mapping[str, Any], arrays: Arrays, inputs: int, states: int) -> None:
        layout = WindowLayout(
            int(settings["hop"]), tuple(map(int, settings["spans"])), tuple(map(int, settings["shape_spans"]))
        )
        if not layout.shape_spans or not all(0 < n <= _LONGEST_SPAN for n in (layout.hop, *layout.spans)):
            raise ValueError("its windows are out of range")
        self.hop = layout.hop
        self._centre = checked_array(arrays, "centre", (inputs,))
        self._spread = np.maximum(checked_array(arrays, "spread", (inputs,)), 1e-30)
        self._hidden = checked_array(arrays, "hidden_weights", (layout.width(inputs), -1))
        self._hidden_offset = checked_array(arrays, "hidden_offset", self._hidden.shape[1:])
        self._output = checked_array(arrays, "output_weights", (len(self._hidden_offset), states))
        self._output_offset = checked_array(arrays, "output_offset", (states,))
        self._features = WindowFeatures(layout, inputs)

    def reset(self) -> None:
        self._features.reset()

    def push(self, rows: Floats) -> tuple[slice, Floats]:
        ends, features = self._features.push(standardised(rows, self._centre, self._spread))
        hidden = np.maximum(features @ self._hidden + self._hidden_offset, 0.0)
        return ends, hidden @ self._output + self._output_offset


EVIDENCE: dict[str, Callable[[Mapping[str, Any], Arrays, int, int], Evidence]] = {
    "bins": BinEvidence,
    "windows": WindowEvidence,
}
