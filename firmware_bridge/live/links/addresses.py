"""Each transport's address, checked without opening anything."""

import re
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

from ....core.errors import LatentwalkError
from ....core.loopback import is_loopback
from ...drivers import Settings
from ...files import stream_recording
from ..capture import is_capture
from ..source import read_options

LOOPBACK = "127.0.0.1"
DEFAULT_HTTP_PORT = 8000
MIN_TOKEN_LENGTH = 8
MAC_ADDRESS = re.compile(r"[0-9A-F]{2}(:[0-9A-F]{2}){5}", re.IGNORECASE)
_FILE_OPTION = re.compile(r"(?<!\S)--(\w+-unit|rate|columns|encoding|sensor)\b")


def check_serial(address: str, settings: Settings) -> str:
    if not address:
        raise LatentwalkError("it names no port. `latentwalk scan` lists them.")
    if address.startswith("dev/"):
        raise LatentwalkError(f"the port's path needs a third slash: serial:///{address}.")
    return address


def check_ble(address: str, settings: Settings) -> str:
    """A Bluetooth address, the UUID that stands for one on macOS, or an advertised name."""
    address = address.rstrip("/")
    if MAC_ADDRESS.fullmatch(address):
        return address.upper()
    if not address or ":" in address:
        raise LatentwalkError(
            "a BLE sensor is named by its address (AA:BB:CC:DD:EE:FF) or its full name. "
            "`latentwalk scan` lists them."
        )
    return address


def check_tcp(address: str, settings: Settings) -> str:
    host, port = host_and_port(address)
    if settings["listen"]:
        _check_listener(host, settings)
    elif settings["token"]:
        raise LatentwalkError("a token belongs to a listener. Add listen=true, or remove it.")
    return join_address(host, port)


def check_http(address: str, settings: Settings) -> str:
    host, port = host_and_port(address, DEFAULT_HTTP_PORT)
    _check_listener(host, settings)
    return join_address(host, port)


def check_none(address: str, settings: Settings) -> str:
    if address not in ("", "-", "/"):
        raise LatentwalkError(f"{settings['transport']}:// takes no address. Remove {address!r}.")
    return ""


def check_recording(address: str, settings: Settings) -> str:
    if not address:
        raise LatentwalkError("it names no file. Write replay:///path/to/file.csv.")
    path = Path(address).expanduser()
    if is_capture(path):
        return str(path)
    try:
        with closing(batch for batch in stream_recording(path, read_options(settings))) as batches:
            first = next(batches, None)
    except LatentwalkError as error:
        # The readers' cures name the options of a command.
        spelt = _FILE_OPTION.sub(lambda found: f"the option {found[1].replace('-', '_')}", str(error))
        raise LatentwalkError(spelt) from None
    if first is None:
        raise LatentwalkError(f"{path} holds no samples.")
    return str(path)


def host_and_port(address: str, default_port: int | None = None) -> tuple[str, int]:
    """An empty host is loopback."""
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname or LOOPBACK, default_port if parts.port is None else parts.port
        host.encode("idna")
    except ValueError:
        port = None
    if not port:
        raise LatentwalkError("its address must be HOST:PORT, with a port from 1 to 65535.")
    return host, port


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _check_listener(host: str, settings: Settings) -> None:
    if not is_loopback(host) and len(settings["token"]) < MIN_TOKEN_LENGTH:
        raise LatentwalkError(
            f"others on the network can reach {host}, so it needs a token of at least {MIN_TOKEN_LENGTH} "
            "characters. Add the option token=..., or listen on 127.0.0.1."
        )
