"""What an earlier set-up left, so that running it again loses nothing unnoticed."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...core.errors import LatentwalkError
from ..config import Config, ConfigFile, load_config
from ..delivery.mqtt import MqttSettings
from ..delivery.notify import NotifySettings
from ..delivery.ntfy import cancel_watchdog, ntfy_address
from ..delivery.webhook import WebhookSettings
from .plan import BUZZER_FILE, CONFIG_FILE, Plan


def earlier_plan(blank: Plan) -> Plan:
    """The answers that the files in `blank.folder` stand for, or `blank` if they cannot be read."""
    try:
        config = load_config(blank.folder / CONFIG_FILE)
    except LatentwalkError:
        return blank
    phones = [output for output in config.named_outputs() if isinstance(output, NotifySettings)]
    button = config.buttons[0] if config.buttons else None
    return replace(
        blank,
        state=config.state or blank.state,
        source=_source_url(config),
        placement=config.placement or blank.placement,
        wearer=config.wearer,
        name=config.name,
        height_m=config.height_m,
        call_on=config.alarm.call_on,
        not_worn_hours=config.alarm.not_worn_hours,
        rest_hours=config.alarm.rest_hours,
        long_lie_s=config.alarm.long_lie_s,
        carers={phone.name: phone.url for phone in phones},
        webhooks=tuple(output.url for output in config.outputs if isinstance(output, WebhookSettings)),
        mqtt=next((output.url for output in config.outputs if isinstance(output, MqttSettings)), ""),
        heartbeat=config.heartbeat.url,
        watchdog=any(phone.watchdog_s for phone in phones),
        button=button.address if button else "",
        button_key=button.key if button else "",
        buzzer_pin=_buzzer_pin(blank, config),
        page_token=config.page.token,
    )


def setting_names(plan: Plan) -> list[str]:
    """Every setting in the folder's file, such as `alarm.long_lie_s` or `notify.Grace.url`."""
    try:
        return list(_names(ConfigFile(plan.folder / CONFIG_FILE).document, ""))
    except LatentwalkError:
        return []


def cancel_dropped_watchdog(before: Plan, plan: Plan) -> bool:
    """Or its server would tell the carer that the monitor is silent. False if that may still happen."""
    if before.watchdog_url != plan.watchdog_url and (address := ntfy_address(before.watchdog_url)):
        return cancel_watchdog(address)
    return True


def _source_url(config: Config) -> str:
    if not config.sources:
        return ""
    url, token = config.sources[0].url, config.sources[0].settings.get("token")
    return f"{url}{'&' if '?' in url else '?'}token={token}" if token else url


def _buzzer_pin(plan: Plan, config: Config) -> int | None:
    with suppress(OSError, UnicodeDecodeError):
        found = re.search(r"pinctrl set (\d+) ", (plan.folder / BUZZER_FILE).read_text())
        if found and any(output.name == "buzzer" for output in config.outputs):
            return int(found[1])
    return None


def _names(table: dict[str, Any], place: str) -> Iterator[str]:
    for key, value in table.items():
        tables = [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, dict)]
        if not tables:
            yield f"{place}{key}"
        for number, each in enumerate(tables, 1):
            label = each.get("name") or (number if number > 1 else "")
            own = {name: value for name, value in each.items() if name != "name"}
            yield from _names(own, f"{place}{key}.{label}." if label else f"{place}{key}.")
