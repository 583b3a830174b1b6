"""The station's page and its buttons, by path."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...core.errors import LatentwalkError
from ..alarm.messages import check_name
from ..alarm_service import VERDICTS
from ..page.monitor_site import STATIC
from .desk import Desk

_OWN = Path(__file__).with_name("static")


class StationSite:
    buttons = ("acknowledge", "resolve", "retire")
    token_hint = "This needs the station's token. `latentwalk station page` prints the link."

    def __init__(self, desk: Desk, key: str) -> None:
        self._desk = desk
        self.files = {
            "/": _OWN / "index.html",
            **{f"/{name}": _OWN / name for name in ("station.css", "station.js")},
            **{f"/{name}": STATIC / name for name in ("page.css", "shared.js", "icon.svg")},
        }
        self.questions: Mapping[str, Any] = {
            "status": lambda query: desk.status(),
            "view": lambda query: {**desk.status(), "key": key},
        }

    def press(self, button: str, given: Mapping[str, Any]) -> dict[str, Any]:
        key, by, alarm_id, verdict = (str(given.get(k, "")) for k in ("monitor", "by", "alarm_id", "verdict"))
        check_name(by, "Your name")
        if not (by := by.strip()):
            raise LatentwalkError("Give your name, so that the others know who has answered.")
        if verdict and verdict not in VERDICTS:
            raise LatentwalkError(f"The verdict must be {' or '.join(VERDICTS)}.")
        if button == "acknowledge":
            self._desk.acknowledge(key, by, alarm_id)
        elif button == "resolve":
            self._desk.resolve(key, by, alarm_id, verdict)
        else:
            self._desk.retire(key, by)
        return self._desk.status()
