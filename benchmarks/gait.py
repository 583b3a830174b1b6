"""The figures in docs/gait-figures.md for ordinary walking: python benchmarks/gait.py [SECTION...]

Set MOBGAP_PYTHON to the Python of a virtual environment that has mobgap, and it is judged too.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import timing
from scipy.spatial.transform import Rotation
from sections import data, run_sections

from latentwalk.cli.output import print_table
from latentwalk.core.recording import Recording
from latentwalk.core.samples import ACC, GRAVITY_MPS2
from latentwalk.device import Monitor, Samples
from latentwalk.device.gait import analyse_gait
from latentwalk.device.signal.filters import runs
from latentwalk.evaluate.strikes import Verdict, judge, pool, reference_of
from latentwalk.firmware_bridge.files import ReadOptions, find_recordings, read_recording

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import LATENTWALK, loggers

DATA = data()


def strikes() -> None:
    """Voisard: each whole file against every reference strike, with no hint of where the walk is."""
    backs, random = voisard("lb"), np.random.default_rng(0)

    def remounted(samples: Samples) -> Samples:
        turned = samples.values.reshape(-1, 3) @ Rotation.random(None, random).as_matrix()
        return replace(samples, values=turned.reshape(-1, 6))

    rows = {
        "lower back": verdicts(backs),
        "  random mounting": verdicts(backs, remounted),
        "  25 Hz, no gyroscope": verdicts(backs, lambda samples: samples[::4].select(ACC)),
        "both feet": verdicts(voisard("lf")),
        "  no gyroscope": verdicts(voisard("lf"), lambda samples: samples.select(ACC)),
        **mobgap(backs),
    }
    pooled = {name: pool(own) for name, own in rows.items()}
    print_table(["Voisard", *pooled["lower back"]], [[name, *row.values()] for name, row in pooled.items()])


def verdicts(
    trials: Sequence[Recording], change: Callable[[Samples], Samples] = lambda s: s
) -> list[Verdict]:
    analyses = (analyse_gait(replace(trial, sensors=tuple(map(change, trial.sensors)))) for trial in trials)
    return [
        judge(found.steps_s, found.to_dict()["cadence_spm"], reference_of(trial))
        for trial, found in zip(trials, analyses, strict=True)
    ]


def mobgap(trials: Sequence[Recording]) -> Mapping[str, list[Verdict]]:
    references = [reference_of(trial) for trial in trials]
    return {
        f"mobgap {name}": [
            judge(found_s, reference.cadence_spm(found_s), reference)
            for found_s, reference in zip(map(np.sort, every), references, strict=True)
        ]
        for name, every in ask_mobgap(trials).items()
    }


def ask_mobgap(trials: Sequence[Recording], heights_m: Sequence[float] = ()) -> dict:
    """What mobgap_strikes.py prints. Empty without MOBGAP_PYTHON."""
    python = os.environ.get("MOBGAP_PYTHON")
    if not python:
        print("MOBGAP_PYTHON is not set, so mobgap is left out.", file=sys.stderr)
        return {}
    evened = []
    for (samples,) in (trial.sensors for trial in trials):
        time_s = np.arange(0, samples.time_s[-1], 0.01)
        evened.append(np.column_stack([np.interp(time_s, samples.time_s, axis) for axis in samples.values.T]))
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/trials.npz", *evened)
        script = Path(__file__).with_name("mobgap_strikes.py")
        command = [python, "-I", "-W", "ignore", script, f"{folder}/trials.npz", *map(str, heights_m)]
        return json.loads(subprocess.check_output(command), parse_constant=lambda _nan: None)


def turns() -> None:
    """Voisard's one marked U-turn a trial."""
    rows = []
    for code, name in (("lb", "lower back"), ("lf", "both feet")):
        trials, angles_deg = voisard(code), []
        for trial in trials:
            ((start_s, end_s),) = reference_of(trial).turns_s
            own = [t for t in analyse_gait(trial).turns if t.start_s < end_s and t.time_s > start_s]
            angles_deg += [abs(sum(turn.angle_deg for turn in own))] * bool(own)
        off_deg = np.abs(np.array(angles_deg) - 180).mean()
        rows.append([name, f"{len(angles_deg)} of {len(trials)}", f"{off_deg:.0f}"])
    print_table(["U-turns", "found", "mean distance from 180, degrees"], rows)


def rest() -> None:
    """HAPT, a phone at the waist, in whole sessions: the steps that fall in each labelled activity."""
    seconds, steps = Counter[str](), Counter[str]()
    for session in map(read_recording, find_recordings([DATA / "hapt"])):
        samples, steps_s = session.sensor(), analyse_gait(session).steps_s
        for name in set(samples.labels.tolist()) - {""}:
            for start_s, end_s in samples.time_s[runs(samples.labels == name) - (0, 1)]:
                kind = "changing posture" if "_to_" in name else name
                seconds[kind] += end_s - start_s
                steps[kind] += int(((steps_s >= start_s) & (steps_s <= end_s)).sum())
    rows = [[k, f"{s / 60:.1f}", steps[k], f"{60 * steps[k] / s:.2f}"] for k, s in sorted(seconds.items())]
    print_table(["HAPT", "minutes", "steps", "steps a minute"], rows)


def patients() -> None:
    """Truong, both feet: step count and stride time against the marked foot movements."""
    errors = defaultdict(list)
    for path in find_recordings([DATA / "truong"]):
        trial = read_recording(path, ReadOptions(needs_gravity=False))
        ends_s = [s.time_s[runs(s.labels == "moving")[:, 1] - 1] for s in trial.sensors]
        found, stride_s = analyse_gait(trial).to_dict(), np.median(np.concatenate(list(map(np.diff, ends_s))))
        errors[trial.activity].append(
            (found["steps"] / sum(map(len, ends_s)), found["stride_time_s"] / stride_s)
        )
    rows = [
        [k, len(own), *np.round(100 * np.abs(np.array(own) - 1).mean(axis=0), 1)] for k, own in errors.items()
    ]
    print_table(["Truong", "people", "step count error, %", "stride time error, %"], rows)


def cost() -> None:
    """CPU time of the gait stage, with the shipped unsteadiness model, at 50 Hz."""
    rows = []
    for name, file in (("walking", "D01_SA01_R01.txt"), ("sitting and standing", "D07_SA01_R01.txt")):
        values = read_recording(DATA / "sisfall/SA01" / file).sensor().values[::4]
        for way, seconds, size in (("replay", 7200, 30_000), ("live", 600, 50)):
            rows_n = 50 * seconds
            samples = Samples.imu(np.arange(rows_n) / 50, *np.hsplit(np.resize(values, (rows_n, 6)), 2))
            monitor, start_s = Monitor(stages=["gait"]), time.process_time()
            for first in range(0, rows_n, size):
                monitor.push(samples[first : first + size])
            spent_s = time.process_time() - start_s
            rows.append([name, way, f"{1e6 * spent_s / rows_n:.2f}", f"{100 * spent_s / seconds:.3f}"])
    print_table(["motion", "way", "µs a sample", "% of a core"], rows)


def week() -> None:
    """A week of an Axivity AX3 at 100 Hz, through each command. Its wearer walks for eight hours a day."""
    walk_g = read_recording(DATA / "sisfall/SA01/D01_SA01_R01.txt").sensor().columns(ACC)[::2] / GRAVITY_MPS2
    hour_g = np.random.default_rng(0).normal(walk_g.mean(axis=0), 0.003, (12, 30_000, 3))
    hour_g[:, :10_000] = np.resize(walk_g, (10_000, 3))
    layout, scales, payloads = loggers.cwa_payloads(hour_g.reshape(-1, 3), None)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "week.cwa")).open("wb") as file:
            file.write(loggers.cwa_header(ax6=False))
            file.writelines(loggers.cwa_blocks(layout, scales, (p for _ in range(168) for p in payloads)))
        for command in (("gait", "--json"), ("report", "--out", f"{folder}/week.html")):
            rows.append([command[0], *map(round, timing.cost(LATENTWALK, *command, path))])
    print_table(["a week", "CPU s", "peak MB"], rows)


def voisard(code: str) -> list[Recording]:
    return [read_recording(path) for path in sorted((DATA / "voisard").glob(f"*_{code}.txt"))]


if __name__ == "__main__":
    run_sections(strikes, turns, rest, patients, cost, week)
