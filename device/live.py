"""Live sources joined to a monitor."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

from ..core.errors import LatentwalkError
from ..core.events import Event
from ..core.samples import Samples
from ..firmware_bridge.live.capture import Message
from ..firmware_bridge.live.link_health import Notice, SensorStatus
from ..firmware_bridge.live.playback import open_hub
from ..firmware_bridge.live.receiver import Update
from ..firmware_bridge.live.source import Source
from ..firmware_bridge.live.sources import check_sources
from .health.impossible import ImpossibleGuard
from .health.witnesses import FaultWitnesses
from .model import PLACEMENTS
from .monitor import Monitor
from .pacing import GATHERED_BATCH_S, Pacer

__all__ = ["LiveMonitor", "SensorStatus", "placements"]

#: No shipped model serves these, but a sensor there can be recorded, or watched by the user's own model.
OTHER_PLACEMENTS = ("ankle", "foot", "left_foot", "right_foot", "insoles", "other")


def placements(sources: Iterable[Source], default: str | None = None) -> dict[str, str]:
    """Where each source is worn: its option, its name if that is a place, `default`, or its recording's.

    Args:
        sources: Checked sources, such as `LiveMonitor.sources`.
        default: The placement of a source that names none.

    Returns:
        The placement by each source's name. It is `waist` where nothing says otherwise.

    Raises:
        LatentwalkError: A source names an unknown placement.
    """
    known = (*PLACEMENTS, *OTHER_PLACEMENTS)
    found = {}
    for source in sources:
        # A misspelt placement would leave the sensor with no fall detector, and nobody would know.
        if source.placement and source.placement not in known:
            raise LatentwalkError(
                f"Source {source.url!r}: there is no placement {source.placement!r}. "
                f"Choose from {', '.join(known)}."
            )
        by_name = source.name if source.name in known else ""
        place = source.placement or by_name or default or source.recorded_placement()
        found[source.name] = place if place in known else "waist"
    return found


class LiveMonitor:
    """A context manager that keeps its sources connected and passes their samples to a monitor.

    Poll it from one thread. `wake`, `feed` and `status` are safe from any. A lost link is never an error: it
    gives a `sensor_fault` event, and is tried again.

    Args:
        sources: URLs such as `witmotion+serial:///dev/ttyUSB0?rate=50`, or tables as in a configuration.
        monitor: By default, one with the shipped models for the sources' placements.
        on_samples: Called with each chunk of samples, on the thread that polls.
        on_message: Called with all that the links deliver, for a raw capture, on the same thread.
        gather_s: Seconds for which calm samples may gather. That saves CPU, and changes no event. Above
            zero, gait and activity events also come up to 3 s after their `time_s`, and not 1 s.

    Raises:
        LatentwalkError: A source is not valid. On entering, a link cannot start and no retry would help.
    """

    def __init__(
        self,
        sources: Iterable[Source | str | Mapping[str, Any]],
        monitor: Monitor | None = None,
        *,
        on_samples: Callable[[Samples], None] | None = None,
        on_message: Callable[[Message], None] | None = None,
        gather_s: float = 0.0,
    ) -> None:
        self._hub = open_hub(check_sources(sources))
        self._hub.on_message = on_message
        self.sources = self._hub.sources
        self.monitor = monitor or Monitor(placements=placements(self.sources))
        if gather_s:
            self.monitor.batch_s = GATHERED_BATCH_S
        #: The time of the latest sample.
        self.time_s = 0.0
        self._on_samples = on_samples
        self._pacer = Pacer(gather_s, self._hub.allow_rest)
        self._guards: dict[str, ImpossibleGuard] = defaultdict(ImpossibleGuard)
        self._witnesses = FaultWitnesses()

    def __enter__(self) -> Self:
        self._hub.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._hub.close()

    @property
    def finished(self) -> bool:
        """True once it is closed, or every source has ended for good."""
        return self._hub.finished

    def poll(self, timeout_s: float | None = None) -> list[Event]:
        """Block until there are events, `wake` is called, the sources end, or the time is up.

        Args:
            timeout_s: The longest wait, in seconds. None waits without limit.

        Returns:
            The new events, which may be none.

        Raises:
            LatentwalkError: As `Monitor.push` does.
        """
        self._hub.start()
        end_s = None if timeout_s is None else time.monotonic() + timeout_s
        while not self.finished:
            self._pacer.wait(timeout_s)
            updates = self._hub.poll(None if end_s is None else end_s - time.monotonic())
            if updates is None:
                break
            events = self._process(updates)
            if events or (end_s is not None and time.monotonic() >= end_s):
                return events
        return []

    def wake(self) -> None:
        """Make `poll` return. Safe from a signal handler too."""
        self._hub.wake()

    def feed(self, data: bytes | Samples, sensor: str = "", *, endpoint: str = "") -> None:
        """Deliver what your own code has received from a sensor.

        Args:
            data: Bytes for a `PROTOCOL+push://` source, or samples in SI units for a `push://` one.
            sensor: The source's name, if it has one.
            endpoint: The driver's name for the BLE characteristic that sent the bytes, if it has several.

        Raises:
            LatentwalkError: No running source of that kind has that name.
        """
        self._hub.feed(data, sensor, endpoint=endpoint)

    def status(self) -> list[SensorStatus]:
        """Each source's connection, rate, battery and present faults."""
        faults = [
            (sensor, reason, message)
            for (sensor, reason), messages in self._witnesses.messages.copy().items()
            for message in messages.copy().values()
        ]
        lone = len(self.sources) == 1
        guards = self._guards.copy()
        return [
            replace(
                s,
                faults={r: m for sensor, r, m in faults if lone or sensor == s.sensor} | s.faults,
                damaged=s.damaged + sum(g.damaged for name, g in guards.items() if lone or name == s.sensor),
            )
            for s in self._hub.status()
        ]

    def close(self) -> list[Event]:
        """Leave the devices idle, disconnect, and give the events that were pending."""
        return self._process(self._hub.close()) + self._from_samples(self.monitor.finish())

    def _process(self, updates: list[Update]) -> list[Event]:
        events: list[Event] = []
        together: list[Samples] = []
        for update in updates:
            if isinstance(update, Samples):
                sound, faults = self._guards[update.sensor].push(update)
                together += [sound] * bool(len(sound))
                if faults:
                    events += self._push(together)
                    together = []
                    events += [merged for fault in faults for merged in self._witnesses.merge(fault, "guard")]
                self.time_s = max(self.time_s, float(update.time_s[-1]))
                if self._on_samples:
                    self._on_samples(update)
                continue
            events += self._push(together)
            together = []
            if isinstance(update, Notice):
                events += self._witnesses.merge(_as_event(update), "link")
            else:
                events += self._from_samples(self.monitor.interrupt(update.sensor))
        return events + self._push(together)

    def _push(self, chunks: list[Samples]) -> list[Event]:
        return self._from_samples(self.monitor.push(*self._pacer.take(chunks))) if chunks else []

    def _from_samples(self, events: list[Event]) -> list[Event]:
        return [merged for event in events for merged in self._witnesses.merge(event, "samples")]


def _as_event(notice: Notice) -> Event:
    if not notice.message:
        return Event("sensor_ok", notice.time_s, notice.sensor, {"reason": notice.reason})
    cause = {"cause": notice.cause} if notice.cause else {}
    details = {"reason": notice.reason, **cause, "message": notice.message}
    return Event("sensor_fault", notice.time_s, notice.sensor, details)
