"""The wearer's BTHome buttons: which press means what, which packets to believe, and their batteries."""

import logging
import queue
import re
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Protocol

from ..core.errors import LatentwalkError
from ..firmware_bridge.buttons.bthome import (
    KEY_BYTES,
    SHORT_PRESS,
    Advertisement,
    UnreadableError,
    read_advertisement,
)
from .alarm.messages import check_name
from .alarm.state_machine import NotNowError

LOW_BATTERY, GOOD_BATTERY = 0.2, 0.3
#: An unencrypted packet that comes again within this time is the same press.
SAME_PRESS_S = 4.0
#: A counter below this may be that of a button with a new battery.
NEW_COUNTER = 100
REMEMBERED_PRESSES = 64
#: After a call for help, a short press within this time is more of the same and not "I am fine".
HAMMERING_S = 10.0

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ButtonSettings:
    address: str
    #: 32 hexadecimal digits, for a button that encrypts.
    key: str = field(default="", repr=False)
    name: str = "button"
    #: `both`, `help` or `cancel`.
    does: str = "both"
    #: Which button, on a device with several. 0 is any.
    number: float = 0
    adapter: str = ""

    def __post_init__(self) -> None:
        check_name(self.name, "A button's name")
        if not re.fullmatch(r"([0-9a-fA-F]{2}:){5}[0-9a-fA-F]{2}", self.address):
            raise LatentwalkError("A button's address looks like 7C:C6:B6:00:11:22. Its app shows it.")
        if self.key and not re.fullmatch(rf"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", self.key):
            raise LatentwalkError(f"A button's key is {2 * KEY_BYTES} hexadecimal digits. Its app shows it.")
        if self.does not in ("both", "help", "cancel"):
            raise LatentwalkError('does must be "both", "help" or "cancel".')
        if self.number not in range(17):
            raise LatentwalkError("number must be a whole number from 1 to 16.")
        if self.key:
            # A missing library must stop the start, and not the first press.
            from cryptography.hazmat.primitives.ciphers import aead  # noqa: F401


class Alarm(Protocol):
    """What a button needs of the service."""

    buttons: list[dict[str, Any]]

    def alarm_state(self) -> str: ...
    def press(self, button: str, by: str) -> None: ...
    def announce(self, kind: str, **details: Any) -> None: ...
    def recall(self, key: str) -> dict[str, Any]: ...
    def remember(self, key: str, value: dict[str, Any]) -> None: ...


class WearerButton:
    """One button's packets in, and presses and faults out to `service`. Use from one thread."""

    def __init__(self, settings: ButtonSettings, service: Alarm) -> None:
        self.settings, self._service = settings, service
        self.battery: float | None = None
        self._faults: dict[str, str] = {}
        self._memory_key = f"button {settings.address.upper()} {settings.number:g} {settings.does}"
        saved = service.recall(self._memory_key)
        self._presses: list[str] = saved.get("presses", [])
        self._counter: int = saved.get("counter", -1)
        self._last_packet, self._last_at, self._help_at = b"", -SAME_PRESS_S, -HAMMERING_S

    def hear(self, data: bytes, now: float) -> None:
        """`now` is in seconds, on any monotonic clock."""
        repeated = data == self._last_packet and now - self._last_at < SAME_PRESS_S
        self._last_packet, self._last_at = data, now
        if repeated:
            return
        settings = self.settings
        try:
            packet = read_advertisement(data, settings.address, bytes.fromhex(settings.key) or None)
        except UnreadableError as error:
            self.set_fault("unreadable", str(error))
            return
        self.set_fault("unreadable", None)
        number = int(settings.number)
        gesture = next(filter(None, packet.gestures[number - 1 : number] if number else packet.gestures), "")
        if gesture and not self._is_old(packet, data.hex()):
            self._press(gesture, packet, data.hex(), now)
        self._note_battery(packet)

    def set_fault(self, reason: str, advice: str | None) -> None:
        subject = {"button": self.settings.name, "reason": reason}
        if advice and reason not in self._faults:
            self._faults[reason] = advice
            self._service.announce("button_fault", **subject, message=advice)
        elif not advice and reason in self._faults:
            del self._faults[reason]
            self._service.announce("button_ok", **subject)

    def status(self) -> dict[str, Any]:
        return {"name": self.settings.name, "battery": self.battery, "faults": dict(self._faults)}

    def _is_old(self, packet: Advertisement, text: str) -> bool:
        """BlueZ reports a device's last packet again at any time, and a stranger may replay one."""
        if packet.counter is not None:
            return text in self._presses
        return packet.packet_id is not None and [text] == self._presses[-1:]

    def _press(self, gesture: str, packet: Advertisement, text: str, now: float) -> None:
        counter = packet.counter
        is_fresh = counter is None or counter > self._counter or counter < NEW_COUNTER
        if counter is not None and is_fresh:
            self._counter = counter
        self._presses = [*self._presses, text][-REMEMBERED_PRESSES:]
        # Someone on the floor presses in any way they can, so only one gesture ever means "I am fine".
        is_asked = self._service.alarm_state() in ("countdown", "test") and now - self._help_at >= HAMMERING_S
        is_fine = self.settings.does == "cancel" or (
            self.settings.does == "both" and gesture == SHORT_PRESS and is_asked
        )
        if not is_fine:
            self._help_at = now
            self._service.press("help", self.settings.name)
        elif is_fresh:
            with suppress(NotNowError):
                self._service.press("cancel", self.settings.name)
        self._service.remember(self._memory_key, {"presses": self._presses, "counter": self._counter})

    def _note_battery(self, packet: Advertisement) -> None:
        self.battery = self.battery if packet.battery is None else packet.battery
        if packet.battery_low or (packet.battery is not None and packet.battery <= LOW_BATTERY):
            left = "" if packet.battery is None else f": {packet.battery:.0%} is left"
            self.set_fault("battery_low", f"Its battery is low{left}.")
        elif packet.battery is not None and packet.battery >= GOOD_BATTERY:
            self.set_fault("battery_low", None)


@contextmanager
def listening(settings: Sequence[ButtonSettings], service: Alarm, fault_s: float) -> Iterator[None]:
    """Presses reach `service` meanwhile. Carers hear if Bluetooth has been down for `fault_s` seconds."""
    if not settings:
        yield
        return
    from ..firmware_bridge.buttons.listener import ButtonListener

    buttons = [WearerButton(each, service) for each in settings]
    addresses = {each.address.upper() for each in settings}
    # A press waits for the disk, which the radio's thread must not.
    inbox: queue.SimpleQueue[tuple[str, bytes | str | None] | None] = queue.SimpleQueue()

    def heard(address: str, data: bytes) -> None:
        if address in addresses:
            inbox.put((address, data))

    worker = threading.Thread(target=_serve, args=(inbox, buttons, service, fault_s), name="buttons")
    worker.start()
    with ExitStack() as stack:
        stack.callback(worker.join)
        stack.callback(inbox.put, None)
        adapter = next((each.adapter for each in settings if each.adapter), "")
        stack.enter_context(ButtonListener(heard, lambda trouble: inbox.put(("", trouble)), adapter))
        yield


def _serve(
    inbox: queue.SimpleQueue[tuple[str, bytes | str | None] | None],
    buttons: list[WearerButton],
    service: Alarm,
    fault_s: float,
) -> None:
    deaf_since: float | None = None
    service.buttons = [button.status() for button in buttons]
    while item := inbox.get():
        (address, news), now = item, time.monotonic()
        if isinstance(news, bytes):
            for button in (each for each in buttons if each.settings.address.upper() == address):
                button.hear(news, now)
        else:
            if news and deaf_since is None:
                log.warning("The button cannot be heard. %s", news)
            deaf_since = None if news is None else deaf_since or now
            if deaf_since is None or now - deaf_since >= fault_s:
                for button in buttons:
                    button.set_fault("no_bluetooth", news)
        service.buttons = [button.status() for button in buttons]
