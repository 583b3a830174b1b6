"""`latentwalk replay`."""

import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from ..core.samples import ACC
from ..device import Event, LatentwalkError, Model, Monitor, Samples, load_model
from ..device.health.impossible import ImpossibleGuard
from ..device.health.witnesses import FaultWitnesses
from ..device.model import PLACEMENTS
from ..device.pipeline import FALL_STAGES
from ..firmware_bridge.files import ReadOptions, RecordingStream, find_recordings, open_recording
from . import options
from .options.checks import Number
from .options.files import file_options
from .output import note, print_event
from .output.trace_file import TraceFile, trace_file
from .output.workers import in_order, usable_cores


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
@click.option(
    "--jobs",
    type=click.IntRange(1),
    metavar="N",
    help="How many recordings to replay at once.  [default: one for each core]",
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
    jobs: int | None,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Run recordings through the monitor at full speed, each from a fresh state. Sends no alerts.

    A recording that cannot be read is reported, the rest are replayed, and the exit status is 1.
    """
    loaded = [load_model(path) for path in models]
    paths = find_recordings(files, read_options)
    settings = {
        "backend": backend,
        "sensitivity": sensitivity or "normal",
        "options": {"steps": steps, "activity_lag_s": activity_lag},
    }
    # One trace is written in order, and a pipe can be read only by the process that was given it.
    alone = trace or any(path == "-" or Path(path).is_fifo() for path in paths)
    tell, failures = functools.cache(note), 0
    with (
        trace_file(trace, inputs=[*paths, *models], several=len(paths) > 1)
        if trace
        else nullcontext() as out,
        closing(
            in_order(
                _Replay(placement, loaded, read_options, settings, out),
                paths,
                1 if alone else jobs or usable_cores(),
            )
        ) as results,
    ):
        for kind, content in results:
            if kind == "event":
                print_event(content, as_json=as_json)
            elif kind != "error":
                (tell if kind == "note once" else note)(content)
            elif len(paths) == 1:
                raise LatentwalkError(content)
            else:
                note(f"Error: {content}")
                failures += 1
    if failures:
        raise LatentwalkError(f"{failures} of {len(paths)} recordings could not be replayed. See above.")


@dataclass(frozen=True)
class _Replay:
    """Replays a recording in any process, and gives what is to be printed: each with its kind."""

    placement: str | None
    models: Sequence[Model]
    read_options: ReadOptions
    settings: dict[str, Any]
    trace: TraceFile | None

    def __call__(self, path: str, on_progress: Callable[[float], None]) -> Iterator[tuple[str, Any]]:
        try:
            yield from self._lines(path, on_progress)
        except LatentwalkError as error:
            yield "error", str(error) if path in str(error) or path == "-" else f"{path}: {error}"

    def _lines(self, path: str, on_progress: Callable[[float], None]) -> Iterator[tuple[str, Any]]:
        stream = _open(path, self.placement, self.models, replace(self.read_options, keep_impossible=True))
        head = stream.head
        monitor = Monitor(
            placement=self.placement or _placement_of(stream),
            models=self.models,
            on_trace=functools.partial(self.trace.write, path) if self.trace else None,
            **self.settings,
        )
        yield "note", head.name
        for message in (*head.notes, *_check_coverage(head.sensors, monitor, head.name)):
            yield "note once", f"  {message}"
        count, failed = 0, None
        for event in _events(stream, monitor, on_progress):
            count += 1
            failed = event if event.type == "stage_fault" else failed
            yield "event", {**event.to_dict(), "recording": path}
        for message in (*stream.repairs, *["No events."] * (not count)):
            yield "note", f"  {message}"
        if failed:
            raise LatentwalkError(failed.details["message"])


def _events(
    stream: RecordingStream, monitor: Monitor, on_progress: Callable[[float], None]
) -> Iterator[Event]:
    """Impossible readings meet the same guard as they do live."""
    guards, witnesses = [ImpossibleGuard() for _ in stream.head.sensors], FaultWitnesses()
    for batch in stream:
        guarded = [guard.push(samples) for guard, samples in zip(guards, batch, strict=True)]
        told = [(event, "samples") for event in monitor.push(*(sound for sound, _ in guarded))]
        if faults := [(event, "guard") for _, events in guarded for event in events]:
            told = sorted(told + faults, key=lambda pair: pair[0].time_s)
        for event, witness in told:
            yield from witnesses.merge(event, witness)
        on_progress(stream.share_read())
    for event in monitor.finish():
        yield from witnesses.merge(event, "samples")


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
        if len(sensors) > 1 and sensors[0].has(ACC):
            raise LatentwalkError(
                f"{name} has the sensors {', '.join(s.sensor for s in sensors)}, and no model is for those "
                f"places. Choose one and say where it was worn, as in --sensor {sensors[0].sensor} "
                "--placement waist."
            )
        raise LatentwalkError(
            f"No model reads what {name} holds ({channels}). Check --placement, or give a model with --model."
        )
    return [
        f"Falls are not looked for in {f'the sensor {sensor}' if sensor else 'these channels'}."
        for sensor, stages in watching.items()
        if stages.isdisjoint(FALL_STAGES)
    ]
