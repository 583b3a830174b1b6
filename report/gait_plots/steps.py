"""A recording's walks, step times and unsteadiness, and its heel strikes close up."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...core.recording import Recording
from ...core.samples import ACC, GRAVITY_MPS2, LINEAR_ACC, Floats
from ...device.gait import GaitAnalysis, insoles
from ...device.segmentation.poses import find_layout, poses_of
from ...device.signal.filters import usable
from .style import DARK, GREEN, ORANGE, PALE, SIDE_COLOURS, broken, finish, new_figure, save, shade

CLOSE_UP_S = 15.0
_SUMMARY = {
    "steps": "{} steps",
    "cadence_spm": "{:.0f} steps/min",
    "stride_time_s": "stride {:.2f} s",
    "stride_time_cv_percent": "stride-time variability {:.1f}%",
    "asymmetry_percent": "left-right asymmetry {:.1f}%",
}


def plot_gait(recording: Recording, analysis: GaitAnalysis, path: str | Path) -> None:
    figures: Mapping[str, Any] = analysis.to_dict()
    summary = ",  ".join(form.format(figures[k]) for k, form in _SUMMARY.items() if figures[k] is not None)
    panels = [_step_times, *([_unsteadiness] if analysis.scores else [])]
    figure = new_figure("Walking", recording.name, summary, 2.9 + 1.9 * len(panels))
    *overviews, close_up = figure.subplots(len(panels) + 1)
    for axes, draw in zip(overviews, panels, strict=True):
        draw(axes, analysis)
        axes.set_xlim(analysis.start_s, max(analysis.end_s, analysis.start_s + 1))
    _close_up(close_up, recording, analysis)
    close_up.set_xlabel("time (s)")
    save(figure, path)


def _step_times(axes: Axes, analysis: GaitAnalysis) -> None:
    shade(axes, ((bout.start_s, bout.end_s) for bout in analysis.bouts), "#dff2ec", "walking")
    shade(axes, ((turn.start_s, turn.time_s) for turn in analysis.turns), "#fbe9c0", "turn")
    shade(axes, analysis.gaps_s, PALE, "no data", "//")
    strikes = analysis.strikes
    ends = np.cumsum([len(bout.strikes) for bout in analysis.bouts], dtype=np.intp)
    step_s = np.diff(analysis.steps_s, prepend=np.nan)
    step_s[ends[:-1]] = np.nan
    sides = np.array([strike.side for strike in strikes], np.str_)
    for side in np.unique(sides).tolist():
        own, label = sides == side, f"{side} foot lands" if side in SIDE_COLOURS else "one step"
        axes.plot(analysis.steps_s[own], step_s[own], ".", color=SIDE_COLOURS.get(side, DARK), label=label)
    axes.set_ylabel("seconds")
    axes.set_ylim(0, 1.25 * np.nanmax(np.append(step_s, 0.6)))
    finish(axes, "Time from each heel strike to the next" if strikes else "No walking was found")


def _unsteadiness(axes: Axes, analysis: GaitAnalysis) -> None:
    scores = sorted(analysis.scores, key=lambda score: score.time_s)
    time_s, values, high = np.array([(s.time_s, s.unsteadiness, s.high) for s in scores]).T
    axes.plot(*broken(time_s, values, 1.5), ".-", color=GREEN, linewidth=1, label="steady")
    if high.any():
        axes.plot(time_s[high > 0], values[high > 0], "^", color=ORANGE, markersize=8, label="unsteady")
    axes.set(ylabel="score", ylim=(-0.05, 1.08))
    finish(axes, "Unsteadiness: describes this walk, and predicts nothing")


def _close_up(axes: Axes, recording: Recording, analysis: GaitAnalysis) -> None:
    longest = max(analysis.bouts, key=lambda bout: bout.steps, default=None)
    start_s = max(longest.start_s - 1, analysis.start_s) if longest else analysis.start_s
    end_s = max(min(start_s + CLOSE_UP_S, analysis.end_s), start_s + 1)
    for side, label, time_s, values in _signals(recording, analysis):
        shown, colour = (time_s >= start_s) & (time_s <= end_s), SIDE_COLOURS.get(side, DARK)
        axes.plot(*broken(time_s[shown], values[shown]), color=colour, linewidth=0.9)
        own_s = [
            s.time_s for s in analysis.strikes if start_s <= s.time_s <= end_s and s.side in (side, "one")
        ]
        if own_s:
            look: dict[str, Any] = {"color": colour, "transform": axes.get_xaxis_transform()}
            axes.plot(own_s, np.full(len(own_s), 0.96), "v", label=f"{side} heel strike".strip(), **look)
            axes.vlines(own_s, 0, 0.96, linewidth=0.5, alpha=0.4, **look)
        axes.set_ylabel(label)
    axes.set_xlim(start_s, end_s)
    axes.margins(y=0.15)
    finish(axes, "Close up: the start of the longest walk" if longest else "Close up: the start")


def _signals(recording: Recording, analysis: GaitAnalysis) -> Iterator[tuple[str, str, Floats, Floats]]:
    """What the steps were found in: the side, a label with the unit, and the line."""
    if analysis.source == "skeleton":
        layout = find_layout(recording)
        for side in SIDE_COLOURS:
            column, stretches = layout.columns([f"{side}_ankle"])[0], poses_of(recording, layout)
            time_s, ahead_m = np.hstack([(frames.time_s, frames.values[:, column]) for frames in stretches])
            yield side, "foot ahead of hips (m)", time_s, ahead_m
        return
    for samples in map(recording.sensor, analysis.sensors):
        place = samples.sensor or recording.placement
        if analysis.source == "insoles":
            for side, channels in insoles.insole_channels(samples.channels, place).items():
                sole = usable(samples.select(channels))
                yield (
                    side,
                    "load (N)" if channels[0].endswith("_n") else "load",
                    sole.time_s,
                    sole.values.sum(axis=1),
                )
        else:
            acc = usable(samples.select(ACC if samples.has(ACC) else LINEAR_ACC))
            side = insoles.side_of(place) if analysis.source == "feet" else ""
            yield side, "acceleration (g)", acc.time_s, np.linalg.norm(acc.values, axis=1) / GRAVITY_MPS2
