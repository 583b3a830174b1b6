"""`latentwalk segment`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import click

from ..device.segmentation import segment
from ..device.segmentation.extrema import SMOOTHING
from ..device.segmentation.poses import find_layout
from ..firmware_bridge.files import ReadOptions, find_recordings, read_recording
from . import options
from .options import segmentation as segment_options
from .options.files import file_options
from .options.plot import check_one_to_plot, plot_option
from .output import note, print_json, print_table

_MAX_INTERVALS_SHOWN = 30


@click.command("segment")
@click.argument("files", nargs=-1, required=True)
@segment_options.groups
@segment_options.limbs
@click.option(
    "--smoothing",
    type=click.IntRange(1, 300),
    default=SMOOTHING,
    show_default=True,
    help="Frames of 1/30 s in the moving average.",
)
@click.option("--keep-heading", is_flag=True, help="Keep the room's axes, as the paper does.")
@plot_option
@options.as_json
@file_options
def command(
    files: tuple[str, ...],
    groups: dict[str, list[str]],
    limbs_m: dict[str, float],
    smoothing: int,
    keep_heading: bool,
    plot: str | None,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Cut periodic motion into cycles, and tell active intervals from still ones.

    Reads BVH motion capture, segment orientations, or any inertial sensors. Needs no model.
    """
    paths = find_recordings(files, read_options)
    check_one_to_plot(plot, paths)
    for path in paths:
        recording = read_recording(path, replace(read_options, needs_gravity=False))
        for message in recording.notes:
            note(message)
        layout = find_layout(recording, limbs_m=limbs_m, keep_heading=keep_heading)
        found = segment(recording, groups=groups, layout=layout, smoothing=smoothing)
        results = [group.to_dict() for group in found]
        if as_json:
            print_json({"recording": path, "poses_from": layout.kind, "groups": results})
        else:
            print_groups(path, results)
            _print_intervals(results)
        if plot:
            from ..report.gait_plots import plot_segmentation

            plot_segmentation(found, plot, title=path)


def print_groups(title: str, groups: Sequence[Mapping[str, Any]]) -> None:
    print_table(
        (title, "period, s", "extrema", "similarity error, % of period"),
        [
            (
                group["group"],
                group["period_s"] or "none",
                len(group["minima_s"]) + len(group["maxima_s"]),
                "-" if group["similarity_error_percent"] is None else group["similarity_error_percent"],
            )
            for group in groups
        ],
    )
    click.echo()


def _print_intervals(groups: Sequence[Mapping[str, Any]]) -> None:
    rows = [
        (group["group"], f"{i['start_s']:z.1f}", f"{i['end_s']:.1f}", i["state"], i["period_s"] or "")
        for group in groups
        for i in group["intervals"][:_MAX_INTERVALS_SHOWN]
    ]
    print_table(("group", "from, s", "to, s", "state", "period, s"), rows)
    if any(len(group["intervals"]) > _MAX_INTERVALS_SHOWN for group in groups):
        click.echo(f"These are each group's first {_MAX_INTERVALS_SHOWN} intervals. --json gives them all.")
