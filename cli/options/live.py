"""What the commands that read live sources share."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

MAX_SECONDS = 1e8


def seconds(*flags: str, default: float | None = None, help: str) -> Callable[[Any], Any]:
    """An option for `duration_s`."""

    def check(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
        if value is not None and not 0 <= value <= MAX_SECONDS:
            raise click.BadParameter("give a number of seconds, 0 or more.")
        return value

    settings: dict[str, Any] = {"default": default, "show_default": True, "help": help}
    return click.option(*flags, "duration_s", type=float, callback=check, metavar="SECONDS", **settings)


@contextmanager
def stop_signals(wake: Callable[[], None]) -> Iterator[threading.Event]:
    """An event that Ctrl-C, SIGTERM or a closed terminal sets, so that devices are left in order."""
    stopped = threading.Event()

    def stop(*_: object) -> None:
        stopped.set()
        wake()

    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # Under nohup, SIGHUP stays ignored.
    heeded = [
        n for n in numbers if n in (signal.SIGINT, signal.SIGTERM) or signal.getsignal(n) != signal.SIG_IGN
    ]
    previous = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield stopped
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
