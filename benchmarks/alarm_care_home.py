"""Many monitors and one mosquitto that restarts: python benchmarks/alarm_care_home.py [MONITORS]

Each monitor is the real service, with its own store and MQTT connection, and is handed simulated falls.
The broker keeps nothing across a restart, and the nurses' station has no lasting session.
"""

import json
import logging
import multiprocessing
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from latentwalk.cli.output import print_table
from latentwalk.device import Event
from latentwalk.service.alarm.state_machine import Timing
from latentwalk.service.alarm.status import SensorHealth
from latentwalk.service.alarm_service import Service
from latentwalk.service.config import Config
from latentwalk.service.delivery.mqtt import MqttSettings

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import need_program
from support.carers import Broker, Station, wait_until

#: paho waits with select(), which takes no more than 1024 descriptors in a process.
PER_PROCESS = 50
#: Every monitor has one fall in each round, within this many seconds. The broker goes down a third in.
ROUNDS = {"Broker up": 15, "All at once": 0, "Broker restarted": 15, "Broker killed": 15}
DOWN_S = 5


def wing(rooms: range, url: str, folder: Path, pipe) -> None:
    """Takes the length of a round, and answers with each fall's id and time."""
    logging.disable(logging.WARNING)
    printed: list[dict] = []
    services = []
    for room in rooms:
        config = Config(
            name=f"room-{room}", alarm=Timing(cancel_window_s=0), outputs=(MqttSettings(url=url),)
        )
        services.append(Service(config, folder / config.name, printed.append))
        services[-1].start()

    def tick() -> None:
        for service in services:
            service.tick([SensorHealth()])

    rng = random.Random(rooms.start)
    while True:
        while not pipe.poll(1):
            tick()
        length_s, start_s, falls = pipe.recv(), time.time(), {}
        for due_s, index in sorted((rng.uniform(0, length_s), i) for i in range(len(services))):
            time.sleep(max(start_s + due_s - time.time(), 0))
            services[index].take([Event("fall", due_s)])
            falls[next(m["id"] for m in reversed(printed) if m["type"] == "fall")] = start_s + due_s
        pipe.send(falls)


def play_round(name: str, broker: Broker, station: Station, pipes: list) -> list:
    for pipe in pipes:
        pipe.send(ROUNDS[name])
    if name in ("Broker restarted", "Broker killed"):
        time.sleep(ROUNDS[name] / 3)
        broker.down(kill=name == "Broker killed")
        time.sleep(DOWN_S)
        broker.up()
    falls = {key: at_s for pipe in pipes for key, at_s in pipe.recv().items()}
    deadline = time.monotonic() + 90
    while True:
        alerts = [(json.loads(text)["id"], at_s) for t, text, at_s in list(station.heard) if "/alert" in t]
        first = dict(reversed(alerts))
        if falls.keys() <= first.keys() or time.monotonic() > deadline:
            break
        time.sleep(0.5)
    delays_s = [first[key] - at_s for key, at_s in falls.items() if key in first]
    copies = sum(key in falls for key, _ in alerts) - len(delays_s)
    figures = [f"{figure:.2f}" for figure in np.percentile(delays_s, [50, 100])]
    return [name, len(falls), len(falls) - len(delays_s), copies, *figures]


def main(count: int) -> None:
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as name,
        Broker(need_program("mosquitto"), Path(name)) as broker,
        Station(broker, "latentwalk/#") as station,
    ):
        pipes, wings = [], []
        for first in range(0, count, PER_PROCESS):
            ours, theirs = context.Pipe()
            rooms = range(first, min(first + PER_PROCESS, count))
            wings.append(
                context.Process(target=wing, args=(rooms, broker.url, Path(name), theirs), daemon=True)
            )
            wings[-1].start()
            pipes.append(ours)
        wait_until(lambda: station.on("/availability").count("online") >= count, 300)
        rows = [play_round(round_name, broker, station, pipes) for round_name in ROUNDS]

        def showing(word: str) -> int:
            latest = {
                topic: text for topic, text, _ in list(station.heard) if topic.endswith("/availability")
            }
            return list(latest.values()).count(word)

        wait_until(lambda: showing("online") == count)
        for process in wings:
            process.kill()
            process.join()
        wait_until(lambda: showing("offline") == count)
    print_table(["Round", "Falls", "Lost", "Extra copies", "Median delay, s", "Longest, s"], rows)
    print(f"Killed at the end, all {count} monitors showed as offline.")
    sys.exit(any(row[2] for row in rows))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
