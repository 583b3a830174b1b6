"""`latentwalk emulate`."""

import asyncio
import math
import shlex
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import click

from ..firmware_bridge.emulation.device import device_source, serve
from ..firmware_bridge.emulation.player import Player
from ..firmware_bridge.files import ReadOptions, read_recording
from . import options
from .options.files import file_options
from .options.live import stop_signals
from .output import note, print_json


def _number(_context: click.Context, _option: click.Parameter, value: float) -> float:
    if not math.isfinite(value):
        raise click.BadParameter("give a number.")
    return value


@click.command("emulate")
@click.argument("file")
@click.option(
    "--as",
    "url",
    default="witmotion+serial",
    show_default=True,
    metavar="URL",
    help="The source to become. Its address may be left out.",
)
@click.option(
    "--variant",
    default="",
    metavar="NAME",
    help="witmotion: factory, usb, sd, dual. polar: verity, h10. movesense: sample. sensorlogger: watch.",
)
@click.option(
    "--speed", type=click.FloatRange(0), default=1.0, callback=_number, help="Times real time. 0 is flat out."
)
@click.option("--loop", is_flag=True, help="Start again at the end.")
@click.option(
    "--damage",
    type=click.FloatRange(0, 1),
    default=0.0,
    callback=_number,
    help="The share of frames to damage.",
)
@options.as_json
@file_options
def command(
    file: str,
    url: str,
    variant: str,
    speed: float,
    loop: bool,
    damage: float,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Play a recording as a device, commands and replies included. It waits for a reader to connect."""
    source = device_source(url)
    samples = read_recording(file, replace(read_options, trust_header=True)).sensor()
    player = Player(samples, source, variant=variant, speed=speed, loop=loop, damage=damage)

    def announce(environment: Mapping[str, str]) -> None:
        # The URL has no token in it, and the reader's needs one.
        query = f"{'&' if '?' in source.url else '?'}token=..." if source.settings.get("token") else ""
        if source.transport != "stdin" and as_json:
            print_json({"source": source.url, "environment": environment})
        elif source.transport != "stdin":
            click.echo(source.url)
        variables = "".join(f"{name}={shlex.quote(value)} " for name, value in environment.items())
        note(f"Read it with: {variables}latentwalk run --source {shlex.quote(source.url + query)}")

    async def play() -> None:
        task, event_loop = asyncio.create_task(serve(player, announce)), asyncio.get_running_loop()

        def cancel() -> None:
            event_loop.call_soon_threadsafe(task.cancel)

        with stop_signals(cancel), suppress(asyncio.CancelledError):
            await task

    asyncio.run(play())
