"""How fast recordings stream, and how well units are judged when a header does not give them.

python benchmarks/files.py speed
python benchmarks/files.py units    # needs LATENTWALK_DATA
"""

import os
import tempfile
import time
import tracemalloc
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from sections import run_sections

from latentwalk.cli.output import print_table
from latentwalk.core.samples import ACC, GRAVITY_MPS2, GYR
from latentwalk.firmware_bridge import LatentwalkError, Samples, read_recording, stream_recording
from latentwalk.firmware_bridge.files import find_recordings, write_plain_csv

TRIALS_A_SET = 60
#: Acceleration in m/s2, g and mg, and rotation in rad/s and deg/s.
UNITS = ((1.0, 1.0), (1 / GRAVITY_MPS2, 180 / np.pi), (1000 / GRAVITY_MPS2, 1.0), (1.0, 180 / np.pi))


def noise(hours: int, *, labelled: bool) -> Iterator[list[Samples]]:
    generator = np.random.default_rng(0)
    for hour in range(hours):
        time_s = 3600 * hour + np.arange(180_000) / 50
        values = generator.normal(size=(len(time_s), 6)) + np.eye(6)[2] * GRAVITY_MPS2
        yield [
            Samples(time_s, values, ACC + GYR, labels=np.full(len(time_s), "walking") if labelled else None)
        ]


def cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def measure(path: Path) -> list[str]:
    def stream() -> None:
        for _ in stream_recording(path):
            pass

    ours_s = cpu_s(stream)
    numpy_s = cpu_s(lambda: np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(7)))
    tracemalloc.start()
    stream()
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return [f"{ours_s:.2f}", f"{numpy_s:.2f}", f"{peak_mb:.1f}"]


def speed(folder: Path) -> None:
    rows = []
    for hours, labelled in ((1, False), (10, False), (10, True)):
        write_plain_csv(folder / "long.csv", noise(hours, labelled=labelled))
        rows.append([f"{hours} h{', labelled' * labelled}", *measure(folder / "long.csv")])
    print_table(["50 Hz, six channels", "Streamed, CPU s", "numpy.loadtxt, CPU s", "Peak MB"], rows)


def judge(truth: Samples, factors: tuple[float, float], path: Path) -> str:
    names = ("ax", "ay", "az", "gx", "gy", "gz")
    write_plain_csv(path, [[Samples(truth.time_s, truth.values * np.repeat(factors, 3), names)]])
    try:
        read = read_recording(path).sensor()
    except LatentwalkError:
        return "Refused"
    scales = np.abs(read.values).max(axis=0) / np.abs(truth.columns(read.channels)).max(axis=0)
    if not np.allclose(scales, 1, atol=0.05):
        return "Wrong"
    return "Right" if read.has(GYR) else "Rotation left out"


def units(folder: Path) -> None:
    outcomes, rows = ("Right", "Rotation left out", "Refused", "Wrong"), []
    for name in ("sisfall", "fallalld", "umafall", "weda_fall", "hapt", "voisard"):
        paths = find_recordings([Path(os.environ["LATENTWALK_DATA"], name)])
        counts: Counter[str] = Counter()
        for path in np.random.default_rng(0).permutation(paths)[:TRIALS_A_SET]:
            truth = replace(read_recording(path).sensors[-1], sensor="")
            if truth.has(GYR):
                counts.update(judge(truth, factors, folder / "trial.csv") for factors in UNITS)
        rows.append([name, *(counts[outcome] for outcome in outcomes)])
    print_table(["Data set", *outcomes], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run_sections(speed, units, call=lambda section: section(Path(scratch)))
