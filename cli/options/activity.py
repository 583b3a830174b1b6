"""The options that `train activity` and `evaluate activity` share."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from ...core.recording import Recording
from ...device.activity.inputs import VIEWS
from ...firmware_bridge.files import ReadOptions, find_recordings, read_recording
from .. import options
from ..output import note
from .checks import Number

METHOD_NAMES = ("window-crf", "crf", "hmm", "hmm-em", "hmm-gibbs")
_UNSUPERVISED = ("hmm-em", "hmm-gibbs")
_HMMS = ("hmm", *_UNSUPERVISED)
#: The methods that each narrower option concerns.
_CONCERNS = {
    "persistence": _HMMS,
    "bins": _HMMS,
    "states": _UNSUPERVISED,
    "matching_s": _UNSUPERVISED,
    "restarts": ("hmm-em",),
    "sweeps": ("hmm-gibbs",),
}


_SETTINGS = (
    click.option(
        "--channel", "channels", multiple=True, metavar="NAME", help="Use only this channel. Repeatable."
    ),
    click.option(
        "--inputs",
        "view",
        type=click.Choice(list(VIEWS)),
        help="Load cells as centre of pressure or normalised; acceleration as its magnitude, or that and its "
        "change (motion); or all raw.  [default: cop for a walker, else raw]",
    ),
    click.option(
        "--model-rate",
        "model_rate_hz",
        type=Number(0.01, 1000),
        help="In Hz.  [default: the data's, up to 50]",
    ),
    click.option(
        "--transitions",
        type=click.Choice(("sticky", "learned")),
        help="For the HMMs.  [default: sticky for hmm, learned without labels]",
    ),
    click.option(
        "--persistence", type=Number(1, 1e12), help="Tau of the sticky transitions.  [default: 4000]"
    ),
    click.option(
        "--bins", type=click.IntRange(2, 256), help="Equal-frequency bins a channel.  [default: 20]"
    ),
    click.option("--states", type=click.IntRange(2, 64), help="Hidden states.  [default: one a label]"),
    click.option("--restarts", type=click.IntRange(1, 1000), help="Of EM.  [default: 20]"),
    click.option("--sweeps", type=click.IntRange(1, 10_000), help="Of the Gibbs sampler.  [default: 100]"),
    click.option(
        "--match-seconds",
        "matching_s",
        type=Number(1, 1e6),
        help="Name the states from only this much of each label.  [default: all]",
    ),
    options.placement,
    options.seed,
)


def activity_options(command: Callable[..., None]) -> Callable[..., None]:
    """Each option is named after its field of `ActivitySettings`."""
    for option in reversed(_SETTINGS):
        command = option(command)
    return command


def chosen_settings(methods: Sequence[str], given: dict[str, Any]) -> dict[str, Any]:
    """What the user set. An option that no chosen method would obey is refused."""
    given = {name: value for name, value in given.items() if value is not None}
    concerns = _CONCERNS | ({"transitions": _HMMS} if given.get("transitions") == "learned" else {})
    for parameter in click.get_current_context().command.params:
        name = parameter.name or ""
        if name in given and not set(methods) & set(concerns.get(name, methods)):
            raise click.UsageError(f"{parameter.opts[0]} needs --method {' or '.join(concerns[name])}.")
    return {name.removeprefix("model_"): value for name, value in given.items()}


def read_all(files: Sequence[str], read_options: ReadOptions) -> list[Recording]:
    recordings = [read_recording(path, read_options) for path in find_recordings(files, read_options)]
    for message in dict.fromkeys(message for recording in recordings for message in recording.notes):
        note(message)
    return recordings
