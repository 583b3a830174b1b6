"""ROC curves of both stages, and how early the warnings come."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from ...core.atomic import replacing
from .measures import measure
from .scoring import WARNING_SPAN_S, Outcome


def plot_results(path: str | Path, results: Mapping[str, Sequence[Outcome]]) -> None:
    figure = Figure(figsize=(12, 3.9), layout="constrained")
    falls, warnings, leads = figure.subplots(1, 3)
    for index, (method, outcomes) in enumerate(results.items()):
        colour = f"C{index}"
        _roc(falls, outcomes, "fall", [o.fall_score for o in outcomes], method, colour)
        if outcomes[0].warning_score is not None:
            _roc(warnings, outcomes, "fall_warning", [o.warning_score for o in outcomes], method, colour)
            _leads(leads, outcomes, colour)
    falls.legend(loc="lower right", frameon=False)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=90)


def _roc(
    axes: Axes, outcomes: Sequence[Outcome], kind: str, scores: list[float | None], method: str, colour: str
) -> None:
    """A dot marks the threshold in use."""
    figures = measure(outcomes, kind)
    if figures["sensitivity"] is None or figures["specificity"] is None:
        return
    if scores[0] is not None:
        false, found, _ = roc_curve([outcome.trial.kind == "fall" for outcome in outcomes], scores)
        axes.plot(100 * false, 100 * found, color=colour)
    false_percent, found_percent = 100 - 100 * figures["specificity"], 100 * figures["sensitivity"]
    axes.plot(false_percent, found_percent, "o", color=colour, label=method)
    dots = np.array([line.get_xydata()[0] for line in axes.lines if line.get_marker() == "o"])  # type: ignore[index]
    axes.set(xlim=(-0.3, max(10, 1.3 * dots[:, 0].max())), ylim=(min(85, dots[:, 1].min() - 5), 100.5))
    axes.set(title=kind, xlabel="other trials flagged, %", ylabel="falls found, %")
    axes.grid(alpha=0.3)


def _leads(axes: Axes, outcomes: Sequence[Outcome], colour: str) -> None:
    leads_s = np.array([outcome.lead_s or 0.0 for outcome in outcomes if outcome.trial.kind == "fall"])
    if len(leads_s):
        grid_s = np.linspace(0.001, WARNING_SPAN_S, 150)
        axes.plot(1000 * grid_s, 100 * (leads_s >= grid_s[:, None]).mean(axis=1), color=colour)
    axes.set(
        title="lead time", xlabel="ms before the peak", ylabel="falls warned of by then, %", ylim=(0, 101)
    )
    axes.grid(alpha=0.3)
