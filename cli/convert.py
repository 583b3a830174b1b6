"""`latentwalk convert`."""

from dataclasses import replace
from pathlib import Path

import click

from ..core.atomic import check_writable
from ..core.errors import LatentwalkError
from ..firmware_bridge.files import ReadOptions, open_recording, write_plain_csv
from ..firmware_bridge.files.describe import Tally
from . import options
from .options.files import file_options
from .output import note, print_json
from .output.progress import with_progress


@click.command("convert")
@click.argument("source", metavar="INPUT")
@click.option("--out", required=True, metavar="PLAIN.csv", help="The file to write.")
@click.option(
    "--as-recorded", is_flag=True, help="Write it even if its parts disagree, as when a sensor failed midway."
)
@options.as_json
@file_options
def command(source: str, out: str, as_recorded: bool, as_json: bool, read_options: ReadOptions) -> None:
    """Write a file, folder or zip as plain CSV, in SI units and the sensor's own axes."""
    check_writable(out)
    stream = open_recording(source, replace(read_options, needs_gravity=False, must_agree=not as_recorded))
    if Path(out).is_file() and any(Path(out).samefile(file) for file in stream.files):
        raise LatentwalkError(
            f"{out} is part of the recording itself, and would be lost. Give another --out."
        )
    for line in (f"Reading {source} as {stream.head.format}.", *stream.head.notes):
        note(line)
    tally = Tally(with_progress(stream))
    write_plain_csv(out, tally)
    for line in stream.repairs:
        note(line)
    summary = tally.to_dict()
    for sensor in summary["sensors"]:
        name = f" of {sensor['sensor']}" if sensor["sensor"] else ""
        rate = f" at {sensor['rate_hz']:.1f} Hz" if sensor["rate_hz"] else ""
        note(f"Wrote {sensor['samples']} samples{name}, {sensor['duration_s']:.2f} s{rate}, to {out}.")
        if sensor.get("has_gravity") is False:
            note(
                "It has no gravity, so its columns are linear_acc_*. "
                "Falls cannot be found in it, and gait only from the feet."
            )
    if as_json:
        print_json({**summary, "out": out})
