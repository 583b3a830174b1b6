"""The figures in docs/method-figures.md: python benchmarks/walking.py [SECTION...]"""

import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from sections import data, run_sections

from latentwalk.cli.output import print_table
from latentwalk.core.recording import Recording
from latentwalk.device import LatentwalkError
from latentwalk.device.walking import calibrate_walking
from latentwalk.evaluate.walking.experiments import classify_person, score_person
from latentwalk.evaluate.walking.novelty import Figures, between, mark_trials, over_people, split_trials
from latentwalk.firmware_bridge.files import find_recordings, read_recording
from latentwalk.train.recipes.walking import STEPS, walks_by_placement
from latentwalk.train.walking import PRESETS, WalkingSettings, fit_walking

DATA = data()
FOLDS = 2


def personal() -> None:
    """SisFall, a model for each person from their first 60 s of D01 and of D02."""
    for preset, settings in PRESETS.items():
        show(f"SisFall, {preset}", [score_person(person, settings) for person in sisfall()])


def paper() -> None:
    """UMAFall's wrist and pocket together, in the paper's set-up and in the default one."""
    people = with_sensors(people_in("umafall"), ("wrist", "pocket"))
    for preset, settings in PRESETS.items():
        results = []
        for person in people:
            try:
                results.append(score_person(person, settings))
            except LatentwalkError as error:
                print(f"{person[0].person} is left out. {error}", file=sys.stderr)
        show(f"UMAFall wrist + pocket, {preset}", results)


def classes() -> None:
    """The paper's Table 2 on HAPT."""
    names = ("walking", "standing", "laying")
    show("HAPT, paper", [classify_person(person, names, PRESETS["paper"]) for person in people_in("hapt")])


def shipped() -> None:
    """The shipped models' recipe on people whom it has not seen, before and after calibration."""
    walks = walks_by_placement(DATA)
    tests = {
        "waist": sisfall(),
        "wrist": people_in("weda_fall"),
        "pocket": with_sensors(people_in("umafall"), ("pocket",)),
    }
    for placement, people in tests.items():
        named = [((person[0].dataset, person[0].person), split_trials(person)) for person in people]
        results = []
        for fold in range(FOLDS):
            unseen = dict(named[fold::FOLDS])
            others = [walk for walk in walks[placement] if (walk.dataset, walk.person) not in unseen]
            part = fit_walking(others, WalkingSettings(placement=placement, steps=STEPS))
            for (_, name), trials in unseen.items():
                try:
                    parts = {"general": part, "calibrated": calibrate_walking(part, *trials.training)}
                except LatentwalkError as error:
                    print(f"{name} is left out. {error}", file=sys.stderr)
                    continue
                results.append({kind: mark_trials(each, trials) for kind, each in parts.items()})
        show(placement, results)


def cost() -> None:
    """CPU time of training against the amount of walking."""
    walks = [read_recording(path) for path in sorted((DATA / "sisfall").glob("SA*/D0[12]_*"))]
    rows = []
    for minutes in (2, 8, 16):
        start_s = time.process_time()
        fit_walking([between(walk, 0, 60) for walk in walks[:minutes]])
        rows.append([f"{minutes} min", f"{time.process_time() - start_s:.1f} s"])
    print_table(["walking", "CPU time"], rows)


def sisfall() -> Iterable[list[Recording]]:
    """One person at a time, to save memory: every fall, and the first trial of all else."""
    for folder in sorted((DATA / "sisfall").glob("S[AE]*")):
        paths = [path for path in sorted(folder.glob("*.txt")) if path.name[0] == "F" or "R01" in path.name]
        yield [read_recording(path) for path in paths]


def people_in(dataset: str) -> list[list[Recording]]:
    people = defaultdict(list)
    for recording in map(read_recording, find_recordings([DATA / dataset])):
        people[recording.person].append(recording)
    return list(people.values())


def with_sensors(people: Iterable[Sequence[Recording]], names: Sequence[str]) -> list[list[Recording]]:
    """The trials that have all of these sensors, with those alone."""
    return [
        [
            replace(trial, sensors=tuple(map(trial.sensor, names)))
            for trial in person
            if {samples.sensor for samples in trial.sensors} >= set(names)
        ]
        for person in people
    ]


def show(title: str, people: Sequence[Mapping[str, Figures]]) -> None:
    means = over_people(people)
    columns = list(next(iter(means.values())))
    rows = [[name, *("-" if v is None else f"{v:.3f}" for v in row.values())] for name, row in means.items()]
    print_table([f"{title}, {len(people)} people", *columns], rows)
    print(flush=True)


if __name__ == "__main__":
    run_sections(personal, paper, classes, shipped, cost)
