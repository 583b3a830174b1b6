"""What the two fall stages see: statistics over segments of the last few seconds, free of the mounting."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats
from ..signal import motion

Ticks = NDArray[np.int64]

#: A fall part names the features that it was fitted on. Any change to them is a new version beside this one.
FEATURE_VERSION = 1
SEGMENT_FEATURES = 14

# Columns of a signal row, one row a tick. The first two are vectors in the sensor's axes.
ACC_G = slice(0, 3)
UP = slice(3, 6)
MAGNITUDE_G = 6
VERTICAL_G = 7
RISE_MPS = 8
HORIZONTAL_G = 9
AGITATION_G = 10
JERK_G = 11
TUMBLE_RADPS = 12
SPIN_RADPS = 13
NOVELTY = 14
WIDTH = 15


@dataclass(frozen=True, eq=False)
class Window:
    """Segment `i` covers the ticks from `edges[i]` up to `edges[i + 1]`, counted from an anchor tick."""

    edges: Ticks

    @property
    def before(self) -> int:
        return -int(self.edges[0])

    @property
    def after(self) -> int:
        return int(self.edges[-1]) - 1

    @property
    def width(self) -> int:
        return SEGMENT_FEATURES * (len(self.edges) - 1) + 2


#: Anchored on the newest tick.
WARNING_WINDOW = Window(np.array([-149, -75, -40, -22, -12, -6, -2, 1], np.int64))
#: Anchored on an impact: 3 s before it and 2 s after.
VERDICT_WINDOW = Window(np.array([-150, -90, -50, -25, -12, -4, 5, 14, 30, 60, 101], np.int64))

#: An impact is the largest magnitude this many ticks either side, and at least this large.
IMPACT_RADIUS = 25
MIN_IMPACT_G = 1.25
#: The warning stage looks only at ticks on which the sensor sinks or tumbles at least this fast.
MIN_SINK_MPS = 0.25
MIN_TUMBLE_RADPS = 1.0


def signal_rows(motion_rows: Floats, previous_acc_g: Floats, novelty: Floats) -> Floats:
    """`previous_acc_g` is the acceleration of the tick before the first."""
    acc_g = motion_rows[:, motion.ACC_G]
    step_g = acc_g - np.concatenate((previous_acc_g[None], acc_g[:-1]))
    rows = np.empty((len(motion_rows), WIDTH))
    rows[:, ACC_G] = acc_g
    rows[:, UP] = motion_rows[:, motion.UP]
    rows[:, MAGNITUDE_G] = motion_rows[:, motion.MAGNITUDE_G]
    rows[:, VERTICAL_G] = motion_rows[:, motion.VERTICAL_G]
    rows[:, RISE_MPS] = motion_rows[:, motion.RISE_MPS]
    rows[:, HORIZONTAL_G] = motion_rows[:, motion.HORIZONTAL_G]
    rows[:, AGITATION_G] = np.abs(motion_rows[:, motion.MAGNITUDE_G] - 1)
    rows[:, JERK_G] = np.sqrt((step_g * step_g).sum(axis=1))
    rows[:, TUMBLE_RADPS] = motion_rows[:, motion.TUMBLE_RADPS]
    rows[:, SPIN_RADPS] = np.abs(motion_rows[:, motion.SPIN_RADPS])
    rows[:, NOVELTY] = novelty
    return rows


def may_be_falling(rows: Floats) -> NDArray[np.bool_]:
    return (rows[:, RISE_MPS] < -MIN_SINK_MPS) | (rows[:, TUMBLE_RADPS] > MIN_TUMBLE_RADPS)


def impacts(rows: Floats, first: int, end: int) -> Ticks:
    """The impacts among `rows[first:end]`. Of equal peaks, as from a clipping sensor, the first counts."""
    magnitude_g = rows[:, MAGNITUDE_G]
    ticks = first + (magnitude_g[first:end] >= MIN_IMPACT_G).nonzero()[0].astype(np.int64)
    if not len(ticks):
        return ticks
    offsets = np.arange(1, IMPACT_RADIUS + 1)
    earlier = magnitude_g[ticks[:, None] - offsets].max(axis=1)
    later = magnitude_g[np.minimum(ticks[:, None] + offsets, len(rows) - 1)].max(axis=1)
    found: Ticks = ticks[(magnitude_g[ticks] > earlier) & (magnitude_g[ticks] >= later)]
    return found


def segment_means(rows: Floats, edges: Ticks) -> Floats:
    """(anchors, segments, columns) for `edges` of shape (anchors, segments + 1). Empty segments give 0."""
    first = edges.min()
    sums = np.concatenate((np.zeros((1, rows.shape[1])), rows[first : edges.max()])).cumsum(axis=0)
    means: Floats = np.diff(sums[edges - first], axis=1) / np.maximum(np.diff(edges), 1)[:, :, None]
    return means


def window_features(rows: Floats, anchors: Ticks, window: Window) -> Floats:
    """One row for each anchor. Segments past the end of `rows` are marked unseen, not made up."""
    edges = np.minimum(anchors[:, None] + window.edges, len(rows))
    seen = np.diff(edges) > 0
    means = segment_means(rows, edges)
    ticks = np.minimum(anchors[:, None] + np.arange(window.edges[0], window.edges[-1]), len(rows) - 1)
    magnitudes_g = rows[ticks, MAGNITUDE_G]
    starts = (window.edges[:-1] - window.edges[0]).astype(np.intp)  # A 32-bit numpy refuses int64 here.
    length_g = _length(means[:, :, ACC_G])
    posture = means[:, :, ACC_G] / length_g[:, :, None]
    up = means[:, :, UP] / _length(means[:, :, UP])[:, :, None]
    columns = [
        _length(up - posture[:, :1]),
        _length(posture - posture[:, :1]),
        _length(up - np.roll(up, 1, axis=1)),
        np.log(length_g + 0.3),
        np.log(np.maximum.reduceat(magnitudes_g, starts, axis=1) + 0.3),
        np.log(np.minimum.reduceat(magnitudes_g, starts, axis=1) + 0.3),
        np.arcsinh(2 * means[:, :, VERTICAL_G]),
        np.arcsinh(means[:, :, RISE_MPS]),
        np.log(means[:, :, HORIZONTAL_G] + 0.1),
        np.log(means[:, :, AGITATION_G] + 0.1),
        np.log(means[:, :, JERK_G] + 0.05),
        np.log1p(means[:, :, TUMBLE_RADPS]),
        np.log1p(means[:, :, SPIN_RADPS]),
        means[:, :, NOVELTY],
    ]
    by_segment = (np.stack(columns, axis=2) * seen[:, :, None]).reshape(len(anchors), -1)
    has_gyroscope = means[:, :, TUMBLE_RADPS].max(axis=1) > 1e-3
    share_seen = (edges[:, -1] - anchors) / window.edges[-1]
    return np.column_stack((by_segment, has_gyroscope, share_seen))


def unit(vector: Floats) -> Floats:
    return vector / _length(vector)


def _length(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt((vectors * vectors).sum(axis=-1) + 1e-6)
    return lengths


def rest_rows(first_row: Floats) -> Floats:
    """What stands in for the time before a stream began: rest in its first posture."""
    row = np.zeros(WIDTH)
    row[ACC_G] = row[UP] = first_row[UP]
    row[MAGNITUDE_G], row[NOVELTY] = 1.0, first_row[NOVELTY]
    return np.tile(row, (VERDICT_WINDOW.before, 1))
