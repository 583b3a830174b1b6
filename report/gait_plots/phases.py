"""What each gait phase means under the foot, and the phases of a few strides."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from ...core.recording import Recording
from ...core.samples import Samples
from ...device.gait.phases import PhaseModel, label_sole, soles_of
from ...device.signal.filters import runs
from .style import DARK, GREEN, ORANGE, PURPLE, SKY, YELLOW, broken, finish, literal, new_figure, save, shade

SHOWN_S = 5.0
_COLOURS = (SKY, GREEN, YELLOW, PURPLE, ORANGE, "#f0e442", "#8c8cdc", "#b08968")
_SWING_COLOUR = "#f2f2f2"


def plot_phases(model: PhaseModel, recording: Recording, path: str | Path) -> None:
    soles = soles_of(recording)[:2]
    table_height = 1 + 0.25 * len(model.channels)
    figure = new_figure("Gait phases", recording.name, "", 0.5 + table_height + 1.8 * len(soles))
    table, *feet = figure.subplots(1 + len(soles), height_ratios=[table_height, *[1.6] * len(soles)])
    _table(table, model)
    middle_s = float(np.median(soles[0][1].time_s)) if len(soles[0][1]) else 0.0
    for axes, (side, sole) in zip(feet, soles, strict=True):
        _strides(axes, model, sole, middle_s - SHOWN_S / 2, named=axes is feet[0])
        finish(axes, f"{side or 'the'} foot".capitalize())
    feet[-1].set_xlabel("time (s)")
    save(figure, path)


def _table(axes: Axes, model: PhaseModel) -> None:
    axes.imshow(model.on.T, cmap="Blues", vmin=0, vmax=1, aspect="auto", origin="lower")
    for (phase, sensor), chance in np.ndenumerate(model.on):
        colour = "white" if chance > 0.6 else DARK
        axes.text(phase, sensor, f"{chance:.0%}", ha="center", va="center", color=colour, fontsize=9)
    phases = [
        f"{_words(name)}\n{share:.0%} of the time"
        for name, share in zip(model.names, model.weights, strict=True)
    ]
    axes.set_xticks(range(len(phases)), phases, fontsize=9 if len(phases) < 7 else 6)
    axes.set_yticks(
        range(len(model.channels)), [literal(" ".join(c.split("_")[1:-1])) for c in model.channels]
    )
    finish(axes, "How often each part of the sole is pressed firmly, in each phase")


def _strides(axes: Axes, model: PhaseModel, sole: Samples, start_s: float, *, named: bool) -> None:
    shown = (sole.time_s >= start_s) & (sole.time_s <= start_s + SHOWN_S)
    time_s, states = sole.time_s[shown], label_sole(model, sole, np.inf)[shown]
    edges_s = np.append(time_s, time_s[-1:])
    for state, name in enumerate(model.names):
        colour = _COLOURS[(state - 1) % len(_COLOURS)] + "99" if model.in_contact[state] else _SWING_COLOUR
        shade(axes, map(tuple, edges_s[runs(states == state)]), colour, _words(name) if named else "")
    axes.plot(*broken(time_s, sole.values[shown].sum(axis=1)), color=DARK, linewidth=1.2)
    axes.set(
        xlim=(start_s, start_s + SHOWN_S), ylabel="load (N)" if sole.channels[0].endswith("_n") else "load"
    )


def _words(name: str) -> str:
    return name.replace("_", " ")
