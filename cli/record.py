"""`latentwalk record`."""

import math
import time
from contextlib import ExitStack
from pathlib import Path

import click

from ..core.atomic import check_writable
from ..core.errors import LatentwalkError
from ..device import Event, Monitor
from ..device.live import LiveMonitor, placements
from ..firmware_bridge.live import capture
from ..firmware_bridge.live.capture import Message
from ..firmware_bridge.live.recorder import GrowingFile, Recorder
from ..firmware_bridge.live.source import Source
from ..firmware_bridge.live.sources import check_sources
from . import options
from .options.live import seconds, stop_signals
from .output import note, print_event

FLUSH_S = 0.25
SYNC_S = 5.0


@click.command("record")
@click.argument("urls", nargs=-1, metavar="[URL]...")
@click.option("--source", "more_urls", multiple=True, metavar="URL", help="A sensor. Repeatable.")
@click.option("--config", metavar="FILE", help="Take the sources from this TOML file.")
@click.option("--out", required=True, metavar="PLAIN.csv", help="The samples.")
@click.option("--raw", metavar="FILE.lwraw", help="Also save the bytes with their arrival times.")
@seconds("--duration", "--seconds", help="Stop after this long. Otherwise, Ctrl-C stops it.")
@click.option("--force", is_flag=True, help="Overwrite files that exist.")
@options.as_json
def command(
    urls: tuple[str, ...],
    more_urls: tuple[str, ...],
    config: str | None,
    out: str,
    raw: str | None,
    duration_s: float | None,
    force: bool,
    as_json: bool,
) -> None:
    """Save live samples as plain CSV. It reports sensor faults, but raises no alarms."""
    sources = check_sources(urls + more_urls or _configured(config))
    _check_outputs(sources, out, raw, force)
    monitor = Monitor(placements=placements(sources), stages=["health"])
    with ExitStack() as stack:
        recorder = stack.enter_context(Recorder(out))
        raw_file = stack.enter_context(GrowingFile(raw)) if raw else None
        raw_lines = [capture.header_line([source.to_table() for source in sources])]

        def keep(message: Message) -> None:
            raw_lines.append(capture.message_line(message))

        def save(events: list[Event]) -> None:
            recorder.flush()
            if raw_file:
                raw_file.write("".join(raw_lines))
                raw_lines.clear()
            for event in events:
                print_event(event.to_dict(), as_json=as_json)

        live = LiveMonitor(sources, monitor, on_samples=recorder.add, on_message=keep if raw else None)
        stopped = stack.enter_context(stop_signals(live.wake))
        stack.enter_context(live)
        note(f"Recording to {out}. Ctrl-C stops it.")
        synced_s = time.monotonic()
        end_s = synced_s + (math.inf if duration_s is None else duration_s)
        while not (live.finished or stopped.is_set()) and (left_s := end_s - time.monotonic()) > 0:
            save(live.poll(min(FLUSH_S, left_s)))
            if time.monotonic() > synced_s + SYNC_S:
                synced_s = time.monotonic()
                for file in filter(None, (recorder, raw_file)):
                    file.sync()
        save(live.close())
    if not recorder.count:
        raise LatentwalkError(f"No sample came, so {out} was not written. Try `latentwalk inspect URL`.")
    for status in live.status():
        counts = f"{status.samples} samples, {status.lost} lost, {status.damaged} damaged"
        note(f"{status.sensor or status.url}: {counts}.")


def _configured(config: str | None) -> tuple[Source, ...]:
    if config is None:
        return ()
    from ..service.config import load_config

    return load_config(config).sources


def _check_outputs(sources: tuple[Source, ...], out: str, raw: str | None, force: bool) -> None:
    played = [
        Path((s.played_from or s).address).resolve()
        for s in sources
        if (s.played_from or s).transport == "replay"
    ]
    for path in map(Path, filter(None, (out, raw))):
        check_writable(path)
        if path.resolve() in played:
            raise LatentwalkError(f"{path} is the recording that is being played. Write to another file.")
        if path.is_file() and path.stat().st_size and not force:
            raise LatentwalkError(f"{path} exists. Choose another name, or give --force to overwrite it.")
    if raw and Path(raw).resolve() == Path(out).resolve():
        raise LatentwalkError("--out and --raw name the same file. Give each its own.")
    if raw and any(source.protocol is None for source in sources):
        raise LatentwalkError("A recording that is played back has no raw bytes. Leave out --raw.")
