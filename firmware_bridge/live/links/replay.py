"""A recording, played at its own pace."""

import math
import time
from dataclasses import replace

from ....core.errors import LatentwalkError
from ....core.samples import Samples
from ...drivers import Trouble
from ...files import stream_recording
from ..source import read_options
from .link import ThreadedLink

#: Samples go out this often by the wall clock, much as a BLE sensor sends them.
STEP_S = 0.04
#: The end of a recording does not join up with its start, so a gap parts them.
LOOP_GAP_S = 0.5


class ReplayLink(ThreadedLink):
    can_rest = True

    def run(self) -> None:
        self._speed = self.source.settings["speed"] or math.inf
        self._began: tuple[float, float] | None = None
        self.inlet.opened()
        try:
            shift_s = self._play(0.0)
            while self.source.settings["loop"] and not self.stopping.is_set():
                shift_s = self._play(shift_s)
        except (LatentwalkError, OSError) as error:
            self.inlet.ended(Trouble("unreadable", str(error)))
        else:
            self.inlet.ended()

    def _play(self, shift_s: float) -> float:
        """Play once, and give the shift that puts the next round after this one."""
        last_s = -math.inf
        for batch in stream_recording(self.source.address, read_options(self.source.settings)):
            left = [replace(samples, time_s=samples.time_s + shift_s) for samples in batch if len(samples)]
            last_s = max([last_s, *(float(samples.time_s[-1]) for samples in left)])
            while left:
                left = self._step(left)
                if self.stopping.is_set():
                    return 0.0
        if self._began is None:
            raise LatentwalkError(f"{self.source.address} holds no samples.")
        return last_s + LOOP_GAP_S - self._began[1]

    def _step(self, left: list[Samples]) -> list[Samples]:
        first_s = min(float(samples.time_s[0]) for samples in left)
        self._began = self._began or (time.monotonic(), first_s)
        behind_s = time.monotonic() - self._began[0] - (first_s - self._began[1]) / self._speed
        end_s = first_s + min(max(STEP_S, behind_s) * self._speed, 10.0)
        counts = [max(int(s.time_s.searchsorted(end_s)), int(not s.time_s[0] > first_s)) for s in left]
        due = tuple(samples[:count] for samples, count in zip(left, counts, strict=True) if count)
        due_s = self._began[0] + (max(s.time_s[-1] for s in due) - self._began[1]) / self._speed
        if not self.stopping.wait(min(due_s - time.monotonic(), 1e6)):
            self.inlet.data(due)
            self.wait_for_room()
            self.inlet.rest()
        return [samples[count:] for samples, count in zip(left, counts, strict=True) if count < len(samples)]
