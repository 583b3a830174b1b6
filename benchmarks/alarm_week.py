"""A week of the whole monitor on a simulated clock: python benchmarks/alarm_week.py [DAYS]

By day the wearer goes through one person's SisFall trials, with a minute's rest after each and a fall each
hour. At night the sensor lies on a table, and for an hour its link is down. The receiver is down on day 3.
"""

import itertools
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from latentwalk.cli.output import print_table
from latentwalk.device import Event, Monitor, Samples
from latentwalk.firmware_bridge.files import read_recording
from latentwalk.service.alarm.state_machine import NotNowError
from latentwalk.service.alarm.status import SensorHealth
from latentwalk.service.alarm_service import Service
from latentwalk.service.config import Config
from latentwalk.service.delivery.webhook import WebhookSettings
from latentwalk.service.page.view import PageView
from latentwalk.service.store.database import Retention

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.carers import Receiver, wait_until
from support.service import Time

PERSON = Path(os.environ["LATENTWALK_DATA"]) / "sisfall/SA01"
RATE_HZ, STEP_S, HOUR_S, AWAKE_HOURS = 50, 10, 3600, 16
#: Far below the default, so that the week reaches it.
MAX_MB = 5


def trials(pattern: str) -> Iterator[np.ndarray]:
    """SisFall's 200 Hz, averaged down to 50."""
    signals = [read_recording(path).sensor().values for path in sorted(PERSON.glob(pattern))]
    return itertools.cycle([v[: len(v) // 4 * 4].reshape(-1, 4, v.shape[1]).mean(axis=1) for v in signals])


def hours() -> Iterator[np.ndarray]:
    rng, size = np.random.default_rng(0), HOUR_S * RATE_HZ
    daily, falls = trials("D*_R01.txt"), trials("F*_R01.txt")
    for hour in itertools.count():
        parts = [np.tile([0, 0, 9.81, 0, 0, 0], (size, 1))] if hour % 24 >= AWAKE_HOURS else []
        while sum(map(len, parts)) < size:
            trial = next(falls if len(parts) == 20 else daily)
            parts += [trial, np.tile([*trial[-10:, :3].mean(axis=0), 0, 0, 0], (60 * RATE_HZ, 1))]
        yield np.concatenate(parts)[:size] + rng.normal(0, 0.01, (size, 6))


def process_figure(file: str, key: str) -> int:
    words = Path("/proc/self", file).read_text().split()
    return int(words[words.index(f"{key}:") + 1])


class Week:
    def __init__(self, folder: Path, receiver: Receiver) -> None:
        self.time, self.events = Time(), 0
        #: Falls that were printed and not cancelled.
        self.owed: set[str] = set()
        self._faults: dict[str, str] = {}
        self._alarms, self._alarm_s = 0, 0.0
        config = Config(outputs=(WebhookSettings(url=receiver.url),), store=Retention(max_mb=MAX_MB))
        self.service = Service(config, folder, self._note, clock=self.time.clock())
        self.service.start()
        self._monitor = Monitor(on_trace=self.service.recorder.add_trace)
        self._view = PageView(self.service, lambda sensor: None)

    def live(self, hour: int, values: np.ndarray) -> None:
        time_s = hour * HOUR_S + np.arange(len(values)) / RATE_HZ
        signal, linked = Samples.imu(time_s, values[:, :3], values[:, 3:]), hour % 24 != 20
        if not linked:
            silence = Event("sensor_fault", time_s[0], "", {"reason": "silent"})
            self.service.take([*self._monitor.interrupt(), silence])
        for start in range(0, len(signal), STEP_S * RATE_HZ):
            self.time.advance(STEP_S)
            if linked:
                self.service.recorder.add_signal(samples := signal[start : start + STEP_S * RATE_HZ])
                self.service.take(self._monitor.push(samples))
            self.service.tick([SensorHealth(streaming=linked, faults=dict(self._faults))])
            self._answer()
        self._view.frame()
        if not linked:
            self.service.take([Event("sensor_ok", time_s[-1], "", {"reason": "silent"})])

    def _answer(self) -> None:
        """The wearer cancels every third alarm. A carer answers the others, after they have escalated."""
        if self.service.alarm_state() == "idle":
            return
        self._alarm_s += STEP_S
        if self._alarms % 3 == 0 and self.service.alarm_state() == "countdown":
            self.owed -= {self.service.status()["alarm_id"]}
            self.service.press("cancel", "wearer")
        elif self._alarm_s >= 300:
            self.service.press("resolve", "carer", verdict="real")
        else:
            with suppress(NotNowError):
                if self._alarm_s == 180:
                    self.service.press("acknowledge", "carer")
            return
        self._alarms, self._alarm_s = self._alarms + 1, 0.0

    def _note(self, message: dict) -> None:
        self.events += 1
        if message["type"] == "fall":
            self.owed.add(message["id"])
        elif message["type"] == "sensor_fault":
            self._faults[message["reason"]] = ""
        elif message["type"] == "sensor_ok":
            self._faults.pop(message["reason"], None)


def main(days: int) -> None:
    rows, signals, heard = [], hours(), set()
    with tempfile.TemporaryDirectory() as name, Receiver() as receiver:
        week = Week(Path(name), receiver)
        for day in range(1, days + 1):
            receiver.down() if day == 3 else receiver.up()
            events, written = week.events, process_figure("io", "wchar")
            for hour in range(24 * (day - 1), 24 * day):
                week.live(hour, next(signals))
                # The receiver's own notes must not count as the monitor's memory.
                heard |= {receiver.delivered.pop()["id"] for _ in range(len(receiver.delivered))} & week.owed
                receiver.requests.clear()
            rows.append(
                [
                    day,
                    week.events - events,
                    round(process_figure("status", "VmRSS") / 1024, 1),
                    round(sum(path.stat().st_size for path in Path(name).iterdir()) / 1e6, 1),
                    round((process_figure("io", "wchar") - written) / 1e6),
                ]
            )
            print(rows[-1], file=sys.stderr)
        receiver.up()
        wait_until(lambda: not week.service.outbox.waiting(), 120)
        lost = week.owed - heard - {body["id"] for body in receiver.delivered}
        week.service.close()
    print_table(["Day", "Events", "Memory, MB", "State folder, MB", "Written, MB"], rows)
    print(f"{len(week.owed)} falls not cancelled, {len(lost)} lost. {time.process_time():.0f} s of CPU.")
    sys.exit(bool(lost) or not week.owed)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 7)
