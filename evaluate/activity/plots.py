"""Each method's confusion matrix, and the paper's Figure 5: the measures against the tolerance."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ...core.atomic import replacing
from .cross_validation import ActivityOutcome

_TOLERANCES_S = np.linspace(0, 1, 11)
_MEASURES = ("accuracy", "transition_precision", "transition_recall")


def plot_outcomes(path: str, outcomes: Mapping[str, ActivityOutcome], tolerance_s: float) -> None:
    figure = Figure(figsize=(12, 5.5 * len(outcomes)), layout="constrained")
    for (matrix, curves), (method, outcome) in zip(
        figure.subplots(len(outcomes), 2, squeeze=False), outcomes.items(), strict=True
    ):
        confusion = outcome.tally(tolerance_s).confusion
        percent = 100 * confusion / np.maximum(confusion.sum(axis=1, keepdims=True), 1)
        matrix.imshow(percent, cmap="Blues", vmin=0, vmax=100)
        for row, column in np.argwhere(percent >= 0.5):
            colour = "white" if percent[row, column] > 60 else "black"
            matrix.text(
                column, row, f"{percent[row, column]:.0f}", ha="center", va="center", color=colour, size=8
            )
        # A dollar sign in a user's label is not mathematics.
        matrix.set_xticks(range(len(percent)), outcome.labels, rotation=60, ha="right", parse_math=False)
        matrix.set_yticks(range(len(percent)), outcome.labels, parse_math=False)
        matrix.set_title(f"{method}: percent of each true label", parse_math=False)
        matrix.set(xlabel="predicted", ylabel="true")

        tallies = [outcome.tally(float(reach_s)) for reach_s in _TOLERANCES_S]
        for measure in _MEASURES:
            shares = np.array([getattr(tally, measure) for tally in tallies], np.float64)
            curves.plot(_TOLERANCES_S, 100 * shares, marker=".", label=measure.replace("_", " "))
        curves.set(xlabel="tolerance (s)", ylabel="percent", ylim=(0, 100))
        curves.grid(alpha=0.3)
        curves.legend()
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)
