"""What the TCP and HTTP listeners share."""

import errno
import hmac
import socket

from ....core.errors import LatentwalkError
from .addresses import host_and_port
from .link import LinkError


def listen(address: str) -> socket.socket:
    host, port = host_and_port(address)
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        taken = error.errno in (errno.EADDRINUSE, errno.EACCES)
        cure = "Choose another port, or stop the program that has it." if taken else "Is the network up?"
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise LinkError(
            "busy" if taken else "no_network", f"Cannot listen on {address}: {reason}. {cure}"
        ) from None


def listen_at_start(address: str) -> socket.socket | None:
    """None for an address that may yet come, as when the machine is still booting."""
    try:
        return listen(address)
    except LinkError as error:
        if error.trouble.cause == "busy":
            raise LatentwalkError(error.trouble.message) from None
        return None


def is_token(offered: str, token: str) -> bool:
    return hmac.compare_digest(offered.encode(errors="replace"), token.encode())
