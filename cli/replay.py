"""`latentwalk replay`."""

import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain

import click

from ..device import Event, LatentwalkError, Model, Monitor, Samples, load_model
from ..device.model import PLACEMENTS
from ..device.pipeline import FALL_STAGES
from ..firmware_bridge.files import ReadOptions, RecordingStream, find_recordings, open_recording
from . import options
from .options.checks import Number
from .options.files import file_options
from .output import note, print_event
from .output.progress import with_progress
from .output.trace_file import trace_file


@click.command("replay")
@click.argument("files", nargs=-1, required=True)
@options.placement
@options.models
@options.backend
@options.sensitivity
@click.option("--trace", metavar="OUT.csv", help="Write the latent mean, variance and novelty of every tick.")
@click.option("--steps", is_flag=True, help="Print an event for every step and turn.")
@click.option(
    "--activity-lag",
    type=Number(0, 60),
    default=0.0,
    metavar="SECONDS",
    help="Let each activity wait this long for later evidence.",
)
@options.as_json
@file_options
def command(
    files: tuple[str, ...],
    placement: str | None,
    models: tuple[str, ...],
    backend: str,
    sensitivity: str | None,
    trace: str | None,
    steps: bool,
    activity_lag: float,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Run recordings through the monitor at full speed, each from a fresh state. Sends no alerts.

    A recording that cannot be read is reported, the rest are replayed, and the exit status is 1.
    """
    loaded = [load_model(path) for path in models]
    paths = find_recordings(files, read_options)
    new_monitor = functools.partial(
        Monitor,
        models=loaded,
        backend=backend,
        sensitivity=sensitivity or "normal",
        options={"steps": steps, "activity_lag_s": activity_lag},
    )
    tell, failures = functools.cache(note), 0
    with (
        trace_file(trace, inputs=[*paths, *models], several=len(paths) > 1) if trace else nullcontext() as out
    ):
        for path in paths:
            try:
                stream = _open(path, placement, loaded, read_options)
                on_trace = functools.partial(out.write, path) if out else None
                monitor = new_monitor(placement=placement or _placement_of(stream), on_trace=on_trace)
                for event in _events(with_progress(stream), monitor, tell):
                    print_event({**event.to_dict(), "recording": path}, as_json=as_json)
            except LatentwalkError as error:
                if len(paths) == 1:
                    raise
                note(f"Error: {error}" if path in str(error) else f"Error: {path}: {error}")
                failures += 1
    if failures:
        raise LatentwalkError(f"{failures} of {len(paths)} recordings could not be replayed. See above.")


def _open(path: str, placement: str | None, models: Sequence[Model], how: ReadOptions) -> RecordingStream:
    """Of several sensors, --placement picks the one of that name, unless a model reads several together."""
    stream = open_recording(path, how)
    if how.sensors and not placement and stream.head.placement not in ("", *PLACEMENTS):
        return _named(stream, stream.head.placement)
    names = [samples.sensor for samples in stream.head.sensors]
    joint = any(len(part.placements) > 1 for model in models for part in model.parts.values())
    if placement and placement in names and len(names) > 1 and not how.sensors and not joint:
        return open_recording(path, replace(how, sensors=(placement,)))
    return stream


def _named(stream: RecordingStream, name: str) -> RecordingStream:
    """A foot that was chosen alone must not be taken for a waist."""
    head = replace(stream.head, sensors=(replace(stream.head.sensors[0], sensor=name),))
    return replace(stream, head=head, batches=((replace(batch[0], sensor=name),) for batch in stream))


def _placement_of(stream: RecordingStream) -> str:
    return stream.head.placement if stream.head.placement in PLACEMENTS else "waist"


def _events(stream: RecordingStream, monitor: Monitor, tell: Callable[[str], None]) -> Iterator[Event]:
    head = stream.head
    note(head.name)
    for message in (*head.notes, *_check_coverage(head.sensors, monitor, head.name)):
        tell(f"  {message}")
    count, failed = 0, None
    for batch in chain(stream, [None]):
        for event in monitor.finish() if batch is None else monitor.push(*batch):
            count += 1
            failed = event if event.type == "stage_fault" else failed
            yield event
    for message in (*stream.repairs, *["No events."] * (not count)):
        note(f"  {message}")
    if failed:
        raise LatentwalkError(failed.details["message"])


def _check_coverage(sensors: Sequence[Samples], monitor: Monitor, name: str) -> list[str]:
    """No events must never pass for "all is well" when nothing was looking."""
    monitor.push(*sensors)
    for model, part in monitor.unused_parts():
        raise LatentwalkError(
            f"The {part} model in {model.path} is for the {' and '.join(model.parts[part].placements)}, and "
            f"{name} has the sensors {', '.join(s.sensor for s in sensors)}. Choose one with --sensor."
        )
    watching = {sensor: set(stages) - {"health"} for sensor, stages in monitor.active_stages().items()}
    if not any(watching.values()):
        channels = ", ".join(dict.fromkeys(channel for s in sensors for channel in s.channels))
        raise LatentwalkError(
            f"No model reads what {name} holds ({channels}). Check --placement, or give a model with --model."
        )
    return [
        f"Falls are not looked for in {f'the sensor {sensor}' if sensor else 'these channels'}."
        for sensor, stages in watching.items()
        if stages.isdisjoint(FALL_STAGES)
    ]
