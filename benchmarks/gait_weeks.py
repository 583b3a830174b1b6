"""The figures in docs/gait-figures.md for change over weeks: python benchmarks/gait_weeks.py [SECTION...]

The walks are real, and go through the real gait code. The calendar is simulated: no data set covers weeks.
"""

from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
from gait import DATA, voisard
from sections import run_sections

from latentwalk.cli.output import print_table
from latentwalk.core.recording import Recording
from latentwalk.core.samples import ACC
from latentwalk.device.gait import analyse_gait
from latentwalk.device.signal.filters import runs
from latentwalk.firmware_bridge.files import find_recordings, read_recording
from latentwalk.service.gait_days import Walked, day_of
from latentwalk.service.gait_weeks import lasting_changes, weeks_of

MONDAY = date(2026, 1, 5)
#: Of each figure's logarithm from day to day, at a scatter of 1. Half of a day's mood lasts into the next.
SCATTER = {"speed_mps": 0.05, "cadence_spm": 0.025, "stride_time_cv_percent": 0.15, "walking_s": 0.25}
MOOD_KEPT = 0.5


@cache
def visits():
    """For each person, their two recordings, each as its level walks."""
    people = defaultdict(list)
    for trial in voisard("lb"):
        people["voisard", trial.person].append([trial.sensor()])
    for session in map(read_recording, find_recordings([DATA / "hapt"])):
        samples = session.sensor()
        people["hapt", session.person].append([samples[a:b] for a, b in runs(samples.labels == "walking")])
    return {person: own[:2] for person, own in people.items() if len(own) > 1 and all(own[:2])}


def measured(walks, stretch=1.0):
    """The same path, walked `stretch` times more slowly. Its swings shrink by the square of that."""
    bouts = []
    for samples in walks:
        acc = samples.columns(ACC)
        slowed = acc.mean(axis=0) + (acc - acc.mean(axis=0)) / stretch**2
        changed = replace(samples.select(ACC), time_s=samples.time_s * stretch, values=slowed)
        bouts += analyse_gait(Recording((changed,))).to_dict()["bouts"]
    return day_of(MONDAY, 16 * 3600.0, list(map(Walked.of, bouts)))


def changes_in(usual_days, scatter, random):
    """`usual_days` gives each day's figures before its mood."""
    days, mood = [], random.standard_normal(len(SCATTER))
    for index, day in enumerate(usual_days):
        mood = MOOD_KEPT * mood + np.sqrt(1 - MOOD_KEPT**2) * random.standard_normal(len(SCATTER))
        factors = dict(zip(SCATTER, np.exp(scatter * mood * list(SCATTER.values())), strict=True))
        figures = {
            name: value * factors[name] for name, value in {**day.figures, "walking_s": 3000.0}.items()
        }
        days.append(replace(day, date=MONDAY + timedelta(index), figures=figures))
    return list(lasting_changes(weeks_of(days), days[-1].date + timedelta(1)))


def repeated():
    """Each person's first recording stands for two weeks, and their second for the next three."""
    rows = []
    for dataset in ("voisard", "hapt"):
        pairs = [list(map(measured, own)) for person, own in visits().items() if person[0] == dataset]
        told = [
            changes_in([a] * 14 + [b] * 21, 1.0, np.random.default_rng(n)) for n, (a, b) in enumerate(pairs)
        ]
        speeds = [100 * abs(b.figures["speed_mps"] / a.figures["speed_mps"] - 1) for a, b in pairs]
        distances = [second.place.distance_from(first.place) for first, second in pairs]
        figures = np.round([np.median(speeds), max(speeds), np.median(distances), max(distances)], 2)
        rows.append([dataset, len(pairs), sum(map(bool, told)), *figures])
    print_table(
        ["", "people", "told of a change", "speeds differ, %", "most", "latent distance", "most"], rows
    )
    first, later = (
        measured([read_recording(path).sensor()])
        for path in sorted((DATA / "semiogram/multiple_sclerosis").glob("*_lb.txt"))
    )
    told = changes_in([first] * 14 + [later] * 21, 1.0, np.random.default_rng(0))
    print(
        f"Multiple sclerosis, six months apart: latent distance {later.place.distance_from(first.place):.2f}."
    )
    print(*(change.message for change in told), sep="\n")


def false_changes():
    """Ten years each. Each day is one of the person's two recordings, at random, with a simulated mood."""
    random, pairs, rows = (
        np.random.default_rng(0),
        [list(map(measured, own)) for own in visits().values()],
        [],
    )
    for scatter in (0.0, 1.0, 2.0):
        years = [[pair[i] for i in random.integers(2, size=364)] for pair in pairs for _ in range(10)]
        rows.append(
            [
                f"{5 * scatter:.0f}%",
                len(years),
                f"{np.mean([len(changes_in(y, scatter, random)) for y in years]):.2f}",
            ]
        )
    print_table(["day-to-day scatter of speed", "years", "false changes a year"], rows)


def smallest_change():
    """From the fifth week each walk is slowed. Found means told within four weeks."""
    random, rows = np.random.default_rng(0), []
    before = [list(map(measured, own)) for own in visits().values()]
    for slower in (0.04, 0.06, 0.08, 0.10, 0.15, 0.20):
        after = [[measured(walks, 1 / (1 - slower)) for walks in own] for own in visits().values()]
        pairs = list(zip(before, after, strict=True))
        read = np.median([b[0].figures["speed_mps"] / a[0].figures["speed_mps"] for a, b in pairs])
        moved = np.median([b[0].place.distance_from(a[0].place) for a, b in pairs])
        row = [f"{slower:.0%}", f"{1 - read:.0%}", f"{moved:.2f}"]
        for scatter in (1.0, 2.0):
            counts = np.array([
                len(changes_in([own[random.integers(2)] for own in [a] * 28 + [b] * 28], scatter, random))
                for a, b in pairs * 10
            ])  # fmt: skip
            row.append(f"{np.mean(counts > 0):.0%}")
        rows.append(row)
    print_table(["slower by", "read as", "latent distance", "found at 5% scatter", "at 10%"], rows)


if __name__ == "__main__":
    run_sections(repeated, false_changes, smallest_change)
