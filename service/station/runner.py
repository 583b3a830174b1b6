"""The running station."""

import logging
import socket
import time
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from .. import systemd
from ..advice import example_topics
from ..alarm.messages import Message
from ..page.server import PageServer
from ..store.folder import (
    Endpoint,
    UnusableFolderError,
    claiming,
    default_state_folder,
    folder_key,
    write_endpoint,
)
from .desk import Desk
from .settings import StationConfig
from .site import StationSite
from .subscriber import Subscriber

TICK_S = 1.0
#: Between rounds, so that a burst of alerts shares one write to the disk.
GATHER_S = 0.05

log = logging.getLogger(__name__)


def default_station_folder() -> Path:
    return default_state_folder() / "station"


class StationRunner:
    """Making one checks the settings. `emit` gets each event, and must not block."""

    def __init__(self, config: StationConfig, emit: Callable[[Message], None]) -> None:
        config.check()
        self._config, self._emit, self._stopping = config, emit, False
        self.folder = config.state or default_station_folder()
        # The broker keeps alerts under this name, so it must be the same at each start and nobody else's.
        client_id = f"station_{folder_key(self.folder)}_{zlib.crc32(socket.gethostname().encode()):08x}"
        self._subscriber = Subscriber(config.broker.as_mqtt(), client_id)

    def warnings(self) -> list[str]:
        outputs = self._config.named_outputs()
        advice = {
            "The station has no output, so only its page will show an alarm or a silent monitor. "
            "Add --notify or --webhook.": not any(output.reaches_carer for output in outputs),
            "Nothing watches the station, so only its page will show that it has stopped. "
            "Add --heartbeat.": not any(o.own_messages_a_day or "heartbeat" in o.also for o in outputs),
        }
        return [*(line for line, applies in advice.items() if applies), *example_topics(outputs)]

    def stop(self) -> None:
        """Safe from any thread, and from a signal handler. It takes up to a second."""
        self._stopping = True

    def run(self, on_ready: Callable[[Endpoint], None] = lambda endpoint: None) -> None:
        """Until `stop`."""
        config, subscriber, unwritable = self._config, self._subscriber, None
        with ExitStack() as stack:
            try:
                stack.enter_context(claiming(self.folder))
            except UnusableFolderError as error:
                if not any(output.reaches_carer for output in config.outputs):
                    raise
                log.warning("%s Until then, nothing is saved.", unwritable := str(error))
            page = stack.enter_context(PageServer(config.page, folder_key(self.folder)))
            desk = Desk(config, self.folder, self._emit, subscriber.press, wake=subscriber.wake)
            stack.callback(desk.close)
            desk.start(unwritable)
            stack.enter_context(subscriber)
            stack.enter_context(page.serving_site(StationSite(desk, page.endpoint.monitor_key)))
            write_endpoint(self.folder, page.endpoint)
            on_ready(page.endpoint)
            systemd.notify("READY=1")
            while not self._stopping:
                desk.hear(news := subscriber.take(TICK_S))
                subscriber.confirm(news)
                desk.tick(subscriber.trouble)
                subscriber.say_online()
                systemd.notify("WATCHDOG=1")
                time.sleep(GATHER_S)
            systemd.notify("STOPPING=1")
