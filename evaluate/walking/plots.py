"""The latent space, drawn as in figures 6 to 9 of Kim et al."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.atomic import replacing
from ...core.recording import Recording
from ...core.samples import Floats
from ...device.model import Part
from ...device.walking.encoder import WalkingEncoder
from ...device.walking.region import NORMAL_LEVEL, normal_region, scorer_region
from ...device.walking.walks import Walks
from .classes import ClassScorers
from .novelty import watch

MAX_FALLS = 4
SHOWN_S = 3.0
BLUE, ORANGE, GREY, GREEN = "#0072b2", "#d55e00", "#555555", "#009e73"


def plot_latent(path: str | Path, part: Part, walks: Walks, falls: Sequence[Recording] = ()) -> None:
    """Training and held-out walking over the novelty contours, then up to four falls leaving them."""
    falls = falls[:MAX_FALLS]
    figure = Figure((3.6 * (1 + len(falls)) + 0.6, 6.2), layout="constrained")
    axes = figure.subplots(2, 1 + len(falls), squeeze=False, height_ratios=(2, 1), sharey="row")
    region, encoder = normal_region(part, 96), WalkingEncoder(part.arrays)
    for plane, timeline in axes.T:
        plane.contourf(region.x, region.y, region.score, np.linspace(0.1, 1, 10), cmap="Blues", vmax=2.5)
        plane.contour(region.x, region.y, region.score, [NORMAL_LEVEL], colors=BLUE, linewidths=0.6)
        plane.set(aspect="equal", xlabel="latent 1")
        timeline.axhline(1, color=GREY, linestyle=":", linewidth=1)
        timeline.set(xlabel="time (s)")
    axes[0, 0].set(title="Walking", ylabel="latent 2")
    axes[1, 0].set(ylabel="novelty / threshold")
    shown = round(SHOWN_S * part.rate_hz)
    for runs, label, colour, line in (
        (walks.training, "training", GREY, "--"),
        (walks.held_out, "held out", GREEN, "-"),
    ):
        for index, run in enumerate((runs[len(runs) // 4], runs[-1 - len(runs) // 4])):
            latent = encoder.encode(run[-shown:])[0]
            axes[0, 0].plot(*latent.T[:2], line, color=colour, linewidth=0.9, label=None if index else label)
    novelty = encoder.encode(np.concatenate(walks.held_out)[: 10 * shown])[2]
    axes[1, 0].plot(np.arange(len(novelty)) / part.rate_hz, novelty, color=GREEN, linewidth=0.6)
    axes[0, 0].legend(loc="upper right", fontsize=8)
    for fall, (plane, timeline) in zip(falls, axes.T[1:], strict=True):
        _draw_fall(plane, timeline, part, fall)
    _save(figure, path)


def plot_classes(path: str | Path, classes: ClassScorers) -> None:
    """Each class's contours of the predictive mean."""
    figure = Figure((5, 5), layout="constrained")
    plane = figure.subplots()
    for index, (name, scorer) in enumerate(classes.scorers.items()):
        region = scorer_region(scorer, 3.5, 96)
        levels = region.score.max() * np.array([0.5, 0.7, 0.9])
        plane.contour(region.x, region.y, region.score, levels, colors=f"C{index}", linewidths=(0.6, 1, 1.6))
        plane.plot([], [], color=f"C{index}", label=_as_text(name))
    plane.set(aspect="equal", xlabel="latent 1", ylabel="latent 2", title="One-class scores")
    plane.legend()
    _save(figure, path)


def _draw_fall(plane: Axes, timeline: Axes, part: Part, fall: Recording) -> None:
    plane.set_title(_as_text(Path(fall.name).stem[:40]), fontsize=9)
    seen = watch(part, fall)
    if not len(seen.trace):
        return
    time_s, latent, novelty = seen.trace.time_s, seen.trace.values[:, :2], seen.trace.values[:, -1]
    peak_s = time_s[novelty.argmax()] if np.isnan(seen.impact_s) else seen.impact_s
    onset_s = seen.events_s[np.abs(seen.events_s - peak_s).argmin()] if len(seen.events_s) else peak_s
    first, onset, last = time_s.searchsorted((onset_s - SHOWN_S, onset_s, max(onset_s, peak_s) + 0.5))
    plane.plot(*latent[first : onset + 1].T, "--", color=GREY, linewidth=0.9, label="before")
    plane.plot(*latent[onset:last].T, color=ORANGE, linewidth=1.4, label="fall")
    _draw_spread(plane, seen.trace.values[onset:last])
    plane.fill([], [], color=ORANGE, alpha=0.25, label="1 sd of the encoder")
    plane.legend(loc="upper right", fontsize=8)
    near = np.abs(time_s - peak_s) < 10
    timeline.plot(time_s[near], novelty[near], color=ORANGE, linewidth=1)
    timeline.axvline(peak_s, color=GREY, linewidth=0.8, label="impact")
    timeline.legend(loc="lower right", fontsize=8)


def _draw_spread(plane: Axes, trace: Floats) -> None:
    """One standard deviation around a few points: a fall shows more in the variance than in the mean."""
    turn = np.linspace(0, 2 * np.pi, 60)
    for row in trace[:: max(1, len(trace) // 6)]:
        radius = np.sqrt(row[-2])
        plane.fill(row[0] + radius * np.cos(turn), row[1] + radius * np.sin(turn), color=ORANGE, alpha=0.06)


def _as_text(name: str) -> str:
    return name.replace("$", r"\$")


def _save(figure: Figure, path: str | Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=90, bbox_inches="tight")
