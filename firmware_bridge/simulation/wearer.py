"""A simulated person with a sensor at the waist, who walks, trips, lies still and gets up."""

import numpy as np

from ...core.samples import GRAVITY_MPS2, Floats, Samples

RATE_HZ = 100.0
DURATION_S = 40.0
#: The story's times. The body lands as the trip ends.
WALK_S, TRIP_S, RISE_S, WALK_AGAIN_S = (2.0, 18.0), (18.0, 18.85), (27.0, 31.0), (33.0, 40.0)

_STEPS_HZ = 1.75
_SENSOR_HEIGHT_M = 0.95
_LYING_RAD = np.radians(86)


def simulated_fall(seed: int = 0) -> Samples:
    """The body is a rod that pivots at the feet. The sensor's x points forward, y left and z up."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(DURATION_S * RATE_HZ)) / RATE_HZ
    pitch_rad = _pitch_rad(time_s)
    # The knees give way in the fall, so the waist comes down nearer the feet than a stiff rod's would.
    place_m = _SENSOR_HEIGHT_M * np.column_stack((0.6 * np.sin(pitch_rad), 0 * time_s, np.cos(pitch_rad)))
    acc = _slope(_slope(place_m)) + np.array([0, 0, GRAVITY_MPS2])
    gyr = np.column_stack((0 * time_s, _slope(pitch_rad), 0 * time_s))

    walking = (_fade(time_s, WALK_S) + _fade(time_s, WALK_AGAIN_S))[:, None]
    step_rad = (
        2 * np.pi * np.cumsum(_STEPS_HZ * (1 + _smooth(rng.normal(0, 0.15, len(time_s)), 61))) / RATE_HZ
    )
    acc += walking * _gait_acc_mps2(step_rad)
    gyr += walking * np.column_stack(
        (0.15 * np.sin(step_rad / 2), 0.12 * np.sin(step_rad + 1), 0.35 * np.cos(step_rad / 2))
    )
    rising = _fade(time_s, RISE_S)[:, None]
    acc += rising * np.column_stack([_smooth(rng.normal(0, 3, len(time_s)), 21) for _ in range(3)])

    cos, sin = np.cos(pitch_rad), np.sin(pitch_rad)
    felt = np.column_stack((cos * acc[:, 0] - sin * acc[:, 2], acc[:, 1], sin * acc[:, 0] + cos * acc[:, 2]))
    return Samples.imu(time_s, felt + rng.normal(0, 0.04, felt.shape), gyr + rng.normal(0, 0.01, gyr.shape))


def _pitch_rad(time_s: Floats) -> Floats:
    """Toppling speeds up until the floor stops it, with one small rebound."""
    toppled = np.sinh(2.2 * _progress(time_s, TRIP_S)) ** 1.5 / np.sinh(2.2) ** 1.5
    landed_s = np.maximum(time_s - TRIP_S[1], 0)
    rebound = 0.05 * np.exp(-landed_s / 0.15) * np.sin(2 * np.pi * 3 * landed_s)
    risen = (1 - np.cos(np.pi * _progress(time_s, RISE_S))) / 2
    return _smooth(_LYING_RAD * (toppled + rebound - risen), 13)


def _gait_acc_mps2(step_rad: Floats) -> Floats:
    """The body brakes and is jolted at each heel strike, and sways once a stride."""
    forward = -1.2 * np.sin(step_rad) + 0.5 * np.cos(2 * step_rad + 0.9)
    left = 0.7 * np.sin(step_rad / 2) + 0.4 * np.sin(1.5 * step_rad)
    up = 1.8 * np.cos(step_rad) + 0.6 * np.cos(2 * step_rad + 0.8) + 0.3 * np.cos(3 * step_rad + 1.2)
    return np.column_stack((forward, left, up))


def _progress(time_s: Floats, span_s: tuple[float, float]) -> Floats:
    return np.clip((time_s - span_s[0]) / (span_s[1] - span_s[0]), 0, 1)


def _fade(time_s: Floats, span_s: tuple[float, float]) -> Floats:
    return np.clip(np.minimum(time_s - span_s[0], span_s[1] + 0.3 - time_s) / 0.5, 0, 1)


def _slope(values: Floats) -> Floats:
    return np.asarray(np.gradient(values, 1 / RATE_HZ, axis=0))


def _smooth(values: Floats, width: int) -> Floats:
    kernel = np.hanning(width)
    return np.convolve(np.pad(values, width // 2, "edge"), kernel / kernel.sum(), "valid")
