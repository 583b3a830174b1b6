"""The faults reported on public recordings, and how soon a fault that is put into real walking is reported.

python benchmarks/health.py    # needs LATENTWALK_DATA
"""

import os
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from latentwalk.cli.output import print_table
from latentwalk.core.samples import ACC, GRAVITY_MPS2
from latentwalk.device import Event, Monitor, Samples
from latentwalk.firmware_bridge import ReadOptions, read_recording
from latentwalk.firmware_bridge.files import find_recordings

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.ailments import AILMENTS, ailing

DATA = Path(os.environ["LATENTWALK_DATA"])
WORN_SETS = ("sisfall", "fallalld", "weda_fall", "umafall", "hapt", "voisard", "truong", "gaitpdb")
WALKER_SETS = ("walker4forces", "walker_imu", "rollator_turns")
ONSET_S, END_S = 20.3, 40.3


def judged(samples: Samples, placement: str = "waist") -> list[Event]:
    return Monitor(placements={samples.sensor: placement}, stages=["health"]).push(samples)


def as_published(name: str) -> tuple[object, ...]:
    streams, hours, reasons, sizes_g = 0, 0.0, Counter[str](), []
    for path in find_recordings([DATA / name]):
        for samples in read_recording(path, ReadOptions(needs_gravity=False)).sensors:
            streams, hours = streams + 1, hours + samples.duration_s / 3600
            for event in judged(samples, "walker" if name in WALKER_SETS else "waist"):
                if event.type == "sensor_fault":
                    reasons[event.details["reason"]] += 1
                if event.type == "sensor_fault" and event.details["reason"] == "wrong_units":
                    acc = samples.between(event.time_s - 3, event.time_s).columns(ACC)
                    sizes_g.append(np.linalg.norm(acc, axis=1).mean() / GRAVITY_MPS2)
    found = ", ".join(f"{count} {reason}" for reason, count in reasons.items()) or "0"
    sizes = f" (reading {min(sizes_g):.2f} to {max(sizes_g):.2f} g)" if sizes_g else ""
    return name, streams, f"{hours:.1f}", found + sizes


def put_in(ailment: str, walks: list[Samples]) -> tuple[object, ...]:
    delays_s, recoveries_s = [], []
    for walk in walks:
        events = judged(ailing(walk, ailment, ONSET_S, END_S))
        times_s = [event.time_s for event in events if event.details["reason"] == AILMENTS[ailment][0]]
        if times_s:
            delays_s.append(times_s[0] - ONSET_S)
            recoveries_s.append(times_s[-1] - END_S if len(times_s) % 2 == 0 else np.inf)
    in_time = f"{sum(delay_s <= 5 for delay_s in delays_s)} of {len(walks)}"
    return ailment, in_time, f"{max(delays_s):.1f} s", f"{max(recoveries_s):.1f} s"


def main() -> None:
    walks = [read_recording(path).sensor() for path in sorted(DATA.glob("sisfall/*/D01_*_R01.txt"))]
    rows = [put_in(ailment, walks) for ailment in AILMENTS]
    print_table(("fault", "reported within 5 s", "slowest report", "slowest sensor_ok"), rows)
    print_table(("data set", "streams", "hours", "faults"), [*map(as_published, WORN_SETS + WALKER_SETS)])


if __name__ == "__main__":
    main()
