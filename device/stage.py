"""The contract between the monitor and everything that looks at samples or events."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import numpy as np

from ..core.events import Event
from ..core.samples import Floats, Samples
from .maths.onnx_session import OpenGraph
from .model import Part

BACKENDS = ("auto", "numpy", "onnx", "native")
SENSITIVITIES = ("low", "normal", "high")
NOT_WORN_S = 900.0

Held = TypeVar("Held")


class Stage(Protocol):
    """Watches one sensor. Its events never depend on how the samples were cut, and its state is bounded."""

    def push(self, samples: Samples) -> list[Event]:
        """Take one or more finite samples at rising times. A gap shows only as a jump in `time_s`."""

    def interrupt(self) -> list[Event]:
        """The link is lost or the file has ended: decide what is pending. More samples may follow."""


class Combiner(Protocol):
    """Sees every sensor's events in order of time, and may merge, add to or annotate them."""

    def push(self, events: list[Event]) -> list[Event]: ...


@dataclass(frozen=True, kw_only=True)
class StageOptions:
    """The monitor's `options`, each read by the stage that it concerns."""

    steps: bool = False
    activity_lag_s: float = 0.0
    not_worn_after_s: float = NOT_WORN_S
    #: The wearer's height in metres, which scales walking speed from the trunk. None assumes 1.68.
    height_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class Twins:
    """What a back end puts in the place of the stages' own numpy. `backends.py` fills it in."""

    encoder: Callable[[Part], Callable[[Floats], tuple[Floats, Floats, Floats]]] | None = None
    walking_stage: "Callable[[Part, SensorContext], Stage] | None" = None
    fall_stage: "Callable[[Part, SensorContext], Stage] | None" = None
    open_graph: OpenGraph | None = None


class Shared:
    """What one monitor's stages hold in common, such as the walk that both feet feed."""

    def __init__(self) -> None:
        self._held: dict[tuple[type, Hashable], Any] = {}

    def one(self, kind: type[Held], key: Hashable, make: Callable[[], Held]) -> Held:
        """The object of this kind for `key`, which the first stage to ask makes."""
        if (kind, key) not in self._held:
            self._held[kind, key] = make()
        held: Held = self._held[kind, key]
        return held


@dataclass(frozen=True, kw_only=True)
class SensorContext:
    """All that a stage needs in order to decide whether it applies to a sensor, and to set itself up."""

    sensor: str
    placement: str
    channels: tuple[str, ...]
    #: The placement's shipped parts, with the user's in their place.
    parts: Mapping[str, Part]
    sensitivity: str = "normal"
    #: Takes the latent trace. None when nobody is looking, so that it need not be built.
    on_trace: Callable[[Samples], None] | None = None
    options: StageOptions = field(default_factory=StageOptions)
    shared: Shared = field(default_factory=Shared)
    twins: Twins = field(default_factory=Twins)

    def has(self, channels: Sequence[str]) -> bool:
        return all(channel in self.channels for channel in channels)

    def require(self, channels: Sequence[str]) -> None:
        """Refuse a sensor that lacks any of these channels."""
        Samples(np.empty(0), np.empty((0, len(self.channels))), self.channels, self.sensor).columns(channels)


#: Gives None where the stage does not apply, and raises where a user's model cannot be honoured.
StageBuilder = Callable[[SensorContext], Stage | None]
