"""A random forest as flat arrays, walked for many inputs and all trees at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats
from ..maths.gp import Arrays, checked_array, damaged_model

MAX_DEPTH = 64


@dataclass(frozen=True, eq=False)
class Forest:
    """A node leads to `children[node, 0]` if its feature is at most its threshold. A leaf leads to itself."""

    roots: NDArray[np.intp]
    children: NDArray[np.intp]
    feature: NDArray[np.intp]
    threshold: Floats
    #: The share of the positive class at each leaf.
    value: Floats
    depth: int

    @classmethod
    def from_arrays(cls, arrays: Arrays, inputs: int) -> Forest:
        threshold = checked_array(arrays, "forest_threshold", (-1,))
        nodes = len(threshold)
        roots = _indices(arrays, "forest_roots", (-1,), nodes)
        children = _indices(arrays, "forest_children", (nodes, 2), nodes)
        feature = _indices(arrays, "forest_feature", (nodes,), inputs)
        value = checked_array(arrays, "forest_value", (nodes,))
        if not ((value >= 0) & (value <= 1)).all():
            raise damaged_model("forest_value holds numbers that are not shares")
        is_leaf = (children == np.arange(nodes)[:, None]).all(axis=1)
        level = roots
        for depth in range(MAX_DEPTH + 1):
            level = level[~is_leaf[level]]
            if not len(level):
                return cls(roots, children, feature, threshold, value, depth)
            level = np.flatnonzero(np.bincount(children[level].ravel()))
        raise damaged_model(f"its trees are more than {MAX_DEPTH} deep, or hold a loop")

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return {
            **{f"forest_{n}": getattr(self, n).astype(np.int32) for n in ("roots", "children", "feature")},
            **{f"forest_{n}": getattr(self, n).astype(np.float32) for n in ("threshold", "value")},
        }

    def predict(self, x: Floats) -> Floats:
        """The mean share over the trees, for each row of `x`."""
        flat_x, flat_children = x.ravel(), self.children.ravel()
        row_starts = (np.arange(len(x)) * x.shape[1])[:, None]
        nodes = np.broadcast_to(self.roots, (len(x), len(self.roots)))
        for _ in range(self.depth):
            nodes = flat_children[
                2 * nodes + (flat_x[row_starts + self.feature[nodes]] > self.threshold[nodes])
            ]
        share: Floats = self.value[nodes].sum(axis=1) / len(self.roots)
        return share


def _indices(arrays: Arrays, name: str, shape: tuple[int, ...], limit: int) -> NDArray[np.intp]:
    array = checked_array(arrays, name, shape)
    if array.min() < 0 or array.max() >= limit:
        raise damaged_model(f"{name} points outside the forest")
    return array.astype(np.intp)
