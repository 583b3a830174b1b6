"""What the live page shows beyond the status: the activity, and the latent path over the normal region."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.samples import ACC, GRAVITY_MPS2, Samples
from ...device.model import Part
from ..alarm_service import Service

TRAIL_S = 5.0
MAX_TRAIL_POINTS = 300
#: The activity is judged over this long. The trace comes in batches, so it must be well over a second.
ACTIVITY_S = 2.5
STILL_MPS2 = 0.04 * GRAVITY_MPS2
_PATH = ("latent_1", "latent_2", "novelty")


class PageView:
    """`walking_part` gives the model behind a sensor's trace, if it has one."""

    def __init__(self, service: Service, walking_part: Callable[[str], Part | None]) -> None:
        self._service = service
        self._walking_part = walking_part
        self._regions: dict[str, dict[str, Any] | None] = {}

    def frame(self) -> dict[str, Any]:
        status = self._service.status()
        with self._service.recent_samples() as recorder:
            signals = [s for s in recorder.latest("signal", ACTIVITY_S) if s.has(ACC)]
            trace = next((t for t in recorder.latest("trace", TRAIL_S) if t.has(_PATH)), None)
        if not any(sensor["ok"] for sensor in status["sensors"]):
            return {**status, "activity": None, "path": None}
        activity = status["activity"] or (_activity(signals[0], trace) if signals else None)
        # Far from all that it knows, the encoder falls back on the middle of the map: "normal walking".
        is_down = status["still_down"] or status["cause"] == "long_lie"
        is_still = bool(signals) and _is_still(signals[0])
        path = _path(trace) if trace and not (is_down or is_still) else None
        return {**status, "activity": "down" if status["still_down"] else activity, "path": path}

    def region(self, sensor: str) -> dict[str, Any] | None:
        part = self._walking_part(sensor)
        if part is not None and sensor not in self._regions:
            from ...device.walking.region import NORMAL_LEVEL, normal_region

            region = normal_region(part)
            self._regions[sensor] = {
                "x": [float(region.x[0]), float(region.x[-1])],
                "y": [float(region.y[0]), float(region.y[-1])],
                "score": region.score.round(2).tolist(),
                "level": NORMAL_LEVEL,
            }
        return self._regions.get(sensor)


def _is_still(signal: Samples) -> bool:
    return bool(np.linalg.norm(signal.columns(ACC).std(axis=0)) < STILL_MPS2)


def _activity(signal: Samples, trace: Samples | None) -> str:
    """With no activity model: still, walking as the walking model knows it, or moving."""
    if _is_still(signal):
        return "still"
    if trace is None:
        return "moving"
    novelty = trace.between(trace.time_s[-1] - ACTIVITY_S, np.inf).columns(("novelty",))
    return "walking" if np.mean(novelty <= 1) > 0.8 else "moving"


def _path(trace: Samples) -> dict[str, Any]:
    rows = np.column_stack((trace.time_s, trace.columns(_PATH)))
    rows = rows[np.isfinite(rows).all(axis=1)][:: len(rows) // MAX_TRAIL_POINTS + 1]
    return {"sensor": trace.sensor, "points": rows.round(3).tolist()}
