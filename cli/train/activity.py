"""`latentwalk train activity`."""

from typing import Any

import click

from ...device.model import Model
from ...firmware_bridge.files import ReadOptions
from .. import options
from ..options.activity import METHOD_NAMES, activity_options, chosen_settings, read_all
from ..options.checks import check_output
from ..options.files import file_options
from ..output import note, print_json


@click.command("activity")
@click.argument("files", nargs=-1, required=True)
@options.model_out
@click.option("--method", type=click.Choice(METHOD_NAMES), default=METHOD_NAMES[0], show_default=True)
@activity_options
@options.as_json
@file_options
def command(
    files: tuple[str, ...], out: str, method: str, as_json: bool, read_options: ReadOptions, **given: Any
) -> None:
    """Fit activity recognition to recordings with a `label` column: any channels, any label names."""
    from ...train.activity import ActivitySettings, fit_activity

    settings = ActivitySettings(method=method, **chosen_settings([method], given))
    check_output(out, files)
    recordings = read_all(files, read_options)
    note(f"Fitting {method} to {len(recordings)} recording{'s' * (len(recordings) > 1)}.")
    part = fit_activity(recordings, settings)
    Model({"activity": part}).save(out)
    labels = part.settings["labels"]
    note(f"Wrote {out}: {len(labels)} labels from {', '.join(part.channels)} at {part.rate_hz:g} Hz.")
    unmatched = [label for n, label in enumerate(labels) if not part.arrays["state_labels"][:, n].any()]
    if unmatched:
        note(f"No state stands for {unmatched}, so they will never be given. Try more --states.")
    if as_json:
        print_json(
            {"out": out, "method": method, "labels": labels, "channels": part.channels, **part.provenance}
        )
