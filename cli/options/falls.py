"""What `train falls` and `evaluate falls` share: labelled recordings in, trials and settings out."""

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import Any

import click

from ...core.errors import LatentwalkError
from ...device.model import WORN_PLACEMENTS, Model, Part, load_model, shipped_model
from ...evaluate.falls.summary import Row, as_table
from ...firmware_bridge.files import ReadOptions, find_recordings, people_of
from ...train.falls import Day, FallSettings, Trial, days_in, trials_in
from ...train.falls.days import MIN_DAY_S, day_or_recording
from .. import options
from ..output import note, print_table
from .checks import Number
from .files import people_file_options
from .people import with_people

#: Fewer falls than this cannot teach a feature map from nothing.
MIN_FALLS_FROM_SCRATCH = 200

Load = Callable[..., tuple[list[Trial], list[Day], FallSettings]]

worn_placement = click.option(
    "--placement", type=click.Choice(WORN_PLACEMENTS), help="Where the sensor is.  [default: waist]"
)
fall_labels = click.option(
    "--fall-label",
    "fall_labels",
    multiple=True,
    metavar="LABEL",
    help="A label that marks a fall. By default, any with the word fall. Repeatable.",
)
_OPTIONS = (
    click.argument("files", nargs=-1, required=True),
    worn_placement,
    fall_labels,
    click.option(
        "--days",
        "day_files",
        multiple=True,
        metavar="FILE",
        help="Real life with no fall in it. So are unmarked FILES of 10 minutes or more. Repeatable.",
    ),
    click.option(
        "--start",
        metavar="shipped|scratch|FILE",
        help="The fall model to tune. By default: the shipped one, but none for a public data set or for "
        f"{MIN_FALLS_FROM_SCRATCH} falls or more.",
    ),
    click.option(
        "--copies", type=click.IntRange(1, 100), help="Altered copies of each trial.  [default: by the data]"
    ),
    click.option(
        "--effort", type=Number(0.01, 20), default=1.0, show_default=True, help="Scales the training steps."
    ),
    options.seed,
)


def fall_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets `paths`, `placement`, and `load`, which gives the trials, days and settings."""

    @functools.wraps(command)
    def with_options(
        *,
        files: tuple[str, ...],
        placement: str | None,
        fall_labels: tuple[str, ...],
        day_files: tuple[str, ...],
        start: str | None,
        copies: int | None,
        effort: float,
        seed: int,
        read_options: ReadOptions,
        **others: Any,
    ) -> None:
        paths = find_recordings(files, read_options)

        day_paths = find_recordings(day_files, read_options) if day_files else []

        def load(*, fits: bool = True, splits: bool = False) -> tuple[list[Trial], list[Day], FallSettings]:
            trials, days = read_material(
                paths, placement, fall_labels, read_options, maybe_days=day_paths, strict=splits
            )
            if not trials:
                raise LatentwalkError(
                    "These recordings mark no fall. Add some that do: `fall` in the label column or in the "
                    "file's name. To count false alarms alone, use `evaluate days`."
                )
            settings = FallSettings(copies=copies, effort=effort, seed=seed, progress=True)
            if fits:
                settings = _with_start(settings, start, trials, days, main_placement(trials, placement))
            return trials, days, settings

        command(paths=[*paths, *day_paths], placement=placement, load=load, **others)

    decorated = people_file_options(with_options)
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def main_placement(trials: list[Trial], asked: str | None) -> str:
    found = {trial.placement for trial in trials}
    return asked or next(
        (placement for placement in ("waist", "wrist", "pocket", "chest") if placement in found), "waist"
    )


def read_material(
    paths: list[str],
    placement: str | None,
    fall_labels: tuple[str, ...],
    read_options: ReadOptions,
    *,
    maybe_days: list[str],
    strict: bool = False,
) -> tuple[list[Trial], list[Day]]:
    """Of `paths`, the long and unmarked are days. Of `maybe_days`, all the unmarked are."""
    shortest_s = dict.fromkeys(paths, MIN_DAY_S) | dict.fromkeys(maybe_days, 0.0)
    read = {
        path: day_or_recording(path, read_options, fall_labels, min_s) for path, min_s in shortest_s.items()
    }
    recordings = with_people([recording for recording, _ in read.values()], strict=strict)
    for message in list(dict.fromkeys(message for r in recordings for message in r.notes))[:10]:
        note(message)
    trials: list[Trial] = []
    days: list[Day] = []
    for (path, (recording, is_day)), person in zip(read.items(), people_of(recordings), strict=True):
        place = recording.placement or placement or "waist"
        if is_day:
            days += days_in(path, read_options, person=person, placement=place)
        else:
            trials += trials_in(recording, person=person, placement=place, fall_labels=fall_labels)
    if not (trials or days):
        raise LatentwalkError("No recording has a worn accelerometer. Give acceleration with gravity.")
    if trials:
        kinds = Counter(trial.kind for trial in trials)
        note(
            f"{kinds['fall']} falls, {kinds['stumble']} stumbles and {kinds['other']} other trials, "
            f"of {_people(trials)}."
        )
    if days:
        note(f"Real life with no fall: {len({day.name for day in days})} recordings, of {_people(days)}.")
    return trials, days


def given_parts(name: str, placements: Iterable[str], recorded: Sequence[Trial | Day]) -> dict[str, Part]:
    """The fall part of a model file, or of the shipped models, for each placement."""
    parts = {placement: _fall_model(name, placement).parts["falls"] for placement in placements}
    trained_on = {dataset for part in parts.values() for dataset in part.provenance.get("datasets", ())}
    if met := trained_on & {each.dataset for each in recorded}:
        note(f"This model was trained on people of {', '.join(sorted(met))}, whose figures will flatter it.")
    return parts


def print_day_rows(rows: list[Row]) -> None:
    click.echo(
        "In each 24 h worn, with 95% intervals. A call is a fall with a review that we recommend calling on."
    )
    click.echo("The sensitivity is that of acted falls, as the same kind of sensor would give them.\n")
    hidden = ("falls", "stay_down", "sensitivity_from", "sensor", "dataset", "placement", "warned")
    for (dataset, placement, sensor), group in groupby(rows, itemgetter("dataset", "placement", "sensor")):
        own = list(group)
        click.echo(f"{f'{dataset}, ' * bool(dataset)}{placement}: {sensor}\n")
        print_table(*as_table([{k: v for k, v in row.items() if k not in hidden} for row in own]))
        falls, stay_down, source = (own[0][key] for key in hidden[:3])
        counted = f", {falls} falls. Called: the {stay_down} whose wearer stays down" if falls else ""
        click.echo(f"\nSensitivity: {source}{counted}.\n")


def _people(recorded: Sequence[Trial | Day]) -> str:
    count = len({each.person for each in recorded})
    return f"{count} {'person' if count == 1 else 'people'}"


def _fall_model(name: str, placement: str) -> Model:
    model = shipped_model(placement) if name == "shipped" else load_model(name)
    if "falls" not in model.parts:
        raise LatentwalkError(f"{name} holds no fall model. Give one that `train falls` wrote.")
    return model


def _with_start(
    settings: FallSettings, start: str | None, trials: list[Trial], days: list[Day], placement: str
) -> FallSettings:
    if start is None:
        # The shipped models have met the public data sets, and would flatter any test on them.
        met = set(shipped_model(placement).parts["falls"].provenance["datasets"])
        plenty = sum(trial.kind == "fall" for trial in trials) >= MIN_FALLS_FROM_SCRATCH
        start = "scratch" if plenty or any(trial.dataset in met for trial in trials) else "shipped"
    if start == "scratch":
        note("Training from nothing.")
        return settings
    model = _fall_model(start, placement)
    if seen := sorted(
        {day.dataset for day in days} & set(model.parts["falls"].provenance.get("datasets", ()))
    ):
        note(f"The starting model was trained on people of {', '.join(seen)}, whose figures will flatter it.")
    note(f"Starting from {model.path}.")
    return replace(settings, start=model.parts["falls"])
