"""What can be chosen about a walking model."""

from dataclasses import dataclass

from ...core.errors import LatentwalkError
from ...device.walking.features import FEATURE_SETS
from ...device.walking.inputs import MAX_RATE_HZ, MIN_RATE_HZ
from ...device.walking.solve import SCORES

MIN_STEPS, MAX_STEPS, PASSES = 300, 3000, 8


@dataclass(frozen=True, kw_only=True)
class WalkingSettings:
    #: `motion`, `paper` or `channels`. Unset, it is `motion` for a worn sensor and `channels` for any other.
    features: str | None = None
    #: The channels of the `channels` feature set. Unset, all that the data has, but for running totals.
    channels: tuple[str, ...] = ()
    #: Use the gyroscope of each sensor that has one. The model then needs it.
    gyroscope: bool = False
    #: Where a lone sensor is. Unset, the recordings say, or else it is the waist.
    placement: str | None = None
    rate_hz: float = 50.0
    points: int = 32
    dimensions: int = 2
    score: str = "variance"
    #: A minibatch has `batch_size` rows, in runs of `run_length` consecutive ones.
    batch_size: int = 100
    run_length: int = 20
    #: Unset, it grows with the data, within limits.
    steps: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        for name, value, choices in (
            ("feature set", self.features, FEATURE_SETS),
            ("score", self.score, SCORES),
        ):
            if value is not None and value not in choices:
                raise LatentwalkError(f"There is no {name} {value!r}. Choose from {', '.join(choices)}.")
        limits = {
            "rate_hz": (MIN_RATE_HZ, MAX_RATE_HZ),
            "points": (4, 256),
            "dimensions": (2, 8),
            "batch_size": (10, 1000),
            "run_length": (2, 1000),
            "steps": (1, 1_000_000),
        }
        for name, (low, high) in limits.items():
            if (number := getattr(self, name)) is not None and not low <= number <= high:
                raise LatentwalkError(f"{name} is {number}. Choose a value from {low:g} to {high:,.0f}.")

    def steps_for(self, rows: int) -> int:
        return self.steps or min(max(PASSES * rows // self.batch_size, MIN_STEPS), MAX_STEPS)


PRESETS = {
    "default": WalkingSettings(),
    "paper": WalkingSettings(
        features="paper", gyroscope=True, rate_hz=10.0, points=20, batch_size=50, run_length=50
    ),
}
