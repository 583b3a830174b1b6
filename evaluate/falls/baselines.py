"""What the sparse GPs are measured against: a threshold rule, and boosted trees on the same windows."""

from collections.abc import Callable

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from ...core.samples import ACC, GRAVITY_MPS2, Floats, Samples
from ...device.falls.scorers import FallScorers
from ...device.signal.motion import RATE_HZ
from ...device.signal.resample import Resampler
from ...device.walking import WalkingEncoder
from ...train.falls.examples import Examples
from ...train.falls.fit import Material
from ...train.falls.stages import weighted_task

RULE_IMPACT_G = 2.0
RULE_TURN_DEG = 45.0
#: In ticks: the rule decides 2 s after an impact, from the posture 1.5 to 2.5 s before and 1.5 to 2 s after.
_WAIT, _BEFORE, _AFTER = 100, (-125, -75), (75, 100)


def rule_falls_s(samples: Samples) -> list[float]:
    """When the classic rule reports a fall: a hard impact, then a changed posture."""
    stretches = Resampler(RATE_HZ).push(samples.time_s, samples.columns(ACC) / GRAVITY_MPS2)
    if not stretches:
        return []
    acc_g, time_s = (np.concatenate([getattr(s, name) for s in stretches]) for name in ("values", "time_s"))
    last, found_s = len(acc_g) - 1, [-np.inf]
    for tick in np.flatnonzero(np.linalg.norm(acc_g, axis=1) > RULE_IMPACT_G):
        before, after = (acc_g[(tick + np.arange(*span)).clip(0, last)].mean(0) for span in (_BEFORE, _AFTER))
        turned = (
            before @ after
            < np.cos(np.radians(RULE_TURN_DEG)) * np.linalg.norm([before, after], axis=1).prod()
        )
        now_s = float(time_s[min(int(tick) + _WAIT, last)])
        if turned and now_s - found_s[-1] > 10:
            found_s.append(now_s)
    return found_s[1:]


def tree_scorers(material: Material, seed: int) -> FallScorers:
    """A judge for the device's own stage. It knows no stumbles."""
    encode = WalkingEncoder(material.encoder, "walking_").encode
    warning, verdict = (_fit_trees(stage, material.examples[stage], seed) for stage in ("warning", "verdict"))
    return FallScorers(
        lambda features: encode(features)[2],
        lambda windows: warning(windows)[:, None],
        lambda windows: np.column_stack((verdict(windows), np.full(len(windows), -np.inf))),
    )


def _fit_trees(stage: str, examples: Examples, seed: int) -> Callable[[Floats], Floats]:
    """As for the GPs, each bag gives its highest window: first by its prior, then by the trees so far."""
    weights, is_fall = weighted_task(stage, examples)[0].weights, examples.targets[:, 0] == 1
    chosen = examples.best(examples.prior)
    trees = HistGradientBoostingClassifier(max_iter=40, learning_rate=0.25, max_bins=63, random_state=seed)
    trees.fit(examples.windows[chosen], is_fall, weights / weights.mean())
    blocks = np.array_split(examples.windows, len(examples.windows) // 50_000 + 1)
    hardest = examples.best(np.concatenate([trees.decision_function(block) for block in blocks]))
    trees.set_params(max_iter=200, learning_rate=0.12, l2_regularization=1.0, max_features=0.3)
    chosen = np.concatenate((np.where(is_fall, hardest, chosen), hardest))
    trees.fit(examples.windows[chosen], np.tile(is_fall, 2), np.tile(weights / weights.mean(), 2))
    decide: Callable[[Floats], Floats] = trees.decision_function
    return decide
