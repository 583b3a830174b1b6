"""What the person was doing before a fall."""

from collections import defaultdict, deque
from dataclasses import replace

from ...core.events import Event
from .stage import HEARTBEAT, HEARTBEAT_S

#: The fall itself fills the last moments before its impact.
_BEFORE_IMPACT_S = 1.5
#: Says nothing of what someone is doing.
_AWAY = "not_touching"


class ActivityBefore:
    """Gives each `fall` its `activity_before`."""

    def __init__(self) -> None:
        #: For each sensor: since when, and which label. None follows a gap.
        self._episodes: dict[str, deque[tuple[float, str | None]]] = defaultdict(lambda: deque(maxlen=32))
        self._heard_s: dict[str, float] = {}
        self._walkers: set[str] = set()

    def push(self, events: list[Event]) -> list[Event]:
        return [self._take(event) for event in events]

    def _hear(self, beat: Event) -> None:
        self._heard_s[beat.sensor] = beat.time_s
        if beat.details["on_walker"]:
            self._walkers.add(beat.sensor)
        if beat.details["fresh"]:
            self._episodes[beat.sensor].append((beat.time_s, None))

    def _take(self, event: Event) -> Event:
        if event.type == HEARTBEAT:
            self._hear(event)
        if event.type == "activity":
            self._episodes[event.sensor].append((event.details["since_s"], event.details["label"]))
        if event.type != "fall":
            return event
        return replace(event, details={**event.details, "activity_before": self._activity_before(event)})

    def _activity_before(self, fall: Event) -> str | None:
        """The walker's label if its user was at it, since it tells more. Otherwise a wearable's."""
        at_s = float(fall.details.get("impact_time_s", fall.time_s)) - _BEFORE_IMPACT_S
        labels = {
            sensor: next((label for since_s, label in reversed(episodes) if since_s <= at_s), None)
            for sensor, episodes in self._episodes.items()
            if at_s - self._heard_s.get(sensor, at_s) <= HEARTBEAT_S
        }

        def rank(sensor: str) -> tuple[bool, bool, bool]:
            return labels[sensor] != _AWAY, sensor in self._walkers, sensor == fall.sensor

        known = [sensor for sensor in sorted(labels) if labels[sensor] is not None]
        return labels[max(known, key=rank)] if known else None
