"""The `walking` stage: the latent trace, and `unusual_motion` when the wearer moves unlike their walking."""

import numpy as np

from ...core.errors import LatentwalkError
from ...core.events import Event
from ...core.samples import Floats, Samples
from ..maths.gp import checked_array
from ..model import Part, shipped_model
from ..signal.resample import Frames
from ..stage import SensorContext, Stage
from .encoder import Encode, Surprise, WalkingEncoder
from .episodes import Episodes
from .inputs import FeatureStream, Layout
from .joint import JointModel, JointSensor

#: Rows mapped in one call: few enough for the kernel matrices to stay in the cache.
BLOCK = 1024
#: After a start or a gap the features are still filling, so no tick counts as unusual for this long.
SETTLE_S = 0.4


class WalkingStage:
    """A tick is unusual if its novelty and its vigour are both above 1.

    Vigour is the squared distance from rest, where ordinary walking averages 1. Without it, standing still
    would be unusual motion. `encode` puts another score in the place of the part's.
    """

    def __init__(self, part: Part, context: SensorContext, encode: Encode | None = None) -> None:
        layout = Layout.of(part)
        self._sensor = "+".join(layout.sensors) or context.sensor
        self._stream = FeatureStream(layout)
        inputs = len(self._stream.names)
        reference, twin = WalkingEncoder(part.arrays, inputs=inputs), context.twins.encoder
        dimensions = reference.dimensions
        self._encode = encode or (twin(part) if twin else reference.encode)
        self._surprise = Surprise(part.arrays, dimensions) if "surprise_weight" in part.arrays else None
        self._rest = np.nan_to_num(self._stream.rest)
        self._vigour_weights = checked_array(part.arrays, "vigour_weights", (inputs,))
        self._episodes = Episodes(layout.rate_hz)
        self._rate_hz = layout.rate_hz
        self._on_trace = context.on_trace
        self._trace_channels = (*(f"latent_{i + 1}" for i in range(dimensions)), "variance", "novelty")
        self._ticks = self._settled = 0
        self._last_s: float | None = None

    def push(self, samples: Samples, sensor: str = "") -> list[Event]:
        return [event for frames in self._stream.push(samples, sensor) for event in self._watch(frames)]

    def interrupt(self) -> list[Event]:
        return []

    def _watch(self, frames: Frames) -> list[Event]:
        if frames.fresh and self._last_s is not None:
            self._ticks += round((frames.time_s[0] - self._last_s) * self._rate_hz) - 1
        first_tick = self._ticks
        if frames.fresh:
            self._settled = first_tick + round(SETTLE_S * self._rate_hz)
        self._ticks, self._last_s = first_tick + len(frames), float(frames.time_s[-1])
        vigour = np.square(frames.values - self._rest).dot(self._vigour_weights)
        rows = (vigour > 1).nonzero()[0]
        if self._on_trace or self._surprise:
            novelty = self._trace(frames)[rows]
        elif len(rows):
            # With nobody looking, only the ticks that could be unusual need mapping.
            novelty = self._map(frames.values[rows])[2]
        else:
            return []
        unusual = novelty > 1
        if not unusual.any():
            return []
        rows = rows[unusual]
        return [
            Event("unusual_motion", float(frames.known_s[row]), self._sensor)
            for row, level in zip(rows.tolist(), vigour[rows].tolist(), strict=True)
            if first_tick + row >= self._settled and self._episodes.opens(first_tick + row, level)
        ]

    def _trace(self, frames: Frames) -> Floats:
        latent, variance, novelty = self._map(frames.values)
        if self._surprise:
            novelty += self._surprise.push(latent, fresh=frames.fresh)
        if self._on_trace:
            values = np.column_stack((latent, variance, novelty))
            self._on_trace(Samples(frames.time_s, values, self._trace_channels, self._sensor))
        return novelty

    def _map(self, features: Floats) -> tuple[Floats, Floats, Floats]:
        if len(features) <= BLOCK:
            return self._encode(features)
        blocks = [self._encode(features[at : at + BLOCK]) for at in range(0, len(features), BLOCK)]
        latent, variance, novelty = map(np.concatenate, zip(*blocks, strict=True))
        return latent, variance, novelty


def build(context: SensorContext) -> Stage | None:
    part = context.parts.get("walking")
    if part is None:
        return None
    sensors = Layout.of(part).sensors
    if len(sensors) == 1:
        if not context.has(part.channels) and part is shipped_model(context.placement).parts.get("walking"):
            return None
        context.require(part.channels)
        return (context.twins.walking_stage or WalkingStage)(part, context)
    name = context.sensor if context.sensor in sensors else context.placement
    if not context.sensor or name not in sensors:
        raise LatentwalkError(
            f"This walking model reads the sensors {' and '.join(sensors)} together, and the data has "
            f"{f'the sensor {context.sensor}' if context.sensor else 'a lone sensor'}. "
            "Give it all of them under those names, or use a model of one sensor."
        )
    context.require(sensors[name])
    joint = context.shared.one(
        JointModel, tuple(sensors), lambda: JointModel(sensors, WalkingStage(part, context).push)
    )
    return JointSensor(joint, name)
