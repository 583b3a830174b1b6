"""What `train phases` and `evaluate phases` share."""

import functools
import math
from collections.abc import Callable
from typing import Any

import click

from ...firmware_bridge.files import ReadOptions, find_recordings, read_recording
from ...train.phases.fit import PhaseSettings
from .. import options
from .files import people_file_options
from .people import with_people

_MAX_COMPONENTS = 16


def _components(context: click.Context, parameter: click.Parameter, text: str) -> int | None:
    if text == "auto":
        return None
    if not text.isdecimal() or not 2 <= int(text[:9]) <= _MAX_COMPONENTS:
        raise click.BadParameter(f"give a number from 2 to {_MAX_COMPONENTS}, or auto.")
    return int(text)


def phase_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options, and pass them on as `settings` and as `load`, which reads the files."""

    @click.argument("files", nargs=-1, required=True)
    @click.option(
        "--components",
        default="4",
        show_default=True,
        metavar="N|auto",
        callback=_components,
        help="How many phases. auto chooses by validation likelihood.",
    )
    @click.option(
        "--percentile",
        type=click.FloatRange(1, 99),
        default=60.0,
        show_default=True,
        help="A sensor is on above this percentile of its own readings.",
    )
    @click.option(
        "--hysteresis",
        type=click.IntRange(0, 50),
        default=25,
        show_default=True,
        help="It goes off again this many percentiles lower. The paper has 0.",
    )
    @click.option(
        "--floor",
        type=click.IntRange(0, 50),
        default=5,
        show_default=True,
        help="No threshold is below this percentage of the sensor's range. The paper has 0.",
    )
    @click.option(
        "--restarts", type=click.IntRange(1, 200), default=5, show_default=True, help="Random starts of EM."
    )
    @options.seed
    @people_file_options
    @functools.wraps(command)
    def with_options(
        *,
        files: tuple[str, ...],
        components: int | None,
        percentile: float,
        hysteresis: int,
        floor: int,
        restarts: int,
        seed: int,
        read_options: ReadOptions,
        **others: Any,
    ) -> None:
        if math.isnan(percentile):
            raise click.BadParameter("give a number from 1 to 99.", param_hint="--percentile")
        command(
            settings=PhaseSettings(
                components=components,
                percentile=percentile,
                hysteresis=hysteresis,
                floor_percent=floor,
                restarts=restarts,
                seed=seed,
            ),
            load=lambda strict=False: with_people(
                [read_recording(path, read_options) for path in find_recordings(files, read_options)],
                strict=strict,
            ),
            **others,
        )

    return with_options
