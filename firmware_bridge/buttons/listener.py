"""Listening for BTHome advertisements, on the radio that the sensors use too."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ..live.links.ble import OPERATION_S, explain
from ..live.links.radio import Radio
from .bthome import SERVICE_UUID

if TYPE_CHECKING:
    from bleak.backends.device import BLEDevice
    from bleak.backends.scanner import AdvertisementData

#: A scan that has died without a word is replaced within this time.
RESCAN_S = 300.0
RETRY_S = 2.0


class ButtonListener:
    """`heard` takes an address and its service data. `state` takes what is wrong, or None once it listens.

    Both are called on the radio's thread, and must not block.
    """

    def __init__(
        self, heard: Callable[[str, bytes], None], state: Callable[[str | None], None], adapter: str = ""
    ) -> None:
        self.stopping = False
        self.done = threading.Event()
        self._heard, self._state = heard, state
        # Or the adapter reports a device's first packet of a scan, and none of its later presses.
        self._bluez: Any = {"filters": {"DuplicateData": True}, **({"adapter": adapter} if adapter else {})}

    def __enter__(self) -> ButtonListener:
        self._radio = Radio.add(self)
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping = True
        self._radio.refresh()
        self.done.wait(OPERATION_S)

    async def keep_connected(self, radio: Radio) -> None:
        # A sensor that is lost scans for most of the time, which is just when the button matters.
        radio.overhearers.append(self._overhear)
        try:
            while not self.stopping:
                try:
                    await self._scan(radio)
                except Exception as error:  # bleak's back ends raise many kinds, and each means "try again".
                    self._state(explain(error, "The button").message)
                    if (task := asyncio.current_task()) and task.cancelling():
                        return
                    await asyncio.sleep(RETRY_S)
        finally:
            radio.overhearers.remove(self._overhear)

    async def _scan(self, radio: Radio) -> None:
        from bleak import BleakScanner

        async with radio.turn:
            if radio.daemon:
                # This also begins the watch for the daemon's death.
                await radio.daemon.connected_devices()
            scanner = BleakScanner(self._overhear, bluez=self._bluez)
            await asyncio.wait_for(scanner.start(), OPERATION_S)
            try:
                self._state(None)
                await radio.turn.wanted(RESCAN_S)
            finally:
                await asyncio.wait_for(scanner.stop(), OPERATION_S)

    def _overhear(self, device: BLEDevice, advertisement: AdvertisementData) -> None:
        if data := advertisement.service_data.get(SERVICE_UUID):
            self._heard(device.address.upper(), bytes(data))
