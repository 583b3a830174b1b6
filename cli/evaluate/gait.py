"""`latentwalk evaluate gait`."""

from collections import defaultdict
from dataclasses import replace

import click

from ...device.gait import analyse_gait
from ...evaluate.strikes import Verdict, judge, pool, reference_of
from ...firmware_bridge.files import ReadOptions, find_recordings, people_of, read_recording
from .. import options
from ..gait import placement_option
from ..options.files import people_file_options
from ..options.people import with_people
from ..output import print_json, print_table

_SHOWN = {
    "reference_strikes": "strikes",
    "f1": "F1",
    "f1_outside_turns": "F1 outside turns",
    "mean_error_ms": "error, ms",
    "bias_ms": "bias, ms",
    "cadence_error_percent": "cadence error, %",
}


@click.command("gait")
@click.argument("files", nargs=-1, required=True)
@placement_option
@options.as_json
@people_file_options
def command(files: tuple[str, ...], placement: str | None, as_json: bool, read_options: ReadOptions) -> None:
    """Judge heel strikes, within 0.15 s, and cadence against a reference, for each person and for all.

    The reference is a data set's own, or a label column that says heel_strike or swing.
    """
    heads, judged = [], []
    for path in find_recordings(files, read_options):
        recording = read_recording(path, replace(read_options, needs_gravity=False))
        reference, found = reference_of(recording), analyse_gait(recording, placement=placement or "")
        heads.append(replace(recording, sensors=()))
        judged.append((found.source, judge(found.steps_s, found.to_dict()["cadence_spm"], reference)))
    verdicts: dict[tuple[str, str | None], list[Verdict]] = defaultdict(list)
    for person, (source, verdict) in zip(people_of(with_people(heads, strict=False)), judged, strict=True):
        verdicts[source, person].append(verdict)
        verdicts[source, None].append(verdict)
    order = sorted(verdicts, key=lambda key: (key[0], key[1] is None))
    rows = [
        {"source": source, "person": person, **pool(verdicts[source, person])} for source, person in order
    ]
    if as_json:
        for row in rows:
            print_json(row)
        return
    table = [
        (row["source"], row["person"] or "everyone", *("-" if row[k] is None else row[k] for k in _SHOWN))
        for row in rows
    ]
    print_table(("source", "person", *_SHOWN.values()), table)
