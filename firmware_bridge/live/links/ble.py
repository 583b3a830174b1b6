"""BLE sensors, through bleak. Every attempt scans again, builds a new client and subscribes again."""

from __future__ import annotations

import asyncio
import functools
import logging
import threading
from collections.abc import Sequence
from contextlib import AsyncExitStack, suppress
from typing import TYPE_CHECKING, Any

from ...drivers import Send, Trouble
from ...drivers.contract import NORDIC_UART
from .link import BATTERY_ENDPOINT, Backoff, Command, Inlet, Link, LinkError
from .radio import Radio

if TYPE_CHECKING:
    from bleak import BleakClient
    from bleak.backends.characteristic import BleakGATTCharacteristic
    from bleak.backends.device import BLEDevice

    from ..source import Source

SCAN_S = 5.0
CONNECT_S = 15.0
OPERATION_S = 5.0
FAREWELL_S = 1.0
BATTERY_PERIOD_S = 60.0
BATTERY_LEVEL = "00002a19-0000-1000-8000-00805f9b34fb"
WIFI_HINT = (
    "If this keeps happening on a Raspberry Pi, its Wi-Fi may be disturbing its Bluetooth: use Ethernet, "
    "5 GHz Wi-Fi, or a USB dongle with the option adapter=hci1."
)
_PAIRING_WORDS = ("authenticat", "encryption", "not paired", "notauthorized", "authorization")

# bleak warns of each failed clean-up, and we report the failure itself.
logging.getLogger("bleak").addHandler(logging.NullHandler())


class BleLink(Link):
    def __init__(self, source: Source, inlet: Inlet) -> None:
        super().__init__(source, inlet)
        assert source.protocol is not None
        self.stopping = False
        self.done = threading.Event()
        self._gatt = NORDIC_UART if source.transport == "nus" else source.protocol.gatt
        self._gatts = (self._gatt, *self._gatt.alternatives)
        self._if_absent = f" {source.protocol.if_absent}".rstrip()
        self._bluez: Any = {"adapter": source.settings["adapter"]} if source.settings["adapter"] else {}
        self._radio: Radio | None = None
        #: The present connection's work: a command to write, or the reason why it is over.
        self._work: asyncio.Queue[Send | LinkError] | None = None
        self._farewell: Sequence[Send] = ()
        self._delivered = False

    def start(self) -> None:
        self._radio = Radio.add(self)

    def send(self, commands: Sequence[Command]) -> None:
        for command in commands:
            if isinstance(command, Send):
                self._post(command)

    def reconnect(self) -> None:
        self._post(
            LinkError("stalled", f"{self.source.address} is connected but sends no samples. Reconnecting.")
        )

    def stop(self, commands: Sequence[Send] = ()) -> None:
        self._farewell, self.stopping = commands, True
        if self._radio:
            self._radio.refresh()

    def join(self, timeout_s: float) -> None:
        if self._radio:
            self.done.wait(timeout_s)

    async def keep_connected(self, radio: Radio) -> None:
        backoff = Backoff()
        while not self.stopping:
            self._delivered = False
            await self._attempt(radio)
            task = asyncio.current_task()
            # A clean-up that fails inside bleak can swallow a cancellation.
            if task and task.cancelling():
                return
            await asyncio.sleep(backoff.next_s(delivered=self._delivered))

    def _post(self, item: Send | LinkError) -> None:
        if self._radio and (work := self._work):
            self._radio.call(functools.partial(work.put_nowait, item))

    async def _attempt(self, radio: Radio) -> None:
        work: asyncio.Queue[Send | LinkError] = asyncio.Queue()
        dropped = LinkError(
            "disconnected",
            f"{self.source.address} has gone out of range, or was switched off.{self._if_absent}",
        )
        client = None
        try:
            from bleak import BleakClient

            async with radio.turn, AsyncExitStack() as while_connecting:
                device = await self._find(radio)
                if self.source.settings["pair"] and radio.daemon:
                    await while_connecting.enter_async_context(
                        radio.daemon.pairing_agent(device.details["path"])
                    )
                client = BleakClient(
                    device,
                    lambda _: work.put_nowait(dropped),
                    timeout=CONNECT_S,
                    pair=self.source.settings["pair"],
                    bluez=self._bluez,
                )
                await client.connect()
            # bleak's own retries may have reported drops on the way here.
            while client.is_connected and not work.empty():
                work.get_nowait()
            self._work = work
            await self._converse(client, work)
        except asyncio.CancelledError:
            if self.stopping and client and self._work:
                await self._say_farewell(client)
            elif self._work:
                self.inlet.lost(Trouble("no_bluetooth", "The Bluetooth service stopped. Waiting for it."))
            raise
        except Exception as error:  # bleak's back ends raise many kinds, and each means "try again".
            # Told before the clean-up, which can take seconds.
            self.inlet.lost(explain(error, self.source.address, paired=self.source.settings["pair"]))
        finally:
            self._work = None
            if client:
                with suppress(Exception):
                    await asyncio.wait_for(client.disconnect(), OPERATION_S)

    async def _find(self, radio: Radio) -> BLEDevice:
        from bleak import BleakScanner

        wanted = self.source.address.lower()
        for leftover in await radio.daemon.connected_devices() if radio.daemon else ():
            if wanted in (leftover.address.lower(), leftover.name.lower()) and radio.daemon:
                await radio.daemon.disconnect(leftover)

        def is_wanted(found: BLEDevice, advert: Any) -> bool:
            for overhear in radio.overhearers:
                overhear(found, advert)
            return wanted in (found.address.lower(), (advert.local_name or found.name or "").lower())

        filters = {"filters": {"DuplicateData": True}} if radio.overhearers else {}
        async with asyncio.timeout(SCAN_S + OPERATION_S):
            device = await BleakScanner.find_device_by_filter(is_wanted, SCAN_S, bluez=self._bluez | filters)
        if device is None:
            raise LinkError(
                "not_found",
                f"{self.source.address} is out of range, switched off, or connected to another device."
                + self._if_absent,
            )
        return device

    async def _converse(self, client: BleakClient, work: asyncio.Queue[Send | LinkError]) -> None:
        offered = {characteristic.service_uuid for characteristic in client.services.characteristics.values()}
        self._gatt = next((gatt for gatt in self._gatts if gatt.service in offered), self._gatts[0])
        notifiers = {
            name: self._characteristic(client, uuid, "notify", "indicate")
            for name, uuid in self._gatt.notify.items()
        }
        # Before subscribing, because the first notification can overtake the reply.
        self.inlet.opened()
        for endpoint, characteristic in notifiers.items():
            deliver = functools.partial(self._deliver, endpoint)
            await asyncio.wait_for(client.start_notify(characteristic, deliver), OPERATION_S)
        battery = asyncio.create_task(self._watch_battery(client))
        try:
            while isinstance(item := await work.get(), Send):
                try:
                    await self._write(client, item)
                except Exception as error:
                    # Samples may flow all the same. If they do not, the stall ends this connection.
                    if _needs_pairing(error):
                        raise
                await asyncio.sleep(item.pause_s if client.is_connected else 0)
            raise item
        finally:
            battery.cancel()

    def _deliver(self, endpoint: str, _: object, data: bytearray) -> None:
        self._delivered = self._delivered or not endpoint
        self.inlet.data(bytes(data), endpoint)

    async def _write(self, client: BleakClient, command: Send) -> None:
        uuid = self._gatt.write[command.endpoint]
        characteristic = self._characteristic(client, uuid, "write", "write-without-response")
        size = characteristic.max_write_without_response_size if self._gatt.is_stream else 512
        response = "write" in characteristic.properties
        async with asyncio.timeout(OPERATION_S):
            for start in range(0, len(command.data), size):
                await client.write_gatt_char(characteristic, command.data[start : start + size], response)

    async def _say_farewell(self, client: BleakClient) -> None:
        with suppress(Exception):
            async with asyncio.timeout(FAREWELL_S):
                for command in self._farewell:
                    await self._write(client, command)
                    await asyncio.sleep(command.pause_s)

    async def _watch_battery(self, client: BleakClient) -> None:
        while characteristic := next(
            (c for c in client.services.characteristics.values() if c.uuid == BATTERY_LEVEL), None
        ):
            with suppress(Exception):
                self.inlet.data(bytes(await client.read_gatt_char(characteristic)), BATTERY_ENDPOINT)
            await asyncio.sleep(BATTERY_PERIOD_S)

    def _characteristic(self, client: BleakClient, uuid: str, *uses: str) -> BleakGATTCharacteristic:
        """By UUID, or else by its use, since some firmware swaps Nordic's two."""
        every = list(client.services.characteristics.values())
        usable = [
            c for c in every if c.service_uuid == self._gatt.service.lower() and set(uses) & set(c.properties)
        ]
        named = [c for c in every if c.uuid == uuid.lower()]
        for candidates in ([c for c in named if c in usable], usable if self._gatt.is_stream else [], named):
            if candidates:
                return candidates[0]
        raise LinkError(
            "wrong_device",
            f"{self.source.address} does not offer the {self.source.protocol_name} service "
            f"({self._gatt.service}). {self._gatt.if_missing}",
        )


def explain(error: Exception, address: str, *, paired: bool = False) -> Trouble:
    """A failure in words, with its cure. `paired` says that the option pair was given."""
    if isinstance(error, LinkError):
        return error.trouble
    detail = str(error.args[0] if _is_unavailable(error) else error) or type(error).__name__
    if _needs_pairing(error) and paired:
        return Trouble(
            "pairing",
            f"Pairing with {address} failed ({detail}). Run `bluetoothctl remove {address}`, and make every "
            "phone forget the sensor. If it asks for a code, pair it yourself in bluetoothctl.",
        )
    if _needs_pairing(error):
        return Trouble(
            "pairing",
            f"{address} is in range but demands pairing. Add the option pair=true, or pair it yourself.",
        )
    if isinstance(error, ImportError | FileNotFoundError) or "Unsupported platform" in detail:
        return Trouble(
            "no_bluetooth",
            f"This Python has no access to Bluetooth ({detail}). Send the samples over HTTP or TCP.",
        )
    if _is_unavailable(error) or "adapter" in detail.lower():
        return Trouble("no_bluetooth", f"Bluetooth is not available: {detail}")
    if "InProgress" in detail:
        return Trouble(
            "busy", "The Bluetooth adapter is busy. If it stays so, run: sudo systemctl restart bluetooth"
        )
    return Trouble("connect_failed", f"Cannot connect to {address} ({detail}). {WIFI_HINT}")


def _is_unavailable(error: Exception) -> bool:
    return type(error).__name__ == "BleakBluetoothNotAvailableError"


def _needs_pairing(error: Exception) -> bool:
    text = str(error).lower()
    return any(word in text for word in _PAIRING_WORDS) or "att error: 0x05" in text
