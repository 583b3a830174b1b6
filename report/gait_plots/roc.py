"""How well each kind of score tells unsteady walking from steady: figure 6 of Hemmatpour et al."""

from collections.abc import Mapping
from itertools import cycle
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats
from .style import BLUE, DARK, GREEN, ORANGE, PURPLE, SKY, YELLOW, finish, new_figure, save


def plot_roc(unsteady: NDArray[np.bool_], curves: Mapping[str, Floats], path: str | Path) -> None:
    summary = "On people whom the model has not seen. The nearer to the top left, the better."
    figure = new_figure("Unsteady against steady walking", "", summary, 5.5)
    axes = figure.subplots()
    finish(axes, "")
    for (name, scores), colour in zip(
        curves.items(), cycle((DARK, BLUE, ORANGE, GREEN, PURPLE, YELLOW, SKY))
    ):
        thresholds = np.append(np.unique(scores), np.inf)
        false, found = (
            100 * (1 - np.sort(scores[rows]).searchsorted(thresholds) / rows.sum())
            for rows in (~unsteady, unsteady)
        )
        axes.plot(false, found, color=colour, label=name.replace("_", " "))
    axes.set_xscale("symlog", linthresh=0.1, linscale=0.5)
    axes.set_xticks((0, 0.1, 1, 10, 100), ("0", "0.1", "1", "10", "100"))
    axes.set(xlim=(0, 100), ylim=(0, 101))
    axes.set(xlabel="steady walking wrongly called unsteady (%)", ylabel="unsteady walking found (%)")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", title="features, classifier")
    save(figure, path)
