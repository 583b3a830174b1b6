"""A service on a clock that the test moves, and the `run` command as a process."""

import json
import subprocess
import threading
from pathlib import Path

from latentwalk.core.event_types import misfits
from latentwalk.device import Event
from latentwalk.service.alarm.status import SensorHealth
from latentwalk.service.alarm_service import Service
from latentwalk.service.clock import Clock
from latentwalk.service.config import Config
from latentwalk.service.delivery.contract import Output, OutputSettings
from latentwalk.service.page.client import ask
from latentwalk.service.store.folder import read_endpoint

from . import LATENTWALK
from .carers import wait_until


class Time:
    def __init__(self, unix_s=1.8e9):
        self.steady_s, self.unix_s, self.boot_id = 5000.0, unix_s, "first"

    def advance(self, duration_s):
        self.steady_s += duration_s
        self.unix_s += duration_s

    def reboot(self):
        self.steady_s, self.boot_id = 20.0, self.boot_id + "+"

    def clock(self):
        return Clock(lambda: self.steady_s, lambda: self.unix_s, self.boot_id)


def listener(into, **settings):
    """Settings for an output that appends to a list."""

    class Listener(Output):
        def send(self, message):
            into.append(message)

    class Settings(OutputSettings):
        kind = "listener"

        def open(self, hooks):
            return Listener()

    return Settings(**settings)


class Home:
    """A service with a buzzer, a carer and a second line, unless `outputs` says otherwise."""

    def __init__(self, folder, sensors=None, unix_s=1.8e9, **settings):
        self.folder, self.time = folder, Time(unix_s)
        self.printed, self.buzzer, self.carer, self.second_line = [], [], [], []
        self._made_up = set()
        self.sensors = sensors or [SensorHealth()]
        outputs = (
            listener(self.buzzer, name="buzzer", receives="changes"),
            listener(self.carer, name="carer"),
            listener(self.second_line, name="second", receives="escalations"),
        )
        self.settings = {"name": "room-12", "outputs": outputs, **settings}
        self.start()

    def start(self):
        self.service = Service(Config(**self.settings), self.folder, self._print, clock=self.time.clock())
        self.service.start()
        self.service.tick(self.sensors)

    def _print(self, message):
        """The service's own events are held to their declarations. Tests make up the detector's."""
        assert message["type"] in self._made_up or not misfits(message), message
        self.printed.append(message)

    def crash(self):
        """Stop with no last commit."""
        self.service.outbox.close(0)
        self.service._store.close()

    def see(self, kind, sensor="", time_s=1.0, **details):
        before = len(self.printed)
        self._made_up.add(kind)
        self.service.take([Event(kind, time_s, sensor, details)])
        return next(message for message in self.printed[before:] if message["type"] == kind)

    def press(self, button, **settings):
        self.service.press(button, "test", **settings)

    def wait(self, duration_s, step_s=1):
        for _ in range(round(duration_s / step_s)):
            self.time.advance(step_s)
            self.service.tick(self.sensors)
            if self.settings["outputs"][:1] and self.settings["outputs"][0].kind == "listener":
                self.settle()

    def settle(self):
        for queue in self.service.outbox._queues.values():
            with queue._changed:
                assert queue._changed.wait_for(lambda queue=queue: not queue._parcels, 60)

    def told(self, who="carer"):
        self.settle()
        return [message["type"] for message in getattr(self, who)]

    @property
    def alarm(self):
        return self.service.status()["alarm"]


class Run:
    """`latentwalk run --json`. `events` and `notes` fill as it prints."""

    command = "run"

    def __init__(self, state, *arguments, **popen):
        self.state, self.events, self.notes = Path(state), [], []
        listen = () if "--listen" in arguments else ("--listen", "0")
        command = [LATENTWALK, self.command, "--json", "--state", state, *listen, *arguments]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = subprocess.Popen(list(map(str, command)), text=True, **pipes | popen)
        streams = ((self.process.stdout, json.loads, self.events), (self.process.stderr, str, self.notes))
        self._readers = [threading.Thread(target=self._read, args=stream) for stream in streams if stream[0]]
        for reader in self._readers:
            reader.start()

    @staticmethod
    def _read(stream, parse, into):
        with stream:
            for line in stream:
                into.append(parse(line))

    def wait_for(self, kind):
        return self._wait(lambda: next((event for event in self.events if event["type"] == kind), None))

    def wait_for_note(self, text):
        return self._wait(lambda: text in "".join(self.notes))

    def _wait(self, condition):
        wait_until(lambda: condition() or not any(reader.is_alive() for reader in self._readers))
        assert condition(), self.notes
        return condition()

    @property
    def endpoint(self):
        self.wait_for_note("Live page")
        return read_endpoint(self.state)

    def status(self):
        return ask(self.endpoint, "status")

    def press(self, button, **fields):
        return ask(self.endpoint, button, fields)

    def finish(self):
        status = self.process.wait(120)
        for reader in self._readers:
            reader.join()
        assert "Traceback" not in "".join(self.notes), "".join(self.notes)
        return status

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.finish()


class RunStation(Run):
    """`latentwalk station --json`."""

    command = "station"

    def conditions(self):
        return {row["key"]: row["condition"] for row in self.status()["residents"]}
