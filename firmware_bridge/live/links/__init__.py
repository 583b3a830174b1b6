"""The table of transports. Each one's module, and its library, loads only when a source uses it."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ...drivers import Settings
from ...drivers.options import Option, flag, number, text, words
from ..source import Source
from . import addresses
from .link import Inlet, Link


@dataclass(frozen=True)
class Transport:
    module: str
    link_class: str
    #: Gives the address in its standard form, or raises `LatentwalkError`.
    check: Callable[[str, Settings], str]
    options: Mapping[str, Option]


_BLE = Transport("ble", "BleLink", addresses.check_ble, {"adapter": text(), "pair": flag()})

TRANSPORTS = {
    "serial": Transport("serial_port", "SerialLink", addresses.check_serial, {"baud": number(300, 4e6)}),
    "ble": _BLE,
    "nus": _BLE,
    "tcp": Transport("tcp", "TcpLink", addresses.check_tcp, {"listen": flag(), "token": text()}),
    "http": Transport("http", "HttpLink", addresses.check_http, {"token": text()}),
    "stdin": Transport("stdin", "StdinLink", addresses.check_none, {}),
    "push": Transport("link", "PushLink", addresses.check_none, {}),
    "replay": Transport(
        "replay",
        "ReplayLink",
        addresses.check_recording,
        {
            "speed": number(0, 1e6, 1.0),
            "loop": flag(),
            "rate": number(1, 10_000),
            "columns": words(),
            **dict.fromkeys(("sensor", "acc_unit", "gyr_unit", "time_unit", "encoding"), text()),
        },
    ),
}


def make_link(source: Source, inlet: Inlet) -> Link:
    transport = TRANSPORTS[source.transport]
    module = importlib.import_module(f".{transport.module}", __name__)
    link: Link = getattr(module, transport.link_class)(source, inlet)
    return link
