"""The same trial as another body and another device would have given it."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.spatial.transform import Rotation

from ...core.samples import ACC, GRAVITY_MPS2, GYR, Floats, Samples
from ...device.health.grade import SensorGrade
from ...device.signal.resample import MAX_GAP_S
from .pendant import on_a_cord
from .trials import Trial, peak_time_s

#: Longer trials are cut to this, since the rest repeats itself.
_MAX_DURATION_S = 16.0
#: The other copies at the chest are on a strap, as recorded.
_SWINGING_SHARE = 0.65
_SLOWEST_HZ = 20.0


def augment(
    trial: Trial,
    rng: np.random.Generator,
    lead_in: Trial | None = None,
    *,
    grade: SensorGrade | None = None,
    loose: bool = False,
) -> Trial:
    """A random pace, softness and landing, then a random mounting, range, rate and calibration.

    `lead_in` is an everyday trial, which may take the place of what the person did before the peak.
    With a `grade`, the copy is that sensor's. `loose` lets most copies swing, as a pendant's do.
    """
    samples = _crop(trial, rng)
    acc_g, gyr_radps = motion_of(samples)
    impact_s = trial.impact_s if trial.kind != "other" else peak_time_s(samples)
    time_s, rate_hz, is_fall = samples.time_s - impact_s, samples.rate_hz, trial.kind == "fall"

    if lead_in is not None and len(lead_in.samples) and rng.random() < (0.5 if grade else 0.25):
        acc_g, gyr_radps = _begin_differently(time_s, acc_g, gyr_radps, lead_in.samples, rng)
    elif trial.kind == "other" and rng.random() < 0.3:
        acc_g, gyr_radps = _get_up_first(time_s, acc_g, gyr_radps, rng)
    if is_fall and rng.random() < 0.3:
        acc_g, gyr_radps = _land_differently(time_s, acc_g, gyr_radps, rng)
    slowdown = np.full((len(time_s), 1), np.exp(rng.normal(0, 0.1)))
    collapses = is_fall and rng.random() < 0.25
    if collapses:
        slowdown[(time_s > -1.0) & (time_s < -0.08)] *= rng.uniform(1.3, 2.5)
    stretched_s = np.cumsum(np.diff(time_s, prepend=time_s[0]) * slowdown[:, 0])
    time_s, gyr_radps = stretched_s - np.interp(0, time_s, stretched_s), gyr_radps / slowdown
    acc_g = _scale_effort(acc_g, rate_hz, rng.uniform(0.85, 1.25) / slowdown)
    if is_fall and not collapses and rng.random() < 0.35:
        acc_g = _soften_impacts(acc_g, rng.uniform(0.35, 0.9))
    settled_s = rng.uniform(0.05, 1.2)
    if is_fall and rng.random() < 0.25:
        acc_g = _knock_floor(time_s - settled_s, acc_g, rng)
    if rng.random() < (0.3 if is_fall else 0.1):
        acc_g, gyr_radps = _keep_still(time_s - settled_s, acc_g, gyr_radps)

    if (loose or trial.placement == "chest") and rng.random() < _SWINGING_SHARE:
        acc_g, gyr_radps = on_a_cord(time_s, acc_g, gyr_radps, rng)

    values = _as_another_device(acc_g, gyr_radps, rate_hz, rng)
    if grade:
        changed = Samples(time_s, values, ACC + GYR).select(ACC + GYR if samples.has(GYR) else ACC)
        # Some falls were recorded at a lower rate than the days. That must not be what tells them apart.
        if rate_hz > 1.2 * _SLOWEST_HZ and rng.random() < 0.3:
            changed = degraded(changed, SensorGrade(rate_hz=_SLOWEST_HZ, has_gyroscope=True))
        return replace(trial, samples=degraded(changed, grade), impact_s=0.0)
    if rng.random() < 0.4:
        # No filter first: cheap sensors alias too.
        wanted_hz = rng.choice([20.0, 25.0, 32.0, 40.0, 50.0, 100.0])
        kept = np.unique(np.searchsorted(time_s, np.arange(time_s[0], time_s[-1], 1 / wanted_hz)))
        time_s, values = time_s[kept], values[kept]
    channels = ACC + GYR if samples.has(GYR) and rng.random() > 0.25 else ACC
    changed = Samples(time_s, values[:, : len(channels)], channels)
    return replace(trial, samples=changed, impact_s=0.0)


def vary(trial: Trial, rng: np.random.Generator) -> Trial:
    """The trial as the same person might repeat it, on the same device."""
    samples = _crop(trial, rng)
    acc_g, gyr_radps = motion_of(samples)
    impact_s = trial.impact_s if trial.kind != "other" else peak_time_s(samples)
    slowdown = np.exp(rng.normal(0, 0.07, (1, 1)))
    acc_g = _scale_effort(acc_g, samples.rate_hz, rng.uniform(0.9, 1.15) / slowdown)
    acc_g = acc_g * rng.normal(1, 0.015, 3) + rng.normal(0, 0.02, 3)
    channels = ACC + GYR if samples.has(GYR) else ACC
    values = np.hstack((acc_g * GRAVITY_MPS2, gyr_radps / slowdown))[:, : len(channels)]
    changed = Samples((samples.time_s - impact_s) * slowdown.item(), values, channels)
    return replace(trial, samples=changed, impact_s=0.0)


def turned(samples: Samples, rng: np.random.Generator) -> Samples:
    """The same motion from a sensor mounted at random."""
    matrix = Rotation.random(None, rng).as_matrix()
    samples = samples.select(ACC + GYR if samples.has(GYR) else ACC)
    return replace(samples, values=(samples.values.reshape(-1, 3) @ matrix).reshape(len(samples), -1))


def degraded(samples: Samples, grade: SensorGrade) -> Samples:
    """The same motion from a sensor of that grade. There is no filter first: cheap sensors alias too."""
    samples = samples.select(ACC + GYR if grade.has_gyroscope and samples.has(GYR) else ACC)
    time_s = np.arange(samples.time_s[0], samples.time_s[-1] + 1e-9, 1 / grade.rate_hz)
    values = resampled(samples.time_s, samples.values, time_s)
    acc_g = values[:, :3] / GRAVITY_MPS2
    if grade.step_g:
        acc_g = np.round(acc_g / grade.step_g) * grade.step_g
    if grade.range_g:
        acc_g = acc_g.clip(-grade.range_g, grade.range_g - grade.step_g)
    values[:, :3] = acc_g * GRAVITY_MPS2
    # Missing time stays missing.
    steps_s = np.diff(samples.time_s, prepend=samples.time_s[0], append=samples.time_s[-1])
    kept = steps_s[samples.time_s.searchsorted(time_s)] <= MAX_GAP_S
    return Samples(time_s[kept], values[kept], samples.channels, samples.sensor)


def resampled(time_s: Floats, values: Floats, at_s: Floats) -> Floats:
    return np.column_stack([np.interp(at_s, time_s, column) for column in values.T])


def motion_of(samples: Samples) -> tuple[Floats, Floats]:
    acc_g = samples.columns(ACC) / GRAVITY_MPS2
    return acc_g, samples.columns(GYR) if samples.has(GYR) else np.zeros_like(acc_g)


def _crop(trial: Trial, rng: np.random.Generator) -> Samples:
    samples = trial.samples
    first_s, last_s = samples.time_s[0], samples.time_s[-1]
    if trial.kind != "other":
        return samples.between(trial.impact_s - rng.uniform(2.5, 9), trial.impact_s + 3.5)
    start_s = first_s + rng.uniform(0, max(last_s - first_s - _MAX_DURATION_S, 1.0))
    cropped = samples.between(start_s, start_s + _MAX_DURATION_S)
    return cropped if len(cropped) > 10 else samples


def _scale_effort(acc_g: Floats, rate_hz: float, factor: Floats) -> Floats:
    """Scale all but gravity."""
    size = max(round(0.6 * rate_hz), 1)
    slow: Floats = uniform_filter1d(uniform_filter1d(acc_g, size, axis=0), size, axis=0)
    gravity = slow / np.maximum(np.linalg.norm(slow, axis=1, keepdims=True), 0.5)
    scaled: Floats = gravity + factor * (acc_g - gravity)
    return scaled


def _soften_impacts(acc_g: Floats, factor: float) -> Floats:
    magnitude_g = np.maximum(np.linalg.norm(acc_g, axis=1, keepdims=True), 1.3)
    softened: Floats = acc_g * (1.3 + factor * (magnitude_g - 1.3)) / magnitude_g
    return softened


def _land_differently(
    since_impact_s: Floats, acc_g: Floats, gyr_radps: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Undo part of the tilt: during the fall, as against furniture, or soon after it, as in getting up."""
    before, after = since_impact_s < -1.5, (since_impact_s > 1) & (since_impact_s < 2)
    if not before.any() or not after.any():
        return acc_g, gyr_radps
    upright, fallen = acc_g[before].mean(axis=0), acc_g[after].mean(axis=0)
    axis = np.cross(fallen, upright)
    tilt_rad = np.arctan2(np.linalg.norm(axis), fallen @ upright)
    if tilt_rad < np.radians(60):
        return acc_g, gyr_radps
    axis /= np.linalg.norm(axis)
    if rng.random() < 0.5:
        start_s, duration_s, share = -0.7, 0.9, rng.uniform(0.15, 0.5)
    else:
        start_s, duration_s, share = rng.uniform(0.2, 1.0), rng.uniform(1.0, 2.5), rng.uniform(0.4, 1.0)
    phase = np.pi * np.clip((since_impact_s - start_s) / duration_s, 0, 1)
    turn = Rotation.from_rotvec(np.outer(share * tilt_rad * (1 - np.cos(phase)) / 2, axis))
    turn_radps = np.outer(share * tilt_rad * np.sin(phase) * np.pi / (2 * duration_s), axis)
    return turn.apply(np.array(acc_g)), turn.apply(np.array(gyr_radps)) - turn_radps


def _get_up_first(
    since_step_s: Floats, acc_g: Floats, gyr_radps: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Leave a bed and walk off with a heavy step: a changed posture and an impact, as in a fall."""
    seconds = [acc_g[(since_step_s > start_s) & (since_step_s < start_s + 1)] for start_s in (0.5, 1.5)]
    if any(len(second) < 5 or np.linalg.norm(second, axis=1).std() < 0.1 for second in seconds):
        return acc_g, gyr_radps
    upright = np.vstack(seconds).mean(axis=0)
    effort = np.interp(since_step_s, (-0.7, -0.2, 0.1, 0.4), (0.2, *[rng.uniform(1, 1.8)] * 2, 1))[:, None]
    axis = np.cross(upright, rng.normal(size=3))
    axis *= np.radians(rng.uniform(45, 100)) / np.linalg.norm(axis)
    duration_s = rng.uniform(1.2, 3.0)
    phase = np.pi * np.clip((-rng.uniform(0, 0.7) - since_step_s) / duration_s, 0, 1)
    turn = Rotation.from_rotvec(np.outer((1 - np.cos(phase)) / 2, axis))
    turn_radps = np.outer(np.sin(phase) * np.pi / (2 * duration_s), axis)
    return turn.apply(upright + effort * (acc_g - upright)), turn.apply(effort * gyr_radps) + turn_radps


def _begin_differently(
    since_impact_s: Floats, acc_g: Floats, gyr_radps: Floats, other: Samples, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Fade over from another trial, turned so that the two postures meet."""
    handover_s = -rng.uniform(0.9, 1.8)
    near = np.abs(since_impact_s - handover_s) < 0.4
    if not near.any():
        return acc_g, gyr_radps
    at_s = since_impact_s - handover_s + other.time_s[0] + other.duration_s * rng.uniform(0.3, 1)
    other_g, other_radps = (resampled(other.time_s, values, at_s) for values in motion_of(other))
    turn = Rotation.align_vectors(acc_g[near].mean(axis=0) + 1e-6, other_g[near].mean(axis=0) + 1e-6)[0]
    own = np.clip((since_impact_s - handover_s) / 0.3, 0, 1)[:, None]
    return own * acc_g + (1 - own) * turn.apply(other_g), own * gyr_radps + (1 - own) * turn.apply(
        other_radps
    )


def _knock_floor(since_s: Floats, acc_g: Floats, rng: np.random.Generator) -> Floats:
    """Actors land on mats. On a hard floor the sensor itself may hit, as the body settles."""
    pulse = np.exp(-0.5 * (since_s / rng.uniform(0.008, 0.02)) ** 2)[:, None]
    knocked: Floats = acc_g + pulse * rng.uniform(1, 4) * (acc_g + rng.normal(0, 0.4, 3))
    return knocked


def _keep_still(since_s: Floats, acc_g: Floats, gyr_radps: Floats) -> tuple[Floats, Floats]:
    """Actors keep moving a little. Without this, an unconscious person would look like a dropped sensor."""
    settling = (since_s > 0.05) & (since_s < 0.65)
    if not settling.any():
        return acc_g, gyr_radps
    rest = acc_g[settling].mean(axis=0)
    life = np.clip(1 - (since_s - 0.05) / 0.25, 0, 1)[:, None]
    return life * acc_g + (1 - life) * rest / max(float(np.linalg.norm(rest)), 0.1), life * gyr_radps


def _rattle(acc_g: Floats, rate_hz: float, rng: np.random.Generator) -> Floats:
    """A loose or unfiltered sensor rings with each jolt."""
    jolt_g = np.linalg.norm(acc_g - gaussian_filter1d(acc_g, 0.08 * rate_hz, axis=0), axis=1, keepdims=True)
    ringing = gaussian_filter1d(rng.normal(size=acc_g.shape), 0.006 * rate_hz, axis=0)
    rattled: Floats = acc_g + ringing / ringing.std() * jolt_g * rng.uniform(0.1, 0.6)
    return rattled


def _as_another_device(acc_g: Floats, gyr_radps: Floats, rate_hz: float, rng: np.random.Generator) -> Floats:
    mounting = Rotation.random(None, rng).as_matrix()
    acc_g, gyr_radps = acc_g @ mounting, gyr_radps @ mounting
    if rng.random() < 0.3:
        acc_g = gaussian_filter1d(acc_g, rng.uniform(0.004, 0.02) * rate_hz, axis=0)
    elif rng.random() < 0.4:
        acc_g = _rattle(acc_g, rate_hz, rng)
    acc_g = acc_g * rng.normal(1, 0.015, 3) + rng.normal(0, 0.025, 3)
    acc_g += rng.normal(0, rng.uniform(0, 0.012), acc_g.shape)
    handedness = rng.choice([1, -1], p=[0.92, 0.08])
    gyr_radps = handedness * gyr_radps + rng.normal(0, 0.025, 3)
    range_g = rng.choice([2.0, 4.0, 8.0, 16.0], p=[0.2, 0.2, 0.3, 0.3])
    range_radps = np.radians(rng.choice([250.0, 500.0, 2000.0], p=[0.2, 0.2, 0.6]))
    return np.hstack(
        (acc_g.clip(-range_g, range_g) * GRAVITY_MPS2, gyr_radps.clip(-range_radps, range_radps))
    )
