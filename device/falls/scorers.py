"""A fall part's three models, and its thresholds."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, log

from ...core.errors import LatentwalkError
from ...core.samples import Floats
from ..maths.gp import damaged_model
from ..model import Part
from ..walking import MotionFeatures, WalkingEncoder
from .classifier import Classifier
from .features import FEATURE_VERSION, VERDICT_WINDOW, WARNING_WINDOW


@dataclass(frozen=True)
class FallScorers:
    #: Walking features [n, 7] to the novelty [n]. The part has an encoder of its own, which calibration
    #: leaves alone, so that adapting to a person's walk cannot hide their fall.
    novelty: Callable[[Floats], Floats]
    #: Warning windows to the log-odds [n, 1] that a fall is under way.
    warning: Callable[[Floats], Floats]
    #: Verdict windows to the log-odds [n, 2] of a fall and of a stumble.
    verdict: Callable[[Floats], Floats]


@dataclass(frozen=True)
class Thresholds:
    """In log-odds."""

    fall_warning: float
    fall: float
    near_fall: float

    @classmethod
    def of(cls, part: Part, sensitivity: str) -> "Thresholds":
        try:
            chances = part.settings["thresholds"][sensitivity]
            return cls(**{event: to_log_odds(chance) for event, chance in chances.items()})
        except (KeyError, TypeError, ValueError, AttributeError, ZeroDivisionError):
            raise damaged_model(f"it has no usable thresholds for {sensitivity} sensitivity") from None


def reference_models(part: Part) -> tuple[WalkingEncoder, Classifier, Classifier]:
    """A fall part's encoder, warning and verdict in numpy, checked."""
    if part.settings.get("feature_version") != FEATURE_VERSION:
        raise LatentwalkError("This fall model needs features that this release lacks. Upgrade latentwalk.")
    encoder = WalkingEncoder(part.arrays, "walking_", inputs=len(MotionFeatures().names))
    warning = Classifier(part.arrays, "warning_", inputs=WARNING_WINDOW.width, outputs=1)
    verdict = Classifier(part.arrays, "verdict_", inputs=VERDICT_WINDOW.width, outputs=2)
    return encoder, warning, verdict


def reference_scorers(part: Part) -> FallScorers:
    encoder, warning, verdict = reference_models(part)
    return FallScorers(lambda features: encoder.encode(features)[2], warning.log_odds, verdict.log_odds)


def to_log_odds(probability: float) -> float:
    return log(probability / (1 - probability))


def to_probability(log_odds: float) -> float:
    return 1 / (1 + exp(min(-log_odds, 50.0)))
