"""A walker's load, centre of pressure and speed against time."""

from matplotlib.figure import Figure

from ..core.atomic import replacing
from ..core.samples import Samples
from ..firmware_bridge.walker.channels import SPEED, TURN_RATE
from ..firmware_bridge.walker.figures import COP, TOTAL_LOAD
from ..firmware_bridge.walker.quantities import lift_cycles_s

_PANELS = {
    "load (N)": {TOTAL_LOAD: "total; shaded where unloaded"},
    "centre of pressure": dict(zip(COP, ("frontal, left positive", "sagittal, rear positive"), strict=True)),
    "speed (m/s)": {SPEED: "forward"},
    "turn rate (rad/s)": {TURN_RATE: "left positive"},
}


def plot_walker(path: str, derived: Samples) -> None:
    panels = {title: lines for title, lines in _PANELS.items() if derived.has(tuple(lines))}
    figure = Figure(figsize=(10, 0.5 + 2.1 * len(panels)), layout="constrained")
    rows = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (title, lines) in zip(rows, panels.items(), strict=True):
        for channel, label in lines.items():
            values = derived.columns((channel,))[:, 0]
            axes.plot(derived.time_s, values, linewidth=1, label=label)
            for start_s, end_s in lift_cycles_s(derived.time_s, values) if channel == TOTAL_LOAD else ():
                axes.axvspan(start_s, end_s, color="0.88", linewidth=0)
        axes.set_ylabel(title)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    rows[-1].set_xlabel("time (s)")
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=90)
