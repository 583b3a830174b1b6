"""`latentwalk train walking`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ...device.model import Model
from ...device.walking.walks import labels_of, sensors_of, walking_labels, walking_only
from ...firmware_bridge.files import ReadOptions, find_recordings, read_recording
from .. import options
from ..options.checks import check_output
from ..options.files import file_options
from ..options.plot import plot_option
from ..options.walking import walking_options
from ..output import note, print_json

if TYPE_CHECKING:
    from ...train.walking import WalkingSettings


@click.command("walking")
@click.argument("files", nargs=-1, required=True)
@options.model_out
@plot_option
@click.option(
    "--plot-fall", "fall_files", multiple=True, metavar="FILE", help="Draw this fall too. Up to four."
)
@options.as_json
@walking_options
@file_options
def command(
    files: tuple[str, ...],
    out: str,
    plot: str | None,
    fall_files: tuple[str, ...],
    as_json: bool,
    settings: WalkingSettings,
    read_options: ReadOptions,
) -> None:
    """Fit the latent walking model and its novelty score to a minute or more of walking.

    Standing still is left out. Where labels or a data set say what is walking, only that is used.
    --plot draws the latent trajectories over the novelty contours.
    """
    from ...evaluate.walking import plots
    from ...train.walking.fit import choose_layout, train_walking

    if len(fall_files) > (plots.MAX_FALLS if plot else 0):
        raise click.UsageError(f"--plot-fall needs --plot, and can be given {plots.MAX_FALLS} times at most.")
    if plot and Path(plot).resolve() == Path(out).resolve():
        raise click.UsageError("--out and --plot name the same file. Give each its own.")
    paths = find_recordings(files, read_options)
    check_output(out, [*paths, *fall_files])
    recordings = [read_recording(path, read_options) for path in paths]
    for message in dict.fromkeys(message for recording in recordings for message in recording.notes):
        note(message)
    walks = walking_only(recordings)
    if len(walks) < len(recordings):
        note(
            f"Left out {len(recordings) - len(walks)} recordings that are listed or labelled as not walking."
        )
    if used := walking_labels(walks):
        note(f"Learning from the samples labelled {', '.join(sorted(used))}.")
    elif labels_of(walks):
        note("No label has the word walk or turn, so all motion is learned as walking.")
    falls = [read_recording(path, read_options) for path in fall_files]
    for fall in falls:
        sensors_of(fall, choose_layout(walks, settings)[0])

    trained = train_walking(walks, settings, progress=True)
    part = trained.part()
    Model({"walking": part}).save(out)
    note(
        f"Wrote {out}: {trained.walks.duration_s:.0f} s of walking at the {' and '.join(part.placements)}, "
        f"as {len(trained.walks.centre)} {trained.walks.layout.features} features."
    )
    if settings.score == "mean":
        note("The mean score misses most falls. Use it for comparison, and the default to watch a person.")
    if plot:
        plots.plot_latent(plot, part, trained.walks, falls)
        note(f"Wrote {plot}.")
    if as_json:
        print_json({"out": out, "placements": part.placements, "channels": part.channels, **part.provenance})
