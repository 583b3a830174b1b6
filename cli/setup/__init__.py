"""`latentwalk setup`."""

import shlex
import socket
import sys
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ...core.errors import LatentwalkError
from ...service.config import load_config
from ...service.delivery.contract import Hooks
from ...service.runner import Runner
from ...service.setup import earlier, first_alarm, install
from ...service.setup.plan import CONFIG_FILE, PUBLIC_NTFY, Plan, subscription
from ...service.store.folder import Endpoint, default_state_folder, read_endpoint
from ..options.checks import Number
from . import questions
from .dialogue import Dialogue

_FOLDER = click.Path(path_type=Path, file_okay=False, readable=False)


@click.command("setup")
@click.option("--source", metavar="URL", help="The sensor.  [default: look for one]")
@click.option("--placement", type=click.Choice(questions.PLACEMENTS), help="Where it is worn.")
@click.option(
    "--body-check",
    type=Number(0, 120),
    default=8,
    show_default=True,
    metavar="SECONDS",
    help="How long to try it on the body. 0 leaves that out.",
)
@click.option("--wearer", metavar="NAME", help="What messages call the person.")
@click.option("--name", help="The monitor's name, such as room-12.  [default: from the wearer's]")
@click.option("--height", metavar="METRES", help="The wearer's height, for their walking speed.")
@click.option("--carer", "carers", multiple=True, metavar="NAME", help="Gets alerts in ntfy. Repeatable.")
@click.option("--ntfy-server", default=PUBLIC_NTFY, show_default=True, metavar="URL", help="For new carers.")
@click.option("--notify", "notifiers", multiple=True, metavar="URL", help="An Apprise URL. Repeatable.")
@click.option("--webhook", "webhooks", multiple=True, metavar="URL", help="POST alerts here. Repeatable.")
@click.option("--call-on", metavar="OUTCOMES", help="up,moving,down or moving,down or down.")
@click.option("--not-worn-hours", metavar="HH:MM-HH:MM", help="When the sensor is off each day.")
@click.option("--long-lie", metavar="MINUTES", help="Ask, and then call, after this long with no movement.")
@click.option("--rest-hours", metavar="HH:MM-HH:MM", help="When stillness is sleep or rest.")
@click.option("--button", metavar="ADDRESS|find", help="A BTHome button.")
@click.option("--button-key", metavar="HEX", help="Its encryption key.")
@click.option("--buzzer-pin", metavar="GPIO", help="A Raspberry Pi's pin with an active buzzer.")
@click.option("--page/--no-page", default=None, help="Let this network open the live page, with a token.")
@click.option("--mqtt", metavar="URL", help="A station's broker.")
@click.option("--heartbeat", metavar="URL", help="A service that complains when pings stop.")
@click.option("--watchdog/--no-watchdog", default=None, help="ntfy tells the carer of a dead monitor.")
@click.option(
    "--service/--no-service",
    default=None,
    help="Start the monitor now and at every boot.  [default: as root, where systemd runs]",
)
@click.option(
    "--dir", "folder", type=_FOLDER, help="For the settings.  [default: /etc/latentwalk, or the user's]"
)
@click.option("--state", type=_FOLDER, help="For the records.  [default: /var/lib/latentwalk, or the user's]")
@click.option("--unit-dir", "units", type=_FOLDER, help="For the service.  [default: systemd's, or --dir]")
@click.option(
    "--wait",
    "wait_s",
    type=Number(0, 600),
    default=180,
    show_default=True,
    metavar="SECONDS",
    help="How long the carer has to answer the test alarm. 0 sends none.",
)
@click.option("--yes", "-y", is_flag=True, help="Ask nothing. What no flag gives takes its default.")
def command(
    service: bool | None,
    folder: Path | None,
    state: Path | None,
    units: Path | None,
    wait_s: float,
    yes: bool,
    **given: Any,
) -> None:
    """From a sensor in the hand to a test alarm on the carer's phone. Every question is also a flag."""
    talk = Dialogue({**given, "carer": ", ".join(given["carers"]) or None}, unattended=yes)
    as_service = install.can_install_service() if service is None else service
    plan = _blank_plan(folder, state, as_service)
    before, had = earlier.earlier_plan(_blank_plan(folder, state, as_service)), earlier.setting_names(plan)
    if (plan.folder / CONFIG_FILE).exists():
        talk.say(
            f"This replaces {plan.folder / CONFIG_FILE}, and keeps a copy. Its answers are the defaults."
        )
        plan.state = plan.state if state else before.state
    with ExitStack() as stack:
        if as_service:
            install.check_visible_to_service(install.program(), plan.folder, plan.state)
            stack.enter_context(install.service_paused())
        questions.ask_sensor(talk, plan, before)
        questions.ask_people(talk, plan, before)
        questions.ask_calls(talk, plan, before)
        questions.ask_devices(talk, plan, before)
        questions.ask_watchdog(talk, plan, before)
        warnings = _rehearse(plan)
        kept = install.write_files(plan, units or (install.SYSTEM_UNITS if as_service else plan.folder))
    talk.heading("6. The test")
    talk.say(f"Wrote {plan.folder / CONFIG_FILE}.", *(f"The earlier file is now {path}." for path in kept))
    has = earlier.setting_names(plan)
    if dropped := [name for name in had if name not in has]:
        warnings.append(f"These earlier settings are gone: {', '.join(dropped)}.")
    talk.say(*(f"Warning: {line}" for line in warnings))
    if as_service:
        install.start_service(plan)
    if not earlier.cancel_dropped_watchdog(before, plan):
        talk.say('Warning: ntfy could not be reached, and may send one last "gone silent" within the hour.')
    _show_phones(talk, plan)
    try:
        if wait_s:
            _test(talk, plan, wait_s, as_service)
        else:
            talk.say(
                "No test alarm was sent, so nothing shows yet that an alert arrives. `alarm test` sends one."
            )
    finally:
        _say_how_it_runs(talk, plan, as_service)


def _blank_plan(folder: Path | None, state: Path | None, as_service: bool) -> Plan:
    import platformdirs

    own_folder = platformdirs.user_config_path("latentwalk", appauthor=False)
    folder = folder or (install.SYSTEM_FOLDER if as_service else own_folder)
    state = state or (install.SYSTEM_STATE if as_service else default_state_folder())
    return Plan(folder=folder.absolute(), state=state.absolute())


def _rehearse(plan: Plan) -> list[str]:
    """Settings that cannot start must not replace those that can. Gives their warnings."""
    with tempfile.TemporaryDirectory() as name:
        install.write_files(replace(plan, folder=Path(name)), Path(name))
        try:
            config = load_config(Path(name) / CONFIG_FILE)
        except LatentwalkError as error:
            raise LatentwalkError(str(error).removeprefix(f"{Path(name) / CONFIG_FILE}, ")) from None
        for output in config.named_outputs():
            output.open(Hooks(config.monitor_name, str, print))
        return Runner(config, print).warnings()


def _show_phones(talk: Dialogue, plan: Plan) -> None:
    for carer, url in plan.carers.items():
        if found := subscription(url, plan.wearer):
            link, server, topic = found
            talk.say("", f"On {carer}'s phone, install the app ntfy. On Android, scan this code:")
            _show_code(link)
            talk.say(
                f"Or press + in the app, and subscribe to the topic {topic} on {server}",
                "Anyone who knows that topic can read the alerts. Let ntfy through Do Not Disturb.",
            )
            talk.pause(f"Wait until {carer} has subscribed.")


def _show_code(link: str) -> None:
    import segno

    with suppress(UnicodeEncodeError):
        segno.make(link, micro=False).terminal(sys.stderr, border=2, compact=True)


def _test(talk: Dialogue, plan: Plan, wait_s: float, as_service: bool) -> None:
    with ExitStack() as stack:
        if as_service:
            monitor = read_endpoint(plan.state)
        else:
            runner = Runner(load_config(plan.folder / CONFIG_FILE), lambda message: None)
            monitor = stack.enter_context(first_alarm.running(runner))
        talk.say("Waiting for the monitor to hear the sensor.")
        first_alarm.wait_until_monitoring(monitor)
        _show_page(talk, monitor)
        unproved = [name for name, url in plan.carers.items() if subscription(url, plan.wearer)]
        while True:
            answered_by = _answered_test(talk, monitor, wait_s)
            talk.say(f"{answered_by} answered the test alarm.")
            if not (unproved := [name for name in unproved if name != answered_by]):
                return
            doubt = f"Nothing shows yet that it rang for {' or '.join(unproved)}."
            if talk.unattended or not talk.agrees(None, f"{doubt} Send another, for them to answer?", True):
                talk.say(f"Warning: {doubt} `latentwalk alarm test` sends another.")
                return


def _answered_test(talk: Dialogue, monitor: Endpoint, wait_s: float) -> str:
    while True:
        talk.say(
            'Sending a test alarm. The carer should press "I am on my way" in the notification or at the '
            "station. `latentwalk alarm acknowledge` does the same."
        )
        try:
            return first_alarm.answered_test(monitor, wait_s)
        except LatentwalkError as error:
            if talk.unattended or not talk.agrees(None, f"{error} Send another?", True):
                raise


def _show_page(talk: Dialogue, monitor: Endpoint) -> None:
    if monitor.token:
        link = monitor.page_url.replace("127.0.0.1", f"{socket.gethostname().partition('.')[0]}.local", 1)
        talk.say(f"The live page is at {link}")
        _show_code(link)


def _say_how_it_runs(talk: Dialogue, plan: Plan, as_service: bool) -> None:
    config = f"--config {shlex.quote(str(plan.folder / CONFIG_FILE))}"
    if as_service:
        talk.say(
            f"The monitor runs now, and at every boot. To check it: sudo latentwalk alarm status {config}"
        )
    else:
        talk.say(f"THE MONITOR IS NOT RUNNING YET. Start it with: latentwalk run {config}")
        talk.say("`sudo latentwalk setup` makes it a service that starts at every boot.")
