"""Copies of a recording as another person, mounting or day might have given it."""

import math
import re

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from ...core.samples import Floats
from ...device.maths.hmm import Indices
from ...firmware_bridge.walker.channels import LOADS, SPEED
from .corpus import UNLABELLED, Corpus, Stretch

_PACE = 0.1
_GAIN = 0.15
#: Rotations are this share of the tilt that the data itself covers: large for a body, small for a walker.
_TILT_SHARE = 0.25
_MOST_TILT_RAD = 0.2
_LEAST_OFFSET, _MOST_OFFSET = 0.02, 0.3
_CROSSTALK_SHARE = 0.35
_EPISODES_KEPT_TOGETHER = 4
_X_AXIS = re.compile(r"(?<![a-z])x(?![a-z])|(?<=^[a-z])x$")


class Variation:
    """The sizes of the changes are read from the corpus."""

    def __init__(self, corpus: Corpus) -> None:
        rows = np.concatenate([stretch.rows for stretch in corpus.stretches])
        centre, self._spread = rows.mean(axis=0), np.maximum(rows.std(axis=0), 1e-9)
        # No load and no speed mean just that, whoever the user is.
        self._pivot = np.where(np.isin(corpus.channels, (*LOADS, SPEED)), 0.0, centre)
        self._vectors = _vectors(corpus.channels)
        tilts = [math.hypot(*self._spread[v]) / max(math.hypot(*centre[v]), 1e-9) for v in self._vectors]
        self._tilt_rad = min(_TILT_SHARE * min(tilts, default=0.0), _MOST_TILT_RAD)
        self._offset = np.clip(_scatter(corpus) / self._spread, _LEAST_OFFSET, _MOST_OFFSET) * self._spread

    def copy(self, stretch: Stretch, rng: Generator, *, reorder: bool) -> Stretch:
        at = np.arange(0, max(len(stretch.rows) - 1, 1), np.exp(rng.normal(0, _PACE)))
        before = at.astype(np.intp)
        after = np.minimum(before + 1, len(stretch.rows) - 1)
        rows = stretch.rows[before] + (stretch.rows[after] - stretch.rows[before]) * (at - before)[:, None]
        labels = stretch.labels[before]

        count = rows.shape[1]
        turn, rotation = np.eye(count), Rotation.from_rotvec(rng.normal(0, self._tilt_rad, 3)).as_matrix()
        for vector in self._vectors:
            turn[np.ix_(vector, vector)] = rotation
        mix = np.diag(np.exp(rng.normal(0, _GAIN, count)))
        mix += rng.normal(0, _CROSSTALK_SHARE, (count, count)) * self._offset / self._spread[:, None]
        rows = (rows @ turn - self._pivot) @ mix + self._pivot + rng.normal(0, self._offset)
        order = shuffled_episodes(labels, rng, _EPISODES_KEPT_TOGETHER) if reorder else slice(None)
        return Stretch(rows[order], labels[order])


def shuffled_episodes(labels: Indices, rng: Generator, together: int = 1) -> Indices:
    """Rows with their episodes in a random order, so that long windows cannot learn a scripted course."""
    changes = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    pieces = np.split(np.arange(len(labels)), changes[rng.random(len(changes)) < 1 / together])
    return np.concatenate([pieces[index] for index in rng.permutation(len(pieces))])


def _vectors(channels: tuple[str, ...]) -> list[list[int]]:
    """The columns of each x, y, z triple, as in `acc_x_mps2` or `ax`."""
    names = [name.lower() for name in channels]
    triples = [[_X_AXIS.sub(axis, name, 1) for axis in "xyz"] for name in names if _X_AXIS.search(name)]
    return [[names.index(name) for name in triple] for triple in triples if set(triple) <= set(names)]


def _scatter(corpus: Corpus) -> Floats:
    """How much each channel's level differs between stretches, in the behaviour where it differs least."""
    scatters = []
    for label in range(UNLABELLED + 1, len(corpus.labels)):
        levels = [
            s.rows[s.labels == label].mean(axis=0) for s in corpus.stretches if (s.labels == label).any()
        ]
        if len(levels) > 1:
            scatters.append(np.std(levels, axis=0, ddof=1))
    return np.asarray(np.min(scatters, axis=0)) if scatters else np.zeros(len(corpus.channels))
