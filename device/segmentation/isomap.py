"""Isomap to one dimension (Tenenbaum et al., 2000), with landmarks (de Silva and Tenenbaum, 2003).

Only the landmarks enter the graph, so the time grows in step with the number of points and not as its cube.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.samples import Floats

MIN_NEIGHBOURS = 12
#: In an even walk the nearest points are one pose of other strides. Too few would cut the stride's loop open.
NEIGHBOUR_SHARE = 0.08
MAX_LANDMARKS = 500
_BLOCK = 512
#: Other points reach the graph through this many landmarks.
_ENTRIES = 4


@dataclass(frozen=True, eq=False)
class Isomap:
    landmarks: Floats
    geodesics: Floats
    #: A point's coordinate is `offset + squared geodesics to the landmarks @ weights`.
    weights: Floats
    offset: float

    @classmethod
    def fit(cls, points: Floats, *, neighbours: int = 0, max_landmarks: int = MAX_LANDMARKS) -> Isomap:
        """With no more points than `max_landmarks`, this is the plain Isomap that the paper uses."""
        # At random, because every nth frame could be the same moment of every stride.
        landmarks = points[np.sort(np.random.default_rng(0).permutation(len(points))[:max_landmarks])]
        neighbours = neighbours or max(MIN_NEIGHBOURS, round(NEIGHBOUR_SHARE * len(landmarks)))
        geodesics = _geodesics(np.sqrt(_squared_distances(landmarks, landmarks)), neighbours)
        squared = geodesics**2
        means = squared.mean(axis=0)
        values, vectors = np.linalg.eigh((means + means[:, None] - means.mean() - squared) / 2)
        axis = vectors[:, -1]
        # The sign is free. It follows the coordinate that the axis is most like.
        likeness = axis @ (landmarks - landmarks.mean(axis=0))
        weights = axis * -np.sign(likeness[np.abs(likeness).argmax()]) / (2 * np.sqrt(max(values[-1], 1e-18)))
        return cls(landmarks, geodesics, weights, -float(means @ weights))

    def embed(self, points: Floats) -> Floats:
        latent = np.empty(len(points))
        geodesics, entries = self.geodesics.astype(np.float32), min(_ENTRIES, len(self.landmarks))
        for start in range(0, len(points), _BLOCK):
            squared = _squared_distances(points[start : start + _BLOCK], self.landmarks)
            nearest = np.argpartition(squared, entries - 1, axis=1)[:, :entries]
            hops = np.sqrt(np.take_along_axis(squared, nearest, axis=1)).astype(np.float32)
            paths = geodesics[nearest[:, 0]] + hops[:, :1]
            for entry in range(1, entries):
                np.minimum(paths, geodesics[nearest[:, entry]] + hops[:, entry, None], out=paths)
            latent[start : start + _BLOCK] = (paths * paths) @ self.weights + self.offset
        return latent


def _squared_distances(points: Floats, others: Floats) -> Floats:
    squared: Floats = points @ (-2 * others.T)
    squared += (points * points).sum(axis=1)[:, None]
    squared += (others * others).sum(axis=1)
    return np.maximum(squared, 0, out=squared)


def _geodesics(distances: Floats, neighbours: int) -> Floats:
    """Shortest paths over each point's nearest neighbours. A spanning tree keeps the graph in one piece."""
    count = len(distances)
    linked = np.zeros((count, count), np.bool_)
    np.put_along_axis(linked, np.argsort(distances, axis=1)[:, : neighbours + 1], True, axis=1)
    outside, via = np.arange(count) > 0, np.zeros(count, np.intp)
    reach = np.where(outside, distances[0], np.inf)
    for _ in range(count - 1):
        joined = int(reach.argmin())
        linked[joined, via[joined]], outside[joined], reach[joined] = True, False, np.inf
        closer = outside & (distances[joined] < reach)
        reach[closer], via[closer] = distances[joined, closer], joined
    paths = np.where(linked | linked.T, distances, np.inf).astype(np.float32)
    np.fill_diagonal(paths, 0)
    for through in range(count):
        np.minimum(paths, paths[:, through, None] + paths[through], out=paths)
    return paths.astype(np.float64)
