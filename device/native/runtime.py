"""The mappings and the two per-sample stages, on the C core."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple
from functools import partial
from typing import Any

from ...core.errors import LatentwalkError
from ...core.events import Event
from ...core.samples import ACC, GYR, Floats, Samples
from ..falls.classifier import Classifier
from ..falls.review import OUTCOMES
from ..falls.scorers import Thresholds, to_probability
from ..model import Part
from ..stage import SensorContext
from ..walking.encoder import Encode, WalkingEncoder
from . import layout
from .library import RawEvent, library

# In the order of the enums in lw_event.h.
_TYPES = ("unusual_motion", "fall_warning", "fall", "near_fall", "recovery", "fall_evidence", "fall_review")
_DIRECTIONS = (None, "forward", "backward", "sideways")
_OUTCOMES = (None, *OUTCOMES)


def native_encode(encoder: WalkingEncoder) -> Encode:
    with _checking_sizes():
        return partial(library().encode, library().open_encoder(layout.encoder(encoder)))


def native_log_odds(classifier: Classifier) -> Callable[[Floats], Floats]:
    with _checking_sizes():
        return partial(library().classify, library().open_classifier(layout.classifier(classifier)))


class NativeWalkingStage:
    """`WalkingStage`, for a part that `layout.fits_walking_stage`."""

    def __init__(self, part: Part, context: SensorContext) -> None:
        self._library, self._sensor, self._on_trace = library(), context.sensor, context.on_trace
        model, columns = layout.walking_model(part), _columns(context.channels, part.channels)
        with _checking_sizes():
            self._handle = self._library.open_walking(model, columns, self._on_trace is not None)
        latent = (f"latent_{i + 1}" for i in range(model.encoder.gp.outputs))
        self._trace_channels = (*latent, "variance", "novelty")

    def push(self, samples: Samples) -> list[Event]:
        found = self._library.push(self._handle, samples.time_s, samples.values)
        if self._on_trace and len(trace := self._library.take_scores(self._handle)):
            self._on_trace(Samples(trace[:, 0], trace[:, 1:], self._trace_channels, self._sensor))
        return [Event(_TYPES[kind], time_s, self._sensor) for kind, _, time_s, *_ in found] if found else []

    def interrupt(self) -> list[Event]:
        return []


class NativeFallStage:
    """`FallStage`. With `keeps_scores`, every log-odds waits for `take_scores`."""

    def __init__(self, part: Part, context: SensorContext, *, keeps_scores: bool = False) -> None:
        self._library, self._sensor = library(), context.sensor
        model = layout.falls_model(part)
        self._thresholds = Thresholds.of(part, context.sensitivity)
        columns = _columns(context.channels, ACC + GYR if context.has(GYR) else ACC)
        with _checking_sizes():
            self._handle = self._library.open_falls(
                model, columns, keeps_scores, astuple(self._thresholds), bool(self._sensor)
            )

    def push(self, samples: Samples) -> list[Event]:
        found = self._library.push(self._handle, samples.time_s, samples.values)
        return list(map(self._event, found)) if found else []

    def interrupt(self) -> list[Event]:
        return list(map(self._event, self._library.interrupt(self._handle)))

    def take_scores(self) -> Floats:
        """Rows of an anchor's time and its log-odds: of a fall and a stumble, or of a warning and NaN."""
        return self._library.take_scores(self._handle)

    def _event(self, raw: RawEvent) -> Event:
        kind, direction, time_s, impact_time_s, fall_time_s, impact_g, log_odds, outcome = raw
        chance = {"probability": round(to_probability(log_odds), 3)}
        impact = {"impact_time_s": round(impact_time_s, 3), "impact_g": round(impact_g, 2)}
        details: dict[str, dict[str, Any]] = {
            "fall_warning": chance,
            "fall": {**chance, **impact, "direction": _DIRECTIONS[direction]},
            "near_fall": chance | impact,
            "recovery": {"fall_time_s": round(fall_time_s, 6)},
            "fall_review": {"fall_time_s": round(fall_time_s, 6), "outcome": _OUTCOMES[outcome]},
            "fall_evidence": {"log_odds": log_odds, "threshold": self._thresholds.fall, **impact},
        }
        return Event(_TYPES[kind], time_s, self._sensor, details[_TYPES[kind]])


def _columns(channels: Sequence[str], used: Sequence[str]) -> tuple[int, ...]:
    return tuple(channels.index(channel) if channel in used else -1 for channel in ACC + GYR)


@contextmanager
def _checking_sizes() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise LatentwalkError(f"This model is too large: {error}. Use --backend numpy.") from None
