"""Scoring windows of a stream for unsteadiness with a `risk` part."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...core.errors import refuse_newer
from ...core.samples import Floats
from ..maths.gp import checked_array, damaged_model
from ..maths.onnx_session import OpenGraph, graph_opener
from ..model import Part
from .eigenwalk import STATISTICS, Eigenwalk
from .features import AXES, FEATURE_SETS, RATE_HZ, features, signals_of
from .forest import Forest

RISK_VERSION = 1
WINDOW_S = 5.0
WINDOW = round(WINDOW_S * RATE_HZ)
#: Frames between the centres of two windows.
HOP = 50
#: The middle second of a window of walking spans more acceleration than this, on some axis.
MIN_MOTION_MPS2 = 0.5


def windows_at(values: Floats, centres: NDArray[np.intp]) -> Floats:
    """[window, channel, sample] from rows of frames."""
    spans = np.lib.stride_tricks.sliding_window_view(np.ascontiguousarray(values.T), WINDOW, axis=1)
    windows: Floats = spans.transpose(1, 0, 2)[centres - WINDOW // 2]
    return windows


def is_moving(windows: Floats) -> NDArray[np.bool_]:
    middle = windows[:, :3, (WINDOW - HOP) // 2 : (WINDOW + HOP) // 2]
    moving: NDArray[np.bool_] = (middle.max(axis=2) - middle.min(axis=2)).max(axis=1) > MIN_MOTION_MPS2
    return moving


class RiskModel:
    """A checked `risk` part."""

    def __init__(self, part: Part, backend: str | OpenGraph | None = "auto") -> None:
        """`backend` is the name of one, or its way to open a graph."""
        settings, rows = part.settings, len(part.channels)
        version = settings.get("version")
        refuse_newer("The risk part has", version, RISK_VERSION)
        self.channels, self.axes = part.channels, str(settings.get("axes"))
        self.groups = FEATURE_SETS.get(str(settings.get("features")), ())
        if version != RISK_VERSION or not self.groups or self.axes not in AXES or rows not in (3, 6):
            raise damaged_model("its risk part has settings or channels that no release writes")
        count = len(STATISTICS)
        shapes = {"centres": (rows,), "spreads": (rows,), "mean": (count,), "vectors": (count, count)}
        self.eigenwalk = Eigenwalk(
            **{name: checked_array(part.arrays, f"eigenwalk_{name}", shape) for name, shape in shapes.items()}
        )
        if self.eigenwalk.spreads.min() < 1e-30:
            raise damaged_model("eigenwalk_spreads is not positive")
        self.threshold = float(checked_array(part.arrays, "threshold", (1,))[0])
        #: It learned stumbles alone, so a long run of hard steps is something else.
        self.stumbles_only = settings.get("stumbles_only") is True
        self.inputs = self.features(np.zeros((1, rows, WINDOW))).shape[1]
        self.predict: Callable[[Floats], Floats] = Forest.from_arrays(part.arrays, self.inputs).predict
        if open_graph := graph_opener(backend) if isinstance(backend, str) else backend:
            run = open_graph(part.graph, ["features"], ["unsteadiness"])
            self.predict = lambda x: run(x)[0]

    def features(self, windows: Floats) -> Floats:
        return features(signals_of(windows, self.axes), self.groups, self.axes, self.eigenwalk)

    def score(self, windows: Floats) -> Floats:
        """From 0 to 1 for each window. A few at a time stay in the processor's cache."""
        return np.concatenate(
            [
                np.empty(0),
                *(self.predict(self.features(windows[i : i + 128])) for i in range(0, len(windows), 128)),
            ]
        )
