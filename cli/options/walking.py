"""The options that shape a walking model, for `train walking` and `evaluate walking`."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import click

from ...device.walking.features import FEATURE_SETS
from ...device.walking.solve import SCORES
from .. import options

_SETTINGS = {
    "features": click.option(
        "--features",
        type=click.Choice(list(FEATURE_SETS)),
        help="What the encoder sees.  [default: motion for a worn sensor, otherwise channels]",
    ),
    "channels": click.option(
        "--channel", "channels", multiple=True, metavar="NAME", help="Learn from this channel. Repeatable."
    ),
    "gyroscope": click.option(
        "--gyroscope/--no-gyroscope",
        default=None,
        help="Use gyroscopes.  [default: in the paper preset only]",
    ),
    "points": click.option("--points", type=int, help="Inducing points, 4 to 256.  [default: 32]"),
    "dimensions": click.option("--dimensions", type=int, help="Latent dimensions, 2 to 8.  [default: 2]"),
    "score": click.option(
        "--score",
        type=click.Choice(list(SCORES)),
        help="The novelty; mean is the paper's.  [default: variance]",
    ),
    "steps": click.option("--steps", type=int, help="Minibatches.  [default: 300 to 3000, by the data]"),
    "placement": options.placement,
    "seed": options.seed,
}


def walking_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options, and pass them to the command as one `settings` argument."""

    @click.option(
        "--preset",
        type=click.Choice(["default", "paper"]),
        default="default",
        help="paper: raw axes and magnitudes at 10 Hz, 20 points, batches of 50.",
    )
    @functools.wraps(command)
    def with_options(*, preset: str, **others: Any) -> None:
        from ...train.walking import PRESETS

        given = {name: value for name in _SETTINGS if (value := others.pop(name)) is not None}
        command(settings=replace(PRESETS[preset], **given), **others)

    decorated: Callable[..., None] = with_options
    for option in reversed(_SETTINGS.values()):
        decorated = option(decorated)
    return decorated
