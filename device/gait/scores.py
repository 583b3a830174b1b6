"""Unsteadiness scores as marks, once a second while the wearer moves."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...core.samples import GRAVITY_MPS2, Floats
from ..risk.features import RATE_HZ
from ..risk.scorer import HOP, WINDOW, WINDOW_S, RiskModel, is_moving, windows_at
from ..signal.filters import Indices, Lookaround, View, gaussian, running_max, smooth
from ..signal.resample import Frames
from .marks import Mark, Score

#: A trunk that tilts by more than this across a window has fallen, lain down or got up. That is no walk.
MAX_TILT_DEG = 50.0
#: Frames over which a posture is taken: those that open the window, and those that follow it.
_POSTURE = 75
MAX_HARD_LANDINGS = 5
_BETWEEN_LANDINGS = 8


class ScoreDetector:
    """`channels` names the frames' columns, among which are the model's."""

    def __init__(self, model: RiskModel, channels: Sequence[str], *, on_trunk: bool) -> None:
        self._model, self._on_trunk = model, on_trunk
        self._columns = [channels.index(channel) for channel in model.channels]
        self._around = Lookaround(RATE_HZ, WINDOW // 2, WINDOW // 2 + _POSTURE)

    def push(self, frames: Frames) -> list[Mark]:
        return self._judge(self._around.push(frames, frames.values[:, self._columns]))

    def close(self) -> list[Mark]:
        return self._judge(self._around.close())

    def _judge(self, view: View) -> list[Mark]:
        # A window that reaches past either end is never scored.
        first, last = (
            max(view.first, view.real.start + WINDOW // 2),
            min(view.last, view.real.stop - WINDOW // 2),
        )
        centres = np.arange(first + (WINDOW // 2 - first - view.offset) % HOP, last, HOP)
        if self._on_trunk and len(centres):
            centres = centres[_keeps_posture(view.values[:, :3], centres)]
        if not len(centres):
            return []
        windows = windows_at(view.values, centres)
        moving = is_moving(windows)
        windows = windows[moving]
        scores = self._model.score(windows).tolist()
        return [
            Score(
                self._around.time_s(view.offset + centre + 0.5),
                WINDOW_S,
                score,
                score >= self._model.threshold and (not self._model.stumbles_only or _is_brief(window)),
            )
            for centre, score, window in zip(centres[moving].tolist(), scores, windows, strict=True)
        ]


def _is_brief(window: Floats) -> bool:
    """A stumble is caught in a few hard steps. A quick flight of stairs is as sudden, but has many."""
    size = smooth(np.linalg.norm(window[:3], axis=0) - GRAVITY_MPS2, gaussian(1.5, 5))
    hard = (size == running_max(size, _BETWEEN_LANDINGS)) & (size > size.max() / 2)
    return int(hard.sum()) <= MAX_HARD_LANDINGS


def _keeps_posture(acc: Floats, centres: Indices) -> NDArray[np.bool_]:
    starts = np.concatenate((centres - WINDOW // 2, centres + WINDOW // 2))
    before, after = np.ones(_POSTURE) @ acc.take(starts[:, None] + np.arange(_POSTURE), axis=0).reshape(
        2, -1, _POSTURE, 3
    )
    sizes = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
    kept: NDArray[np.bool_] = (before * after).sum(axis=1) >= np.cos(np.radians(MAX_TILT_DEG)) * sizes
    return kept
