"""The streaming API. Live monitoring and replay both push samples through it."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import LatentwalkError
from ..core.event_types import INTERNAL_TYPES
from ..core.events import Event
from ..core.samples import Samples
from . import pipeline
from .backends import twins_of
from .gait.step_length import checked_height_m
from .model import PLACEMENTS, Model, Part, load_model, shipped_model
from .sensor_stages import SensorStages
from .stage import BACKENDS, SENSITIVITIES, SensorContext, Shared, StageOptions

BATCH_S = 1.0
_WORKING_BYTES = 3 << 20

log = logging.getLogger(__name__)


class Monitor:
    """Push samples, get events. It has no clock and no thread, and must be used from one thread.

    Args:
        placement: Where an unnamed sensor is: `waist`, `chest`, `wrist`, `pocket` or `walker`.
        placements: Where each named sensor is. A sensor that is named after a placement needs no entry.
        models: Models, or paths of model files. Their parts replace the shipped ones.
        backend: What runs the models: `auto`, `numpy`, `onnx` or `native`.
        sensitivity: `low`, `normal` or `high`. Higher misses fewer falls and gives more false ones.
        stages: Some of `health`, `walking`, `falls`, `gait`, `segmentation`, `activity` and `walker`.
            By default, all.
        options: Any of `steps` (true gives an event for each step and turn), `height_m` (the wearer's, in
            metres), `activity_lag_s` (seconds that an activity may wait for more evidence) and
            `not_worn_after_s` (seconds of stillness after which a sensor counts as taken off).
        on_trace: Called with `Samples` that hold the latent mean, variance and novelty of each tick.

    Raises:
        LatentwalkError: An argument is none of its choices, a model cannot be read, or the back end cannot
            run here.
    """

    def __init__(
        self,
        *,
        placement: str = "waist",
        placements: Mapping[str, str] | None = None,
        models: Iterable[Model | str | Path] = (),
        backend: str = "auto",
        sensitivity: str = "normal",
        stages: Sequence[str] | None = None,
        options: Mapping[str, Any] | None = None,
        on_trace: Callable[[Samples], None] | None = None,
    ) -> None:
        known_stages = (*pipeline.URGENT_STAGES, *pipeline.BATCHED_STAGES)
        self._stages = known_stages if stages is None else tuple(stages)
        _check_choice("placement", placement, PLACEMENTS)
        _check_choice("back end", backend, BACKENDS)
        _check_choice("sensitivity", sensitivity, SENSITIVITIES)
        for stage in self._stages:
            _check_choice("stage", stage, known_stages)
        self._placements = {"": placement, **(placements or {})}
        self._models = [model if isinstance(model, Model) else load_model(model) for model in models]
        given = options or {}
        checked_height_m(given.get("height_m"))
        self._common: dict[str, Any] = {
            "twins": twins_of(backend),
            "sensitivity": sensitivity,
            "options": StageOptions(
                **{f.name: given[f.name] for f in fields(StageOptions) if f.name in given}
            ),
            "on_trace": on_trace,
            "shared": Shared(),
        }
        #: Seconds between runs of the stages that work in batches. A walker's, which find falls, keep to 1.
        self.batch_s = BATCH_S
        _keep_working_memory()
        self._lanes: dict[str, SensorStages] = {}
        self._running = {""}
        self._combiners = [(make(), needs) for make, needs in pipeline.COMBINERS]
        #: An error that must reach the caller, once any fall that was decided beside it has.
        self._fatal: Exception | None = None

    def push(self, *chunks: Samples) -> list[Event]:
        """Take the next samples. How a stream is cut into chunks never changes its events.

        Args:
            *chunks: Of one sensor, or of several over the same stretch of time, in seconds and SI units. A
                sample that holds NaN or infinity, or whose time does not rise, counts as missing.

        Returns:
            The new events, in order of time. While falls are being looked for, an error in any other stage
            gives a `stage_fault` event and is not raised.

        Raises:
            LatentwalkError: One of your models is damaged, or needs a channel that the samples lack.
        """
        events: list[Event] = []
        due = False
        for samples in chunks:
            lane = self._lanes.get(samples.sensor)
            if lane is None or lane.channels != samples.channels:
                events += lane.interrupt() if lane else []
                lane = self._open(samples)
            events += lane.push(samples)
            due = due or lane.waiting_s >= (BATCH_S if "walker" in lane.batched else self.batch_s)
        # An urgent event flushes the batches too, so that events always come in order of time.
        return self._publish(events) if events or due or self._fatal else events

    def interrupt(self, sensor: str = "") -> list[Event]:
        """Say that a sensor has gone silent. More samples may follow later.

        Args:
            sensor: Its name, if it has one.

        Returns:
            What was pending. An impact gets its verdict now, and a fall gets its review.
        """
        lane = self._lanes.get(sensor)
        return self._publish(lane.interrupt() if lane else [])

    def finish(self) -> list[Event]:
        """Say that the stream has ended, and get the events that were still pending."""
        return self._publish([event for lane in self._lanes.values() for event in lane.interrupt()])

    def active_stages(self) -> dict[str, tuple[str, ...]]:
        """For each sensor seen so far, the stages that watch it. Only `falls` and `walker` find falls."""
        return {sensor: (*lane.urgent, *lane.batched) for sensor, lane in self._lanes.items()}

    def parts_for(self, sensor: str = "") -> dict[str, Part]:
        """The parts that serve a sensor, by name.

        Args:
            sensor: Its name. A lone, unnamed sensor takes all of your parts, wherever they were fitted.
        """
        placement = self._placements.get(sensor, sensor)
        parts = dict(shipped_model(placement).parts)
        for model in self._models:
            for name, part in model.parts.items():
                if not sensor or placement in part.placements or sensor in part.placements:
                    parts[name] = part
        return parts

    def unused_parts(self) -> list[tuple[Model, str]]:
        """The user's parts, by model and name, that were fitted for none of the sensors seen so far."""
        places = {*self._lanes, *(self._placements.get(sensor, sensor) for sensor in self._lanes)}
        return [
            (model, name)
            for model in self._models
            for name, part in model.parts.items()
            if "" not in places and places.isdisjoint(part.placements)
        ]

    def _open(self, samples: Samples) -> SensorStages:
        context = SensorContext(
            sensor=samples.sensor,
            placement=self._placements.get(samples.sensor, samples.sensor),
            channels=samples.channels,
            parts=self.parts_for(samples.sensor),
            **self._common,
        )
        lane = self._lanes[samples.sensor] = SensorStages(context, self._stages, self._on_failure)
        self._running |= {*lane.urgent, *lane.batched}
        return lane

    def _on_failure(
        self, error: Exception, stage: str, sensor: str, time_s: float, restarted: bool
    ) -> list[Event]:
        if stage in pipeline.FALL_STAGES or self._running.isdisjoint(pipeline.FALL_STAGES):
            self._fatal = self._fatal or error
            return []
        log.debug("The %s stage failed.", stage, exc_info=error)
        cause = str(error) if isinstance(error, LatentwalkError) else f"{type(error).__name__}: {error}."
        after = "It has been started again" if restarted else "It is off until the monitor is restarted"
        message = f"The {stage} stage failed. {cause} {after}. Falls are still detected."
        return [
            Event("stage_fault", time_s, sensor, {"stage": stage, "message": message, "restarted": restarted})
        ]

    def _publish(self, events: list[Event]) -> list[Event]:
        for lane in self._lanes.values():
            events += lane.flush()
        events.sort(key=lambda event: (event.time_s, event.sensor, event.type))
        for combiner, needs in tuple(self._combiners):
            try:
                events = combiner.push(events) if needs in self._running else events
            except Exception as error:
                self._combiners.remove((combiner, needs))
                time_s = max((event.time_s for event in events), default=0.0)
                events += self._on_failure(error, type(combiner).__name__, "", time_s, False)
        events = [event for event in events if event.type not in INTERNAL_TYPES]
        if self._fatal and not any(event.type == "fall" for event in events):
            fatal, self._fatal = self._fatal, None
            raise fatal
        return events


def _keep_working_memory() -> None:
    """Stop glibc from handing each batch's arrays back to the system, and paging them in again for the next.

    It keeps up to twice the largest block that was ever freed. This one is never touched, so it takes no RAM.
    """
    np.empty(_WORKING_BYTES, np.uint8)


def _check_choice(kind: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise LatentwalkError(f"There is no {kind} {value!r}. Choose from {', '.join(choices)}.")
