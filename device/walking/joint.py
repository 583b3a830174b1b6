"""Several sensors: one model that reads them together, and one event where each has a model of its own."""

from collections.abc import Callable, Iterable

from ...core.events import Event
from ...core.samples import Samples
from .episodes import QUIET_S


class JointModel:
    """Feeds every sensor to one stage, and says so when one of them never came: the model is then blind."""

    def __init__(self, sensors: Iterable[str], push: Callable[[Samples, str], list[Event]]) -> None:
        self._push = push
        self._unseen = list(sensors)
        self._reported: set[str] = set()
        self._last_s = 0.0

    def push(self, samples: Samples, sensor: str) -> list[Event]:
        events = self._push(samples, sensor)
        self._last_s = float(samples.time_s[-1])
        if sensor in self._unseen:
            self._unseen.remove(sensor)
            if sensor in self._reported:
                events.append(Event("sensor_ok", float(samples.time_s[0]), sensor, {"reason": "missing"}))
        return events

    def interrupt(self) -> list[Event]:
        missing = [sensor for sensor in self._unseen if sensor not in self._reported]
        self._reported.update(missing)
        message = "The walking model needs this sensor, and has had no sample from it."
        details = {"reason": "missing", "message": message}
        return [Event("sensor_fault", self._last_s, sensor, details) for sensor in missing]


class JointSensor:
    """One sensor's way into a `JointModel`."""

    def __init__(self, model: JointModel, sensor: str) -> None:
        self._model, self._sensor = model, sensor

    def push(self, samples: Samples) -> list[Event]:
        return self._model.push(samples, self._sensor)

    def interrupt(self) -> list[Event]:
        return self._model.interrupt()


class OneEpisode:
    """A combiner: of the sensors that feel the same unusual motion, only the first reports it."""

    def __init__(self) -> None:
        self._last: Event | None = None

    def push(self, events: list[Event]) -> list[Event]:
        return [event for event in events if event.type != "unusual_motion" or self._is_new(event)]

    def _is_new(self, event: Event) -> bool:
        last = self._last
        if last and last.sensor != event.sensor and abs(event.time_s - last.time_s) <= QUIET_S:
            return False
        self._last = event
        return True
