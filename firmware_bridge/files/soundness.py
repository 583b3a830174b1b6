"""Units and clocks are chosen on a file's beginning. This checks the choice on all the rest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import LatentwalkError
from ...core.samples import ACC, GRAVITY_MPS2, GYR, Floats, Samples, without_impossible
from .options import ReadOptions
from .repairs import Repairs
from .stream import Batch, RecordingStream

#: However a body moves, acceleration comes near gravity within this time.
_WINDOW_S = 2.0
_NEAR_GRAVITY_G = (0.7, 1.4)
_FASTEST_MEAN_RADPS = 15.0
_WINDOW_ROWS = 32
_OTHER_RATE, _OTHER_TIME_UNIT = 1.8, 100.0
#: Less disagreement than this is a mishap, and not another part of the file.
_MIN_WINDOWS, _MIN_SHARE = 2, 0.1


@dataclass
class _Disagreement:
    """Windows that do not fit, among those seen, and the time and size of the first."""

    count: int = 0
    seen: int = 0
    first_s: float = 0.0
    size: float = 0.0

    def add(self, wrong: np.ndarray, time_s: Floats, sizes: Floats) -> None:
        if wrong.any() and not self.count:
            self.first_s, self.size = float(time_s[wrong][0]), float(sizes[wrong][0])
        self.count, self.seen = self.count + int(wrong.sum()), self.seen + len(wrong)

    @property
    def is_large(self) -> bool:
        return self.count >= max(_MIN_WINDOWS, _MIN_SHARE * self.seen)


class _Witness:
    """One sensor's gravity, rotation and rate, window by window."""

    def __init__(self) -> None:
        self._gravity, self._rotation, self._rate, self._unit = (_Disagreement() for _ in range(4))
        self._first_step_s = 0.0

    def add(self, samples: Samples) -> None:
        if len(samples) > 3 * _WINDOW_ROWS:
            edges_s = samples.time_s[::_WINDOW_ROWS]
            steps_s = np.diff(edges_s) / _WINDOW_ROWS
            self._first_step_s = self._first_step_s or float(np.median(steps_s[:3]))
            factor = np.maximum(steps_s / self._first_step_s, self._first_step_s / steps_s)
            # A gap makes one slow window, and a change of rate makes many.
            lasting = np.minimum(factor[:-1], factor[1:])
            self._rate.add(lasting > _OTHER_RATE, edges_s[:-2], 1 / steps_s[1:])
            self._unit.add(lasting > _OTHER_TIME_UNIT, edges_s[:-2], 1 / steps_s[1:])
        if not (len(samples) and samples.has(ACC)):
            return
        some = samples[:: max(int(len(samples) / max(samples.duration_s, 1) / 25), 1)]
        starts = np.flatnonzero(np.diff(some.time_s // _WINDOW_S, prepend=-np.inf))
        counts = np.diff(starts, append=len(some))
        whole = some.time_s[starts + counts - 1] - some.time_s[starts] > 0.75 * _WINDOW_S
        start_s, size = some.time_s[starts][whole], _lengths(some.columns(ACC))
        least, most = np.minimum.reduceat(size, starts)[whole], np.maximum.reduceat(size, starts)[whole]
        low, high = np.multiply(_NEAR_GRAVITY_G, GRAVITY_MPS2)
        # Zeros are a logger asleep.
        self._gravity.add(((most < low) & (most > 0)) | (least > high), start_s, size[starts][whole])
        if samples.has(GYR):
            mean = (np.add.reduceat(_lengths(some.columns(GYR)), starts) / counts)[whole]
            self._rotation.add(mean > _FASTEST_MEAN_RADPS, start_s, mean)

    def findings(self) -> Iterator[tuple[str, bool]]:
        """Each in words, and whether it makes the file untrustworthy as a whole."""
        for found, what in (
            (self._gravity, f"acceleration reads {self._gravity.size:.3g} m/s2, where gravity gives 9.8"),
            (self._rotation, f"rotation reads {self._rotation.size:.3g} rad/s, faster than a body turns"),
        ):
            if found.count >= _MIN_WINDOWS:
                part = f"{found.count / found.seen:.0%} of the time, first at {found.first_s:.0f} s"
                yield f"For {part}, {what}. Its unit changes there, or the sensor failed.", found.is_large
        if self._rate.is_large or self._unit.is_large:
            found = self._unit if self._unit.is_large else self._rate
            change = f"from {1 / self._first_step_s:.3g} Hz to {found.size:.3g} Hz"
            yield f"The rate changes {change} at about {found.first_s:.0f} s.", self._unit.is_large


def _lengths(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    return lengths


def checked(stream: RecordingStream, options: ReadOptions, *, compare_parts: bool) -> RecordingStream:
    """Without impossible values, and with a note where one part of the recording contradicts another.

    With `must_agree`, a large contradiction raises `LatentwalkError` at the end.
    """
    head = stream.head

    def batches() -> Iterator[Batch]:
        repairs, witnesses, kept = Repairs(), [_Witness() for _ in head.sensors], 0
        for batch in stream:
            for witness, samples in zip(witnesses, batch, strict=True) if compare_parts else ():
                witness.add(samples)
            sound = tuple(_possible(samples, repairs) for samples in batch)
            kept += sum(map(len, sound))
            yield batch if options.keep_impossible else sound
        if not kept and repairs.notes():
            raise LatentwalkError(f"{head.name} holds only impossible values. Check its --acc-unit.")
        stream.repairs.extend(repairs.notes())
        for witness, samples in zip(witnesses, head.sensors, strict=True):
            for finding, is_grave in witness.findings():
                finding = f"{samples.sensor}: {finding}" if samples.sensor else finding
                if is_grave and options.must_agree:
                    raise LatentwalkError(
                        f"The parts of {head.name} do not agree. {finding} Split the file there, or give "
                        "--as-recorded to keep it as it is."
                    )
                stream.repairs.append(finding)

    return replace(stream, batches=batches())


def _possible(samples: Samples, repairs: Repairs) -> Samples:
    sound, damaged_s = without_impossible(samples)
    if len(damaged_s):
        repairs.add(
            "Readings that no worn sensor can give, left out", len(damaged_s), f"at {damaged_s[0]:.3f} s"
        )
    return sound
