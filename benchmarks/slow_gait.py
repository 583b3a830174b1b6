"""The figures in docs/gait-figures.md for slow walking and speed: python benchmarks/slow_gait.py [SECTION...]

Set MOBGAP_PYTHON to the Python of a virtual environment that has mobgap, and it is judged too.
"""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import product
from unittest import mock

import numpy as np
from gait import DATA, ask_mobgap, voisard
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares
from scipy.signal import find_peaks
from scipy.spatial.transform import Rotation
from sections import run_sections

from latentwalk.cli.output import print_table
from latentwalk.core.samples import ACC, GRAVITY_MPS2
from latentwalk.device import Model, Monitor, Samples
from latentwalk.device.activity.recogniser import label_samples
from latentwalk.device.gait import analyse_gait, step_length
from latentwalk.device.model import shipped_model
from latentwalk.device.walking import calibrate_walking
from latentwalk.evaluate.walks import judge_walk, pool_walks, reference_height_m, reference_walks
from latentwalk.firmware_bridge.files import find_recordings, read_recording
from latentwalk.firmware_bridge.simulation.wearer import TRIP_S, simulated_fall
from latentwalk.train.matching import Matches, match


@cache
def slow_trials():
    """The healthy walk of `semiogram` is also a trial of `voisard`, so it is left to that set."""
    return [
        read_recording(p) for p in find_recordings([DATA / "mobgap", DATA / "semiogram/multiple_sclerosis"])
    ]


def ours(trial, change=lambda samples: samples, **how):
    trial = replace(trial, sensors=tuple(map(change, trial.sensors)))
    return analyse_gait(trial, **{"height_m": reference_height_m(trial), **how}).to_dict()


def verdicts(trials, results):
    return [
        judge_walk(np.array(result["steps_s"]), result["bouts"], walk)
        for trial, result in zip(trials, results, strict=True)
        for walk in reference_walks(trial)
    ]


def show(title, rows):
    pooled = {name: pool_walks(own) for name, own in rows.items()}
    print_table(
        [title, *next(iter(pooled.values()))], [[name, *row.values()] for name, row in pooled.items()]
    )


def walks():
    """Each whole file, with no hint of where its walks are."""
    slow, healthy = slow_trials(), voisard("lb")
    for title, trials in (("slow and daily life", slow), ("voisard", healthy)):
        heights_m = [reference_height_m(trial) or step_length.ASSUMED_HEIGHT_M for trial in trials]
        methods = {
            "latentwalk": [ours(trial) for trial in trials],
            "  without the height": [ours(trial, height_m=None) for trial in trials],
            "  25 Hz, no gyroscope": [ours(trial, lambda s: s[::4].select(ACC)) for trial in trials],
            "the rhythm rule": [ours(trial, placement="pocket") for trial in trials],
            **ask_mobgap(trials, heights_m),
        }
        rows = {name: verdicts(trials, results) for name, results in methods.items()}
        show(title, rows)
        if trials is slow:
            sets = np.array([trial.dataset for trial in trials for _ in reference_walks(trial)])
            show(
                "by set",
                {
                    f"{s}, {name}": list(np.array(own)[sets == s])
                    for s in np.unique(sets)
                    for name, own in rows.items()
                },
            )
            each = [
                [
                    round(v.reference.speed_mps, 2),
                    round(v.speed_mps, 2),
                    round(v.true_cadence_spm),
                    round(v.cadence_spm),
                    v.strikes.reference,
                    v.strikes.found,
                    len(v.strikes.errors_s),
                ]
                for v in sorted(rows["latentwalk"], key=lambda verdict: verdict.reference.speed_mps)
            ]
            print_table(["m/s", "found", "steps/min", "found", "strikes", "found", "right"], each)


def in_slow_motion(samples, stretch, power):
    """Every swing takes `stretch` times as long, and shrinks by that to this power. There is no gyroscope."""
    acc = samples.columns(ACC)
    gravity = gaussian_filter1d(acc, samples.rate_hz, axis=0)
    values = gravity + (acc - gravity) / stretch**power + np.random.default_rng(0).normal(0, 0.02, acc.shape)
    return replace(samples.select(ACC), time_s=samples.time_s * stretch, values=values)


def slowed_to(cadence_spm, trial, power):
    """The trial's one sensor, and its one walk."""
    (walk,) = reference_walks(trial)
    stretch = 120 / np.median(walk.strikes_s[2:] - walk.strikes_s[:-2]) / cadence_spm
    times = {name: np.multiply(getattr(walk, name), stretch) for name in ("start_s", "end_s", "strikes_s")}
    turn_s = walk.turn_s and tuple(np.multiply(walk.turn_s, stretch))
    slower = replace(walk, **times, turn_s=turn_s, speed_mps=walk.speed_mps / stretch)
    return in_slow_motion(trial.sensor(), stretch, power), slower


def slowest():
    """Simulated: real walks in slow motion at 30 steps a minute. A power of 2 keeps the body's path."""
    rows = defaultdict(list)
    for name, trials in (("patient", slow_trials()[-2:]), ("voisard", voisard("lb"))):
        for power, trial in product((1, 2), trials):
            samples, walk = slowed_to(30, trial, power)
            found = ours(trial, lambda _, samples=samples: samples)
            rows[f"{name}, {power}"].append(judge_walk(np.array(found["steps_s"]), found["bouts"], walk))
    show("walks, power", rows)


def lengths():
    """The step length's two constants, fitted on everyone, and then without the person who is scored."""
    trials = [*slow_trials(), *voisard("lb")]
    truth = [(t.dataset, t.person, walk.speed_mps) for t in trials for walk in reference_walks(t)]
    sets, people, true_mps = map(np.array, zip(*truth, strict=True))

    @cache
    def errors_mps(*constants):
        with mock.patch.multiple(step_length, **dict(zip(("SCALE", "BRISK_STEP_S"), constants, strict=True))):
            return np.array([v.speed_mps for v in verdicts(trials, map(ours, trials))]) - true_mps

    # A linear model around the shipped constants, in logarithms, saves running the detector at each try.
    shipped = np.array([step_length.SCALE, step_length.BRISK_STEP_S])
    found = np.log(errors_mps(*shipped) + true_mps)
    slopes = (
        np.column_stack(
            [np.log(errors_mps(*shipped * np.exp(d)) + true_mps) - found for d in 0.02 * np.eye(2)]
        )
        / 0.02
    )
    weights = np.where(sets == "voisard", 0.6, 1.0) / np.sqrt(true_mps)

    def fitted(rows):
        def misses(shift):
            return ((np.exp(found + slopes @ shift) - true_mps) * weights)[rows]

        return shipped * np.exp(least_squares(misses, np.zeros(2), loss="soft_l1", f_scale=0.1).x)

    unseen = np.zeros(len(true_mps))
    for person in np.unique(people):
        unseen[people == person] = errors_mps(*fitted(people != person))[people == person]
    print("Fitted on everyone:", fitted(true_mps > 0).round(2), "Shipped:", shipped)
    groups = {"slow and daily life": sets != "voisard", "voisard": sets == "voisard"}
    rows = [
        [n, *(f"{np.abs(e[own]).mean():.3f}" for e in (errors_mps(*shipped), unseen))]
        for n, own in groups.items()
    ]
    print_table(["speed error, m/s", "shipped", "without the person"], rows)


def feet():
    """Speed from both feet. Nothing in it is fitted."""
    trials = voisard("lf")
    show("voisard", {"both feet": verdicts(trials, map(ours, trials))})


def latent():
    """Steps as turns of the cycle in the person's own latent space, with every advantage.

    The model is calibrated on the very walks, which are given, and the best phase is chosen by the reference.
    """
    rows = defaultdict(list)
    for trial in slow_trials():
        samples, own = trial.sensor(), reference_walks(trial)
        pieces = [samples.between(walk.start_s - 1, walk.end_s + 1) for walk in own]
        part, traces = calibrate_walking(shipped_model("waist").parts["walking"], *pieces), []
        Monitor(models=[Model({"walking": part})], stages=["walking"], on_trace=traces.append).push(samples)
        trace = Samples.join(traces)
        paths = [trace.between(walk.start_s - 0.25, walk.end_s + 0.25) for walk in own]
        points = np.vstack([path.values[:, :-2] for path in paths])
        plane = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][:2]
        tried = []
        for angle in np.linspace(0, 2 * np.pi, 24, endpoint=False):
            for prominence in (0.5, 1.0, 1.5, 2.0, 2.5):
                along = [path.values[:, :-2] @ ((np.cos(angle), np.sin(angle)) @ plane) for path in paths]
                tops = [find_peaks(x, prominence=prominence * x.std(), distance=15)[0] for x in along]
                found = zip(paths, tops, own, strict=True)
                tried.append(Matches.pooled([match(p.time_s[t], w.strikes_s, 0.25) for p, t, w in found]))
        rows[trial.dataset].append(max(tried, key=lambda matches: matches.summary()["f1"]))
    rows["both"] = [matches for own in rows.values() for matches in own]
    print_table(
        ["latent cycle", "F1"], [[name, Matches.pooled(own).summary()["f1"]] for name, own in rows.items()]
    )


def activity():
    """The share of each reference walk that the shipped activity model calls walking."""
    shares = defaultdict(list)
    for trial in slow_trials():
        samples = trial.sensor()
        labels = label_samples(shipped_model("waist").parts["activity"], samples)
        for walk in reference_walks(trial):
            shares[trial.dataset].append(
                labels[slice(*samples.time_s.searchsorted((walk.start_s, walk.end_s)))]
            )
    print_table(
        ["", "walking, %"],
        [[k, round(100 * np.mean(np.concatenate(v) == "walking"))] for k, v in shares.items()],
    )


def after_falls():
    """Getting up against sitting up. The second is one person's fall, spliced to sitting up in bed."""

    def recovers(samples):
        monitor = Monitor(stages=["falls"])
        told = [event.type for event in monitor.push(samples) + monitor.finish()]
        return ["recovery" in told] * ("fall" in told)

    rows = defaultdict(list)
    for trial in map(read_recording, sorted(DATA.glob("fallalld/**/*_A1??_*_A.dat"))):
        gets_up = int(trial.activity[1:]) in (102, 104, 106, 108, 110, *range(116, 130, 2))
        rows["FallAllD, gets up" if gets_up else "FallAllD, stays down"] += recovers(trial.sensor())
    for path in sorted(DATA.glob("sisfall/SA*/D1[23]_*_R01.txt")):
        bed, fall = (read_recording(p).sensor().values for p in (path, path.with_name(f"F11{path.name[3:]}")))
        landed, middle = np.linalg.norm(fall[:, :3], axis=1).argmax() + 800, len(bed) // 2
        lying, sitting = (
            np.tile(own.mean(axis=0), (3000, 1)) for own in (bed[middle - 100 : middle], bed[-50:])
        )
        values = np.vstack((fall[:landed], lying, bed[middle:], sitting))
        rows["SisFall, sits up"] += recovers(Samples.imu(np.arange(len(values)) / 200, *np.hsplit(values, 2)))
    print_table(["", "falls", "recovery"], [[name, len(own), sum(own)] for name, own in rows.items()])


def walking_off():
    """A simulated fall and a rise too slow to feel, then 40 s of the patient's walk, from every 8 s of it."""
    fall = simulated_fall().between(0, TRIP_S[1] + 3).columns(ACC)
    angles = np.linspace(np.arctan2(fall[-1, 0], fall[-1, 2]), 0, 400)
    rise = GRAVITY_MPS2 * np.column_stack((np.sin(angles), 0 * angles, np.cos(angles)))
    rows = defaultdict(list)
    for trial in slow_trials()[-2:]:
        paces = {
            "as recorded": (trial.sensor(), *reference_walks(trial)),
            "30 a minute": slowed_to(30, trial, 1),
        }
        for name, (samples, walk) in paces.items():
            for start_s in np.arange(walk.start_s, walk.end_s - 40, 8):
                time_s = start_s + np.arange(4000) / 100
                acc = np.column_stack([np.interp(time_s, samples.time_s, a) for a in samples.columns(ACC).T])
                upright = Rotation.align_vectors([0, 0, 1], acc.mean(axis=0))[0].apply(acc)
                values = np.vstack((fall, rise, upright))
                events = Monitor(stages=["falls"]).push(Samples.imu(np.arange(len(values)) / 100, values))
                told = [event.details.get("outcome", event.type) for event in events]
                rows[name].append((1, "up" in told, "recovery" in told))
    print_table(["", "falls", "up", "recovery"], [[name, *np.sum(own, axis=0)] for name, own in rows.items()])


if __name__ == "__main__":
    run_sections(walks, slowest, lengths, feet, latent, activity, after_falls, walking_off)
