"""Finding sensors, each with the source URL that would read it."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...core.errors import LatentwalkError
from ..drivers import DeviceProtocol, find_protocol, protocol_names
from ..drivers.contract import NORDIC_UART
from .links import serial_port
from .links.ble import explain
from .links.radio import uses_bluez

#: The USB vendors of WitMotion's adapters: QinHeng's CH340 and Silicon Labs' CP210x.
WITMOTION_ADAPTERS = (0x1A86, 0x10C4)


@dataclass(frozen=True)
class FoundSensor:
    transport: str
    address: str
    name: str
    #: Empty for a BLE device that no driver knows. For a serial port, the protocol is a guess.
    url: str
    rssi_dbm: int | None = None
    connected: bool = False


def scan_serial() -> list[FoundSensor]:
    """No port is opened, since that would reset an Arduino."""
    found = []
    for port in serial_port.list_ports():
        protocol = "witmotion" if port.identity and port.identity[0] in WITMOTION_ADAPTERS else "csv"
        found.append(
            FoundSensor("serial", port.device, port.description, f"{protocol}+serial://{port.stable_path}")
        )
    return found


def scan_ble(duration_s: float, adapter: str = "") -> list[FoundSensor]:
    """Known devices first, and the nearest of them first."""
    protocols = {}
    for name in protocol_names():
        with suppress(LatentwalkError):
            protocols[name] = find_protocol(name)
    try:
        found = asyncio.run(_discover(duration_s, adapter, protocols))
    except Exception as error:  # bleak's back ends raise many kinds.
        raise LatentwalkError(explain(error, "Bluetooth").message) from None
    return sorted(found, key=lambda device: (not device.url, -(device.rssi_dbm or 0)))


async def _discover(
    duration_s: float, adapter: str, protocols: dict[str, DeviceProtocol]
) -> list[FoundSensor]:
    from bleak import BleakScanner

    found = {}
    if uses_bluez():
        from .links.bluez import Daemon

        daemon = Daemon()
        try:
            for held in await daemon.connected_devices():
                url = _url(held.address, held.name, held.services, protocols)
                found[held.address] = FoundSensor("ble", held.address, held.name, url, connected=True)
        finally:
            await daemon.close()
    bluez: Any = {"adapter": adapter} if adapter else {}
    async with asyncio.timeout(duration_s + 10):
        heard = await BleakScanner.discover(duration_s, return_adv=True, bluez=bluez)
    for device, advert in heard.values():
        name = advert.local_name or device.name or ""
        url = _url(device.address, name, advert.service_uuids, protocols)
        option = f"?adapter={adapter}" if url and adapter else ""
        found[device.address] = FoundSensor("ble", device.address, name, url + option, advert.rssi)
    return list(found.values())


def _url(address: str, name: str, services: Sequence[str], protocols: dict[str, DeviceProtocol]) -> str:
    services = [service.lower() for service in services]
    for protocol_name, protocol in protocols.items():
        own_service = protocol.gatt is not NORDIC_UART and protocol.gatt.service in services
        if own_service or name.lower().startswith(tuple(start.lower() for start in protocol.ble_names)):
            return f"{protocol_name}+ble://{address}"
    return f"csv+nus://{address}" if NORDIC_UART.service in services else ""
