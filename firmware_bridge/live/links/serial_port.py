"""Serial ports, through pyserial."""

from __future__ import annotations

import errno
import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ...drivers import SetBaud
from .link import Command, Inlet, LinkError
from .stream import READ_BYTES, StreamLink

if TYPE_CHECKING:
    import serial

    from ..source import Source

#: pyserial lets `termios.error` through, and that is no `OSError`.
PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
if sys.platform != "win32":
    import termios

    PORT_ERRORS += (termios.error,)

BY_ID = Path("/dev/serial/by-id")


@dataclass(frozen=True)
class Port:
    device: str
    description: str
    #: Vendor, product, and the serial number or else the socket. None if it is not USB.
    identity: tuple[int, int | None, str | None] | None

    @property
    def stable_path(self) -> str:
        links = sorted(BY_ID.iterdir()) if BY_ID.is_dir() else []
        return next((str(link) for link in links if str(link.resolve()) == self.device), self.device)


def list_ports() -> list[Port]:
    try:
        # On Termux the import itself fails.
        from serial.tools.list_ports import comports

        found = comports()
    except (ImportError, OSError, TypeError, ValueError):
        return []
    return [
        Port(
            p.device, p.description, None if p.vid is None else (p.vid, p.pid, p.serial_number or p.location)
        )
        for p in sorted(found)
    ]


class SerialLink(StreamLink):
    # Trying a port costs next to nothing.
    max_retry_s = 1.0

    def __init__(self, source: Source, inlet: Inlet) -> None:
        super().__init__(source, inlet)
        self._identity: object = None

    def connect(self) -> _OpenPort:
        assert self.source.protocol is not None
        try:
            import serial
        except ImportError as error:
            cure = "Send the samples over HTTP or TCP."
            raise LinkError("no_serial", f"This Python has no serial ports ({error}). {cure}") from None
        path = self._locate()
        baud = int(self.source.settings["baud"] or self.source.protocol.baud)
        try:
            port = serial.Serial(path, baud, timeout=0.05, write_timeout=0.2, exclusive=True)
        except PORT_ERRORS as error:
            raise _explain(path, error) from None
        connection = _OpenPort(port)
        self._identity = self._identity or _identify(path)
        return connection

    def _locate(self) -> str:
        """The device that was opened first, under whatever name it has now."""
        address = self.source.address
        if self._identity is None:
            return address
        identity = _identify(address)
        if identity == self._identity:
            return address
        moved = next((port.device for port in list_ports() if port.identity == self._identity), None)
        return moved or address


class _OpenPort:
    def __init__(self, port: serial.Serial) -> None:
        self._port = port
        self.descriptor = None if sys.platform == "win32" else port.fileno()

    def read(self) -> bytes:
        try:
            if self.descriptor is None:
                return self._port.read(max(1, self._port.in_waiting))
            # pyserial's own read throws away the bytes that it already has when the port hangs up.
            if data := os.read(self.descriptor, READ_BYTES):
                return data
        except BlockingIOError:
            return b""
        except PORT_ERRORS:
            pass
        raise LinkError(
            "disconnected",
            f"{self._port.port} was unplugged, or another program is taking its bytes. "
            "Check the cable, and close any serial monitor.",
        )

    def write(self, command: Command) -> None:
        try:
            if isinstance(command, SetBaud):
                self._port.baudrate = command.baud
            else:
                self._port.write(command.data)
        except PORT_ERRORS as error:
            raise LinkError("disconnected", f"Cannot write to {self._port.port}: {error}.") from None

    def close(self) -> None:
        with suppress(*PORT_ERRORS):
            self._port.close()


def _identify(path: str) -> object:
    device = os.path.realpath(path) if Path(path).is_absolute() else path
    if device.startswith("/dev/pts/"):
        return None
    return next((port.identity for port in list_ports() if port.device == device), None)


def _explain(path: str, error: Exception) -> LinkError:
    code = getattr(error, "errno", None)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return LinkError(
            "not_found", f"{path} does not exist. Plug the sensor in; `latentwalk scan` lists ports."
        )
    if code in (errno.EACCES, errno.EPERM):
        return LinkError("permission", f"No permission to open {path}. Add this user to the group dialout.")
    if code in (errno.EAGAIN, errno.EBUSY):
        return LinkError("busy", f"Another program has {path} open. Close it.")
    return LinkError("not_found", f"Cannot open {path} as a serial port: {error}.")
