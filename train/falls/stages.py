"""One stage's classifier for each placement: its shape, its fit and the calibration of its odds."""

import copy
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from ...core.samples import Floats
from ...device.falls.classifier import Classifier
from ..folds import deal
from .examples import Bag, Examples
from .network import FeatureMap, Shape, Task, fit_feature_map, fit_gp
from .settings import FallSettings
from .solve import classifier_arrays, empty_correction, start_from

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class StagePlan:
    shape: Shape
    map_steps: int
    gp_steps: int
    #: How much more a copy counts if it is close to the recording.
    typical_weight: float = 1.0
    #: How much more a fall counts, since a miss is the worse error.
    fall_weight: float = 1.0
    #: How much more a moment of a real day counts.
    day_weight: float = 1.0
    #: The most false events that the training days may give in 24 h. New people give more.
    per_day: float = 0.0


PLANS = {
    "warning": StagePlan(
        Shape(hidden=(48, 24), input_noise=0.27, dropout=0.05), 4000, 300, 2.0, day_weight=1.0, per_day=55
    ),
    "verdict": StagePlan(
        Shape(hidden=(40, 20), input_noise=0.5, dropout=0.1),
        7000,
        200,
        fall_weight=1.5,
        day_weight=2.0,
        per_day=10,
    ),
}
#: Fewer hours cannot show a daily rate.
MIN_HOURS_FOR_A_RATE = 24.0
#: In log-odds. Days that need more than this hold falls, or are not from this placement.
_MAX_QUIETENING = 2.0
_CROWDED_WEIGHTS = {"pocket": 3.0, "wrist": 3.0}
#: With a placement in focus, the others together weigh this much beside it.
_OTHERS_WEIGHT = 0.4
#: A warning is learned from its own placement alone, and for longer, given this many falls and copies.
_ENOUGH_FALLS = 2500


def fit_verdicts(examples: Examples, placements: Sequence[str], settings: FallSettings) -> dict[str, Arrays]:
    """The placements share a feature map, since a fall's aftermath is much alike at each.

    The odds get a temperature (Guo et al., 2017) and no offset, which easy acted falls would push down.
    """
    fitted = _fit("verdict", examples, placements, settings)
    commonest = Counter(bag.trial.placement for bag in examples.bags if not bag.role).most_common(1)[0][0]
    slope, _ = _platt(*_held_out("verdict", examples, commonest, settings), shifts=False)
    for arrays in fitted.values():
        arrays["verdict_slope"] *= np.float32(slope)
    return fitted


def fit_warnings(examples: Examples, placements: Sequence[str], settings: FallSettings) -> dict[str, Arrays]:
    """Each placement has a map of its own, since an arm's fall begins nothing like a trunk's."""
    fitted = {}
    for placement in placements:
        own = np.array([bag.trial.placement == placement for bag in examples.bags])
        falls = sum(
            b.targets[0] == 1 and b.weight == 1 for b in examples.bags if b.trial.placement == placement
        )
        taught, own_settings = examples.only(own), settings
        if falls < _ENOUGH_FALLS:
            taught, own_settings = examples, replace(settings, effort=settings.effort / 2)
        arrays = fitted[placement] = _fit("warning", taught, [placement], own_settings)[placement]
        slope, offset = _platt(*_held_out("warning", taught, placement, own_settings), shifts=True)
        arrays["warning_slope"] *= np.float32(slope)
        arrays["warning_offset"] += np.float32(offset)
    return fitted


def fit_scout(examples: Mapping[str, Examples], placement: str, settings: FallSettings) -> Arrays:
    """Both stages in haste and uncalibrated, which is enough to rank the moments of a day."""
    hasty = replace(settings, effort=settings.effort / 4)
    warning, verdict = (_fit(stage, examples[stage], [placement], hasty)[placement] for stage in PLANS)
    return warning | verdict


def quieten(stage: str, arrays: Arrays, examples: Examples, placement: str, hours: float) -> None:
    """Lower the odds, if need be, until the training days give no more false events than the plan allows."""
    own = np.array(
        [b.role == "day" and b.weight == 1 and b.trial.placement == placement for b in examples.bags]
    )
    allowed = round(PLANS[stage].per_day * hours / 24)
    if hours >= MIN_HOURS_FOR_A_RATE and own.sum() > allowed:
        highest = np.sort(_highest(stage, arrays, examples.only(own)))[::-1]
        arrays[f"{stage}_offset"][0] -= np.float32(np.clip(highest[allowed], 0, _MAX_QUIETENING))


def weighted_task(stage: str, examples: Examples, focus: str | None = None) -> tuple[Task, list[str]]:
    """A small data set counts for more than its size. With a focus, other placements share a minor part."""
    sources = [
        (bag.trial.dataset, bag.role.removesuffix(" copy"), bag.trial.placement) for bag in examples.bags
    ]
    sizes, names = Counter(sources), sorted({placement for *_, placement in sources})
    weights = np.array(
        [bag.weight * sizes[source] ** -0.4 for bag, source in zip(examples.bags, sources, strict=True)]
    )
    weights[[bag.typical for bag in examples.bags]] *= PLANS[stage].typical_weight
    weights[examples.targets[:, 0] == 1] *= PLANS[stage].fall_weight
    if stage == "verdict" and any(role == "day" for _, role, _ in sources):
        weights *= [_miss_weight(bag) for bag in examples.bags]
    weights[[role == "day" for _, role, _ in sources]] *= PLANS[stage].day_weight
    placements = np.array([names.index(placement) for *_, placement in sources])
    if focus in names and len(names) > 1:
        own = placements == names.index(focus)
        weights[~own] *= _OTHERS_WEIGHT * weights[own].sum() / weights[~own].sum()
    return Task(examples, placements, weights), names


def _miss_weight(bag: Bag) -> float:
    """Real days crowd the falls of a pocket and a wrist. A wrist with a gyroscope can afford more."""
    placement, has_gyroscope = bag.trial.placement, bool(bag.windows[0, -2])
    counts_more = bag.targets[0] == 1 and (has_gyroscope or placement != "wrist")
    return _CROWDED_WEIGHTS.get(placement, 1.0) if counts_more else 1.0


def _fit(
    stage: str, examples: Examples, placements: Sequence[str], settings: FallSettings
) -> dict[str, Arrays]:
    plan, rng, prefix = PLANS[stage], np.random.default_rng(settings.seed), f"{stage}_"
    task, names = weighted_task(stage, examples, placements[0] if stage == "warning" else None)
    inputs, outputs = examples.windows.shape[1], examples.targets.shape[1]
    # The last bias is for a placement with no trials of its own. It stays at zero.
    if settings.start:
        start = Classifier(settings.start.arrays, prefix, inputs=inputs, outputs=outputs)
        *hidden, embedding = (len(bias) for _, bias in start.layers)
        shape = replace(plan.shape, hidden=tuple(hidden), embedding=embedding)
        shared = FeatureMap(examples.windows, len(names) + 1, shape)
        start_from(shared, start)
    else:
        shared = FeatureMap(examples.windows, len(names) + 1, plan.shape)
        fit_feature_map(shared, task, _steps(plan.map_steps, settings), rng)
    fitted = {}
    for placement in placements:
        feature_map = copy.deepcopy(shared)
        gp = fit_gp(
            feature_map, weighted_task(stage, examples, placement)[0], _steps(plan.gp_steps, settings), rng
        )
        index = names.index(placement) if placement in names else len(names)
        fitted[placement] = classifier_arrays(feature_map, gp, index, prefix)
        if stage == "verdict":
            fitted[placement] |= empty_correction(feature_map, outputs, prefix)
    return fitted


def _held_out(
    stage: str, examples: Examples, placement: str, settings: FallSettings
) -> tuple[Floats, Floats]:
    """Trials' highest log-odds, and 1 or -1 for a fall or none, from a fit without a third of the people."""
    people = sorted({(bag.trial.dataset, bag.trial.age_group, bag.trial.person) for bag in examples.bags})
    held = [*deal([person for *_, person in people], 3), frozenset[str]()][1]
    out = np.array([bag.trial.person in held for bag in examples.bags])
    judging = out & [
        bag.trial.placement == placement
        and (not bag.role if stage == "verdict" else bag.typical and bag.weight == 1)
        for bag in examples.bags
    ]
    if any(len(set(examples.targets[bags, 0])) < 2 for bags in (~out, judging)):
        return np.zeros(0), np.zeros(0)
    arrays = _fit(stage, examples.only(~out), [placement], settings)[placement]
    judged = examples.only(judging)
    return _highest(stage, arrays, judged), 2.0 * judged.targets[:, 0] - 1


def _highest(stage: str, arrays: Arrays, examples: Examples) -> Floats:
    """Each bag's highest log-odds of a fall."""
    shape = {"inputs": examples.windows.shape[1], "outputs": examples.targets.shape[1]}
    log_odds = Classifier(arrays, f"{stage}_", **shape).log_odds(examples.windows.astype(np.float64))[:, 0]
    highest: Floats = log_odds[examples.best(log_odds)]
    return highest


def _platt(log_odds: Floats, signs: Floats, *, shifts: bool) -> tuple[float, float]:
    """The slope and offset that make the log-odds true. With few trials they stay near 1 and 0.

    An offset is fitted as if half the trials were falls, so that it does not depend on the data's mix.
    """
    alike = np.where(signs > 0, (signs > 0).sum(), (signs < 0).sum())
    weights = len(signs) / (2 * alike) if shifts else np.ones(len(signs))

    def loss(line: Floats) -> float:
        misfit = np.logaddexp(0, -signs * (line[0] * log_odds + line[1])) @ weights
        return float(misfit + 10 * (line[0] - 1) ** 2 + 2 * line[1] ** 2)

    slope, offset = minimize(loss, (1.0, 0.0), bounds=((0.3, 1.5), (-2.0, 2.0) if shifts else (0.0, 0.0))).x
    return float(slope), float(offset)


def _steps(planned: int, settings: FallSettings) -> int:
    return max(round(planned * settings.effort), 30)
