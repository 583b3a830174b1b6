"""`latentwalk evaluate walking`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import click

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...firmware_bridge.files import ReadOptions, find_recordings, people_of, read_recording
from .. import options
from ..options.files import people_file_options
from ..options.people import with_people
from ..options.plot import plot_option
from ..options.walking import walking_options
from ..output import note, print_json, print_table

if TYPE_CHECKING:
    from ...train.walking import WalkingSettings

#: For one person: each method's figures.
Figures = Mapping[str, Mapping[str, float | None]]


@click.command("walking")
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--classes", metavar="A,B,C", help="Classify these labels instead. The first is the walking one."
)
@plot_option
@options.as_json
@walking_options
@people_file_options
def command(
    files: tuple[str, ...],
    classes: str | None,
    plot: str | None,
    as_json: bool,
    settings: WalkingSettings,
    read_options: ReadOptions,
) -> None:
    """Train a model for each person on the start of their walks, and test it on the rest and on their falls.

    Gives the share of trials that unusual_motion marks under each novelty score, as a mean over people.
    --plot draws the first person's latent space.
    """
    from ...evaluate.walking.experiments import classify_person, score_person
    from ...evaluate.walking.novelty import over_people

    names = list(dict.fromkeys(name.strip() for name in classes.split(","))) if classes else []
    if len(names) == 1:
        raise click.UsageError("--classes needs two labels or more, such as walking,standing,lying.")
    results: dict[str, Figures] = {}
    for person, recordings in _by_person(files, read_options):
        drawing = None if results else plot
        try:
            results[person] = (
                classify_person(recordings, names, settings, drawing)
                if names
                else score_person(recordings, settings, drawing)
            )
            note(f"{person}: done")
        except LatentwalkError as error:
            note(f"{person} is left out. {error}")
    if not results:
        raise LatentwalkError("No person could be evaluated. Give each one a minute or more of walking.")
    means = over_people(list(results.values()))
    if as_json:
        print_json({"mean": means, "people": results})
        return
    columns = list(next(iter(means.values())))
    rows = [[method, *(_cell(column, row[column]) for column in columns)] for method, row in means.items()]
    print_table([f"score (people: {len(results)})", *(column.replace("_", " ") for column in columns)], rows)


def _by_person(files: tuple[str, ...], read_options: ReadOptions) -> Iterator[tuple[str, list[Recording]]]:
    recordings = []
    for path in find_recordings(files, read_options):
        try:
            recordings.append(read_recording(path, read_options))
        except LatentwalkError as error:
            # Some trials of a data set lack a sensor. A file that was asked for by name must be read.
            if path in files:
                raise
            note(f"Left out: {error}")
    people = people_of(with_people(recordings, strict=True))
    for person in dict.fromkeys(people):
        yield (
            person,
            [recording for recording, name in zip(recordings, people, strict=True) if name == person],
        )


def _cell(column: str, share: float | None) -> str:
    return "-" if share is None else f"{share:.3f}" if column == "auc" else f"{share:.1%}"
