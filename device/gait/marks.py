"""What the detectors find in a signal, before it is known to belong to a walk."""

from dataclasses import dataclass
from typing import Any, Protocol

from ...core.samples import Floats
from ..signal.resample import Frames

#: Every detector has given all its marks up to a moment once it has seen this much more.
DELAY_S = 5.0
SIDES = ("left", "right")


@dataclass(frozen=True, slots=True)
class Strike:
    """A heel meets the ground."""

    time_s: float
    #: "left", "right", "one" for a lone foot of unknown side, or empty for a sensor that feels both feet.
    side: str = ""
    #: When the same foot left the ground, for sensors that see it.
    toe_off_s: float | None = None
    #: False for a bump that only counts as a step among better evidence.
    convincing: bool = True
    #: The stride that ends here, for sensors that measure it. On the trunk it is twice the last step.
    stride_m: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {"strike_time_s": round(self.time_s, 3), "side": self.side if self.side in SIDES else None}


@dataclass(frozen=True, slots=True)
class Turn:
    """A change of heading that ends at `time_s`. To the left is positive, if `signed`."""

    time_s: float
    start_s: float
    angle_deg: float
    signed: bool = True

    def to_dict(self) -> dict[str, Any]:
        return {
            "start_s": round(self.start_s, 3),
            "end_s": round(self.time_s, 3),
            "angle_deg": self.angle_deg,
            "direction": SIDES[self.angle_deg < 0] if self.signed else None,
        }


@dataclass(frozen=True, slots=True)
class Score:
    """The unsteadiness of the window that is centred on `time_s`."""

    time_s: float
    length_s: float
    unsteadiness: float
    #: Whether that is at or over the model's threshold.
    high: bool
    #: "stumble" from the risk model, or "slow" or "limp" from the steps themselves.
    cause: str = "stumble"

    def to_dict(self) -> dict[str, Any]:
        return {
            "cause": self.cause,
            "unsteadiness": round(self.unsteadiness, 3),
            "start_s": round(self.time_s - self.length_s / 2, 3),
            "end_s": round(self.time_s + self.length_s / 2, 3),
        }


@dataclass(frozen=True, slots=True)
class Gap:
    """Samples are missing after `time_s`."""

    time_s: float


@dataclass(frozen=True, slots=True)
class Roll:
    """A walker was pushed `distance_m` from `start_s` to `time_s`. `ended_by` is as for a bout."""

    time_s: float
    start_s: float
    distance_m: float
    ended_by: str


@dataclass(frozen=True, slots=True, eq=False)
class Cycle:
    """Where the motion around `time_s` lay in the latent space of the walking model named `model`."""

    time_s: float
    model: str
    #: A count of points, then the sum of each coordinate, then the sum of each one's square.
    sums: Floats


Mark = Strike | Turn | Score | Gap | Roll | Cycle


class Detector(Protocol):
    """Reads one unbroken stretch of one sensor. Its marks never depend on how the frames were cut."""

    def push(self, frames: Frames) -> list[Mark]: ...

    def close(self) -> list[Mark]:
        """The stretch has ended: give the marks that were waiting for what comes after them."""
