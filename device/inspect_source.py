"""A few seconds of a live source, summed up: its rate, its units and its losses."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.events import Event
from ..core.samples import ACC, GRAVITY_MPS2, GYR, Samples
from ..firmware_bridge.live.sources import check_sources
from .health.grade import GradeMeter
from .health.limits import describe_limits
from .health.stage import MOVING_G, explain_size
from .live import LiveMonitor, SensorStatus, placements
from .monitor import Monitor

#: How long the first sample may take. A BLE sensor needs a scan, and a phone needs a hand.
PATIENCE_S = {"ble": 20.0, "nus": 20.0, "http": 60.0, "serial": 12.0}
USUAL_PATIENCE_S = 10.0
#: Causes that more waiting will not cure.
HOPELESS = ("pairing", "permission", "refused", "wrong_device", "no_bluetooth", "busy")
MAX_SAMPLES = 200_000


class Survey:
    def __init__(self, url: str, placement: str | None = None) -> None:
        sources = check_sources([url])
        self._places = placements(sources, placement)
        monitor = Monitor(placements=self._places, stages=["health"])
        self._live = LiveMonitor(sources, monitor, on_samples=self._keep)
        self._chunks: list[Samples] = []
        self._count = 0
        self._first_s: float | None = None

    def wake(self) -> None:
        self._live.wake()

    def run(self, duration_s: float, is_stopped: Callable[[], bool]) -> list[dict[str, Any]]:
        """One report a source, from `duration_s` of listening after the first sample."""
        transport = self._live.sources[0].transport
        give_up_s = time.monotonic() + max(PATIENCE_S.get(transport, USUAL_PATIENCE_S), duration_s)
        events: list[Event] = []
        with self._live as live:
            while not (live.finished or is_stopped()):
                left_s = (
                    give_up_s if self._first_s is None else self._first_s + duration_s
                ) - time.monotonic()
                causes = {event.details.get("cause") for event in events}
                absent = "not_found" in causes and transport == "serial"
                if left_s <= 0 or (self._first_s is None and (absent or causes.intersection(HOPELESS))):
                    break
                events += live.poll(min(left_s, 0.25))
            connected = [status.connected for status in live.status()]
            events += live.close()
        return [
            {**self._report(status, events), "connected": was}
            for status, was in zip(live.status(), connected, strict=True)
        ]

    def samples(self) -> Samples | None:
        """What `run` heard from the first sensor, or None if nothing came."""
        kinds = [(chunk.sensor, chunk.channels) for chunk in self._chunks]
        first = [chunk for chunk, kind in zip(self._chunks, kinds, strict=True) if kind == kinds[0]]
        return Samples.join(first) if first else None

    def _keep(self, samples: Samples) -> None:
        self._first_s = self._first_s or time.monotonic()
        if self._count < MAX_SAMPLES:
            self._chunks.append(samples)
            self._count += len(samples)

    def _report(self, status: SensorStatus, events: list[Event]) -> dict[str, Any]:
        report = status.to_dict()
        del report["last_sample_age_s"]
        report["channels"] = list(status.channels)
        mine = [
            s for s in self._chunks if s.sensor.startswith(status.sensor) and s.channels == status.channels
        ]
        if not mine:
            return report
        samples = Samples.join([chunk for chunk in mine if chunk.sensor == mine[0].sensor])
        report["rate_hz"] = status.rate_hz or round(samples.rate_hz, 2)
        report["duration_s"] = round(samples.duration_s, 2)
        report["lost_percent"] = round(100 * status.lost / (status.lost + status.samples), 2)
        if samples.has(ACC):
            size_g = float(np.nanmedian(np.linalg.norm(samples.columns(ACC), axis=1))) / GRAVITY_MPS2
            report["median_acc_g"] = round(size_g, 3) if math.isfinite(size_g) else None
            report["units"] = (
                "m/s², with gravity" if MOVING_G[0] < size_g < MOVING_G[1] else explain_size(size_g)
            )
            meter = GradeMeter()
            meter.push(samples)
            report |= describe_limits(self._places.get(status.sensor, ""), meter.grade)
        if samples.has(GYR):
            peak_radps = float(np.linalg.norm(samples.columns(GYR), axis=1).max())
            report["peak_rotation_radps"] = round(peak_radps, 3) if math.isfinite(peak_radps) else None
        for event in events:
            if event.details.get("reason") == "wrong_units" and "message" in event.details:
                report["units"] = event.details["message"]
        return report
