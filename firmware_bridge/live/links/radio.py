"""The one event loop that all BLE links share, since BlueZ takes one scan or connection at a time."""

from __future__ import annotations

import asyncio
import logging
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol

if TYPE_CHECKING:
    from .bluez import Daemon

log = logging.getLogger("latentwalk")


class Client(Protocol):
    stopping: bool
    done: threading.Event

    async def keep_connected(self, radio: Radio) -> None: ...


def uses_bluez() -> bool:
    return sys.platform == "linux" and not hasattr(sys, "getandroidapilevel")


class Turn(asyncio.Lock):
    """The right to scan or connect. A holder that would scan for ever gives way once it is `wanted`."""

    def __init__(self) -> None:
        super().__init__()
        self._asking = 0
        self._asked = asyncio.Event()

    async def acquire(self) -> Literal[True]:
        self._asking += 1
        self._asked.set()
        try:
            return await super().acquire()
        finally:
            self._asking -= 1
            if not self._asking:
                self._asked.clear()

    async def wanted(self, timeout_s: float) -> None:
        """Returns when another waits for the turn, or after `timeout_s`."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                await self._asked.wait()


class Radio:
    """Lives as long as it has clients.

    When the Bluetooth daemon dies, bleak goes on believing all that it was told. It keeps those beliefs for
    each event loop, so the cure is a new loop.
    """

    _current: ClassVar[Radio | None] = None
    _guard: ClassVar[threading.Lock] = threading.Lock()

    def __init__(self) -> None:
        self.turn = Turn()
        #: Each gets the device and the advertisement, whoever's scan found them.
        self.overhearers: list[Callable[[Any, Any], None]] = []
        self.daemon: Daemon | None = None
        self._clients: list[Client] = []
        self._loop: asyncio.AbstractEventLoop | None = None
        self._changed = asyncio.Event()
        self._restarting = False

    @classmethod
    def add(cls, client: Client) -> Radio:
        with cls._guard:
            radio, fresh = cls._current or cls(), cls._current is None
            cls._current = radio
            radio._clients.append(client)
        if fresh:
            threading.Thread(target=radio._run, name="bluetooth", daemon=True).start()
        radio.refresh()
        return radio

    def call(self, function: Callable[[], object]) -> None:
        """Run it on the loop. Between two loops there is no connection for it to concern."""
        with suppress(RuntimeError):
            if loop := self._loop:
                loop.call_soon_threadsafe(function)

    def refresh(self) -> None:
        """A client has come, or is stopping."""
        self.call(lambda: self._changed.set())

    def _run(self) -> None:
        while True:
            asyncio.run(self._serve())
            with self._guard:
                for client in [client for client in self._clients if client.stopping]:
                    self._retire(client)
                if not self._clients:
                    Radio._current = None
                    return

    async def _serve(self) -> None:
        self.turn, self._changed, self._restarting = Turn(), asyncio.Event(), False
        self._loop = asyncio.get_running_loop()
        self._loop.set_exception_handler(lambda _, context: log.debug("bluetooth: %s", context))
        if uses_bluez():
            with suppress(ImportError):
                from .bluez import Daemon

                self.daemon = Daemon(self._restart)
        tasks: dict[Client, asyncio.Task[None]] = {}
        while self._clients and not self._restarting:
            self._changed.clear()
            for client in list(self._clients):
                if client not in tasks:
                    tasks[client] = asyncio.create_task(client.keep_connected(self))
                    tasks[client].add_done_callback(lambda _: self._changed.set())
                elif tasks[client].done():
                    del tasks[client]
                    self._retire(client)
                elif client.stopping and not tasks[client].cancelling():
                    tasks[client].cancel()
            if self._clients:
                await self._changed.wait()
        for task in tasks.values():
            task.cancel()
        await asyncio.gather(*tasks.values(), return_exceptions=True)
        if self.daemon:
            await self.daemon.close()

    def _retire(self, client: Client) -> None:
        self._clients.remove(client)
        client.done.set()

    def _restart(self) -> None:
        self._restarting = True
        self._changed.set()
