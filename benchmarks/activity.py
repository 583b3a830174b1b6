"""The figures in docs/method-figures.md: python benchmarks/activity.py [SECTION...]"""

import math
import sys
import time
from collections.abc import Iterable, Sequence

import numpy as np
from sections import data, run_sections

from latentwalk.cli.output import print_table
from latentwalk.core.recording import Recording
from latentwalk.device.activity.recogniser import label_samples
from latentwalk.device.model import Part, shipped_model
from latentwalk.evaluate.activity.cross_validation import fit_folds, score
from latentwalk.firmware_bridge.files import find_recordings, read_recording
from latentwalk.train.activity import METHODS, ActivitySettings, fit_activity
from latentwalk.train.recipes.walker import simulated_people

DATA = data()
PAPER_TOLERANCE_S = 0.5
UNSEEN_PEOPLE = range(4000, 4010)

Cases = Sequence[tuple[str, Recording, Part]]


def hapt() -> None:
    """Every method on the same two folds of seven people."""
    unsupervised = {"transitions": "sticky", "states": 24, "matching_s": 10.0}
    methods = {
        "window-crf": ActivitySettings(),
        "crf": ActivitySettings(method="crf"),
        "hmm": ActivitySettings(method="hmm"),
        "hmm, learned transitions": ActivitySettings(method="hmm", transitions="learned"),
        "hmm-em, 12 states": ActivitySettings(method="hmm-em", transitions="sticky"),
        "hmm-gibbs, 12 states": ActivitySettings(method="hmm-gibbs", transitions="sticky"),
        "hmm-em, 24 states, 10 s a label": ActivitySettings(method="hmm-em", **unsupervised),
        "hmm-gibbs, 24 states, 10 s a label": ActivitySettings(method="hmm-gibbs", **unsupervised),
    }
    recordings = read("hapt")
    compare("HAPT", ((name, list(fit_folds(recordings, each, 2))) for name, each in methods.items()))


def walker_imu() -> None:
    """Idle, step and motion: each label's earlier half teaches, and its later half is scored."""
    windows = {(w.activity, w.epoch_s): w for w in read("walker_imu/extracted_steps") if not w.is_fall}
    earlier, later = [], []
    for label in ("idle", "step", "motion"):
        own = [windows[key] for key in sorted(windows) if key[0] == label]
        earlier, later = earlier + own[: len(own) // 2], later + own[len(own) // 2 :]
    # Windows of different labels overlap, too.
    taught_s = np.array([window.epoch_s for window in earlier])
    later = [window for window in later if np.abs(taught_s - window.epoch_s).min() > 2.0]
    truth = np.array([window.activity for window in later])
    rows = []
    for method in ("window-crf", "crf", "hmm"):
        part = fit_activity(earlier, ActivitySettings(method=method))
        labels = [label_samples(part, window.sensor()) for window in later]
        right = np.array([own[-1] for own in labels]) == truth
        each_sample = np.mean([np.mean(own == label) for own, label in zip(labels, truth, strict=True)])
        recalls = [right[truth == label].mean() for label in ("idle", "step", "motion")]
        rows.append([method, *map(percent, (right.mean(), *recalls, each_sample))])
    title = f"walker_imu, {len(earlier)} + {len(later)} windows"
    print_table([title, "windows", "idle", "step", "motion", "samples"], rows)


def starter() -> None:
    """The shipped walker model on simulated people whom it has not met."""
    part = shipped_model("walker").parts["activity"]
    compare("simulated", [("starter model", [(r.person, r, part) for r in simulated_people(UNSEEN_PEOPLE)])])


def simulated() -> None:
    """An hour of ten simulated people teaches, and ten others are scored."""
    teaching, unseen = simulated_people(range(3000, 3010)), simulated_people(UNSEEN_PEOPLE)
    methods = {name: ActivitySettings(method=name) for name in METHODS}
    methods["hmm, normalised loads"] = ActivitySettings(method="hmm", view="normalised")

    def parts() -> Iterable[tuple[str, Part]]:
        for name, settings in methods.items():
            start_s = time.process_time()
            part = fit_activity(teaching, settings)
            print(f"{name} fits an hour in {time.process_time() - start_s:.1f} s of CPU.", file=sys.stderr)
            yield name, part

    compare("simulated", ((name, [(r.person, r, part) for r in unseen]) for name, part in parts()))


def waist() -> None:
    """The shipped waist model on HAPT, a device and people that it never met."""
    part = shipped_model("waist").parts["activity"]
    recordings = [recording.sensor() for recording in read("hapt")]
    found = np.concatenate([label_samples(part, samples) for samples in recordings])
    truth = np.concatenate([samples.labels for samples in recordings])
    groups = {
        "sitting, standing, lying": np.isin(truth, ("sitting", "standing", "laying")),
        "changing posture": np.char.find(truth, "_to_") > 0,
        "walking, stairs": np.char.startswith(truth, "walking"),
    }
    labels = part.settings["labels"]
    rows = [[name, *(percent(np.mean(found[own] == n)) for n in labels)] for name, own in groups.items()]
    print_table(["HAPT", *labels], rows)


def compare(title: str, methods: Iterable[tuple[str, Cases]]) -> None:
    rows = []
    for name, cases in methods:
        causal = score(cases)
        exact, tolerant = causal.tally(), causal.tally(PAPER_TOLERANCE_S)
        shares = (
            *(exact.accuracy, exact.balanced_accuracy),
            *(tolerant.accuracy, tolerant.transition_precision, tolerant.transition_recall),
            *(score(cases, lag_s).tally().accuracy for lag_s in (1.0, math.inf)),
        )
        rows.append([name, *map(percent, shares)])
        print(*rows[-1], file=sys.stderr)
    measures = ["causal", "balanced", "within 0.5 s", "precision", "recall", "lag 1 s", "smoothed"]
    print_table([title, *measures], rows)


def read(folder: str) -> list[Recording]:
    return [read_recording(path) for path in find_recordings([DATA / folder])]


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f}"


if __name__ == "__main__":
    run_sections(hapt, walker_imu, starter, simulated, waist)
