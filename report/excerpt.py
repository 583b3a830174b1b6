"""The signals around an incident, boiled down to the curves that the page draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.samples import ACC, GRAVITY_MPS2, GYR, Floats, Samples
from ..device.walking.region import Region
from ..firmware_bridge.walker.channels import SPEED

BEFORE_S, AFTER_S = 15.0, 10.0
LATENT = ("latent_1", "latent_2")
_COLUMNS = 300
_GAP_S = 0.5
_POSTURE_S = 1.0
#: The stretch whose posture counts as upright. The fall itself fills the last moments before its impact.
_UPRIGHT_S = (-4.0, -1.5)
_MAX_SENSORS = 2


@dataclass(frozen=True, eq=False)
class Curve:
    """Times count from the impact. NaN marks a gap. The axis reaches at least `least_top`."""

    sensor: str
    name: str
    time_s: Floats
    values: Floats
    least_top: float
    #: A level that is worth a line.
    mark: float | None = None


@dataclass(frozen=True, eq=False)
class Excerpt:
    curves: tuple[Curve, ...]
    #: Rows of time from the impact, and the first two latent coordinates.
    path: Floats | None
    region: Region | None


def load_channels(channels: Sequence[str]) -> list[str]:
    """A walker's. An insole's forces have other names."""
    return [channel for channel in channels if channel.startswith("load_") and channel.endswith("_n")]


def own_first(streams: Sequence[Samples], sensor: str) -> list[Samples]:
    """Those of the sensor that saw the event, then a walker's, then the rest."""
    names = {sensor, *sensor.split("+")}
    return sorted(streams, key=lambda s: (s.sensor not in names, not load_channels(s.channels)))


def make_excerpt(
    signals: Sequence[Samples], trace: Samples | None, moment_s: float, region: Region | None
) -> Excerpt | None:
    """None if there is no sample near that moment. `signals` come in order of interest."""
    near = [samples for signal in signals if len(samples := _around(signal, moment_s)) > 1]
    curves = [curve for samples in near[:_MAX_SENSORS] for curve in _curves(samples)]
    path = None
    if trace is not None and trace.has((*LATENT, "novelty")) and len(trace := _around(trace, moment_s)) > 1:
        novelty = np.minimum(trace.columns(("novelty",))[:, 0], 4.0)
        curves.append(_curve(trace, "Unlike walking (1 is the limit of normal)", novelty, 2.0, mark=1.0))
        path = np.column_stack((trace.time_s, trace.columns(LATENT)))
    return Excerpt(tuple(curves), path, region) if curves else None


def _around(samples: Samples, moment_s: float) -> Samples:
    near = samples.between(moment_s - BEFORE_S, moment_s + AFTER_S)
    near = near[np.flatnonzero(np.isfinite(near.values).all(axis=1))]
    return Samples(near.time_s - moment_s, near.values, near.channels, near.sensor)


def _curves(samples: Samples) -> Iterator[Curve]:
    if samples.has(ACC):
        size_g = np.linalg.norm(samples.columns(ACC), axis=1) / GRAVITY_MPS2
        yield _curve(samples, "Acceleration, g", size_g, 2.0, mark=1.0)
        yield _curve(samples, "Tilt from the posture before, degrees", _tilt_deg(samples), 90.0)
    if loads := load_channels(samples.channels):
        yield _curve(samples, "Load on the walker, N", samples.columns(loads).sum(axis=1), 100.0)
    elif samples.has(GYR):
        rotation_degps = np.degrees(np.linalg.norm(samples.columns(GYR), axis=1))
        yield _curve(samples, "Rotation, degrees a second", rotation_degps, 100.0)
    if samples.has((SPEED,)):
        yield _curve(samples, "Walker speed, m/s", samples.columns((SPEED,))[:, 0], 1.0)


def _tilt_deg(samples: Samples) -> Floats:
    time_s = samples.time_s
    sums = np.concatenate((np.zeros((1, 3)), samples.columns(ACC).cumsum(axis=0)))
    first, last = (time_s.searchsorted(time_s + side * _POSTURE_S / 2) for side in (-1, 1))
    up = sums[last] - sums[first]
    start, end = time_s.searchsorted(_UPRIGHT_S)
    upright = sums[end] - sums[start] if end > start else up[0]
    tilt_deg: Floats = np.degrees(np.arctan2(np.linalg.norm(np.cross(up, upright), axis=1), up @ upright))
    return tilt_deg


def _curve(samples: Samples, name: str, values: Floats, least_top: float, mark: float | None = None) -> Curve:
    """Each column of the drawing keeps its lowest and its highest sample, so that no impact is lost."""
    column = np.floor(samples.time_s * _COLUMNS / (BEFORE_S + AFTER_S))
    order = np.lexsort((values, column))
    starts = np.flatnonzero(np.diff(column, prepend=-np.inf))
    rows = np.union1d(order[starts], order[np.append(starts[1:], len(order)) - 1])
    time_s, values = samples.time_s[rows], values[rows]
    gaps = np.flatnonzero(np.diff(time_s) > _GAP_S) + 1
    time_s, values = np.insert(time_s, gaps, np.nan), np.insert(values, gaps, np.nan)
    return Curve(samples.sensor, name, time_s, values, least_top, mark)
