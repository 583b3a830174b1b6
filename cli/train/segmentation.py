"""`latentwalk train segmentation`."""

from dataclasses import replace

import click

from ...device.model import Model
from ...firmware_bridge.files import ReadOptions, find_recordings, read_recording
from .. import options
from ..options import segmentation as segment_options
from ..options.checks import check_output
from ..options.files import file_options
from ..output import note, print_json


@click.command("segmentation")
@click.argument("files", nargs=-1, required=True)
@options.model_out
@segment_options.groups
@segment_options.limbs
@options.seed
@options.as_json
@file_options
def command(
    files: tuple[str, ...],
    out: str,
    groups: dict[str, list[str]],
    limbs_m: dict[str, float],
    seed: int,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Learn Isomap's coordinate with a sparse GP, so that `run` and `replay` can segment. Needs no labels."""
    paths = find_recordings(files, read_options)
    check_output(out, paths)
    recordings = [read_recording(path, replace(read_options, needs_gravity=False)) for path in paths]
    from ...train.segmentation import fit_segmentation

    part = fit_segmentation(recordings, groups=groups, limbs_m=limbs_m, seed=seed)
    Model({"segmentation": part}).save(out)
    if as_json:
        print_json(
            {"out": out, "sensors": part.placements, "groups": part.settings["groups"], **part.provenance}
        )
    errors = ", ".join(
        f"{name} {error}%" for name, error in part.provenance["training_error_percent"].items()
    )
    note(f"Wrote {out}. On its training poses it is off Isomap by this much of the range: {errors}.")
