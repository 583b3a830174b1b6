"""`latentwalk gait`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import click

from ..core.errors import LatentwalkError
from ..device.gait import analyse_gait
from ..device.gait.skeleton import shows_steps
from ..device.gait.speed import NO_SPEED_REASONS
from ..device.model import load_model
from ..device.segmentation import segment
from ..firmware_bridge.files import ReadOptions, find_recordings, open_recording
from . import options
from .options.files import file_options
from .options.plot import check_one_to_plot, plot_option
from .output import note, print_json, print_table
from .output.progress import with_progress
from .segment import print_groups

_FIGURES = {
    "steps": ("Steps", "{}"),
    "walking_s": ("Walking", "{:.1f} s"),
    "not_walking_s": ("Not walking", "{:.1f} s"),
    "missing_s": ("No data", "{:.1f} s"),
    "speed_mps": ("Walking speed", "{:.2f} m/s"),
    "stride_length_m": ("Stride length", "{:.2f} m"),
    "distance_m": ("Distance", "{:.0f} m"),
    "cadence_spm": ("Cadence", "{:.1f} steps/min"),
    "step_time_s": ("Step time", "{:.3f} s"),
    "left_step_time_s": ("  onto the left foot", "{:.3f} s"),
    "right_step_time_s": ("  onto the right foot", "{:.3f} s"),
    "stride_time_s": ("Stride time", "{:.3f} s"),
    "stride_time_cv_percent": ("Stride-time variability", "{:.1f}%"),
    "asymmetry_percent": ("Step-time asymmetry", "{:.1f}%"),
    "stance_time_s": ("Stance", "{:.3f} s"),
    "swing_time_s": ("Swing", "{:.3f} s"),
    "double_support_time_s": ("Double support a stride", "{:.3f} s"),
    "unsteadiness": ("Unsteadiness, 0 to 1", "{:.2f}"),
    "peak_unsteadiness": ("  at its peak", "{:.2f}"),
}
_BOUT_COLUMNS = {
    "start_s": "from, s",
    "end_s": "to, s",
    "steps": "steps",
    "speed_mps": "m/s",
    "cadence_spm": "steps/min",
    "stride_time_cv_percent": "variability, %",
    "asymmetry_percent": "asymmetry, %",
    "turns": "turns",
}
_MAX_BOUTS_SHOWN = 20
_CAUSES = {"stumble": "like a stumble", "slow": "very slow", "limp": "a limp"}

placement_option = click.option(
    "--placement",
    type=click.Choice(("waist", "chest", "pocket", "wrist", "foot", "walker")),
    help="Where a lone sensor was worn.  [default: waist]",
)


@click.command("gait")
@click.argument("files", nargs=-1, required=True)
@placement_option
@options.height
@options.models
@options.backend
@plot_option
@options.as_json
@file_options
def command(
    files: tuple[str, ...],
    placement: str | None,
    height_m: float | None,
    models: tuple[str, ...],
    backend: str,
    plot: str | None,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Find walking bouts, heel strikes and turns, and give walking speed and other gait figures.

    Reads one sensor at the waist in any mounting, sensors on the feet, insoles, a walker's wheels, or motion
    capture.
    """
    paths = find_recordings(files, read_options)
    check_one_to_plot(plot, paths)
    parts = {name: part for path in models for name, part in load_model(path).parts.items()}
    for path in paths:
        stream = with_progress(open_recording(path, replace(read_options, needs_gravity=False)))
        whole = stream.read() if plot or shows_steps(stream.head) else None
        analysis = analyse_gait(
            whole or stream, placement=placement or "", parts=parts, backend=backend, height_m=height_m
        )
        if plot and analysis.source == "walker":
            raise LatentwalkError("A walker has no steps to plot. Use `latentwalk walker figures --plot`.")
        for message in (*stream.head.notes, *stream.repairs, *analysis.notes):
            note(message)
        if analysis.height_assumed and analysis.bouts:
            note(f"Speeds assume a height of {analysis.height_m} m. Give the wearer's with --height.")
        result = {"recording": path, **analysis.to_dict()}
        if whole and analysis.source == "skeleton" and analysis.bouts:
            result["segmentation"] = [group.to_dict() for group in segment(whole)]
        if as_json:
            print_json(result)
        else:
            _print(result)
        if plot and whole:
            from ..report.gait_plots import plot_gait

            plot_gait(whole, analysis, plot)


def _print(result: Mapping[str, Any]) -> None:
    lacking = dict.fromkeys(("speed_mps", "stride_length_m", "distance_m"), result["no_speed_reason"])
    rows = [
        (
            name,
            NO_SPEED_REASONS[lacking.get(key) or "too_few_steps"]
            if result[key] is None
            else form.format(result[key]),
        )
        for key, (name, form) in _FIGURES.items()
        if key in result and (result["steps"] or result[key] is not None)
    ]
    turns = result["turns"]
    rows.append(("Turns", "not measured" if turns is None else str(len(turns))))
    print_table((result["recording"], result["source"]), rows)
    click.echo()
    if "segmentation" in result:
        print_groups("segmentation", result["segmentation"])
    bouts = result["bouts"]
    if not bouts:
        click.echo("No walking was found.")
        return
    longest = sorted(bouts, key=lambda bout: bout["start_s"] - bout["end_s"])[:_MAX_BOUTS_SHOWN]
    print_table(
        list(_BOUT_COLUMNS.values()),
        [
            ["" if b[key] is None else round(b[key], 2 if key == "speed_mps" else 1) for key in _BOUT_COLUMNS]
            for b in sorted(longest, key=lambda bout: bout["start_s"])
        ],
    )
    if len(bouts) > len(longest):
        click.echo(f"These are the longest of {len(bouts)} bouts. --json gives them all.")
    for episode in result["unsteady"][:_MAX_BOUTS_SHOWN]:
        cause = _CAUSES[episode["cause"]]
        click.echo(
            f"Unsteady from {episode['start_s']:.1f} s: {cause} (score {episode['unsteadiness']:.2f})."
        )
    if (more := len(result["unsteady"]) - _MAX_BOUTS_SHOWN) > 0:
        click.echo(f"--json gives {more} more unsteady episodes.")
