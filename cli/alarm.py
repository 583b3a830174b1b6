"""`latentwalk alarm`."""

import functools
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs

import click

from ..core.errors import LatentwalkError
from ..service.addresses import split_url
from ..service.page.client import ask
from ..service.store.folder import REHEARSAL_FOLDER, Endpoint, default_state_folder, read_endpoint
from .output import note, print_json

Status = dict[str, Any]
_POLL_S = 0.2


@click.group("alarm")
def command() -> None:
    """Press a running monitor's buttons, or ask how it is."""


def _find_monitor(state: Path | None, config_file: str | None, url: str | None) -> Endpoint:
    if url:
        parts = split_url(url, ("http", "https"), "monitor's")
        token = os.environ.get("LATENTWALK_TOKEN") or parse_qs(parts.query).get("token", [""])[0]
        return Endpoint(f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}", token)
    if config_file and not state:
        from ..service.config import configured_state

        state = configured_state(config_file)
    if state:
        return read_endpoint(state)
    for folder in (default_state_folder(), default_state_folder() / REHEARSAL_FOLDER):
        try:
            ask(endpoint := read_endpoint(folder), "status")
        except LatentwalkError:
            continue
        return endpoint
    return read_endpoint(default_state_folder())


def _action(function: Callable[..., Status | None]) -> click.Command:
    """A subcommand that is given the monitor, and whose result is printed as its status."""

    @command.command(function.__name__.rstrip("_").replace("_", "-"))
    @click.option(
        "--state", type=click.Path(path_type=Path), metavar="DIR", help="The monitor's state folder."
    )
    @click.option("--config", "config_file", metavar="FILE", help="The monitor's configuration.")
    @click.option("--url", help="The live page's link, for a monitor elsewhere. Reads LATENTWALK_TOKEN.")
    @click.option("--json", "as_json", is_flag=True, help="Print the status as JSON.")
    @functools.wraps(function)
    def run(state: Path | None, config_file: str | None, url: str | None, as_json: bool, **more: Any) -> None:
        result = function(_find_monitor(state, config_file, url), **more)
        if result is not None and as_json:
            print_json(result)
        elif result is not None:
            click.echo("\n".join(line if line.isprintable() else ascii(line) for line in _describe(result)))

    return run


def _press(monitor: Endpoint, button: str, **fields: Any) -> Status:
    return ask(monitor, button, {"by": "command line", **fields})


@_action
def status(monitor: Endpoint) -> Status:
    """Show the alarm, the sensors and the outputs."""
    return ask(monitor, "status")


@_action
def cancel(monitor: Endpoint) -> Status:
    """The wearer's "I am fine"."""
    return _press(monitor, "cancel")


@_action
def help_(monitor: Endpoint) -> Status:
    """Call for help now, with no cancel window."""
    return _press(monitor, "help")


@_action
def acknowledge(monitor: Endpoint) -> Status:
    """A carer's "I am on my way". Stops the repeats."""
    return _press(monitor, "acknowledge")


@_action
@click.option("--verdict", type=click.Choice(["real", "false_alarm"]), help="Kept for `calibrate`.")
def resolve(monitor: Endpoint, verdict: str | None) -> Status:
    """A carer's "it is over". Ends the alarm."""
    return _press(monitor, "resolve", verdict=verdict or "")


@_action
@click.option("--minutes", type=float, default=30, show_default=True, help="At most 720.")
def mute(monitor: Endpoint, minutes: float) -> Status:
    """Hold back new fall and sensor alerts for a while."""
    return _press(monitor, "mute", minutes=str(minutes))


@_action
def unmute(monitor: Endpoint) -> Status:
    """End a mute early."""
    return _press(monitor, "unmute")


@_action
@click.option("--until", metavar="HH:MM", help="When it should be back on, by the monitor's clock.")
@click.option("--minutes", type=float, help="Or for how long it is off. At most 1440.")
def not_worn(monitor: Endpoint, until: str | None, minutes: float | None) -> Status:
    """The sensor is off on purpose. Its alerts wait until then, or until it is worn again."""
    if (until is None) == (minutes is None):
        raise click.UsageError("Give either --until, as in --until 07:00, or --minutes.")
    return _press(monitor, "not_worn", **({"minutes": str(minutes)} if until is None else {"until": until}))


@_action
def worn(monitor: Endpoint) -> Status:
    """End "not worn" early."""
    return _press(monitor, "worn")


@_action
@click.option(
    "--wait", "wait_s", type=click.FloatRange(0, 600), default=20, show_default=True, metavar="SECONDS"
)
def test(monitor: Endpoint, wait_s: float) -> Status:
    """Send a test alarm, and fail unless every output delivers it."""
    result, deadline = _press(monitor, "test"), time.monotonic() + wait_s
    if all(output["receives"] == "nothing" for output in result["outputs"]):
        raise LatentwalkError("The test shows on the page, but the monitor has no output to reach a carer.")
    while wait_s and (late := [o for o in result["outputs"] if "test_alarm" in o["waiting_types"]]):
        if not time.monotonic() < deadline:
            causes = "; ".join(
                f"{output['name']} ({output['trouble'] or 'no answer yet'})" for output in late
            )
            raise LatentwalkError(f"The test alarm was not delivered by: {causes}. The monitor keeps trying.")
        time.sleep(_POLL_S)
        result = ask(monitor, "status")
    if result["sensors"] and not any(sensor["sees_falls"] for sensor in result["sensors"]):
        raise LatentwalkError("The test alarm was sent, but no sensor can show a fall. Check its placement.")
    if wait_s:
        note("Every output delivered the test alarm.")
    return result


@_action
def page(monitor: Endpoint) -> None:
    """Print the live page's link, with its token."""
    ask(monitor, "status")
    click.echo(monitor.page_url)


def _describe(status: Status) -> list[str]:
    doubts = {
        "the wearer is not yet up": status["still_down"] and not status["alarm_id"],
        "nobody can be told": not status.get("reaches_carer", True),
    }
    but = " and ".join(words for words, holds in doubts.items() if holds)
    lines = [f"{status['monitor']}: {status['state'].replace('_', ' ')}{but and f', but {but}'}"]
    if status["alarm_id"]:
        left = "" if status["countdown_s"] is None else f", {status['countdown_s']:.0f} s left to cancel"
        down = ", still down" if status["still_down"] else ""
        lines.append(f"alarm: {status['alarm']} ({status['cause']} at {status['cause_at']}{down}{left})")
    if status["muted_s"] is not None:
        lines.append(f"muted: {status['muted_s'] / 60:.0f} min left")
    if status.get("answered_by"):
        lines.append(f"answered by: {status['answered_by']}")
    if status.get("not_worn_until"):
        lines.append(f"not worn until: {status['not_worn_until']}")
    for button in status.get("buttons", ()):
        battery = "" if button["battery"] is None else f", battery {button['battery']:.0%}"
        lines.append(f"{button['name']}: {' '.join(button['faults'].values()) or 'ok'}{battery}")
    for sensor in status["sensors"]:
        health = "; ".join(f"{reason}: {advice}" for reason, advice in sensor["faults"].items())
        lines.append(f"{sensor['name'] or 'sensor'}: {health or sensor['trouble'].replace('_', ' ') or 'ok'}")
        lines += [f"  {limit}" for limit in sensor.get("limits", ())]
    for output in status["outputs"]:
        lines.append(f"{output['name']}: {output['trouble'] or 'ok'}, {output['waiting']} waiting")
    if status["store_trouble"]:
        lines.append(f"store: {status['store_trouble']}")
    return lines
