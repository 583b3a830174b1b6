"""Speed, memory and size of every back end, side by side on one thread. Linux only.

python benchmarks/speed.py [mapping] [growth] [pipeline] [replay] [live] [gathering] [size] [cortex-m4]

With LATENTWALK_DATA the signals are one person's SisFall trials, and without it they are simulated.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import functools
import importlib.metadata
import itertools
import subprocess
import sys
import tempfile
import time
import timeit
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from packaging.requirements import Requirement
from sections import data, run_sections
from timing import Contender, call_times_us, cost, cpu_s, figure, peak_mb, race

from latentwalk.cli.output import print_table
from latentwalk.core.samples import GRAVITY_MPS2
from latentwalk.device import Monitor, Samples
from latentwalk.device.backends import open_encoder
from latentwalk.device.model import shipped_model
from latentwalk.device.native.library import library
from latentwalk.device.pacing import GATHER_S, rest_after
from latentwalk.firmware_bridge.files import read_recording, write_plain_csv
from latentwalk.firmware_bridge.simulation.wearer import WALK_S, simulated_fall

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import LATENTWALK
from support.backends import STAGES, at_50_hz
from support.carers import Receiver, wait_until
from support.emulated import copy_sources, cortex_m4_cost, install
from support.service import Run

BACKENDS = ("numpy", "onnx", "native")
CHUNKS = (1, 5, 4096)
RATE_HZ, HOUR, LIVE_S = 50, 180_000, 60
DATA = os.environ.get("LATENTWALK_DATA")


@functools.cache
def trials(pattern: str) -> list[Samples]:
    if DATA:
        paths = sorted((data("sisfall") / "sisfall/SA01").glob(pattern))
        return [at_50_hz(read_recording(path).sensor()) for path in paths]
    stories = [at_50_hz(simulated_fall(seed)) for seed in range(5)]
    return [story.between(*WALK_S) for story in stories] if pattern.startswith("D") else stories


def busy_life(count: int, first: int = 0, pattern: str = "*_R01.txt") -> Samples:
    """One trial of each activity and fall, over and over, with no rest between them."""
    once = Samples.join(trials(pattern))
    rows = np.arange(first, first + count)
    return Samples(rows / RATE_HZ, once.values[rows % len(once)], once.channels)


def encoders(points: int = 32, copies: int = 1) -> tuple[dict, np.ndarray, float]:
    """One model on every runtime, each with how it takes its input; its features; CPU seconds to train it."""
    import gpytorch
    import onnxruntime
    import torch

    from latentwalk.train.walking import WalkingSettings
    from latentwalk.train.walking.fit import train_walking

    start_s = time.process_time()
    trained = train_walking(trials("D01_*") * copies, WalkingSettings(points=points))
    training_s, part, walks = time.process_time() - start_s, trained.part(), trained.walks
    torch.set_num_threads(1)
    gp = trained.gpdm.encoder.eval().float().requires_grad_(False)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    session = onnxruntime.InferenceSession(part.graph, options, providers=["CPUExecutionProvider"])

    def predict(x: torch.Tensor) -> object:
        with torch.no_grad(), gpytorch.settings.fast_pred_var():
            return gp.predict(x)

    # The rivals get their input ready-made, and are called with no wrapper of ours.
    runtimes = {
        "GPyTorch": (predict, lambda x: torch.from_numpy((x - walks.centre) / walks.spread).float()),
        "numpy": (open_encoder(part, "numpy"), np.array),
        "onnxruntime": (
            functools.partial(session.run, ["latent", "variance", "novelty"]),
            lambda x: {"features": x.astype(np.float32)},
        ),
        "onnx": (open_encoder(part, "onnx"), np.array),
        "native": (open_encoder(part, "native"), np.array),
    }
    features = np.concatenate(walks.training)
    return runtimes, np.resize(features, (2 * CHUNKS[-1], features.shape[1])), training_s


def race_encoders(runtimes: dict, features: np.ndarray, chunk: int) -> dict[str, np.ndarray]:
    chunks = [features[at : at + chunk] for at in range(0, len(features) - chunk + 1, chunk)][:500]
    contenders: dict[str, Contender] = {
        name: (call, list(map(prepare, chunks))) for name, (call, prepare) in runtimes.items()
    }
    return {name: times_us / chunk for name, times_us in race(contenders, 1.0).items()}


def median_and_tail(times_us: np.ndarray) -> str:
    return " / ".join(map(figure, np.percentile(times_us, [50, 99])))


def mapping(folder: Path) -> None:
    runtimes, features, _ = encoders()
    results = [race_encoders(runtimes, features, chunk) for chunk in CHUNKS]
    rows = [[name, *(median_and_tail(result[name]) for result in results)] for name in runtimes]
    print_table(["µs a sample, median / 99th", *(f"Chunks of {chunk:,}" for chunk in CHUNKS)], rows)
    for ours, theirs in (
        ("native", "onnxruntime"),
        ("native", "GPyTorch"),
        ("numpy", "GPyTorch"),
        ("onnx", "numpy"),
    ):
        ratio = np.median(results[0][theirs]) / np.median(results[0][ours])
        print(f"One sample a call, {ours} has {figure(ratio)} times the speed of {theirs}.")


def growth(folder: Path) -> None:
    rows = []
    for points, copies in ((16, 1), (32, 1), (64, 1), (128, 1), (32, 10)):
        runtimes, features, training_s = encoders(points, copies)
        medians = [figure(np.median(each)) for each in race_encoders(runtimes, features, 1).values()]
        walking_s = copies * sum(walk.duration_s for walk in trials("D01_*"))
        rows.append([points, figure(walking_s), figure(training_s), *medians])
    print_table(["Inducing points", "Walking, s", "Training, CPU s", *runtimes], rows)


def pushes_us(stages: tuple[str, ...] | None, chunk: int) -> dict[str, np.ndarray]:
    """Each back end takes the same stream, in turns. The first call, which loads the models, is left out."""
    life = busy_life(8 * chunk) if chunk > 100 else busy_life(4000, pattern="[DF]0[57]_*_R01.txt")
    chunks = [life[at : at + chunk] for at in range(0, len(life), chunk)]
    monitors = {backend: Monitor(backend=backend, stages=stages) for backend in BACKENDS}
    times_us: dict[str, list] = {backend: [] for backend in BACKENDS}
    for at in range(0, len(chunks), len(chunks) // 8):
        for backend, monitor in monitors.items():
            times_us[backend] += call_times_us(monitor.push, chunks[at : at + len(chunks) // 8])
    return {backend: np.array(found[1:]) / chunk for backend, found in times_us.items()}


def pipeline(folder: Path) -> None:
    rows, ratios = [], []
    for title, stages in (("Falls", STAGES), ("Every stage", None)):
        results = [pushes_us(stages, chunk) for chunk in CHUNKS]
        rows += [[title, b, *(median_and_tail(result[b]) for result in results)] for b in BACKENDS]
        ratios.append(figure(np.median(results[0]["numpy"]) / np.median(results[0]["native"])))
    print_table(["µs a sample, median / 99th", "Back end", *(f"Chunks of {c:,}" for c in CHUNKS)], rows)
    print("One sample a call, native has {} times numpy's speed for falls, and {} in all.".format(*ratios))


def restful_hour(hour: int) -> Samples:
    """Six minutes of `busy_life`, and then the last posture with a sensor's noise."""
    busy = busy_life(HOUR // 10, hour * HOUR // 10)
    up = busy.values[-RATE_HZ:, :3].mean(axis=0)
    still = np.append(up * GRAVITY_MPS2 / np.linalg.norm(up), (0, 0, 0))
    rest = still + np.random.default_rng(hour).normal(0, 0.02, (HOUR - len(busy), 6))
    return Samples((hour * HOUR + np.arange(HOUR)) / RATE_HZ, np.vstack((busy.values, rest)), busy.channels)


def replay(folder: Path) -> None:
    path, rows = folder / "long.csv", []
    lives = {"Always": lambda hour: busy_life(HOUR, hour * HOUR), "A tenth": restful_hour}
    for hours, moving in ((1, "Always"), (10, "Always"), (10, "A tenth")):
        write_plain_csv(path, ([lives[moving](hour)] for hour in range(hours)))
        # The host's load only ever adds time, so each is the least of three.
        load = functools.partial(np.loadtxt, path, delimiter=",", skiprows=1)
        loading_s = min(timeit.repeat(load, timer=time.process_time, number=1, repeat=3))
        for backend in ("native", "numpy"):
            command = (LATENTWALK, "replay", path, "--json", "--backend", backend)
            used_s, peak = min(cost(*command) for _ in range(3))
            figures = map(figure, (used_s, loading_s, used_s / loading_s, peak))
            rows.append([f"{hours} h", moving, backend, *figures])
    header = ["Plain CSV", "Moving", "Back end", "replay, CPU s", "numpy.loadtxt, CPU s", "Ratio", "Peak MB"]
    print_table(header, rows)


def live(folder: Path) -> None:
    """An emulated serial sensor that sends each sample by itself. Each minute holds walking and a fall."""
    stories = {"Simulated": at_50_hz(simulated_fall())}
    if DATA:
        values = np.concatenate(
            (trials("D01_*")[0].values[: 30 * RATE_HZ], trials("F01_*_R01.txt")[0].values)
        )
        stories["SisFall"] = Samples(np.arange(len(values)) / RATE_HZ, values, stories["Simulated"].channels)
    emulate = [LATENTWALK, "emulate", folder / "live.csv", "--loop", "--as", "witmotion+serial://?rate=50"]
    rows = []
    for backend, (name, story) in itertools.product(BACKENDS, stories.items()):
        write_plain_csv(folder / "live.csv", [[story]])
        with ExitStack() as stack:
            receiver = stack.enter_context(Receiver())
            sensor = stack.enter_context(
                subprocess.Popen(emulate, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
            )
            stack.callback(sensor.terminate)
            outputs = ("--webhook", receiver.url, "--heartbeat", receiver.url, "--cancel-window", 5)
            source, launch_s = sensor.stdout.readline().strip(), time.monotonic()
            run = stack.enter_context(
                Run(folder / f"{backend} {name}", "--source", source, "--backend", backend, *outputs)
            )
            wait_until(lambda run=run: run.status()["state"] == "monitoring")
            start_s, start_cpu_s = time.monotonic(), cpu_s(run.process.pid)
            time.sleep(LIVE_S)
            share = (cpu_s(run.process.pid) - start_cpu_s) / (time.monotonic() - start_s)
            assert any(body["type"] == "fall" for body in receiver.delivered)
            figures = (100 * share, peak_mb(run.process.pid), start_s - launch_s, start_cpu_s)
            rows.append([backend, name, *map(figure, figures)])
    print_table(
        ["Back end", "Signal", "% of a core", "Peak MB", "Launch to monitoring, s", "Of which CPU, s"], rows
    )


def gathering(folder: Path) -> None:
    """How late a warning comes under the live monitor's rule for gathering samples, on a simulated clock."""

    def wakes(samples: Samples, first: int) -> np.ndarray:
        rows, rest_s = [-1, first], 0.0
        while rows[-1] < len(samples):
            rest_s = rest_after(samples[rows[-2] + 1 : rows[-1] + 1], GATHER_S, rest_s)
            rows.append(rows[-1] + max(round(rest_s * RATE_HZ), 1))
        return np.array(rows[1:])

    def read(pattern: str) -> list[Samples]:
        return [
            at_50_hz(read_recording(p).sensor()) for p in sorted((data("sisfall") / "sisfall").glob(pattern))
        ]

    rows, falls = [], read("*/F*_R01.txt")
    for title, width in (("With a gyroscope", 6), ("Without", 3)):
        delays_ms = []
        for fall in (each.select(each.channels[:width]) for each in falls):
            warnings = [e for e in Monitor(stages=["falls"]).push(fall) if e.type == "fall_warning"]
            for warning, first in itertools.product(warnings[:1], range(0, 10, 2)):
                row, woken = fall.time_s.searchsorted(warning.time_s - 1e-6), wakes(fall, first)
                delays_ms.append((woken[woken.searchsorted(row)] - row) * 1000 / RATE_HZ)
        rows.append(
            [title, len(delays_ms) // 5, figure(np.mean(delays_ms)), *np.percentile(delays_ms, [90, 99, 100])]
        )
    print_table(["Delay of a warning, ms", "Falls", "Mean", "90th", "99th", "Most"], rows)


def size(folder: Path) -> None:
    def closure(requirements: list[str], extra: str = "") -> set[str]:
        found: set[str] = set()
        for need in map(Requirement, requirements):
            if not need.marker or need.marker.evaluate({"extra": extra}):
                for own in need.extras or [""]:
                    found |= {need.name} | closure(importlib.metadata.requires(need.name) or [], own)
        return found

    def megabytes(paths: object) -> float:
        return sum(path.stat().st_size for path in paths if path.is_file()) / 1e6

    site = install(copy_sources(folder / "source"), folder / "site") / "latentwalk"
    own, rows = megabytes(site.rglob("*")), []
    for name in ("latentwalk", "latentwalk[onnx]", "latentwalk[train]"):
        others = {importlib.metadata.distribution(n).name for n in closure([name])} - {"latentwalk"}
        files = (Path(file.locate()) for other in others for file in importlib.metadata.files(other))
        rows.append([name, figure(own + megabytes(files))])
    rows += [["latentwalk without its dependencies", figure(own)]]
    rows += [["The native back end within that", figure(megabytes(site.rglob("*.so")))]]
    print_table(["Install", "MB"], rows)


def cortex_m4(folder: Path) -> None:
    rows = []
    for placement in ("waist", "wrist", "pocket"):
        life = busy_life(len(Samples.join(trials("*_R01.txt"))))
        used = cortex_m4_cost(folder / placement, shipped_model(placement), life)
        names = ("flash_bytes", "ram_bytes", "stack_bytes", "mean_instructions", "most_instructions")
        rows.append([placement, *(f"{used[name]:,}" for name in names)])
    header = ["Model", "Flash, bytes", "RAM, bytes", "Of which stack", "Instructions a sample", "At most"]
    print_table(header, rows)


def in_scratch(section) -> None:
    print(f"{section.__name__}, at a load average of {os.getloadavg()[0]:.1f}\n", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        section(Path(scratch))


if __name__ == "__main__":
    print(f"{'SisFall' if DATA else 'Simulated'} signals. {library().__name__}, numpy {np.__version__}.")
    # An installed package has its bytecode, and a checkout may lack it.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    subprocess.run([LATENTWALK, "run", "--help"], capture_output=True, check=True)
    run_sections(mapping, growth, pipeline, replay, live, gathering, size, cortex_m4, call=in_scratch)
