"""The device's end of a cable or a network. Each serves connections until the recording ends."""

import asyncio
import http.client
import logging
import os
import select
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path

from ...core.errors import LatentwalkError
from ..drivers import Send
from ..live.links.addresses import host_and_port
from ..live.links.link import LinkError
from ..live.links.listening import listen
from .player import Player, Write

log = logging.getLogger("latentwalk")

#: Bytes that the host has not read when a pty closes are lost.
LINGER_S = 0.5
RETRY_S = 0.05

Ready = Callable[[], None]


async def serve_pty(player: Player, ready: Ready) -> None:
    """The address becomes a link to a new pty, as /dev/serial/by-id is to a USB port."""
    if sys.platform == "win32":
        raise LatentwalkError("Windows has no pseudo-terminals. Emulate over tcp instead.")
    import termios
    import tty

    link = Path(player.source.address)
    if link.exists() or not link.parent.is_dir():
        raise LatentwalkError(f"Cannot make the port {link}. Give a new name in a folder that exists.")
    master, slave = os.openpty()
    tty.setraw(slave)
    link.unlink(missing_ok=True)
    link.symlink_to(os.ttyname(slave))
    os.close(slave)
    os.set_blocking(master, False)
    hang_up = select.poll()
    hang_up.register(master, select.POLLHUP)

    def is_in_tune() -> bool:
        baud = player.emulator.baud
        return not baud or termios.tcgetattr(master)[4] == getattr(termios, f"B{baud}", None)

    async def write(frame: Send) -> None:
        data = frame.data if is_in_tune() else b"\x80" * len(frame.data)
        while data and not hang_up.poll(0):
            try:
                data = data[os.write(master, data) :]
            except BlockingIOError:
                await asyncio.sleep(0.005)

    async def read() -> bytes:
        loop, readable = asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(master, readable.set)
        try:
            await readable.wait()
        finally:
            loop.remove_reader(master)
        data = os.read(master, 4096)
        return data if is_in_tune() else b"\x80"

    try:
        ready()
        while not player.finished:
            while hang_up.poll(0):
                await asyncio.sleep(RETRY_S)
            # pyserial empties the port as it opens it.
            await _converse(player, read, write, delay_s=2 * RETRY_S)
        await asyncio.sleep(LINGER_S)
    finally:
        link.unlink(missing_ok=True)
        os.close(master)


async def serve_tcp(player: Player, ready: Ready) -> None:
    """It listens, unless the source does."""
    settings, loop = player.source.settings, asyncio.get_running_loop()
    try:
        listener = None if settings["listen"] else listen(player.source.address)
    except LinkError as error:
        raise LatentwalkError(str(error)) from None
    ready()
    try:
        while not player.finished:
            if listener:
                listener.setblocking(False)
                reader, writer = await asyncio.open_connection(sock=(await loop.sock_accept(listener))[0])
            else:
                try:
                    reader, writer = await asyncio.open_connection(*host_and_port(player.source.address))
                except OSError:
                    await asyncio.sleep(10 * RETRY_S)
                    continue
                writer.write(f"{settings['token']}\n".encode() if settings["token"] else b"")
            await _converse_over(player, reader, writer)
    finally:
        if listener:
            listener.close()


async def serve_stdout(player: Player, ready: Ready) -> None:
    async def write(frame: Send) -> None:
        sys.stdout.buffer.write(frame.data)
        sys.stdout.buffer.flush()

    if not player.emulator.streaming:
        raise LatentwalkError("This device waits for a command, which a pipe cannot bring. Emulate over tcp.")
    ready()
    with suppress(BrokenPipeError):
        await player.play(write)


async def serve_http(player: Player, ready: Ready) -> None:
    """It posts each frame, again and again until the listener is there to take it."""
    token = player.source.settings["token"]
    headers = {"Content-Type": "application/json", **({"Authorization": f"Bearer {token}"} if token else {})}
    host, port = host_and_port(player.source.address)

    def post(body: bytes) -> bool:
        connection = http.client.HTTPConnection(
            {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port, timeout=10
        )
        try:
            connection.request("POST", "/data", body, headers)
            response = connection.getresponse()
            if response.status != 200:
                log.warning("The listener answered %d: %r", response.status, response.read(200))
        except (OSError, http.client.HTTPException):
            return False
        finally:
            connection.close()
        return True

    async def write(frame: Send) -> None:
        while not await asyncio.to_thread(post, frame.data):
            await asyncio.sleep(10 * RETRY_S)

    ready()
    await write(Send(b'{"payload": []}'))
    await player.play(write)


async def _converse_over(player: Player, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    async def write(frame: Send) -> None:
        writer.write(frame.data)
        await writer.drain()

    try:
        await _converse(player, lambda: reader.read(4096), write)
        await asyncio.sleep(LINGER_S if player.finished else RETRY_S)
    finally:
        writer.close()


async def _converse(
    player: Player, read: Callable[[], Awaitable[bytes]], write: Write, delay_s: float = 0
) -> None:
    """One connection, until the host hangs up or the recording ends."""

    async def obey() -> None:
        while data := await read():
            await player.receive(data, "", write)

    async def play() -> None:
        await asyncio.sleep(delay_s)
        await player.play(write)

    player.switch_on()
    tasks = [asyncio.create_task(obey()), asyncio.create_task(play())]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            with suppress(OSError):
                task.result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
