"""How fast recordings stream, and how well units are judged when a header does not give them.

python benchmarks/files.py speed
python benchmarks/files.py week     # about ten minutes, and 1 GB of disk
python benchmarks/files.py units    # needs LATENTWALK_DATA
"""

import itertools
import os
import sys
import tempfile
import time
import tracemalloc
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from sections import run_sections
from timing import cost

from latentwalk.cli.output import print_table
from latentwalk.core.samples import ACC, GRAVITY_MPS2, GYR
from latentwalk.firmware_bridge import LatentwalkError, Samples, read_recording, stream_recording
from latentwalk.firmware_bridge.files import find_recordings, write_plain_csv
from latentwalk.firmware_bridge.simulation.wearer import WALK_S, simulated_fall

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import LATENTWALK, loggers

WEEK_HOURS = 168
WEEK_COMMANDS = ("inspect", "replay", "gait", "report")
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


def quiet_hour() -> np.ndarray:
    """Simulated, at 100 Hz, in g and deg/s: five minutes of walking, and then stillness."""
    walk = simulated_fall().between(*WALK_S)
    time_s = walk.time_s[0] + np.arange(30_000) / 100 % walk.duration_s
    values = np.random.default_rng(0).normal(np.eye(6)[2] * GRAVITY_MPS2, 0.03, (360_000, 6))
    values[: len(time_s)] = np.stack([np.interp(time_s, walk.time_s, v) for v in walk.values.T], axis=1)
    return values * np.repeat((1 / GRAVITY_MPS2, 180 / np.pi), 3)


def write_week(path: Path) -> None:
    def all_week(payloads: list) -> Iterator:
        return itertools.chain.from_iterable(itertools.repeat(payloads, WEEK_HOURS))

    acc_g, gyr_degps = np.hsplit(quiet_hour(), 2)
    if path.suffix == ".gt3x":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("info.txt", loggers.gt3x_info())
            with archive.open("log.bin", "w") as log:
                for second, payload in enumerate(all_week(loggers.gt3x_payloads(acc_g)), loggers.START_S):
                    log.write(loggers.gt3x_record(26, second, payload))
        return
    with path.open("wb") as file:
        if path.suffix == ".bin":
            file.write(loggers.GENEACTIV_HEADER)
            file.writelines(loggers.geneactiv_pages(all_week(loggers.geneactiv_payloads(acc_g))))
        else:
            layout, scales, payloads = loggers.cwa_payloads(acc_g, gyr_degps if path.stem == "ax6" else None)
            file.write(loggers.cwa_header(ax6=path.stem == "ax6"))
            file.writelines(loggers.cwa_blocks(layout, scales, all_week(payloads)))


def week(folder: Path) -> None:
    rows = []
    for name in ("ax3.cwa", "ax6.cwa", "actigraph.gt3x", "geneactiv.bin"):
        write_week(path := folder / name)
        outputs = {"report": ("--out", folder / "week.html")}
        costs = (cost(LATENTWALK, each, path, *outputs.get(each, ["--json"])) for each in WEEK_COMMANDS)
        rows.append(
            [name, f"{path.stat().st_size / 1e6:.0f}", *(f"{s:.0f} s, {mb:.0f} MB" for s, mb in costs)]
        )
        path.unlink()
    print_table(["A week at 100 Hz", "MB on disk", *WEEK_COMMANDS], rows)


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
        run_sections(speed, week, units, call=lambda section: section(Path(scratch)))
