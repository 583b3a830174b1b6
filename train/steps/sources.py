"""Real walking and real sitting, lying and bending, in the body's axes, to make training clips from."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...core.recording import Recording
from ...core.samples import ACC, Floats
from ...device.gait.marks import Strike
from ...device.gait.waist import RATE_HZ, WaistDetector
from ...device.signal.resample import Resampler

MIN_STEPS = 8


@dataclass(frozen=True, eq=False)
class RealWalk:
    """Regular steps. Rows are 50 Hz frames of forward, leftward and upward acceleration, without gravity."""

    #: Below about 3 Hz: the body's own path.
    path_mps2: Floats
    #: The rest: what each landing shakes.
    shake_mps2: Floats
    #: The frame of each heel strike, model-labelled by the rhythm rule.
    strikes: Floats


def real_walks(recording: Recording) -> list[RealWalk]:
    """Each run of regular steps in a trial from the waist."""
    samples = recording.sensor()
    frames = Resampler(RATE_HZ).push(samples.time_s, samples.columns(ACC))[0]
    detector = WaistDetector()
    marks = detector.push(frames) + detector.close()
    strikes_s = np.array([mark.time_s for mark in marks if isinstance(mark, Strike)])
    if len(strikes_s) < MIN_STEPS:
        return []
    strikes = (strikes_s - frames.time_s[0]) * RATE_HZ + 0.5
    strikes = strikes[(strikes > RATE_HZ) & (strikes < len(frames) - RATE_HZ)]
    steps = np.diff(strikes)
    if not len(steps):
        return []
    odd = np.flatnonzero(np.abs(steps / np.median(steps) - 1) > 0.3) + 1
    motion = _body_axes(frames.values) @ (frames.values - gaussian_filter1d(frames.values, 40, axis=0)).T
    path = gaussian_filter1d(motion.T, 3, axis=0)
    return [RealWalk(path, motion.T - path, run) for run in np.split(strikes, odd) if len(run) >= MIN_STEPS]


def real_other(recording: Recording) -> Floats:
    """A trial without steps as 50 Hz frames with gravity, turned so that it starts upright."""
    samples = recording.sensor()
    acc = Resampler(RATE_HZ).push(samples.time_s, samples.columns(ACC))[0].values
    return acc @ _body_axes(acc[:50]).T


def _body_axes(acc_mps2: Floats) -> Floats:
    """Rows for forward, left and up. The body vaults over its leg: it slows as it rises."""
    up = acc_mps2.mean(axis=0) / np.linalg.norm(acc_mps2.mean(axis=0))
    swing = acc_mps2 - gaussian_filter1d(acc_mps2, 20, axis=0)
    forward = -(swing @ up).cumsum() @ swing + 1e-9
    forward -= up * (forward @ up)
    forward /= np.linalg.norm(forward)
    return np.array([forward, np.cross(up, forward), up])
