"""The running monitor: the detector on one thread, and the alarm's timers on the caller's."""

import itertools
import logging
import queue
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace

from ..core.errors import LatentwalkError
from ..core.events import Event
from ..core.faults import NO_FALL_MODEL
from ..core.samples import Samples
from ..device.health.limits import LiveLimits, placement_limits
from ..device.live import LiveMonitor, placements
from ..device.model import Part, load_model
from ..device.monitor import Monitor
from ..device.pipeline import FALL_STAGES
from ..firmware_bridge.live.sources import check_sources
from . import systemd
from .advice import warnings_of
from .alarm.messages import KEPT_TYPES, Message
from .alarm.status import STALE_S, SensorHealth
from .alarm_service import Service
from .buttons import listening
from .config import STAGE_OPTIONS, Config
from .page.server import PageServer
from .page.view import PageView
from .store.folder import (
    REHEARSAL_FOLDER,
    Endpoint,
    FolderInUseError,
    UnusableFolderError,
    claiming,
    default_state_folder,
    folder_key,
    write_endpoint,
)

TICK_S = 1.0
#: At the end of the sources, messages that are not urgent get this long to be delivered.
LAST_DELIVERIES_S = 10.0

log = logging.getLogger(__name__)


class Runner:
    """Making one checks the settings and loads the models. `emit` gets each event, and must not block."""

    def __init__(self, config: Config, emit: Callable[[Message], None]) -> None:
        config.check()
        self._config, self._emit = config, emit
        self._sources = check_sources(config.sources)
        self._places = placements(self._sources, config.placement)
        self._monitor = Monitor(
            placement=config.placement or "waist",
            placements={
                name: place for name, place in self._places.items() if name or self._sources[0].placement
            },
            models=[load_model(path) for path in config.models],
            backend=config.backend,
            sensitivity=config.sensitivity,
            options={key: getattr(config, key) for key in STAGE_OPTIONS},
            on_trace=self._on_trace,
        )
        # A recording's falls belong neither in a person's history nor in the way of their monitor.
        self._rehearsal = config.state is None and all(s.transport == "replay" for s in self._sources)
        self.folder = config.state or default_state_folder() / (REHEARSAL_FOLDER if self._rehearsal else "")
        self._inbox: queue.SimpleQueue[list[Event]] = queue.SimpleQueue()
        self._stopping = False
        self._failure: Exception | None = None
        self._polled_at = time.monotonic()
        self._stages: dict[str, tuple[str, ...]] = {}
        self._blind_told: set[str] = set()
        self._blind_faults: set[str] = set()
        self._limits = LiveLimits()

    def warnings(self) -> list[str]:
        """As far as can be told before any sample has come."""
        # A recording may bring sensors of its own.
        sees_falls = any(
            place == "walker"
            or source.transport == "replay"
            or "falls" in self._monitor.parts_for(source.name)
            for source, place in zip(self._sources, self._places.values(), strict=True)
        )
        return list(warnings_of(self._config, self._places, sees_falls=sees_falls))

    def limits(self) -> list[str]:
        return [line for place in dict.fromkeys(self._places.values()) for line in placement_limits(place)]

    def stop(self) -> None:
        """Safe from any thread, and from a signal handler."""
        self._stopping = True
        self._wake()

    def run(self, on_ready: Callable[[Endpoint], None] = lambda endpoint: None) -> None:
        """Until `stop`, or until the sources have ended and their alerts are delivered."""
        with ExitStack() as stack:
            unusable = self._claim_folder(stack)
            page = stack.enter_context(PageServer(self._config.page, folder_key(self.folder)))
            service = self._service = Service(self._config, self.folder, self._emit, wake=self._wake)
            live = LiveMonitor(
                self._sources,
                self._monitor,
                on_samples=self._on_samples,
                gather_s=self._config.gather_s,
            )
            try:
                service.start()
                if any(source.transport != "replay" for source in self._sources):
                    service.report_downtime()
                if unusable:
                    service.report_unwritable(unusable)
                with (
                    page.serving(service, PageView(service, self._walking_part)),
                    listening(self._config.buttons, service, self._config.alarm.fault_s),
                ):
                    write_endpoint(self.folder, page.endpoint)
                    on_ready(page.endpoint)
                    self._watch(live)
                    self._see_alerts_out(live)
            finally:
                systemd.notify("STOPPING=1")
                service.close()
        self._say_what_is_left()
        if self._failure:
            raise self._failure

    def _claim_folder(self, stack: ExitStack) -> str | None:
        """Gives why the folder is of no use, if the monitor is to run without it."""
        first = self.folder
        for number in itertools.count(2):
            try:
                stack.enter_context(claiming(self.folder))
                break
            except FolderInUseError:
                # Only recordings get a spare folder: a live monitor must find its own alarm after a restart.
                if not self._rehearsal:
                    raise
                self.folder = first.with_name(f"{first.name}-{number}")
            except UnusableFolderError as error:
                # Someone relies on this monitor, and may be nowhere near its terminal.
                if not any(output.reaches_carer for output in self._config.outputs):
                    raise
                log.warning("%s Until then, nothing is saved.", error)
                return str(error)
        return None

    def _watch(self, live: LiveMonitor) -> None:
        ended = threading.Event()
        threading.Thread(target=self._detect, args=(live, ended), name="detector", daemon=True).start()
        systemd.notify("READY=1")
        try:
            while not (ended.is_set() or self._stopping):
                self._turn(live, detecting=time.monotonic() - self._polled_at < STALE_S)
        finally:
            if not ended.is_set():
                self._stopping = True
                live.wake()
                ended.wait(5.0)
            self._take_events(0)
        if self._failure:
            self._service.report_failure(self._failure)

    def _detect(self, live: LiveMonitor, ended: threading.Event) -> None:
        try:
            with live:
                while not (live.finished or self._stopping):
                    events = live.poll(TICK_S if self._stages else 0.1)
                    self._polled_at = time.monotonic()
                    stages, self._stages = self._stages, self._monitor.active_stages()
                    if events or stages != self._stages:
                        self._inbox.put(events)
                self._inbox.put(live.close())
        except Exception as error:
            self._failure = error
        finally:
            ended.set()
            self._wake()

    def _see_alerts_out(self, live: LiveMonitor) -> None:
        """The sources have ended, but a fall may still be in its cancel window or on its way."""
        service, outbox = self._service, self._service.outbox
        give_up_at = time.monotonic() + LAST_DELIVERIES_S
        told = False
        service.send_digest()
        while not self._stopping:
            waiting = outbox.waiting()
            urgent = any(message["type"] in KEPT_TYPES for message in waiting)
            # After a failure it is better to exit and be restarted than to stay here blind.
            if not self._failure and (urgent or (service.holds_a_fall() and outbox.reaches_anyone)):
                give_up_at = time.monotonic() + LAST_DELIVERIES_S
                if not told and (service.holds_a_fall() or any(o["trouble"] for o in outbox.status())):
                    told = True
                    log.info("The sources have ended. Staying until the alert is delivered or cancelled.")
            elif not waiting or time.monotonic() > give_up_at:
                if self._rehearsal:
                    service.forget_alarm()
                return
            self._turn(live, detecting=False, alive=True)

    def _turn(self, live: LiveMonitor, *, detecting: bool, alive: bool = False) -> None:
        sensors = self._health(live, detecting)
        self._service.tick(sensors, detecting=detecting)
        if detecting or alive:
            systemd.notify("WATCHDOG=1")
        self._take_events(min(max(self._service.next_due_s(), 0.0), TICK_S))

    def _take_events(self, wait_s: float) -> None:
        events: list[Event] = []
        with suppress(queue.Empty):
            events += self._inbox.get(timeout=wait_s)
            for _ in range(self._inbox.qsize()):
                events += self._inbox.get_nowait()
        for event in events:
            if (
                event.type == "sensor_fault"
                and event.details.get("cause") == "unreadable"
                and self._lone_file
            ):
                self._failure = LatentwalkError(event.details["message"])
        if events:
            self._service.take(events)

    @property
    def _lone_file(self) -> bool:
        return len(self._sources) == 1 and self._sources[0].transport == "replay"

    def _health(self, live: LiveMonitor, detecting: bool) -> list[SensorHealth]:
        health = []
        for status in live.status():
            # A lone source may carry several named sensors.
            stages = [
                s for name, s in self._stages.items() if len(self._sources) == 1 or name == status.sensor
            ]
            sees_falls = not stages or any(name.startswith(FALL_STAGES) for names in stages for name in names)
            if not sees_falls and status.sensor not in self._blind_told:
                self._blind_told.add(status.sensor)
                log.warning("No fall detector fits the placement and channels of %s.", status.url)
            age_s = status.last_sample_age_s
            streaming = detecting and bool(stages) and age_s is not None and age_s < STALE_S
            limits = self._limits.of(status.sensor, self._places.get(status.sensor, "")) if sees_falls else ()
            on_body = self._places.get(status.sensor) != "walker"
            health.append(
                SensorHealth(
                    status.sensor, streaming, status.faults, status.battery, sees_falls, limits, on_body
                )
            )
        if not any(sensor.sees_falls for sensor in health):
            return list(map(self._as_blind, health))
        while self._blind_faults:
            ended = Event("sensor_ok", live.time_s, self._blind_faults.pop(), {"reason": NO_FALL_MODEL})
            self._inbox.put([ended])
        return health

    def _as_blind(self, sensor: SensorHealth) -> SensorHealth:
        """One insole that cannot show a fall is no fault. A monitor with nothing else is."""
        message = "No fall model fits its placement and channels, so falls are not detected. Check placement."
        if sensor.name not in self._blind_faults:
            self._blind_faults.add(sensor.name)
            details = {"reason": NO_FALL_MODEL, "message": message}
            self._inbox.put(
                [Event("sensor_fault", self._service.recorder.stream_time_s(), sensor.name, details)]
            )
        return replace(sensor, faults={**sensor.faults, NO_FALL_MODEL: message})

    def _say_what_is_left(self) -> None:
        service = self._service
        if service.alarm_state() not in ("idle", "test"):
            log.warning("An alarm is still open. The next run on %s takes it up.", self.folder)
        if count := len(service.outbox.waiting()):
            log.warning("Messages not yet delivered: %d. The next run on %s sends them.", count, self.folder)

    def _on_samples(self, samples: Samples) -> None:
        self._service.recorder.add_signal(samples)
        self._limits.add(samples)

    def _on_trace(self, samples: Samples) -> None:
        self._service.recorder.add_trace(samples)

    def _walking_part(self, sensor: str) -> Part | None:
        first = sensor.partition("+")[0]
        return self._monitor.parts_for(first).get("walking") if first in self._stages else None

    def _wake(self) -> None:
        self._inbox.put([])
