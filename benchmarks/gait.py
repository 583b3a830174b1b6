"""The figures in docs/gait.md, on the public data sets: python benchmarks/gait.py [SECTION...]

Set MOBGAP_PYTHON to the Python of a virtual environment that has mobgap, and it is judged too.
"""

import itertools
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
from unittest import mock

import numpy as np
from scipy.spatial.transform import Rotation
from sections import data, run_sections

from latentwalk.cli.output import print_table
from latentwalk.core.recording import Recording
from latentwalk.core.samples import ACC
from latentwalk.device import Monitor, Samples
from latentwalk.device.gait import analyse_gait, waist
from latentwalk.device.signal.filters import runs
from latentwalk.evaluate.strikes import Verdict, judge, pool, reference_of
from latentwalk.firmware_bridge.files import ReadOptions, find_recordings, read_recording

DATA = data()
GRID = {"SPACING": (0.5, 0.55, 0.62), "FAINT_SHARE": (0.05, 0.1, 0.2), "FAINT_LATEST": (1.2, 1.4, 1.6)}


def strikes() -> None:
    """Voisard: each whole file against every reference strike, with no hint of where the walk is."""
    backs, random = voisard("lb"), np.random.default_rng(0)

    def remounted(samples: Samples) -> Samples:
        turned = samples.values.reshape(-1, 3) @ Rotation.random(None, random).as_matrix()
        return replace(samples, values=turned.reshape(-1, 6))

    rows = {
        "lower back": verdicts(backs),
        "  constants chosen without the person": without_the_person(backs),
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


def without_the_person(trials: Sequence[Recording]) -> list[Verdict]:
    """Each person is judged with the constants in GRID that are best for the others."""
    tried = []
    for values in itertools.product(*GRID.values()):
        with mock.patch.multiple(waist, **dict(zip(GRID, values, strict=True))):
            tried.append(verdicts(trials))
    chosen = []
    for index, trial in enumerate(trials):
        others = [other.person != trial.person for other in trials]
        scores = [pool(list(itertools.compress(own, others)))["f1"] for own in tried]
        chosen.append(tried[int(np.argmax(scores))][index])
    return chosen


def mobgap(trials: Sequence[Recording]) -> Mapping[str, list[Verdict]]:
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
        methods = json.loads(subprocess.check_output([python, "-I", script, f"{folder}/trials.npz"]))
    references = [reference_of(trial) for trial in trials]
    return {
        f"mobgap {name}": [
            judge(found_s, reference.cadence_spm(found_s), reference)
            for found_s, reference in zip(map(np.sort, every), references, strict=True)
        ]
        for name, every in methods.items()
    }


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


def voisard(code: str) -> list[Recording]:
    return [read_recording(path) for path in sorted((DATA / "voisard").glob(f"*_{code}.txt"))]


if __name__ == "__main__":
    run_sections(strikes, turns, rest, patients, cost)
