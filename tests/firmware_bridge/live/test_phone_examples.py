"""The Python in docs/phones.md, run as it stands there."""

import queue
import re
import sys
import threading
import time
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest

from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from support import ROOT
from support.devices import flowing, watching
from support.loop import free_port


def example(name):
    return re.search(rf"```python\n(# {name}\n.*?)```", (ROOT / "docs/phones.md").read_text(), re.DOTALL)[1]


def test_an_app_hears_of_a_fall():
    app, events, fall = {}, queue.SimpleQueue(), simulated_fall()
    exec(example("watch.py"), app)

    def tell(event):
        events.put(event["type"])
        if event["type"] == "fall":
            app["live"].close()

    thread = threading.Thread(target=app["watch"], args=(tell,), daemon=True)
    thread.start()
    while not any(status.connected for status in app["live"].status()):
        time.sleep(0.01)
    for time_s, row in zip(fall.time_s, fall.values.tolist(), strict=True):
        app["on_motion"](round(time_s * 1e9), row[:3], row[3:])
    thread.join(60)
    assert [events.get() for _ in range(events.qsize())].count("fall") == 1


def test_pythonista_sends_a_phone_that_lies_face_up(monkeypatch):
    port, chunks = free_port(), []
    motion = SimpleNamespace(
        start_updates=lambda: None, get_gravity=lambda: (0, 0, -1), get_user_acceleration=lambda: (0.1, 0, 0)
    )
    monkeypatch.setitem(sys.modules, "motion", motion)
    script, replaced = re.subn(
        r'"raspberrypi.local", 8000', f'"127.0.0.1", {port}', example("send_motion.py")
    )
    assert replaced

    def send():
        with suppress(SystemExit):
            exec(script, {})

    thread = threading.Thread(target=send, daemon=True)
    with watching(f"csv+tcp://:{port}?listen=true&token=CHOOSE-A-TOKEN", on_samples=chunks.append) as live:
        thread.start()
        flowing(live, 10)
        motion.get_gravity = sys.exit
        thread.join()
    assert np.ravel(chunks[0].values[0]) == pytest.approx([-0.98, 0, 9.81], abs=0.01)
