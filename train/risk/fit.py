"""Fitting the eigenwalk and a random forest, and writing them as a `risk` part."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestClassifier

from ...core.errors import LatentwalkError
from ...core.samples import ACC, Floats
from ...device.model import Part
from ...device.risk.eigenwalk import Eigenwalk
from ...device.risk.features import FEATURE_SETS, RATE_HZ, features, signals_of
from ...device.risk.forest import Forest
from ...device.risk.scorer import RISK_VERSION, WINDOW
from ...export.risk_graph import risk_graph
from ..folds import deal
from .examples import RiskExamples

Flags = NDArray[np.bool_]
_THRESHOLDS = np.arange(0.15, 0.71, 0.025)
_MAX_EIGENWALK_WINDOWS = 2000


@dataclass(frozen=True, kw_only=True)
class RiskSettings:
    features: str = "combined"
    #: Empty for the body's axes where there is gravity to find them by, and else the sensor's.
    axes: str = ""
    trees: int = 50
    depth: int = 10
    #: In choosing the threshold, how many missed unsteady windows one false one is worth, class for class.
    false_weight: float = 1.0
    #: True if every unsteady example is a stumble, at a sensor that feels gravity.
    stumbles_only: bool = False
    seed: int = 0

    def axes_for(self, examples: RiskExamples) -> str:
        has_gravity = examples.channels[:3] == ACC
        if self.axes == "body" and not has_gravity:
            raise LatentwalkError("Body axes need gravity, and it has been removed here. Use --axes sensor.")
        return self.axes or ("body" if has_gravity else "sensor")


def fit_risk(given: RiskExamples, settings: RiskSettings) -> Part:
    examples = with_starts_and_stops(given, settings.seed)
    axes = settings.axes_for(examples)
    eigenwalk = fit_eigenwalk(examples, axes)
    x = feature_table(examples, settings.features, axes, eigenwalk)
    threshold, held_out = choose_threshold(x, examples.unsteady, examples.people, settings)
    arrays = {
        **{f"eigenwalk_{name}": array for name, array in asdict(eigenwalk).items()},
        **to_forest(new_forest(settings).fit(x, examples.unsteady)).to_arrays(),
        "threshold": np.array([threshold]),
    }
    return Part(
        placements=examples.placements,
        channels=examples.channels,
        rate_hz=RATE_HZ,
        settings={
            "version": RISK_VERSION,
            "features": settings.features,
            "axes": axes,
            "stumbles_only": settings.stumbles_only,
        },
        arrays=arrays,
        provenance={
            "method": "eigenwalk features and a random forest (Hemmatpour et al.)",
            "people": len(np.unique(examples.people)),
            "unsteady_windows": int(given.unsteady.sum()),
            "steady_windows": int((~given.unsteady).sum()),
            "threshold_chosen_on": held_out,
            "seed": settings.seed,
        },
        graph=risk_graph(arrays, x.shape[1]),
    )


def fit_eigenwalk(examples: RiskExamples, axes: str) -> Eigenwalk:
    thinned = examples.windows[:: len(examples.windows) // _MAX_EIGENWALK_WINDOWS + 1]
    return Eigenwalk.fit(signals_of(thinned.astype(np.float64), axes))


def feature_table(examples: RiskExamples, feature_set: str, axes: str, eigenwalk: Eigenwalk) -> Floats:
    blocks = np.array_split(examples.windows, len(examples.windows) // 256 + 1)
    groups = FEATURE_SETS[feature_set]
    return np.vstack(
        [features(signals_of(b.astype(np.float64), axes), groups, axes, eigenwalk) for b in blocks]
    )


def with_starts_and_stops(examples: RiskExamples, seed: int) -> RiskExamples:
    """Adds a copy of every third window that fades to standing at one end or both.

    Trials of walking seldom start or stop. Without these, any short walk would look like a stumble.
    """
    count = len(examples.windows)
    grown = examples[np.concatenate((np.arange(count), np.arange(0, count, 3)))]
    copies = grown.windows[count:]
    still = np.random.default_rng(seed).uniform(-0.3, 0.35, (2, len(copies), 1, 1)) * WINDOW
    rows = np.arange(WINDOW)
    envelope = np.clip(np.minimum(rows - still[0], WINDOW - rows - still[1]) / (0.4 * RATE_HZ) + 0.5, 0.02, 1)
    standing = copies.mean(axis=2, keepdims=True)
    copies[:] = standing + (copies - standing) * envelope
    return grown


def new_forest(settings: RiskSettings) -> Any:
    return RandomForestClassifier(
        settings.trees,
        max_depth=settings.depth,
        # Stumbles are few: broad leaves and few candidate features keep the trees from all leaning on one.
        min_weight_fraction_leaf=0.01,
        max_features=2,
        class_weight="balanced",
        random_state=settings.seed,
    )


def to_forest(fitted: Any) -> Forest:
    """The same predictions as scikit-learn's, for a forest of two classes."""
    trees = [estimator.tree_ for estimator in fitted.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    children = np.vstack([np.column_stack((t.children_left, t.children_right)) for t in trees])
    is_leaf = children[:, 0] < 0
    children += np.repeat(roots, [tree.node_count for tree in trees])[:, None]
    children[is_leaf] = np.flatnonzero(is_leaf)[:, None]
    exact = np.concatenate([tree.threshold for tree in trees])
    # Features are single precision, so a threshold rounded down splits them exactly as before.
    threshold = exact.astype(np.float32)
    threshold = np.where(threshold > exact, np.nextafter(threshold, np.float32(-np.inf)), threshold)
    counts = np.vstack([tree.value[:, 0] for tree in trees])
    arrays = {
        "forest_roots": roots,
        "forest_children": children,
        "forest_feature": np.where(is_leaf, 0, np.concatenate([tree.feature for tree in trees])),
        "forest_threshold": threshold,
        "forest_value": np.where(is_leaf, counts[:, 1] / counts.sum(axis=1), 0).astype(np.float32),
    }
    return Forest.from_arrays(arrays, fitted.n_features_in_)


def folds_by_person(people: NDArray[np.str_], unsteady: Flags, count: int) -> Iterator[Flags]:
    """Each fold's rows. People are dealt out in order of their unsteady share, to balance the folds."""
    names, person_of = np.unique(people, return_inverse=True)
    shares = np.bincount(person_of, unsteady) / np.bincount(person_of)
    for held in deal(names[np.argsort(shares, kind="stable")].tolist(), count):
        yield np.isin(people, list(held))


def choose_threshold(
    x: Floats, unsteady: Flags, people: NDArray[np.str_], settings: RiskSettings
) -> tuple[float, str]:
    """The best threshold on people held out from the training set, or one half if there are too few."""
    scores = np.full(len(x), np.nan)
    for held in folds_by_person(people, unsteady, 3):
        if len(np.unique(unsteady[~held])) == 2:
            scores[held] = new_forest(settings).fit(x[~held], unsteady[~held]).predict_proba(x[held])[:, 1]
    positive, negative = (scores[np.isfinite(scores) & rows, None] for rows in (unsteady, ~unsteady))
    if not len(positive) or not len(negative):
        return 0.5, "nothing: too few people"
    costs = (positive < _THRESHOLDS).mean(axis=0) + settings.false_weight * (negative >= _THRESHOLDS).mean(
        axis=0
    )
    return round(float(np.median(_THRESHOLDS[costs <= costs.min() + 1e-3])), 3), "held-out people"
