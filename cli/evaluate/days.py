"""`latentwalk evaluate days`."""

import click
from tqdm import tqdm

from ...core.errors import LatentwalkError
from ...device.model import WORN_PLACEMENTS
from ...evaluate.falls.day_figures import day_rows, stream_day
from ...firmware_bridge.files import ReadOptions, find_recordings
from .. import options
from ..options.falls import fall_labels, given_parts, print_day_rows, read_material, worn_placement
from ..options.files import people_file_options
from ..output import note, print_json


@click.command("days")
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--falls",
    "fall_files",
    multiple=True,
    metavar="FILE",
    help="Recordings of falls, which are degraded to the days' sensor for the sensitivity. Repeatable.",
)
@click.option("--model", default="shipped", show_default=True, metavar="FILE|shipped", help="What to score.")
@worn_placement
@fall_labels
@options.sensitivity
@options.as_json
@people_file_options
def command(
    files: tuple[str, ...],
    fall_files: tuple[str, ...],
    model: str,
    placement: str | None,
    fall_labels: tuple[str, ...],
    sensitivity: str | None,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Count false falls, calls, warnings and sensor faults in each 24 h worn, by person.

    FILES are recordings of any length that hold no fall. Those that mark one are taken as --falls.
    """
    paths = find_recordings(files, read_options)
    fall_paths = find_recordings(fall_files, read_options) if fall_files else []
    trials, days = read_material(fall_paths, placement, fall_labels, read_options, maybe_days=paths)
    wanted = (placement,) if placement else WORN_PLACEMENTS
    if left_out := sorted({day.placement for day in days} - set(wanted)):
        note(f"Left out: the sensors at the {', '.join(left_out)}.")
    days = [day for day in days if day.placement in wanted]
    if not days:
        raise LatentwalkError(
            f"No recording is of a sensor at the {' or '.join(wanted)} and free of falls. "
            "Check --placement and --sensor. For trials with falls, use `evaluate falls`."
        )
    parts, sensitivity = (
        given_parts(model, {day.placement for day in days}, [*days, *trials]),
        sensitivity or "normal",
    )
    outcomes = [
        stream_day(day, parts[day.placement], sensitivity)
        for day in tqdm(days, "Days", leave=False, disable=None)
    ]
    rows = day_rows(
        outcomes, trials, lambda each: parts[each.placement], sensitivity, is_shipped=model == "shipped"
    )
    if as_json:
        print_json({"days": rows})
    else:
        print_day_rows(rows)
    if any(row["sensitivity"] is None for row in rows):
        note("A quiet model may be a blind one. Give falls from the same placement with --falls.")
