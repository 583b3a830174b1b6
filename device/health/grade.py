"""How good a sensor is, as far as its samples show: rate, range, resolution and gyroscope."""

from dataclasses import dataclass

import numpy as np

from ...core.samples import ACC, GRAVITY_MPS2, GYR, Samples

#: The ranges that accelerometers have.
RANGES_G = (2.0, 4.0, 8.0, 16.0)
#: With steps this large, a sensor's noise no longer shows, and at rest it repeats itself exactly.
COARSE_STEP_G = 0.008
#: A sensor clips if this many readings lie at its largest, and that is near one of the ranges.
_MIN_CLIPPED = 3
_NEAR_PEAK, _NEAR_RANGE = 0.995, (0.96, 1.06)


@dataclass(frozen=True, kw_only=True)
class SensorGrade:
    """`range_g` is None until the sensor has been seen to clip. `step_g` is 0 unless it is coarse."""

    rate_hz: float
    has_gyroscope: bool
    range_g: float | None = None
    step_g: float = 0.0

    def __str__(self) -> str:
        words = [f"{self.rate_hz:.0f} Hz"]
        words += [f"±{self.range_g:g} g"] if self.range_g else []
        words += [f"steps of g/{1 / self.step_g:.0f}"] if self.step_g else []
        return ", ".join([*words, "gyroscope" if self.has_gyroscope else "no gyroscope"])


class GradeMeter:
    """Takes one sensor's samples in any chunks, in constant memory."""

    def __init__(self) -> None:
        self._rate_hz, self._longest = 0.0, 0
        self._turns = False
        self._peak_g, self._at_peak = 0.0, 0
        self._step_g = np.inf

    def push(self, samples: Samples) -> None:
        if not len(samples) or not samples.has(ACC):
            return
        acc_g = np.nan_to_num(samples.columns(ACC), posinf=0, neginf=0) / GRAVITY_MPS2
        if len(samples) > max(self._longest, 1):
            self._rate_hz, self._longest = samples.rate_hz, len(samples)
        # Files often fill an absent gyroscope's columns with zeros.
        self._turns = self._turns or (samples.has(GYR) and bool(samples.columns(GYR).any()))
        sizes_g = np.abs(acc_g)
        if (peak_g := float(sizes_g.max())) > self._peak_g:
            self._at_peak *= _NEAR_PEAK * peak_g <= self._peak_g
            self._peak_g = peak_g
        self._at_peak += int(np.count_nonzero(sizes_g >= _NEAR_PEAK * self._peak_g))
        steps_g = np.abs(np.diff(acc_g, axis=0))
        self._step_g = min(self._step_g, float(steps_g.min(initial=np.inf, where=steps_g > 0)))

    @property
    def grade(self) -> SensorGrade:
        low, high = _NEAR_RANGE
        ranges_g = [r for r in RANGES_G if low * r <= self._peak_g <= high * r]
        return SensorGrade(
            rate_hz=round(self._rate_hz, 1),
            has_gyroscope=self._turns,
            range_g=ranges_g[0] if ranges_g and self._at_peak >= _MIN_CLIPPED else None,
            step_g=round(self._step_g, 6) if COARSE_STEP_G <= self._step_g < 0.1 else 0.0,
        )
