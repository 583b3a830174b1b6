"""What bleak leaves to its caller on Linux: a dead daemon, a link left over from a crash, and pairing."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any

from dbus_fast import BusType, Message, MessageType
from dbus_fast.aio import MessageBus

from .link import LinkError

BLUEZ = "org.bluez"
DEVICE = "org.bluez.Device1"
AGENT, AGENT_MANAGER = "org.bluez.Agent1", "org.bluez.AgentManager1"
_AGENT_PATH = "/latentwalk/agent"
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
        self._pairing_with = ""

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

    @asynccontextmanager
    async def pairing_agent(self, device_path: str) -> AsyncIterator[None]:
        """Meanwhile, agree to pair with that device and no other. A headless machine has no agent to ask."""

        async def tell(member: str, *more: str) -> None:
            # If this fails, the machine's own agent may still do.
            with suppress(LinkError):
                await self._call(
                    BLUEZ, "/org/bluez", AGENT_MANAGER, member, "os"[: 1 + len(more)], _AGENT_PATH, *more
                )

        self._pairing_with = device_path
        try:
            await tell("RegisterAgent", "NoInputNoOutput")
            # bleak asks to pair on a connection of its own, so only the default agent is consulted.
            await tell("RequestDefaultAgent")
            yield
        finally:
            self._pairing_with = ""
            await tell("UnregisterAgent")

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

    async def _call(
        self, destination: str, path: str, interface: str, member: str, signature: str = "", *body: Any
    ) -> list[Any]:
        try:
            async with asyncio.timeout(CALL_TIMEOUT_S):
                self._bus = self._bus or await self._connect()
                reply = await self._bus.call(
                    Message(destination, path, interface, member, signature=signature, body=list(body))
                )
        except Exception as error:  # dbus-fast's errors share no base.
            raise no_daemon(f"no answer on the system bus: {error or type(error).__name__}") from None
        if reply.message_type == MessageType.ERROR:
            if reply.error_name == f"{_BUS}.Error.AccessDenied":
                raise LinkError(
                    "permission", "No permission to use Bluetooth. Add this user to the group bluetooth."
                )
            raise no_daemon(reply.error_name)
        return list(reply.body)

    def _notice(self, message: Message) -> Message | None:
        if message.member == "NameOwnerChanged" and message.body[0] == BLUEZ:
            self._on_change()
        if message.message_type != MessageType.METHOD_CALL or message.interface != AGENT:
            return None
        needs_code = message.member in ("RequestPinCode", "RequestPasskey")
        if needs_code or message.body[:1] not in ([], [self._pairing_with]):
            return Message.new_error(message, "org.bluez.Error.Rejected", "Not expected")
        return Message.new_method_return(message)

    async def _outlive(self, bus: MessageBus) -> None:
        with suppress(Exception):
            await bus.wait_for_disconnect()  # type: ignore[no-untyped-call]
        self._on_change()
