"""`latentwalk run`."""

import logging
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..device.activity.recogniser import MAX_LAG_S
from ..firmware_bridge.live.sources import parse_source
from ..service.config import Config, load_config
from ..service.delivery.contract import Hooks, OutputSettings
from ..service.delivery.mqtt import MqttSettings
from ..service.delivery.notify import NotifySettings
from ..service.delivery.webhook import WebhookSettings
from ..service.runner import Runner
from ..service.store.folder import Endpoint, is_writable
from . import options
from .options.checks import Number
from .options.live import stop_signals
from .output import note
from .output.background import background_printing


def _finite(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value >= 0):
        raise click.BadParameter("give a number of seconds, 0 or more.")
    return value


@click.command("run")
@click.option("--source", "sources", multiple=True, metavar="URL", help="A sensor or recording. Repeatable.")
@click.option("--config", "config_file", metavar="FILE", help="Settings in TOML. Options override them.")
@click.option(
    "--state",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Holds events and pending alerts.  [default: the user's data folder]",
)
@click.option("--webhook", "webhooks", multiple=True, metavar="URL", help="POST alerts here. Repeatable.")
@click.option("--mqtt", "brokers", multiple=True, metavar="URL", help="Publish to mqtt://HOST. Needs --name.")
@click.option("--notify", "notifiers", multiple=True, metavar="URL", help="An Apprise URL. Repeatable.")
@click.option("--heartbeat", metavar="URL", help="POST the monitor's state here each minute.")
@click.option(
    "--cancel-window",
    type=float,
    callback=_finite,
    metavar="SECONDS",
    help='Time for the wearer to say "I am fine". 0 alerts at once.  [default: 30]',
)
@click.option(
    "--call-on",
    metavar="OUTCOMES",
    help="The reviews that call a carer, such as down,moving. Any other fall is a quiet notice.  "
    "[default: up,moving,down]",
)
@click.option("--name", help="Who or where this is, in alerts.  [default: the host name]")
@click.option("--wearer", metavar="NAME", help="What messages call the person.  [default: --name]")
@click.option("--listen", metavar="[HOST:]PORT", help="The live page's address.  [default: 127.0.0.1:8750]")
@options.placement
@options.models
@options.backend
@options.sensitivity
@options.height
@click.option("--steps", is_flag=True, help="Report each step and turn too.")
@click.option(
    "--activity-lag",
    type=Number(0, MAX_LAG_S),
    metavar="SECONDS",
    help="Let each activity wait this long for later evidence.  [default: 0]",
)
@click.option("--check", is_flag=True, help="Check the settings and exit.")
@options.as_json
def command(config_file: str | None, check: bool, as_json: bool, **given: Any) -> None:
    """Monitor live sensors, raise alarms, and serve the live page."""
    config = _merged(load_config(config_file) if config_file else Config(), **given)
    if not config.sources:
        raise click.UsageError("Give a --source, or a --config with one. `latentwalk scan` lists sensors.")
    with background_printing(as_json=as_json) as emit:
        runner = Runner(config, emit)
        outputs = config.named_outputs()
        if check:
            for output in outputs:
                output.open(Hooks(config.monitor_name, str, print))
            note(f"The settings are valid. Outputs: {', '.join(o.name for o in outputs) or 'none'}.")
            for line in (*runner.limits(), *(f"Warning: {line}" for line in runner.warnings())):
                note(line)
            if not is_writable(runner.folder):
                note(f"Warning: This user cannot write to {runner.folder}, so nothing would be saved.")
            return

        def announce(endpoint: Endpoint) -> None:
            needs = " (`latentwalk alarm page` prints the link with its token)" if endpoint.token else ""
            log = logging.getLogger("latentwalk")
            log.info("Live page: %s/%s", endpoint.url, needs)
            log.info("State folder: %s", runner.folder)
            for line in runner.warnings():
                log.warning("%s", line)

        with stop_signals(runner.stop):
            runner.run(announce)


def _merged(
    config: Config,
    *,
    sources: tuple[str, ...],
    webhooks: tuple[str, ...],
    brokers: tuple[str, ...],
    notifiers: tuple[str, ...],
    heartbeat: str | None,
    cancel_window: float | None,
    call_on: str | None,
    activity_lag: float | None,
    listen: str | None,
    models: tuple[str, ...],
    backend: str,
    **simple: Any,
) -> Config:
    """Outputs and models are added to the file's. All else takes the place of the file's."""
    outputs: list[OutputSettings] = [
        *(WebhookSettings(url=url) for url in webhooks),
        *(MqttSettings(url=url) for url in brokers),
        *(NotifySettings(url=url) for url in notifiers),
    ]
    token = os.environ.get("LATENTWALK_TOKEN") or config.page.token
    source = click.get_current_context().get_parameter_source("backend")
    alarm = config.alarm if cancel_window is None else replace(config.alarm, cancel_window_s=cancel_window)
    if call_on is not None:
        alarm = replace(alarm, call_on=tuple(call_on.lower().replace(",", " ").split()))
    return replace(
        config,
        **{key: value for key, value in simple.items() if value},
        sources=tuple(map(parse_source, sources)) or config.sources,
        outputs=(*config.outputs, *outputs),
        models=(*config.models, *map(Path, models)),
        backend=config.backend if source is click.core.ParameterSource.DEFAULT else backend,
        alarm=alarm,
        activity_lag_s=config.activity_lag_s if activity_lag is None else activity_lag,
        page=replace(config.page, listen=listen or config.page.listen, token=token),
        heartbeat=replace(config.heartbeat, url=heartbeat or config.heartbeat.url),
    )
