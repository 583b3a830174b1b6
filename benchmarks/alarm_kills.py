"""Kill the monitor at random, with an unreliable receiver: python benchmarks/alarm_kills.py [RUNS]"""

import os
import random
import sqlite3
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from contextlib import closing, suppress
from pathlib import Path

from latentwalk.cli.output import print_table
from latentwalk.service.store.history import History
from latentwalk.service.store.schema import STORE_FILE

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.carers import Receiver, wait_until
from support.service import Run

PERSON = Path(os.environ["LATENTWALK_DATA"]) / "sisfall/SA01"
FALLS = f"replay://{PERSON / 'F01_SA01_R01.txt'}?speed=15&loop=true"
WALK = f"replay://{PERSON / 'D01_SA01_R01.txt'}?loop=true"


def misbehave(receiver: Receiver, done: threading.Event) -> None:
    """Down, failing, slow and well, in turns. A slow one takes the alert of a sender that may be dead."""
    rng = random.Random(1)
    moods = [lambda body: 500, lambda body: 503, lambda body: time.sleep(1) or 200, lambda body: 200]
    while not done.wait(rng.expovariate(1 / 3)):
        receiver.answer = rng.choice(moods)
        receiver.down() if rng.random() < 0.4 else receiver.up()
    receiver.answer = moods[-1]
    receiver.up()


def falls_of(events: list[dict]) -> list[dict]:
    return [event for event in events if event["type"] == "fall"]


def has_store_open(run: Run) -> bool:
    with suppress(OSError):
        return any(STORE_FILE in str(fd.readlink()) for fd in Path(f"/proc/{run.process.pid}/fd").iterdir())
    return False


def killed_run(state: Path, number: int, url: str, rng: random.Random) -> list[dict]:
    """A fifth die as they open the store, and a fifth within milliseconds of printing a fall."""
    window_s, moment = rng.choice([0, 0.3, 1, 3]), rng.random()
    arguments = ("--source", FALLS, "--webhook", url, "--cancel-window", window_s, "--name", f"run {number}")
    with Run(state, *arguments) as run:
        if moment < 0.2:
            wait_until(lambda: run.notes or has_store_open(run))
        elif moment < 0.4:
            while not falls_of(run.events) and run.process.poll() is None:
                time.sleep(0.001)
        else:
            run.wait_for_note("Live page")
            time.sleep(rng.uniform(0, 4))
        assert run.process.poll() is None, run.notes
    return falls_of(run.events)


def main(runs: int) -> None:
    rng, done = random.Random(0), threading.Event()
    with tempfile.TemporaryDirectory() as name, Receiver() as receiver:
        state = Path(name)
        (weather := threading.Thread(target=misbehave, args=(receiver, done), daemon=True)).start()
        printed = [fall for number in range(runs) for fall in killed_run(state, number, receiver.url, rng)]
        done.set()
        weather.join()
        with Run(state, "--source", WALK, "--webhook", receiver.url) as run:

            def settled() -> bool:
                status = run.status()
                return status["countdown_s"] is None and not status["outputs"][0]["waiting"]

            wait_until(settled, 300)
        with closing(sqlite3.connect(state / STORE_FILE)) as store:
            (integrity,) = store.execute("PRAGMA integrity_check").fetchone()
        with History(state) as history:
            stored = [fall.event for fall in history.events(["fall"])]

    # Each run has its own name, so a fall is known by that and its time, whatever id it is sent with.
    ids = defaultdict(set)
    for fall in falls_of([body for _, _, body in receiver.requests]) + printed:
        ids[fall["monitor"], fall["time_s"]].add(fall["id"])
    delivered = falls_of(receiver.delivered)
    failures = {
        "Printed and not delivered": sum(fall not in delivered for fall in printed),
        "Printed and not stored": sum(fall not in stored for fall in printed),
        "With more than one id": sum(len(own) > 1 for own in ids.values()),
    }
    figures = {
        "Runs killed": runs,
        "Falls printed": len(printed),
        **failures,
        "Delivered more than once": sum(n > 1 for n in Counter(fall["id"] for fall in delivered).values()),
        "Store's integrity check": integrity,
    }
    print_table(["Figure", "Value"], list(figures.items()))
    sys.exit(any(failures.values()) or not printed or integrity != "ok")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 120)
