"""What the gait plots share. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.atomic import replacing
from ...core.samples import Floats
from ...device.signal.resample import MAX_GAP_S

BLUE, ORANGE, GREEN, PURPLE, YELLOW, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
DARK, GREY, PALE = "#333333", "#999999", "#e6e6e6"
SIDE_COLOURS = {"left": BLUE, "right": ORANGE}


def literal(text: str) -> str:
    """A user's name must not be read as mathematics, nor hidden from a legend."""
    return "".join(filter(str.isprintable, text)).replace("$", r"\$").lstrip("_")


def new_figure(title: str, name: str, summary: str, height: float) -> Figure:
    figure = Figure(figsize=(10, height), layout="constrained")
    heading = f"{title}: {literal(Path(name).name)}" if name else title
    figure.suptitle(f"{heading}\n{summary}".strip(), x=0.01, ha="left", fontsize=11, linespacing=1.6)
    return figure


def finish(axes: Axes, title: str) -> None:
    """A title on the left and, on the right, a legend of whatever has a label."""
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold")
    axes.spines[["top", "right"]].set_visible(False)
    if count := len(axes.get_legend_handles_labels()[0]):
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.1}
        axes.legend(
            ncols=min(count, 5), frameon=False, fontsize=9, columnspacing=1, handletextpad=0.4, **place
        )


def shade(
    axes: Axes, spans_s: Iterable[tuple[float, float]], colour: str, label: str, hatch: str = ""
) -> None:
    if bars := [(start_s, end_s - start_s) for start_s, end_s in spans_s]:
        look: dict[str, Any] = {
            "facecolor": colour,
            "edgecolor": GREY,
            "linewidth": 0,
            "hatch": hatch,
            "label": label,
        }
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), zorder=0, **look)


def broken(time_s: Floats, values: Floats, pause_s: float = MAX_GAP_S) -> tuple[Floats, Floats]:
    """A line that is not drawn across missing time."""
    breaks = np.flatnonzero(np.diff(time_s) > pause_s) + 1
    return np.insert(time_s, breaks, np.nan), np.insert(values, breaks, np.nan)


def save(figure: Figure, path: str | Path) -> None:
    # A name in a script that the font lacks is no reason to alarm anyone.
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(scratch, dpi=100)
