"""`latentwalk calibrate`."""

from collections.abc import Sequence
from dataclasses import replace

import click

from ..core.samples import ACC
from ..device import LatentwalkError, Model, Samples, load_model
from ..device.falls.calibration import Lesson, learn_false_alarms
from ..device.model import PLACEMENTS, Part, shipped_model
from ..device.walking import calibrate_walking
from ..firmware_bridge import Recording
from ..firmware_bridge.files import ReadOptions, find_recordings, read_recording
from . import options
from .options.checks import check_output
from .options.files import file_options
from .output import note, print_json


@click.command("calibrate")
@click.argument("files", nargs=-1)
@options.model_out
@options.placement
@options.models
@click.option("--state", metavar="DIR", help="Also learn the cancelled alarms in this monitor's store.")
@click.option(
    "--false-alarm", "alarm_files", multiple=True, metavar="FILE", help="Also learn this one. Repeatable."
)
@options.sensitivity
@options.as_json
@file_options
def command(
    files: tuple[str, ...],
    out: str,
    placement: str | None,
    models: tuple[str, ...],
    state: str | None,
    alarm_files: tuple[str, ...],
    sensitivity: str | None,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Adapt a model to one person, from about a minute of their walking and from their false alarms.

    It starts from the shipped model, or from --model. Give the result to `run` or `replay` with --model.
    """
    if not (files or state or alarm_files):
        raise click.UsageError("Give recordings of walking, or false alarms with --state or --false-alarm.")
    walk_paths, alarm_paths = (find_recordings(f, read_options) if f else [] for f in (files, alarm_files))
    check_output(out, [*walk_paths, *alarm_paths])
    walks, alarms = ([read_recording(p, read_options) for p in paths] for paths in (walk_paths, alarm_paths))
    for message in dict.fromkeys(message for recording in (*walks, *alarms) for message in recording.notes):
        note(message)

    own = {name: part for path in models for name, part in load_model(path).parts.items()}
    placement = placement or _placement_of(own, [*walks, *alarms])
    parts = {**shipped_model(placement).parts, **own}
    summary: dict[str, object] = {"out": out, "placement": placement}
    if walks:
        own["walking"] = calibrate_walking(_part(parts, "walking", placement), *walks)
        summary["walking_s"] = walking_s = own["walking"].provenance["calibrated_on_s"]
        note(f"Adapted the walking model to {walking_s:.0f} s of walking at the {placement}.")
    if state or alarms:
        signals = _cancelled(state, placement) if state else []
        signals += [recording.sensor(placement) for recording in alarms]
        lesson = learn_false_alarms(_part(parts, "falls", placement), signals, sensitivity or "normal")
        own["falls"] = lesson.part
        summary |= {"learned": lesson.learned, "refused": lesson.refused, "quiet": lesson.quiet}
        note(_describe(lesson))
    Model(own).save(out)
    note(f"Wrote {out}. Use it with --model.")
    if as_json:
        print_json(summary)


def _placement_of(own: dict[str, Part], recordings: Sequence[Recording]) -> str:
    named = [part.placements[0] for part in own.values()] + [recording.placement for recording in recordings]
    return next((name for name in named if name in PLACEMENTS), "waist")


def _part(parts: dict[str, Part], name: str, placement: str) -> Part:
    if name not in parts:
        raise LatentwalkError(f"There is no {name} model for the {placement}. Give one with --model.")
    return parts[name]


def _cancelled(state: str, placement: str) -> list[Samples]:
    from ..service.store.history import History

    with History(state) as history:
        clips = history.false_alarms()
    return [
        replace(samples, sensor="")
        for clip in clips
        for samples in clip.signals
        if samples.has(ACC) and (len(clip.signals) == 1 or samples.sensor == placement)
    ]


def _describe(lesson: Lesson) -> str:
    if not lesson.learned + lesson.refused + lesson.quiet:
        return "The store holds no cancelled alarm from this placement, so the fall model is unchanged."
    return (
        f"False alarms: {lesson.learned} learned, {lesson.refused} left alone as too like a true fall, "
        f"and {lesson.quiet} that this model does not raise."
    )
