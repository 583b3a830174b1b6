"""The figures in docs/method-figures.md: python benchmarks/segmentation.py [SECTION...]"""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sections import data, run_sections
from sklearn.manifold import Isomap as ExactIsomap

from latentwalk.cli.output import print_table
from latentwalk.core.recording import Recording
from latentwalk.device import Model, Monitor
from latentwalk.device.segmentation import segment
from latentwalk.device.segmentation.extrema import similarity_errors_s
from latentwalk.device.segmentation.isomap import NEIGHBOUR_SHARE, Isomap
from latentwalk.device.signal.filters import runs
from latentwalk.firmware_bridge.files import ReadOptions, find_recordings, read_recording
from latentwalk.train.matching import Matches, match
from latentwalk.train.segmentation import fit_segmentation

DATA = data()
SLOW_STRIDE_S = 1.4


def similarity() -> None:
    """Bandai: the paper's Table 2, for the knees and ankles. Chance is the same points, at random times."""
    random, rows = np.random.default_rng(0), defaultdict(list)
    for clip in load("bandai"):
        legs = segment(clip)[0]
        pooled = [point for points in legs.joint_extrema.values() for point in points]
        shifted = [p._replace(time_s=random.uniform(0, legs.time_s[-1])) for p in legs.extrema * 20]
        errors_s = np.array([legs.similarity_error_s, similarity_errors_s(shifted, pooled).mean()])
        for style in (clip.activity.split()[1], "~all"):
            rows[style].append((legs.period_s, *(100 * errors_s / legs.period_s)))
    table = [
        [style.strip("~"), len(own), *np.mean(own, axis=0).round(2), np.max(own, axis=0)[1].round(2)]
        for style, own in sorted(rows.items())
    ]
    print_table(["Bandai", "clips", "period, s", "error, %", "by chance, %", "worst clip, %"], table)


def impaired() -> None:
    """Truong, the gyroscopes of both feet: against the data set's marked foot movements."""
    rows = defaultdict(list)
    for trial in load("truong"):
        (legs,) = segment(trial)
        moving_s = [s.time_s[runs(s.labels == "moving") - (0, 1)] for s in trial.sensors]
        stride_s = np.median(np.concatenate([np.diff(own[:, 1]) for own in moving_s]))
        every_s = np.concatenate(moving_s)
        walking = (legs.time_s >= every_s.min()) & (legs.time_s <= every_s.max())
        shares = (
            legs.period_s / stride_s - 1,
            len(legs.extrema) / len(every_s) - 1,
            np.mean(legs.active == walking),
        )
        for group in (trial.activity, *[f"stride over {SLOW_STRIDE_S} s"] * bool(stride_s > SLOW_STRIDE_S)):
            rows[group].append(100 * np.abs(shares))
    table = [
        [group, len(own), *np.mean(own, axis=0).round(1), np.max(own, axis=0)[0].round(1)]
        for group, own in sorted(rows.items())
    ]
    names = ["period error, %", "extrema against steps, % off", "active or still, % right", "worst period, %"]
    print_table(["Truong", "people", *names], table)


def hour() -> None:
    """An hour of both feet at 100 Hz, from Truong end to end, and landmarks against exact Isomap."""
    trials, count = load("truong"), 360_000
    feet = []
    for index, foot in enumerate(trials[0].sensors):
        values = np.resize(np.concatenate([trial.sensors[index].values for trial in trials]), (count, 6))
        feet.append(replace(foot, time_s=np.arange(count) / 100, values=values, labels=None))
    start_s = time.process_time()
    (legs,) = segment(Recording(tuple(feet)))
    rows = [
        ["an hour, from samples to intervals", len(legs.poses), f"{time.process_time() - start_s:.1f}", ""]
    ]
    poses, curves = legs.poses[legs.active][:2000], []
    exact = ExactIsomap(n_neighbors=round(NEIGHBOUR_SHARE * len(poses)), n_components=1)
    for name, embed in (
        ("exact Isomap (scikit-learn)", exact.fit_transform),
        ("landmark Isomap", lambda points: Isomap.fit(points).embed(points)),
    ):
        start_s = time.process_time()
        curves.append(embed(poses).ravel())
        likeness = abs(np.corrcoef(curves[0], curves[-1])[0, 1])
        rows.append([name, len(poses), f"{time.process_time() - start_s:.1f}", f"{likeness:.4f}"])
    print_table(["", "frames", "CPU time, s", "correlation with exact"], rows)


def online() -> None:
    """The learned mapping, as a stream, on an unseen style or person: against offline Isomap."""
    clips, trials = load("bandai"), load("truong")
    styles = [clip.activity.split()[1] for clip in clips]
    rows = [
        ["Bandai, unseen style", *held_out(clips, styles)],
        ["Truong, unseen people", *held_out(trials, [index % 3 for index in range(len(trials))])],
    ]
    print_table(["", "F1", "mean error, ms", "period error, %", "median delay, s"], rows)


def held_out(recordings: Sequence[Recording], folds: Sequence[object]) -> list[object]:
    matches, periods, delays_s = [], [], []
    for fold in sorted(set(folds), key=str):
        training = [r for r, own in zip(recordings, folds, strict=True) if own != fold]
        model = Model({"segmentation": fit_segmentation(training)})
        for recording in (r for r, own in zip(recordings, folds, strict=True) if own == fold):
            monitor = Monitor(models=[model], stages=["segmentation"], options={"steps": True})
            events = [
                e for e in monitor.push(*recording.sensors) + monitor.finish() if e.details["group"] == "legs"
            ]
            points = [event for event in events if event.type == "segment_point"]
            found_s, offline = np.array([e.details["point_time_s"] for e in points]), segment(recording)[0]
            matches.append(match(found_s, np.array([point.time_s for point in offline.extrema])))
            cycles_s = [e.details["period_s"] for e in points if e.details["period_s"]]
            periods.append(abs(np.median(cycles_s or [0]) / offline.period_s - 1))
            delays_s += [e.time_s - e.details["point_time_s"] for e in points]
    summary = Matches.pooled(matches).summary()
    return [
        summary["f1"],
        summary["mean_error_ms"],
        f"{100 * np.mean(periods):.1f}",
        f"{np.median(delays_s):.2f}",
    ]


def load(dataset: str) -> list[Recording]:
    return [
        read_recording(path, ReadOptions(needs_gravity=False)) for path in find_recordings([DATA / dataset])
    ]


if __name__ == "__main__":
    run_sections(similarity, impaired, hour, online)
