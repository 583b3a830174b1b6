"""Walks from a walker's wheels, which measure distance and feel no steps."""

from ..signal.resample import Frames
from .bouts import MAX_PAUSE_S, PIECE_S
from .marks import Mark, Roll

RATE_HZ = 10.0
#: Slower than this is an encoder's flicker, or a walker that is being leant on.
ROLLING_MPS = 0.05
#: A shorter or briefer push only moves the walker aside.
MIN_DISTANCE_M, MIN_DURATION_S = 0.6, 2.0
#: With less load than this on its legs, nobody is walking with it.
HELD_N = 8.0


class WheelDetector:
    """Frames hold the forward speed in m/s, then each leg's load in newtons if the walker has load cells."""

    def __init__(self) -> None:
        self._start_s: float | None = None
        self._end_s = self._distance_m = 0.0
        self._continued = False

    def push(self, frames: Frames) -> list[Mark]:
        rolling = abs(frames.values[:, 0]) > ROLLING_MPS
        if frames.values.shape[1] > 1:
            rolling &= frames.values[:, 1:].sum(axis=1) > HELD_N
        marks: list[Mark] = []
        for time_s, speed_mps in zip(
            frames.time_s[rolling].tolist(), frames.values[rolling, 0].tolist(), strict=True
        ):
            marks += self._stop_by(time_s - 1 / RATE_HZ)
            if self._start_s is not None and self._end_s - self._start_s >= PIECE_S:
                marks += self._end("continues")
            if self._start_s is None:
                self._start_s = self._end_s if self._continued else time_s - 1 / RATE_HZ
            self._end_s = time_s
            self._distance_m += abs(speed_mps) / RATE_HZ
        return marks + self._stop_by(float(frames.time_s[-1]))

    def close(self) -> list[Mark]:
        return self._end("gap")

    def _stop_by(self, now_s: float) -> list[Mark]:
        # Half a tick keeps rounding from deciding.
        return self._end("stop") if now_s - self._end_s > MAX_PAUSE_S - 0.5 / RATE_HZ else []

    def _end(self, ended_by: str) -> list[Mark]:
        if self._start_s is None:
            return []
        roll = Roll(self._end_s, self._start_s, self._distance_m, ended_by)
        is_walk = self._continued or (
            roll.distance_m >= MIN_DISTANCE_M and roll.time_s - roll.start_s >= MIN_DURATION_S
        )
        self._start_s, self._distance_m, self._continued = None, 0.0, ended_by == "continues"
        return [roll] if is_walk else []
