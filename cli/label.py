"""`latentwalk label`."""

import importlib
import math
from collections.abc import Mapping

import click
import numpy as np

from ..core.atomic import replacing
from ..core.errors import LatentwalkError
from ..device.model import Part, load_model, shipped_model
from ..firmware_bridge.files import ReadOptions, read_recording
from ..firmware_bridge.files.writing import text_cell
from . import options
from .options.checks import Number, check_output
from .options.files import file_options
from .output import note, print_json

#: For each kind of part, the module in `device` that offers `label_recording(part, recording, lag_s)`. It
#: returns every sample's time and label. A `lag_s` of zero is causal, and infinity sees the whole recording.
LABELLERS = {
    "activity": "activity",
    "phases": "gait.phases",
}


@click.command("label")
@click.argument("file")
@click.option("--out", required=True, metavar="OUT.csv", help="Gets time_s,label for every input sample.")
@options.models
@options.placement
@click.option("--part", "kind", type=click.Choice(list(LABELLERS)), help="Which part, if there are several.")
@click.option("--smooth", is_flag=True, help="Use the whole recording for every label.")
@click.option(
    "--lag",
    "lag_s",
    type=Number(0, 60),
    metavar="SECONDS",
    help="Let each label see this far ahead.  [default: 0, causal]",
)
@options.as_json
@file_options
def command(
    file: str,
    out: str,
    models: tuple[str, ...],
    placement: str | None,
    kind: str | None,
    smooth: bool,
    lag_s: float | None,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Label every sample with an activity or gait phase. Causal, unless asked to smooth."""
    if smooth and lag_s is not None:
        raise click.UsageError("--smooth already sees the whole recording. Give it or --lag, not both.")
    check_output(out, (file, *models))
    parts = {name: part for path in models for name, part in load_model(path).parts.items()}
    recording = read_recording(file, read_options)
    for message in recording.notes:
        note(message)
    shipped = shipped_model(placement or recording.placement or "waist")
    kind = _choose(parts or shipped.parts, kind, ", ".join(models) or shipped.path)
    labeller = importlib.import_module(f"..device.{LABELLERS[kind]}", __package__)
    part = (parts or shipped.parts)[kind]
    time_s, labels = labeller.label_recording(part, recording, math.inf if smooth else lag_s or 0.0)

    names, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    cells = [text_cell(name) for name in names.tolist()]
    with replacing(out) as scratch, scratch.open("w", newline="", encoding="utf-8") as written:
        written.write("time_s,label\n")
        rows = zip(np.round(time_s, 6).tolist(), codes.tolist(), strict=True)
        written.writelines(f"{at_s},{cells[code]}\n" for at_s, code in rows)
    if as_json:
        by_label = dict(zip(names.tolist(), counts.tolist(), strict=True))
        print_json({"out": out, "samples": len(labels), "labels": by_label})
    else:
        note(f"Wrote {len(labels)} labels to {out}.")


def _choose(parts: Mapping[str, Part], kind: str | None, source: str) -> str:
    wanted = [kind] if kind else list(LABELLERS)
    found = [name for name in wanted if name in parts]
    if not found:
        raise LatentwalkError(
            f"There is no {' or '.join(wanted)} part in {source}. "
            f"Fit one with `latentwalk train {wanted[0]}`, and give it as --model."
        )
    if len(found) > 1:
        raise LatentwalkError(f"There are {' and '.join(found)} parts in {source}. Choose one with --part.")
    return found[0]
