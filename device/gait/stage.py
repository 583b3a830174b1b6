"""The monitor's gait stage: walking bouts and unsteady walking, and single steps and turns on request."""

from typing import Any

from ...core.events import Event
from ...core.samples import Samples
from ..stage import SensorContext
from .bouts import Bout
from .marks import Score, Strike, Turn
from .readings import TRUNK, foot_readings, trunk_readings, wheel_readings
from .walk import Timed, Walk

#: High scores with less than this between them are one episode.
EPISODE_PAUSE_S = 6.0


class UnsteadyEpisodes:
    """Tells the first high score of each episode of unsteady walking from the rest."""

    def __init__(self) -> None:
        self._last_high_s = float("-inf")

    def begins_with(self, score: Score) -> bool:
        if not score.high:
            return False
        if score.cause != "stumble":
            return True
        last_s, self._last_high_s = self._last_high_s, score.time_s
        return score.time_s - last_s > EPISODE_PAUSE_S


class GaitStage:
    def __init__(self, walk: Walk, sensor: str, *, reports_as: str, single_steps: bool) -> None:
        self._walk, self._sensor, self._reports_as = walk, sensor, reports_as
        self._single_steps = single_steps
        self._episodes = UnsteadyEpisodes()

    def push(self, samples: Samples) -> list[Event]:
        return self._events(self._walk.push(samples))

    def interrupt(self) -> list[Event]:
        return self._events(self._walk.interrupt(self._sensor))

    def _events(self, findings: list[Timed]) -> list[Event]:
        events = []
        for time_s, found in findings:
            details: dict[str, Any]
            if isinstance(found, Bout):
                kind, details = "walking_bout", found.to_dict(**self._walk.about)
            elif isinstance(found, Score) and self._episodes.begins_with(found):
                kind, details = "unsteady_walking", found.to_dict()
            elif self._single_steps and isinstance(found, Strike):
                kind, details = "step", found.to_dict()
            elif self._single_steps and isinstance(found, Turn):
                kind, details = "turn", found.to_dict()
            else:
                continue
            events.append(Event(kind, time_s, self._reports_as, details))
        return events


def build(context: SensorContext) -> GaitStage | None:
    readings = foot_readings(context.placement, context.channels, context.parts, context.twins.open_graph)
    if readings:
        walk, reports_as = context.shared.one(Walk, "feet", Walk), context.sensor and "feet"
    elif context.placement in TRUNK:
        readings = trunk_readings(
            context.channels,
            context.parts,
            context.twins.open_graph,
            placement=context.placement,
            height_m=context.options.height_m,
        )
        walk, reports_as = Walk(), context.sensor
    elif context.placement == "walker":
        readings, walk, reports_as = wheel_readings(context.channels), Walk(), context.sensor
    if not readings:
        return None
    walk.add(context.sensor, readings)
    return GaitStage(walk, context.sensor, reports_as=reports_as, single_steps=context.options.steps)
