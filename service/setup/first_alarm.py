"""The test alarm with which a set-up ends."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ...core.errors import LatentwalkError
from ..alarm.wording import person
from ..page.client import ask
from ..runner import Runner
from ..store.folder import Endpoint

#: A Polar H10 may take half a minute to send its first sample.
START_S = 60.0
_POLL_S = 0.2


@contextmanager
def running(runner: Runner) -> Iterator[Endpoint]:
    """A monitor on a thread of this process, for a machine with no service."""
    outcome: list[Endpoint | Exception] = []

    def run() -> None:
        try:
            runner.run(outcome.append)
        except Exception as error:
            outcome.append(error)

    thread = threading.Thread(target=run, name="monitor")
    thread.start()
    try:
        while not outcome:
            time.sleep(0.02)
        if isinstance(outcome[0], Exception):
            raise outcome[0]
        yield outcome[0]
    finally:
        runner.stop()
        thread.join()


def wait_until_monitoring(monitor: Endpoint) -> None:
    """Raises `LatentwalkError`, with the sensor's own advice, if it is not within `START_S`."""
    status = _poll(monitor, lambda status: status["monitoring"], START_S)
    if not status["monitoring"]:
        advice = " ".join(text for sensor in status["sensors"] for text in sensor["faults"].values())
        raise LatentwalkError(f"The monitor runs, but falls are not being detected. {advice}")


def answered_test(monitor: Endpoint, wait_s: float) -> str:
    """Send a test alarm, and give who answered. Raises `LatentwalkError` if nobody has within `wait_s`."""
    ask(monitor, "test", {"by": "setup", "minutes": wait_s / 60})
    status = _poll(monitor, lambda status: status["alarm"] != "test", wait_s + 2)
    answered_by = status["last_answered_by"]
    status = _poll(monitor, lambda status: not _undelivered(status), 5.0)
    if late := _undelivered(status):
        raise LatentwalkError(f"The test alarm was not delivered to: {'; '.join(late)}.")
    if not answered_by:
        raise LatentwalkError(
            'The test alarm was sent, but nobody pressed "I am on my way". See that the phone has subscribed '
            "to the topic, and lets ntfy show notifications."
        )
    return person(answered_by) or "A carer"


def _undelivered(status: dict[str, Any]) -> list[str]:
    late = (output for output in status["outputs"] if "test_alarm" in output["waiting_types"])
    return [f"{output['name']} ({output['trouble'] or 'no answer yet'})" for output in late]


def _poll(monitor: Endpoint, is_done: Callable[[dict[str, Any]], bool], timeout_s: float) -> dict[str, Any]:
    deadline = time.monotonic() + timeout_s
    while not is_done(status := ask(monitor, "status")) and time.monotonic() < deadline:
        time.sleep(_POLL_S)
    return status
