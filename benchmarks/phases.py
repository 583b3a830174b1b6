"""The figures in docs/method-figures.md: python benchmarks/phases.py"""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from latentwalk.cli.output import print_table
from latentwalk.core.recording import Recording
from latentwalk.core.samples import Floats, Samples
from latentwalk.device.gait import analyse_gait
from latentwalk.device.gait.phases import PhaseModel, label_sole
from latentwalk.device.model import Part
from latentwalk.device.signal.filters import runs
from latentwalk.evaluate.phases import evaluate_phases
from latentwalk.firmware_bridge.files import find_recordings, read_recording
from latentwalk.train.matching import Matches, match
from latentwalk.train.phases.fit import PhaseSettings, fit_phases
from latentwalk.train.phases.mixture import fit_mixture

DATA = Path(os.environ["LATENTWALK_DATA"])
FOLDS = 4
FOUR_SENSORS = ("force_heel_n", "force_forefoot_outer_n", "force_forefoot_inner_n", "force_toe_n")


def likelihood(walks: Sequence[Recording]) -> None:
    """What `evaluate phases` prints, with our thresholds and with the paper's."""
    rows, paper = [], PhaseSettings(hysteresis=0, floor_percent=0)
    for name, settings in (("default", PhaseSettings()), ("plain thresholds", paper)):
        for row in evaluate_phases(walks, settings, FOLDS):
            events = [
                row[event][key] for event in ("heel_strike", "toe_off") for key in ("f1", "mean_error_ms")
            ]
            times = [
                row[f"{time}_error_ms"] for time in ("stance", "swing", "double_support", "worst_stance")
            ]
            rows.append([f"{row['method']}, {name}", row["log_likelihood"], *events, *times])
    events = ["strike F1", "ms", "toe-off F1", "ms"]
    times = ["stance, ms", "swing, ms", "double support, ms", "worst stance, ms"]
    print_table(["", "log-likelihood", *events, *times], rows)


def contacts(walks: Sequence[Recording]) -> None:
    """Against the plainest reference there is: the total force crossing a fixed level."""
    four = [replace(w, sensors=tuple(sole.select(FOUR_SENSORS) for sole in w.sensors)) for w in walks]
    matches = defaultdict(list)
    for fold in range(FOLDS):
        for sensors, given in (("8 sensors", walks), ("4 sensors", four)):
            part = fit_phases([w for i, w in enumerate(given) if i % FOLDS != fold], PhaseSettings())
            for walk, whole in zip(given[fold::FOLDS], walks[fold::FOLDS], strict=True):
                for way, side, found_s in found_contacts(walk, part):
                    sole = whole.sensor(f"{side}_foot")
                    for level_n in (20, 50):
                        true_s = swings_s(sole, sole.values.sum(axis=1) < level_n)
                        matches[sensors, way, level_n].append(
                            [match(found_s[:, i], true_s[:, i]) for i in (1, 0)]
                        )
    rows = []
    for key, pairs in matches.items():
        summaries = [Matches.pooled(own).summary() for own in zip(*pairs, strict=True)]
        rows.append([*key, *(each[name] for each in summaries for name in ("f1", "mean_error_ms"))])
    print_table(["", "from", "level, N", "strike F1", "ms", "toe-off F1", "ms"], rows)


def found_contacts(walk: Recording, part: Part) -> Iterator[tuple[str, str, Floats]]:
    model, strikes = PhaseModel.from_part(part), analyse_gait(walk, parts={"phases": part}).strikes
    for side in ("left", "right"):
        yield (
            "gait",
            side,
            np.array([(s.toe_off_s, s.time_s) for s in strikes if s.side == side]).reshape(-1, 2),
        )
        sole = walk.sensor(f"{side}_foot")
        yield "causal labels", side, swings_s(sole, ~model.in_contact[label_sole(model, sole, 0.0)])


def swings_s(sole: Samples, unloaded: np.ndarray) -> Floats:
    """The start and end of each whole spell of 0.15 s or more, half a sample before its first and next."""
    spans = runs(unloaded)
    spans = spans[(spans[:, 0] > 0) & (spans[:, 1] < len(sole)) & (spans[:, 1] - spans[:, 0] >= 15)]
    return (sole.time_s[spans] + sole.time_s[spans - 1]) / 2


def recovery() -> None:
    """EM on patterns sampled from a known mixture of four components over eight sensors."""
    random, rows = np.random.default_rng(0), []
    weights = np.array([0.4, 0.15, 0.3, 0.15])
    on = np.repeat(
        [[0.05, 0.05, 0.02, 0.1], [0.9, 0.3, 0.1, 0.05], [0.8, 0.95, 0.9, 0.7], [0.1, 0.4, 0.9, 0.95]], 2, 1
    )
    for count in (1_000, 10_000, 100_000):
        patterns = random.random((count, 8)) < on[random.choice(4, count, p=weights)]
        fitted = fit_mixture(patterns[count // 4 :], patterns[: count // 4], 4, restarts=5, seed=0)
        order = np.abs(on[:, None] - fitted.on).sum(axis=2).argmin(axis=1)
        errors = np.abs(fitted.weights[order] - weights).max(), np.abs(fitted.on[order] - on).max()
        rows.append([count, *(f"{error:.3f}" for error in errors)])
    print_table(["patterns", "largest error in a weight", "largest error in a probability"], rows)


if __name__ == "__main__":
    gaitpdb = [read_recording(path) for path in find_recordings([DATA / "gaitpdb"])]
    for section in (likelihood, contacts):
        section(gaitpdb)
        print(flush=True)
    recovery()
