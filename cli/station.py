"""`latentwalk station`."""

import getpass
import logging
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..core.errors import LatentwalkError
from ..service.config import configured_state
from ..service.delivery.contract import Hooks
from ..service.delivery.mqtt import topic_name
from ..service.delivery.notify import NotifySettings
from ..service.delivery.webhook import WebhookSettings
from ..service.page.client import ask
from ..service.station.runner import StationRunner, default_station_folder
from ..service.station.settings import StationConfig, load_station_config
from ..service.store.folder import Endpoint, NoMonitorError, read_endpoint
from . import options
from .options.checks import Number
from .options.live import stop_signals
from .output import note, print_json, print_table
from .output.background import background_printing


def _located(function: Callable[..., None]) -> Callable[..., None]:
    state = click.option(
        "--state",
        type=click.Path(path_type=Path),
        metavar="DIR",
        help="Holds the station's monitors, events and pending alerts.  [default: in the user's data folder]",
    )
    config = click.option("--config", "config_file", metavar="FILE", help="The station's settings, in TOML.")
    return state(config(function))


@click.group("station", invoke_without_command=True)
@click.option("--mqtt", "broker", metavar="URL", help="The broker to which the monitors publish.")
@_located
@click.option("--webhook", "webhooks", multiple=True, metavar="URL", help="POST alerts here. Repeatable.")
@click.option("--notify", "notifiers", multiple=True, metavar="URL", help="An Apprise URL. Repeatable.")
@click.option("--heartbeat", metavar="URL", help="POST here each minute while the station hears its broker.")
@click.option("--expect", multiple=True, metavar="NAME", help="A monitor that must be there. Repeatable.")
@click.option(
    "--forward/--no-forward",
    default=None,
    help="Whether the monitors' alerts go to the station's outputs too.  [default: forward]",
)
@click.option(
    "--silent-after",
    type=Number(1, 86400),
    metavar="SECONDS",
    help="A monitor that has not reported for this long is silent.  [default: 80]",
)
@click.option("--name", help="What the page and the messages call this station.")
@click.option("--listen", metavar="[HOST:]PORT", help="The page's address.  [default: 127.0.0.1:8760]")
@click.option("--check", is_flag=True, help="Check the settings and exit.")
@options.as_json
@click.pass_context
def command(
    context: click.Context, /, config_file: str | None, check: bool, as_json: bool, **given: Any
) -> None:
    """Show many monitors on one screen, and tell someone when one goes silent."""
    if context.invoked_subcommand:
        context.obj = (given["state"], config_file)
        return
    config = _merged(load_station_config(config_file) if config_file else StationConfig(), **given)
    if not config.broker.url:
        raise click.UsageError("Give the monitors' broker, as in --mqtt mqtt://HOST, or a --config with one.")
    with background_printing(as_json=as_json) as emit:
        runner = StationRunner(config, emit)
        if check:
            for output in config.named_outputs():
                output.open(Hooks(config.name, str, print))
            note("\nWarning: ".join(("The settings are valid.", *runner.warnings())))
            return

        def announce(endpoint: Endpoint) -> None:
            needs = " (`latentwalk station page` prints the link with its token)" if endpoint.token else ""
            log = logging.getLogger("latentwalk")
            log.info("Live page: %s/%s", endpoint.url, needs)
            log.info("State folder: %s", runner.folder)
            for line in runner.warnings():
                log.warning("%s", line)

        with stop_signals(runner.stop):
            runner.run(announce)


@command.command()
@_located
@options.as_json
def status(state: Path | None, config_file: str | None, as_json: bool) -> None:
    """List a running station's monitors, with the worst first."""
    _, found = _ask(state, config_file, "status")
    if as_json:
        print_json(found)
        return
    if found["broker_trouble"]:
        note(f"THE STATION HEARS NO MONITOR: {found['broker_trouble']}.")
    rows = [
        (row["key"], row["wearer"], row["condition"].replace("_", " "), row["since"] or "")
        for row in found["residents"]
    ]
    print_table(("monitor", "wearer", "condition", "since"), rows)


@command.command()
@click.argument("monitor")
@click.option("--by", metavar="NAME", help="Who does this, for the record.  [default: your login]")
@_located
def retire(monitor: str, by: str | None, state: Path | None, config_file: str | None) -> None:
    """Stop watching a monitor that is gone for good."""
    keys = [row["key"] for row in _ask(state, config_file, "status")[1]["residents"]]
    key = monitor if monitor in keys else topic_name(monitor)
    _ask(state, config_file, "retire", {"monitor": key, "by": by or getpass.getuser()})
    note("It is retired. It comes back by itself if it is heard again.")


@command.command()
@_located
def page(state: Path | None, config_file: str | None) -> None:
    """Print the page's link, with its token."""
    click.echo(_ask(state, config_file, "status")[0].page_url)


def _ask(
    state: Path | None, config_file: str | None, path: str, fields: dict[str, str] | None = None
) -> tuple[Endpoint, dict[str, Any]]:
    outer_state, outer_config = click.get_current_context().obj
    config_file = config_file or outer_config
    folder = (
        state or outer_state or (config_file and configured_state(config_file)) or default_station_folder()
    )
    absent = LatentwalkError(
        f"No station is running on the state folder {folder}. "
        "Start `latentwalk station`, or give the --state or --config that it was given."
    )
    try:
        answer = ask(endpoint := read_endpoint(folder), path, fields)
    except NoMonitorError:
        raise absent from None
    if "residents" not in answer:
        raise absent
    return endpoint, answer


def _merged(
    config: StationConfig,
    *,
    broker: str | None,
    state: Path | None,
    webhooks: tuple[str, ...],
    notifiers: tuple[str, ...],
    heartbeat: str | None,
    expect: tuple[str, ...],
    forward: bool | None,
    silent_after: float | None,
    name: str | None,
    listen: str | None,
) -> StationConfig:
    """Outputs and expected monitors are added to the file's. All else takes the place of the file's."""
    outputs = (
        *(WebhookSettings(url=url) for url in webhooks),
        *(NotifySettings(url=url) for url in notifiers),
    )
    token = os.environ.get("LATENTWALK_TOKEN") or config.page.token
    return replace(
        config,
        name=name or config.name,
        state=state or config.state,
        silent_after_s=silent_after or config.silent_after_s,
        forward=config.forward if forward is None else forward,
        expect=(*config.expect, *expect),
        broker=replace(config.broker, url=broker or config.broker.url),
        outputs=(*config.outputs, *outputs),
        page=replace(config.page, listen=listen or config.page.listen, token=token),
        heartbeat=replace(config.heartbeat, url=heartbeat or config.heartbeat.url),
    )
