"""The paper's table: each feature set with each classifier, on people that it has not seen."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import roc_auc_score
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from ..core.errors import LatentwalkError
from ..core.recording import Recording
from ..core.samples import Floats
from ..device.gait import analyse_gait
from ..device.model import Part
from ..device.risk import RiskModel
from ..train.risk.examples import RiskExamples
from ..train.risk.fit import (
    Flags,
    RiskSettings,
    feature_table,
    fit_eigenwalk,
    fit_risk,
    folds_by_person,
    new_forest,
    to_forest,
    with_starts_and_stops,
)

CLASSIFIERS: dict[str, Callable[[RiskSettings], Any]] = {
    "threshold": lambda s: DecisionTreeClassifier(max_depth=1, class_weight="balanced", random_state=s.seed),
    "tree": lambda s: DecisionTreeClassifier(
        max_depth=6, min_samples_leaf=5, class_weight="balanced", random_state=s.seed
    ),
    "svm": lambda s: make_pipeline(StandardScaler(), SVC()),
    "mlp": lambda s: make_pipeline(
        StandardScaler(), MLPClassifier((32,), learning_rate_init=0.01, max_iter=60, random_state=s.seed)
    ),
    "forest": new_forest,
}
#: What `train risk` writes: the forest with its threshold chosen inside the training folds.
TRAINED = "trained model"
#: The support vector machine and the perceptron learn from this many windows of each class.
_BALANCED_WINDOWS = 1000


@dataclass(frozen=True, eq=False)
class RiskOutcome:
    """Each window's score and verdict from the fold that left its person out."""

    features: str
    classifier: str
    scores: Floats
    verdicts: Flags


@dataclass(frozen=True, eq=False)
class RiskEvaluation:
    examples: RiskExamples
    outcomes: list[RiskOutcome]
    #: For each recording with windows, the model that never saw its person.
    parts: dict[int, Part]


def measures(truth: Flags, outcome: RiskOutcome) -> dict[str, float]:
    """Equations 15 to 20 and the area under the ROC curve, with balanced accuracy first."""
    said = outcome.verdicts
    sensitivity, specificity = said[truth].mean(), 1 - said[~truth].mean()
    precision = truth[said].mean() if said.any() else 0.0
    values = {
        "balanced_accuracy": (sensitivity + specificity) / 2,
        "accuracy": (said == truth).mean(),
        "error_rate": (said != truth).mean(),
        "sensitivity": sensitivity,
        "specificity": specificity,
        "generality": 1 - specificity,
        "precision": precision,
        "recall": sensitivity,
        "f_measure": 2 * precision * sensitivity / (precision + sensitivity or 1),
        "roc_area": roc_auc_score(truth, outcome.scores),
    }
    return {name: round(float(value), 4) for name, value in values.items()}


def evaluate_risk(
    examples: RiskExamples,
    settings: RiskSettings,
    feature_sets: Sequence[str],
    classifiers: Sequence[str],
    folds: int,
) -> RiskEvaluation:
    count, axes = len(examples.unsteady), settings.axes_for(examples)
    names = [(settings.features, TRAINED), *((f, c) for f in feature_sets for c in classifiers)]
    outcomes = {name: RiskOutcome(*name, np.zeros(count), np.zeros(count, np.bool_)) for name in names}
    parts: dict[int, Part] = {}
    for held in folds_by_person(examples.people, examples.unsteady, folds):
        training, test = examples[~held], examples[held]
        if len(np.unique(training.unsteady)) < 2:
            raise LatentwalkError(
                "Splitting by person needs both steady and unsteady walking from two or more people. "
                "Add recordings, or name the people in a person column or by folder."
            )
        part = fit_risk(training, settings)
        parts |= dict.fromkeys(test.recordings.tolist(), part)
        model, trained = RiskModel(part), outcomes[names[0]]
        trained.scores[held] = model.score(test.windows.astype(np.float64))
        trained.verdicts[held] = trained.scores[held] >= model.threshold
        training = with_starts_and_stops(training, settings.seed)
        eigenwalk = fit_eigenwalk(training, axes)
        for feature_set in feature_sets:
            x, unseen = (feature_table(rows, feature_set, axes, eigenwalk) for rows in (training, test))
            for classifier in classifiers:
                outcome = outcomes[feature_set, classifier]
                outcome.scores[held] = _scores(classifier, settings, x, training.unsteady, unseen)
                outcome.verdicts[held] = outcome.scores[held] >= 0.5
    return RiskEvaluation(examples, list(outcomes.values()), parts)


def replay_events(recordings: Sequence[Recording], evaluation: RiskEvaluation) -> list[dict[str, Any]]:
    """For each kind of trial, what the streaming code says of it with the model that never saw its person."""
    examples = evaluation.examples
    totals: dict[str, dict[str, Any]] = {}
    for number, part in sorted(evaluation.parts.items()):
        own = examples.recordings == number
        unsteady_s = examples.centres_s[own & examples.unsteady]
        recording = recordings[number]
        worn = tuple(s for s in recording.sensors if s.sensor in ("", *part.placements))
        result = analyse_gait(
            replace(recording, sensors=worn), placement=part.placements[0], parts={"risk": part}
        ).to_dict()
        right = [
            bool(((unsteady_s >= e["start_s"]) & (unsteady_s <= e["end_s"])).any())
            for e in result["unsteady"]
            if e["cause"] == "stumble"
        ]
        kinds: NDArray[np.str_] = np.unique(examples.kinds[own])
        kind = str(kinds[0]) if recording.dataset else "unsteady" if len(unsteady_s) else "steady"
        counts = {
            "recordings": 1,
            "walking_min": result["walking_s"] / 60,
            "unsteady_recordings": int(len(unsteady_s) > 0),
            "found": int(any(right)),
            "false_events": right.count(False),
        }
        before = totals.get(kind, {})
        totals[kind] = {name: before.get(name, 0) + value for name, value in counts.items()}
    return [
        {"kind": k, **row, "walking_min": round(row["walking_min"], 1)} for k, row in sorted(totals.items())
    ]


def _scores(classifier: str, settings: RiskSettings, x: Floats, unsteady: Flags, unseen: Floats) -> Floats:
    """From 0 to 1, with the classifier's own verdict at one half."""
    estimator = CLASSIFIERS[classifier](settings)
    if classifier in ("svm", "mlp"):
        random = np.random.default_rng(settings.seed)
        rows = np.concatenate(
            [random.choice(np.flatnonzero(c), _BALANCED_WINDOWS) for c in (unsteady, ~unsteady)]
        )
        x, unsteady = x[rows], unsteady[rows]
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        estimator.fit(x, unsteady)
    if classifier == "forest":
        return to_forest(estimator).predict(unseen)
    if classifier == "svm":
        return np.asarray(0.5 + np.tanh(estimator.decision_function(unseen)) / 2)
    return np.asarray(estimator.predict_proba(unseen)[:, 1])
