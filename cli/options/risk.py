"""What `train risk` and `evaluate risk` share."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import click

from ...core.recording import Recording
from ...device.risk.features import AXES, FEATURE_SETS
from ...firmware_bridge.files import ReadOptions, find_recordings, read_recording
from ...train.risk.examples import STEADY, UNSTEADY, Classes, RiskExamples, collect, trial_kind
from .. import options
from ..output import note
from .files import people_file_options
from .people import with_people

_OPTIONS = (
    click.argument("files", nargs=-1, required=True),
    click.option(
        "--features",
        type=click.Choice(list(FEATURE_SETS)),
        default="combined",
        show_default=True,
        help="The paper's own is eigenwalk.",
    ),
    click.option(
        "--axes", type=click.Choice(AXES), help="The paper's is sensor.  [default: body, given gravity]"
    ),
    click.option(
        "--unsteady", multiple=True, metavar="WORD", help="A label or code that means unsteady. Repeatable."
    ),
    click.option(
        "--steady", multiple=True, metavar="WORD", help="A label or code that means steady. Repeatable."
    ),
    click.option(
        "--no-gyroscope", is_flag=True, help="Use acceleration alone, so the model suits any sensor."
    ),
    click.option(
        "--trees", type=click.IntRange(1, 1000), default=50, show_default=True, help="Trees in the forest."
    ),
    click.option(
        "--placement",
        type=click.Choice(("waist", "pocket", "foot")),
        help="Where a lone sensor was worn.  [default: waist]",
    ),
    options.seed,
)


def risk_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options, and pass them on as `settings` and as `load`, which reads the files."""

    @people_file_options
    @functools.wraps(command)
    def with_options(
        *,
        files: tuple[str, ...],
        features: str,
        axes: str | None,
        unsteady: tuple[str, ...],
        steady: tuple[str, ...],
        no_gyroscope: bool,
        trees: int,
        placement: str | None,
        seed: int,
        read_options: ReadOptions,
        **others: Any,
    ) -> None:
        from ...train.risk.fit import RiskSettings

        classes = Classes(
            unsteady=unsteady or tuple(word for word in UNSTEADY if word not in map(str.lower, steady)),
            steady=steady or STEADY,
        )

        def load(*, strict: bool = False) -> tuple[list[Recording], RiskExamples]:
            recordings = _read(files, replace(read_options, needs_gravity=False), classes)
            recordings = with_people(recordings, strict=strict)
            return recordings, collect(
                recordings, classes, gyroscope=not no_gyroscope, placement=placement or ""
            )

        command(
            settings=RiskSettings(features=features, axes=axes or "", trees=trees, seed=seed),
            load=load,
            **others,
        )

    return functools.reduce(lambda wrapped, option: option(wrapped), reversed(_OPTIONS), with_options)


def _read(files: Sequence[str], read_options: ReadOptions, classes: Classes) -> list[Recording]:
    paths = find_recordings(files, read_options)
    recordings = (read_recording(path, read_options) for path in paths)
    kept = [r for r in recordings if trial_kind(r, classes) or any(s.labels is not None for s in r.sensors)]
    if len(kept) < len(paths):
        note(f"Left out {len(paths) - len(kept)} of {len(paths)} recordings, which are of neither class.")
    return kept
