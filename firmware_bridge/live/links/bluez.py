"""Two things that bleak leaves to its caller on Linux: a dead daemon, and a link left over from a crash."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from dbus_fast import BusType, Message, MessageType
from dbus_fast.aio import MessageBus

from .link import LinkError

BLUEZ = "org.bluez"
DEVICE = "org.bluez.Device1"
_BUS = "org.freedesktop.DBus"
_OWNER_RULE = f"type='signal',sender='{_BUS}',member='NameOwnerChanged',arg0='{BLUEZ}'"
CALL_TIMEOUT_S = 5.0


@dataclass(frozen=True)
class ConnectedDevice:
    path: str
    address: str
    name: str
    services: tuple[str, ...]


def no_daemon(detail: object) -> LinkError:
    return LinkError(
        "no_bluetooth",
        f"The Bluetooth service is not running ({detail}). Run: sudo systemctl restart bluetooth",
    )


class Daemon:
    """Our own connection to the system bus. `on_change` is called when BlueZ, or the bus, comes or goes."""

    def __init__(self, on_change: Callable[[], None] = lambda: None) -> None:
        self._on_change = on_change
        self._bus: MessageBus | None = None
        self._watch: asyncio.Task[None] | None = None

    async def connected_devices(self) -> list[ConnectedDevice]:
        """These do not advertise, so no scan finds them."""
        (objects,) = await self._call(BLUEZ, "/", f"{_BUS}.ObjectManager", "GetManagedObjects")
        devices = {
            path: {key: variant.value for key, variant in interfaces[DEVICE].items()}
            for path, interfaces in objects.items()
            if DEVICE in interfaces
        }
        return [
            ConnectedDevice(
                path, found.get("Address", ""), found.get("Name", ""), tuple(found.get("UUIDs", ()))
            )
            for path, found in devices.items()
            if found.get("Connected")
        ]

    async def disconnect(self, device: ConnectedDevice) -> None:
        with suppress(LinkError):
            await self._call(BLUEZ, device.path, DEVICE, "Disconnect")

    async def close(self) -> None:
        self._on_change = lambda: None
        if self._bus and self._watch:
            self._bus.disconnect()
            await asyncio.wait([self._watch], timeout=1)

    async def _connect(self) -> MessageBus:
        bus = MessageBus(bus_type=BusType.SYSTEM)
        try:
            await bus.connect()
            bus.add_message_handler(self._notice)
            await bus.call(
                Message(_BUS, "/org/freedesktop/DBus", _BUS, "AddMatch", signature="s", body=[_OWNER_RULE])
            )
        except BaseException:
            bus.disconnect()
            raise
        self._watch = asyncio.create_task(self._outlive(bus))
        return bus

    async def _call(self, destination: str, path: str, interface: str, member: str) -> list[Any]:
        try:
            async with asyncio.timeout(CALL_TIMEOUT_S):
                self._bus = self._bus or await self._connect()
                reply = await self._bus.call(Message(destination, path, interface, member))
        except Exception as error:  # dbus-fast's errors share no base.
            raise no_daemon(f"no answer on the system bus: {error or type(error).__name__}") from None
        if reply.message_type == MessageType.ERROR:
            if reply.error_name == f"{_BUS}.Error.AccessDenied":
                raise LinkError(
                    "permission", "No permission to use Bluetooth. Add this user to the group bluetooth."
                )
            raise no_daemon(reply.error_name)
        return list(reply.body)

    def _notice(self, message: Message) -> None:
        if message.member == "NameOwnerChanged" and message.body[0] == BLUEZ:
            self._on_change()

    async def _outlive(self, bus: MessageBus) -> None:
        with suppress(Exception):
            await bus.wait_for_disconnect()  # type: ignore[no-untyped-call]
        self._on_change()
