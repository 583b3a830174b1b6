"""The monitor's segmentation stage. It runs only with a model from `latentwalk train segmentation`."""

from dataclasses import replace

from ...core.errors import LatentwalkError
from ...core.events import Event
from ...core.samples import Samples
from ..maths.onnx_session import OpenGraph
from ..model import Part
from ..stage import SensorContext
from .online import OnlineSegmenter, Told, read_mappings
from .poses import KINDS, PoseStream


class _Body:
    """All the sensors of one model, which the stages of those sensors share."""

    def __init__(self, part: Part, open_graph: OpenGraph | None) -> None:
        self.layout, self._mappings = read_mappings(part, open_graph)
        self._poses = PoseStream(self.layout)
        self._segmenters: list[OnlineSegmenter] = []
        self._silent: set[str] = set()

    def push(self, samples: Samples) -> list[Told]:
        told: list[Told] = []
        self._silent.discard(samples.sensor)
        for frames in self._poses.push(samples):
            told += self._close() if frames.fresh else []
            self._segmenters = self._segmenters or [OnlineSegmenter(mapping) for mapping in self._mappings]
            told += [each for segmenter in self._segmenters for each in segmenter.push(frames)]
        return told + self._close_if_starved()

    def interrupt(self, sensor: str) -> list[Told]:
        self._silent.add(sensor)
        return self._close_if_starved()

    def _close_if_starved(self) -> list[Told]:
        """The other sensors may still have to catch up with one that has gone silent."""
        return self._close() if any(map(self._poses.awaits, self._silent)) else []

    def _close(self) -> list[Told]:
        segmenters, self._segmenters = self._segmenters, []
        return [each for segmenter in segmenters for each in segmenter.close()]


class SegmentationStage:
    def __init__(self, body: _Body, sensor: str, *, single_points: bool) -> None:
        self._body, self._sensor, self._single_points = body, sensor, single_points

    def push(self, samples: Samples) -> list[Event]:
        return self._events(self._body.push(replace(samples, sensor=self._sensor)))

    def interrupt(self) -> list[Event]:
        return self._events(self._body.interrupt(self._sensor))

    def _events(self, told: list[Told]) -> list[Event]:
        return [
            Event(kind, time_s, "", details)
            for kind, time_s, details in told
            if self._single_points or kind != "segment_point"
        ]


def build(context: SensorContext) -> SegmentationStage | None:
    part = context.parts.get("segmentation")
    if part is None:
        return None
    body = context.shared.one(_Body, part.placements, lambda: _Body(part, context.twins.open_graph))
    sensors = body.layout.sensors
    name = next((name for name in (context.sensor, context.placement) if name in sensors), sensors[0])
    if not context.sensor and len(sensors) > 1:
        raise LatentwalkError(
            f"The segmentation model reads {', '.join(sensors)} together, and there is one unnamed sensor. "
            "Give all of those sensors, or train a model on this one."
        )
    context.require(KINDS[body.layout.kind])
    return SegmentationStage(body, name, single_points=context.options.steps)
