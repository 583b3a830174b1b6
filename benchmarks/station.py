"""Many monitors, one mosquitto and the station, with restarts: python benchmarks/station.py [MONITORS]

Each monitor is the real service, with its own store and MQTT connection, and is handed simulated falls. The
station is the real command, its page is open in Chromium, and its webhook goes to a receiver on loopback.
The broker keeps nothing across a restart, which is the worst case.
"""

import logging
import multiprocessing
import os
import random
import signal
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from latentwalk.cli.output import print_table
from latentwalk.device import Event, LatentwalkError
from latentwalk.service.alarm.status import SensorHealth
from latentwalk.service.alarm.timing import Timing
from latentwalk.service.alarm_service import Service
from latentwalk.service.config import Config
from latentwalk.service.delivery.mqtt import MqttSettings

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import need_program
from support.carers import Broker, Receiver, reserve_port, wait_until
from support.service import RunStation

#: paho waits with select(), which takes no more than 1024 descriptors in a process.
PER_PROCESS = 50
#: In a round every monitor has one fall. A third of the way in, these are killed for `DOWN_S`.
ROUNDS = {
    "Nothing fails": (),
    "Station killed": ("station",),
    "Broker killed": ("broker",),
    "Both killed": ("station", "broker"),
}
ROUND_S, DOWN_S = 30, 5
#: Notes when each card first shows a ringing alarm.
WATCH_CARDS = """() => {
  window.shown = {};
  new MutationObserver(() => {
    for (const card of document.querySelectorAll("#residents > li[data-tone=alarm]")) {
      if (card.row.condition === "alerting") window.shown[card.row.key] ??= Date.now() / 1000;
    }
  }).observe(document.getElementById("residents"), { subtree: true, childList: true, attributes: true });
}"""


def wing(rooms: range, url: str, folder: Path, pipe) -> None:
    """On "fall" it answers with each room's fall and its time, and on "resolve" with nothing."""
    logging.disable(logging.WARNING)
    printed: list[dict] = []
    services = {}
    for name in (f"room-{room}" for room in rooms):
        config = Config(name=name, alarm=Timing(cancel_window_s=0), outputs=(MqttSettings(url=url),))
        services[name] = Service(config, folder / name, printed.append)
        services[name].start()

    def tick() -> None:
        while True:
            for service in services.values():
                service.tick([SensorHealth()])
            time.sleep(1)

    threading.Thread(target=tick, daemon=True).start()
    rng = random.Random(rooms.start)
    while order := pipe.recv():
        start_s, falls = time.time(), {}
        for due_s, name in sorted((rng.uniform(0, ROUND_S), name) for name in services):
            if order == "resolve":
                with suppress(LatentwalkError):
                    services[name].press("resolve", "benchmark")
                continue
            time.sleep(max(start_s + due_s - time.time(), 0))
            services[name].take([Event("fall", due_s)])
            fall = next(m for m in reversed(printed) if (m["type"], m["monitor"]) == ("fall", name))
            falls[name] = (fall["id"], start_s + due_s)
        pipe.send(falls)


class Home:
    def __init__(self, stack: ExitStack, folder: Path, count: int) -> None:
        self.count, self.wings, self.pipes = count, [], []
        settings = ("allow_anonymous true", "max_queued_messages 100000")
        self.broker = stack.enter_context(Broker(need_program("mosquitto"), folder, *settings))
        spawn = multiprocessing.get_context("spawn")
        for first in range(0, count, PER_PROCESS):
            ours, theirs = spawn.Pipe()
            rooms = range(first, min(first + PER_PROCESS, count))
            self.wings.append(spawn.Process(target=wing, args=(rooms, self.broker.url, folder, theirs)))
            self.wings[-1].start()
            stack.callback(self.wings[-1].kill)
            self.pipes.append(ours)
        self.receiver = stack.enter_context(Receiver())
        port = stack.enter_context(reserve_port()).getsockname()[1]
        self._arguments = (folder / "station", "--mqtt", self.broker.url, "--webhook", self.receiver.url)
        self._arguments += ("--listen", str(port))
        self.station = RunStation(*self._arguments)
        stack.callback(lambda: self.station.process.kill())
        browser = stack.enter_context(sync_playwright()).chromium.launch(
            executable_path=need_program("chromium")
        )
        self.page = browser.new_page(viewport={"width": 1920, "height": 1080})
        self.page.goto(self.station.endpoint.page_url)
        self.page.evaluate(WATCH_CARDS)

    def wait_until_calm(self) -> None:
        wait_until(
            lambda: time.sleep(1) or [*self.station.conditions().values()] == ["monitoring"] * self.count, 180
        )
        time.sleep(3)
        self.page.evaluate("window.shown = {}")

    def play(self, name: str) -> list:
        self.wait_until_calm()
        for pipe in self.pipes:
            pipe.send("fall")
        time.sleep(ROUND_S / 3)
        self._restart(ROUNDS[name])
        falls = {room: fall for pipe in self.pipes for room, fall in pipe.recv().items()}
        ids = {fall_id for fall_id, _ in falls.values()}

        def sent() -> list[str]:
            return [body["id"] for body in list(self.receiver.delivered) if body["id"] in ids]

        with suppress(AssertionError):
            wait_until(lambda: time.sleep(1) or set(sent()) == ids, 90)
        time.sleep(2)
        shown = self.page.evaluate("shown")
        delays_s = [shown[room] - at_s for room, (_, at_s) in falls.items() if room in shown]
        for pipe in self.pipes:
            pipe.send("resolve")
        for pipe in self.pipes:
            pipe.recv()
        lost = (len(falls) - len(delays_s), len(ids - set(sent())), len(sent()) - len(set(sent())))
        return [name, *lost, f"{np.median(delays_s):.2f}", f"{max(delays_s):.2f}"]

    def silences(self) -> list[list]:
        """One wing is killed and one is frozen, at the same moment."""
        self.wait_until_calm()
        print(f"False monitor_silent so far: {self.receiver.types().count('monitor_silent')}")
        heard: dict[str, float] = {}
        start_s = time.time()
        self.receiver.answer = lambda body: (
            body["type"] == "monitor_silent" and heard.setdefault(body["monitor"], time.time() - start_s),
            200,
        )[1]
        os.kill(self.wings[0].pid, signal.SIGKILL)
        os.kill(self.wings[1].pid, signal.SIGSTOP)
        with suppress(AssertionError):
            wait_until(lambda: len(heard) >= 2 * PER_PROCESS, 120)
        rows = []
        for number, name in enumerate(("Killed", "Frozen")):
            after_s = [at_s for room, at_s in heard.items() if int(room[5:]) // PER_PROCESS == number]
            rows.append([name, f"{len(after_s)} of {PER_PROCESS}", f"{max(after_s):.0f}"])
        return rows

    def _restart(self, parts: tuple[str, ...]) -> None:
        if "station" in parts:
            self.station.process.kill()
        if "broker" in parts:
            self.broker.down(kill=True)
        time.sleep(DOWN_S)
        if "broker" in parts:
            self.broker.up()
        if "station" in parts:
            self.station = RunStation(*self._arguments)


def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        home = Home(stack, Path(folder), count)
        rows = [home.play(name) for name in ROUNDS]
        columns = ("Never on screen", "Never sent", "Extra copies", "Median to screen, s", "Longest, s")
        print_table((f"Round of {count} falls", *columns), rows)
        memory = Path(f"/proc/{home.station.process.pid}/status").read_text().split("VmHWM:")[1].split()[0]
        print(f"The station's peak memory: {int(memory) / 1000:.0f} MB")
        print_table(("Monitors", "Reported silent", "Longest, s"), home.silences())


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 500)
