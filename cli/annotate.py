"""`latentwalk annotate`."""

import click
import numpy as np

from ..core.errors import LatentwalkError
from ..firmware_bridge.files import ReadOptions, read_recording, write_plain_csv
from ..firmware_bridge.files.label_spans import read_spans, with_spans
from .options.checks import Number, check_output
from .options.files import file_options
from .output import note, print_table


@click.command("annotate")
@click.argument("file")
@click.option("--spans", "spans_file", required=True, metavar="SPANS.csv", help="Lines of start,end,label.")
@click.option(
    "--offset",
    "offset_s",
    type=Number(-1e10, 1e10),
    default=0.0,
    metavar="SECONDS",
    help="The recording's time_s at the spans' zero, such as the start of the video.",
)
@click.option("--out", required=True, metavar="OUT.csv", help="Gets plain CSV with a label column.")
@file_options
def command(file: str, spans_file: str, offset_s: float, out: str, read_options: ReadOptions) -> None:
    """Fill in a recording's label column from your own notes, for `train activity`."""
    check_output(out, (file, spans_file))
    spans = read_spans(spans_file, read_options.encoding)
    recording = read_recording(file, read_options)
    for message in recording.notes:
        note(message)
    samples, empty = with_spans(recording.sensor(), spans, offset_s)
    if empty:
        raise LatentwalkError(
            f"{spans_file}, line {empty[0].line}: no sample lies from {empty[0].start_s + offset_s:.2f} to "
            f"{empty[0].end_s + offset_s:.2f} s. The recording runs from {samples.time_s[0]:.2f} to "
            f"{samples.time_s[-1]:.2f} s. Check the line, and --offset."
        )
    write_plain_csv(out, [(samples,)])
    names, counts = np.unique(np.asarray(samples.labels), return_counts=True)
    rows = [[name or "(none)", count] for name, count in zip(names.tolist(), counts.tolist(), strict=True)]
    print_table(("label", "samples"), rows)
    note(f"Wrote {out}.")
