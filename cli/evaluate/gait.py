"""`latentwalk evaluate gait`."""

from collections import defaultdict
from dataclasses import replace

import click

from ...device.gait import analyse_gait
from ...evaluate.strikes import Verdict, judge, pool, reference_of
from ...evaluate.walks import WalkVerdict, judge_walk, pool_walks, reference_height_m, reference_walks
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
    "walks": "walks",
    "walks_mostly_missed": "missed",
    "f1_in_walks": "F1 within 0.25 s",
    "speed_error_mps": "speed error, m/s",
}


@click.command("gait")
@click.argument("files", nargs=-1, required=True)
@placement_option
@options.height
@options.as_json
@people_file_options
def command(
    files: tuple[str, ...],
    placement: str | None,
    height_m: float | None,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Judge heel strikes, within 0.15 s, cadence and speed against a reference, for each person and for all.

    The reference is a data set's own, or a label column that says heel_strike or swing. Speed is judged on
    the mobgap, semiogram and voisard sets, with their own heights. A walk that is missed counts as 0 m/s.
    """
    heads, judged = [], []
    for path in find_recordings(files, read_options):
        recording = read_recording(path, replace(read_options, needs_gravity=False))
        reference, own_height_m = reference_of(recording), height_m or reference_height_m(recording)
        found = analyse_gait(recording, placement=placement or "", height_m=own_height_m)
        figures = found.to_dict()
        walks = [judge_walk(found.steps_s, figures["bouts"], walk) for walk in reference_walks(recording)]
        heads.append(replace(recording, sensors=()))
        # Where the reference covers only some walks, their cadence is judged walk by walk.
        cadence_spm = None if recording.dataset == "mobgap" else figures["cadence_spm"]
        judged.append((found.source, judge(found.steps_s, cadence_spm, reference), walks))
    verdicts: dict[tuple[str, str | None], list[Verdict]] = defaultdict(list)
    by_walk: dict[tuple[str, str | None], list[WalkVerdict]] = defaultdict(list)
    for person, (source, verdict, walks) in zip(
        people_of(with_people(heads, strict=False)), judged, strict=True
    ):
        for key in ((source, person), (source, None)):
            verdicts[key].append(verdict)
            by_walk[key] += walks
    order = sorted(verdicts, key=lambda key: (key[0], key[1] is None))
    rows = [
        {
            "source": source,
            "person": person,
            **pool(verdicts[source, person]),
            **pool_walks(by_walk[source, person]),
        }
        for source, person in order
    ]
    if as_json:
        for row in rows:
            print_json(row)
        return
    for row in rows:
        if row["walks"] and any(head.dataset == "mobgap" for head in heads):
            row["cadence_error_percent"] = row["walk_cadence_error_percent"]
    shown = list(_SHOWN)[: None if rows[-1]["walks"] else list(_SHOWN).index("walks")]
    table = [
        (row["source"], row["person"] or "everyone", *("-" if row[k] is None else row[k] for k in shown))
        for row in rows
    ]
    print_table(("source", "person", *(_SHOWN[key] for key in shown)), table)
