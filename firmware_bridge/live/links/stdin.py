"""Standard input, which ends for good when its writer does."""

import os
import sys

from .link import Command
from .stream import READ_BYTES, StreamLink


class StdinLink(StreamLink):
    def connect(self) -> "_Input":
        return _Input()

    def reconnect(self) -> None:
        """There is nothing to reopen."""


class _Input:
    descriptor = None if sys.platform == "win32" else 0

    def read(self) -> bytes:
        try:
            data = os.read(0, READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError:
            raise EOFError from None
        if not data:
            raise EOFError
        return data

    def write(self, command: Command) -> None:
        """Standard output is for events, so commands go nowhere."""

    def close(self) -> None:
        """It is not ours to close."""
