"""An emulated device, from the URL by which a monitor would read it."""

import os
import socket
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from ...core.errors import LatentwalkError
from ..live.links.addresses import LOOPBACK
from ..live.source import Source
from ..live.sources import parse_source
from . import ports
from .player import Player
from .private_bus import BUS_VARIABLE, private_bus

_PORTS = {
    "serial": ports.serve_pty,
    "tcp": ports.serve_tcp,
    "stdin": ports.serve_stdout,
    "http": ports.serve_http,
}


def device_source(url: str) -> Source:
    """The address may be left out, and so may `://` with it."""
    head, mark, query = url.partition("?")
    scheme, _, address = head.partition("://")
    return parse_source(
        f"{scheme}://{address or _free_address(scheme.rpartition('+')[2].lower())}{mark}{query}"
    )


async def serve(player: Player, on_ready: Callable[[Mapping[str, str]], None]) -> None:
    """Until the recording ends. `on_ready` gets the environment variables that the reader needs."""
    transport = player.source.transport
    if transport in _PORTS:
        await _PORTS[transport](player, lambda: on_ready({}))
        return
    if transport not in ("ble", "nus"):
        raise LatentwalkError(
            f"Nothing can be emulated over {transport}. Choose from ble, nus, {', '.join(_PORTS)}."
        )
    with private_bus() as address:
        from .bluez import BlueZ, Peripheral

        await BlueZ([Peripheral(player)]).serve(address, lambda: on_ready({BUS_VARIABLE: address}))


def _free_address(transport: str) -> str:
    if transport == "serial":
        return str(Path(tempfile.gettempdir(), f"latentwalk-port-{os.getpid()}"))
    if transport == "tcp":
        with socket.create_server((LOOPBACK, 0)) as probe:
            return f"{LOOPBACK}:{probe.getsockname()[1]}"
    return "AA:BB:CC:DD:EE:FF" if transport in ("ble", "nus") else ""
