"""Enough of BlueZ, on a private bus, for an unmodified bleak to find emulated sensors and talk to them."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from ..drivers import Send
from ..drivers.contract import NORDIC_UART
from ..live.links.addresses import MAC_ADDRESS
from ..live.links.ble import BATTERY_LEVEL
from ..live.links.bluez import AGENT, AGENT_MANAGER
from .player import Player

ADAPTER_PATH = "/org/bluez/hci0"
ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
SERVICE, CHARACTERISTIC = "org.bluez.GattService1", "org.bluez.GattCharacteristic1"
MANAGER, PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
BATTERY_SERVICE = "0000180f-0000-1000-8000-00805f9b34fb"
USUAL_ADDRESS = "AA:BB:CC:DD:EE:FF"
ADVERTISING_S = 0.05
CONNECTING_S = 0.02
#: A Nordic UART packet, at the default MTU.
UART_PACKET_BYTES = 20
NOTIFICATIONS_IN_FLIGHT = 32

_SIGNATURES = {str: "s", bool: "b", list: "as", bytes: "ay"}
_NAMED_SIGNATURES = {
    "ServiceData": "a{sv}",
    "Adapter": "o",
    "Device": "o",
    "Service": "o",
    "RSSI": "n",
    "MTU": "q",
}


class Refusal(Exception):
    """A BlueZ error's short name, and its text."""


class Peripheral:
    """One sensor. Its attributes can be changed to stage a fault."""

    def __init__(self, player: Player) -> None:
        source = player.source
        assert source.protocol is not None
        self.player = player
        self.in_range = True
        self.needs_pairing = False
        self.battery_percent = 80
        self.gatt = NORDIC_UART if source.transport == "nus" else player.emulator.gatt or source.protocol.gatt
        by_address = MAC_ADDRESS.fullmatch(source.address)
        self.address = source.address if by_address else USUAL_ADDRESS
        self.name = (
            f"{(*source.protocol.ble_names, source.protocol_name)[0]} emulator"
            if by_address
            else source.address
        )
        self.path = f"{ADAPTER_PATH}/dev_{self.address.replace(':', '_')}"
        #: The object path of each characteristic that the host is subscribed to, by UUID.
        self.subscribed: dict[str, str] = {}
        self.playing: asyncio.Task[None] | None = None
        self._alone_since = time.monotonic()

    def wake(self) -> None:
        """A touch of its studs, or a connection, starts the wait before it sleeps again."""
        self._alone_since = time.monotonic()

    @property
    def is_asleep(self) -> bool:
        return 0 < self.player.emulator.sleeps_after_s < time.monotonic() - self._alone_since


class BlueZ:
    def __init__(self, peripherals: list[Peripheral]) -> None:
        self.peripherals = peripherals
        self._objects: dict[str, tuple[str, dict[str, Any]]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._connecting = False
        self._notifications = 0
        #: The path of each program's pairing agent, by its name on the bus.
        self.agents: dict[str, str] = {}

    async def serve(self, bus_address: str, ready: Callable[[], None]) -> None:
        """Cancelling this is the daemon's sudden death: it says no goodbyes."""
        self._bus = await MessageBus(bus_address).connect()
        adapter = {
            "Address": "00:00:00:00:00:01",
            "Powered": True,
            "Roles": ["central"],
            "Discovering": False,
        }
        self._objects = {ADAPTER_PATH: (ADAPTER, adapter)}
        try:
            self._bus.add_message_handler(self._on_message)
            await self._bus.request_name("org.bluez")
            ready()
            while not all(peripheral.player.finished for peripheral in self.peripherals):
                await asyncio.sleep(ADVERTISING_S)
                self._advertise()
            await asyncio.sleep(0.5)
            for peripheral in self.peripherals:
                self.drop(peripheral)
            await asyncio.sleep(0.1)
        finally:
            for peripheral in self.peripherals:
                self._stop_playing(peripheral)
            self._bus.disconnect()
            with suppress(Exception):
                await self._bus.wait_for_disconnect()  # type: ignore[no-untyped-call]

    def is_connected(self, peripheral: Peripheral) -> bool:
        return peripheral.path in self._objects and bool(self._objects[peripheral.path][1]["Connected"])

    def drop(self, peripheral: Peripheral) -> None:
        if not self.is_connected(peripheral):
            return
        self._stop_playing(peripheral)
        self._change(peripheral.path, ServicesResolved=False)
        for path in sorted(
            (path for path in self._objects if path.startswith(f"{peripheral.path}/")), reverse=True
        ):
            self._signal("/", MANAGER, "InterfacesRemoved", "oas", path, [self._objects.pop(path)[0]])
        self._change(peripheral.path, Connected=False)

    def _stop_playing(self, peripheral: Peripheral) -> None:
        if peripheral.playing:
            peripheral.playing.cancel()
        peripheral.playing, peripheral.subscribed = None, {}

    def _advertise(self) -> None:
        for peripheral in self.peripherals:
            if not peripheral.in_range:
                self.drop(peripheral)
            elif self.is_connected(peripheral):
                peripheral.wake()
            elif not self._objects[ADAPTER_PATH][1]["Discovering"] or peripheral.is_asleep:
                continue
            elif peripheral.path in self._objects:
                self._change(peripheral.path, RSSI=-121 - self._objects[peripheral.path][1]["RSSI"])
            else:
                names = {"Address": peripheral.address, "Name": peripheral.name, "Alias": peripheral.name}
                state = dict.fromkeys(("Connected", "ServicesResolved", "Paired"), False)
                others = {"AddressType": "public", "Adapter": ADAPTER_PATH, "RSSI": -60}
                self._add(
                    peripheral.path, DEVICE, **names, **state, **others, UUIDs=[peripheral.gatt.service]
                )

    def _on_message(self, message: Message) -> bool:
        if message.message_type != MessageType.METHOD_CALL:
            return False
        task = asyncio.create_task(self._answer(message))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return True

    async def _answer(self, call: Message) -> None:
        try:
            signature, *body = await self._obey(call) or ("",)
            reply = Message.new_method_return(call, signature, body)
        except Refusal as refusal:
            reply = Message.new_error(call, f"org.bluez.Error.{refusal.args[0]}", refusal.args[1])
        with suppress(Exception):
            await self._bus.send(reply)

    async def _obey(self, call: Message) -> tuple[Any, ...] | None:
        path, member = call.path or "", call.member
        if member == "GetManagedObjects":
            return "a{oa{sa{sv}}}", {
                at: {kind: _variants(found)} for at, (kind, found) in self._objects.items()
            }
        if call.interface == AGENT_MANAGER:
            if member == "RegisterAgent":
                self.agents[call.sender] = call.body[0]
            elif member == "UnregisterAgent":
                self.agents.pop(call.sender, None)
            return None
        if path not in self._objects:
            raise Refusal("Failed", "Not connected")
        if member in ("StartDiscovery", "StopDiscovery"):
            self._change(path, Discovering=member == "StartDiscovery")
        peripheral = next((p for p in self.peripherals if path.startswith(p.path)), None)
        if peripheral and path != peripheral.path:
            return await self._use_characteristic(peripheral, call)
        if peripheral and member in ("Connect", "Pair"):
            if member == "Pair":
                await self._ask_agent(peripheral)
            await self._connect(peripheral)
            self._change(path, Paired=member == "Pair" or self._objects[path][1]["Paired"])
        elif peripheral and member == "Disconnect":
            self.drop(peripheral)
        return None

    async def _ask_agent(self, peripheral: Peripheral) -> None:
        """A machine with no desktop has no agent of its own, and cannot pair without one."""
        for owner, path in list(self.agents.items())[-1:]:
            question = Message(
                owner, path, AGENT, "RequestAuthorization", signature="o", body=[peripheral.path]
            )
            if (await self._bus.call(question)).message_type == MessageType.METHOD_RETURN:
                return
        raise Refusal("AuthenticationFailed", "Authentication Failed")

    async def _connect(self, peripheral: Peripheral) -> None:
        if self._connecting or self._objects[ADAPTER_PATH][1]["Discovering"]:
            raise Refusal("InProgress", "Operation already in progress")
        self._connecting = True
        await asyncio.sleep(CONNECTING_S)
        self._connecting = False
        if not peripheral.in_range:
            raise Refusal("Failed", "Software caused connection abort")
        peripheral.player.switch_on()
        self._change(peripheral.path, Connected=True)
        gatt = peripheral.gatt
        flags = {uuid: ["notify"] for uuid in gatt.notify.values()}
        for uuid in gatt.write.values():
            flags[uuid] = ["write", "indicate"] if uuid in flags else ["write", "write-without-response"]
        services = {
            gatt.service: flags,
            **({} if gatt.is_stream else {BATTERY_SERVICE: {BATTERY_LEVEL: ["read"]}}),
        }
        for number, (service, characteristics) in enumerate(services.items(), 1):
            at = f"{peripheral.path}/service{16 * number:04x}"
            self._add(at, SERVICE, UUID=service, Device=peripheral.path, Primary=True)
            for handle, (uuid, uses) in enumerate(characteristics.items(), 16 * number + 1):
                self._add(
                    f"{at}/char{handle:04x}",
                    CHARACTERISTIC,
                    UUID=uuid,
                    Service=at,
                    Flags=uses,
                    Value=b"",
                    MTU=247,
                )
        self._change(peripheral.path, ServicesResolved=True)

    async def _use_characteristic(self, peripheral: Peripheral, call: Message) -> tuple[Any, ...] | None:
        path, gatt = call.path or "", peripheral.gatt
        uuid = self._objects[path][1]["UUID"]

        async def notify(frame: Send) -> None:
            at = peripheral.subscribed.get(gatt.notify[frame.endpoint])
            size = UART_PACKET_BYTES if gatt is NORDIC_UART else len(frame.data)
            for start in range(0, len(frame.data), size) if at else ():
                await self._change(at or "", Value=frame.data[start : start + size])
                await self._let_bus_catch_up()

        if call.member == "ReadValue":
            return "ay", bytes((peripheral.battery_percent,))
        if call.member == "StartNotify":
            peripheral.subscribed[uuid] = path
            if uuid == gatt.notify[""] and not peripheral.playing:
                peripheral.playing = asyncio.create_task(peripheral.player.play(notify))
        elif call.member == "StopNotify":
            peripheral.subscribed.pop(uuid, None)
        elif call.member == "WriteValue":
            if peripheral.needs_pairing and not self._objects[peripheral.path][1]["Paired"]:
                raise Refusal("Failed", "Operation failed with ATT error: 0x05")
            endpoint = next((name for name, known in gatt.write.items() if known == uuid), "")
            await peripheral.player.receive(bytes(call.body[0]), endpoint, notify)
        return None

    async def _let_bus_catch_up(self) -> None:
        """dbus-fast drops its connection when the socket is full. A reply shows that it has been emptied."""
        self._notifications += 1
        if self._notifications % NOTIFICATIONS_IN_FLIGHT == 0:
            await self._bus.call(Message("org.freedesktop.DBus", "/", "org.freedesktop.DBus.Peer", "Ping"))

    def _add(self, path: str, interface: str, **properties: Any) -> None:
        self._objects[path] = (interface, properties)
        self._signal("/", MANAGER, "InterfacesAdded", "oa{sa{sv}}", path, {interface: _variants(properties)})

    def _change(self, path: str, **changed: Any) -> "asyncio.Future[None]":
        interface, properties = self._objects[path]
        properties.update(changed)
        return self._signal(
            path, PROPERTIES, "PropertiesChanged", "sa{sv}as", interface, _variants(changed), []
        )

    def _signal(
        self, path: str, interface: str, member: str, signature: str, *body: Any
    ) -> "asyncio.Future[None]":
        return self._bus.send(Message.new_signal(path, interface, member, signature, list(body)))


def _variants(properties: dict[str, Any]) -> dict[str, Variant]:
    return {
        name: Variant(_NAMED_SIGNATURES.get(name) or _SIGNATURES[type(value)], value)
        for name, value in properties.items()
    }
