"""The figures in docs/gait-figures.md for unsteady walking: python benchmarks/unsteady.py [SECTION...]"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sections import data, run_sections

from latentwalk.cli.output import print_table
from latentwalk.core.recording import Recording
from latentwalk.device.gait import analyse_gait
from latentwalk.device.risk.features import FEATURE_SETS
from latentwalk.evaluate.risk import CLASSIFIERS, RiskEvaluation, evaluate_risk, measures, replay_events
from latentwalk.firmware_bridge.files import ReadOptions, find_recordings, read_recording
from latentwalk.train.recipes.risk import SETTINGS, training_recordings
from latentwalk.train.risk.examples import Classes, collect
from latentwalk.train.risk.fit import RiskSettings

DATA = data()
FOLDS = 5
KINDS = {
    "stumbles": ("D18", "A023"),
    "jogging": ("D03", "D04", "A024", "A025", "A043", "A044"),
    "stairs": ("D05", "D06", *(f"A{code:03}" for code in range(29, 37))),
}


def stumbles() -> None:
    """SisFall: stumbles (D18) against walking (D01, D02, and the rest of each stumble's own trial)."""
    trials = sisfall("D0[12]_*", "D18_*")
    examples = collect(trials, Classes())
    evaluation = evaluate_risk(examples, RiskSettings(), list(FEATURE_SETS), list(CLASSIFIERS), FOLDS)
    show_table(evaluation)
    trained, rows = evaluation.outcomes[0], []
    for name, own in (
        ("at the stumble", examples.unsteady),
        ("elsewhere in the same trials", ~examples.unsteady & (examples.kinds == "D18")),
        ("in trials of walking", examples.kinds != "D18"),
    ):
        rows.append([name, int(own.sum()), int(trained.verdicts[own].sum())])
    print_table(["windows", "count", "called unsteady"], rows)
    show_stream(replay_events(trials, evaluation))
    seeds = [evaluate_risk(examples, RiskSettings(seed=seed), [], [], FOLDS) for seed in (1, 2, 3, 4)]
    print("Other seeds:", [measures(examples.unsteady, e.outcomes[0])["balanced_accuracy"] for e in seeds])
    print("The paper's axes:")
    show_table(evaluate_risk(examples, RiskSettings(axes="sensor", features="eigenwalk"), [], [], FOLDS))


def shipped() -> None:
    """The shipped model's recipe, on people whom it has not seen, as a stream."""
    trials = training_recordings(DATA)
    evaluation = evaluate_risk(collect(trials, Classes(), gyroscope=False), SETTINGS, [], [], FOLDS)
    show_table(evaluation)
    totals: dict[str, dict] = defaultdict(lambda: defaultdict(float))
    for row in replay_events(trials, evaluation):
        code = row.pop("kind")
        kind = next((kind for kind, codes in KINDS.items() if code in codes), "walking")
        for name, value in row.items():
            totals[f"{'SisFall' if code[0] == 'D' else 'FallAllD'} {kind}"][name] += value
    show_stream([{"kind": kind, **{k: round(v, 1) for k, v in row.items()}} for kind, row in totals.items()])


def elsewhere() -> None:
    """The shipped model and the rules for impaired steps, on whole recordings."""
    rows = []
    for name, paths in (
        ("Voisard", sorted((DATA / "voisard").glob("*_lb.txt"))),
        ("mobgap", find_recordings([DATA / "mobgap"])),
        ("Multiple sclerosis", find_recordings([DATA / "semiogram/multiple_sclerosis"])),
        ("SisFall, slow walk", sorted((DATA / "sisfall").glob("*/D01_*_R01.txt"))),
        ("SisFall, stairs", sorted((DATA / "sisfall").glob("*/D0[56]_*.txt"))),
        ("HAPT", find_recordings([DATA / "hapt"])),
        ("SisFall, falls from a walk", sorted((DATA / "sisfall").glob("*/F0[1-7]_*_R01.txt"))),
        ("Daphnet", find_recordings([DATA / "daphnet"])),
    ):
        results = [analyse_gait(read_recording(path)).to_dict() for path in paths]
        causes = [episode["cause"] for result in results for episode in result["unsteady"]]
        walking_min = sum(result["walking_s"] for result in results) / 60
        rows.append([name, len(paths), f"{walking_min:.1f}", *map(causes.count, ("stumble", "slow", "limp"))])
    print_table(["", "recordings", "walking, min", "stumble", "slow", "limp"], rows)
    flagged = defaultdict(list)
    for path in find_recordings([DATA / "truong"]):
        trial = read_recording(path, ReadOptions(needs_gravity=False))
        flagged[trial.activity].append(bool(analyse_gait(trial).to_dict()["unsteady"]))
    print_table(["Truong, feet", "people", "slow or limp"], [[k, len(v), sum(v)] for k, v in flagged.items()])


def patients() -> None:
    """Truong, on the feet: patients against healthy people, by window and by each person's mean score."""
    trials = [read_recording(p, ReadOptions(needs_gravity=False)) for p in find_recordings([DATA / "truong"])]
    examples = collect(trials, Classes())
    evaluation = evaluate_risk(examples, RiskSettings(), list(FEATURE_SETS), list(CLASSIFIERS), FOLDS)
    show_table(evaluation)
    trained, people = evaluation.outcomes[0], [examples.people == name for name in np.unique(examples.people)]
    scores, votes, truth = (
        np.array([values[own].mean() for own in people])
        for values in (trained.scores, trained.verdicts, examples.unsteady)
    )
    print(
        f"{len(people)} people:", measures(truth > 0.5, replace(trained, scores=scores, verdicts=votes > 0.5))
    )


def show_table(evaluation: RiskEvaluation) -> None:
    truth = evaluation.examples.unsteady
    trained, *others = evaluation.outcomes
    print(f"{truth.sum()} unsteady and {(~truth).sum()} steady windows:", measures(truth, trained))
    rows = defaultdict(list)
    for outcome in others:
        rows[outcome.features].append(f"{100 * measures(truth, outcome)['balanced_accuracy']:.1f}")
    if rows:
        print_table(["balanced accuracy, %", *CLASSIFIERS], [[name, *own] for name, own in rows.items()])


def show_stream(rows: Sequence[dict]) -> None:
    print_table(list(rows[0]), [list(row.values()) for row in rows])


def sisfall(*patterns: str) -> list[Recording]:
    return [read_recording(path) for p in patterns for path in sorted((DATA / "sisfall").glob(f"*/{p}"))]


if __name__ == "__main__":
    run_sections(stumbles, shipped, elsewhere, patients)
