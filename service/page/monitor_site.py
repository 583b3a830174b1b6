"""A monitor's page and its buttons, by path."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...core.errors import LatentwalkError
from ..alarm.hours import next_unix_s, time_of_day
from ..alarm.messages import check_name
from ..alarm_service import BUTTONS, Service
from .view import PageView

STATIC = Path(__file__).with_name("static")


class MonitorSite:
    buttons = BUTTONS
    token_hint = "This needs the monitor's token. `latentwalk alarm page` prints the link."

    def __init__(self, service: Service, view: PageView, key: str) -> None:
        self._service = service
        names = ("page.css", "page.js", "plot.js", "shared.js", "icon.svg")
        self.files = {"/": STATIC / "index.html", **{f"/{name}": STATIC / name for name in names}}
        self.questions: Mapping[str, Any] = {
            "status": lambda query: service.status(),
            "view": lambda query: {**view.frame(), "key": key},
            "region": lambda query: view.region(query.get("sensor", "")),
        }

    def press(self, button: str, given: Mapping[str, Any]) -> dict[str, Any]:
        by = str(given.get("by", "http"))
        check_name(by, "by")
        settings: dict[str, Any] = {"verdict": str(given.get("verdict", ""))}
        if "minutes" in given:
            try:
                settings["duration_s"] = 60 * float(str(given["minutes"]))
            except ValueError:
                raise LatentwalkError("minutes must be a number.") from None
        if button == "not_worn" and "until" in given:
            now = self._service.clock.unix_s()
            settings["duration_s"] = next_unix_s(time_of_day(str(given["until"])), now) - now
        self._service.press(button, by, **settings)
        return self._service.status()
