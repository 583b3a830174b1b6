"""First-order recurrences, without a Python loop over the samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Leaky:
    """state = keep * state + (1 - |keep|) * x, for one signal a row. A complex `keep` is a resonator."""

    def __init__(self, keep: ArrayLike) -> None:
        self._keep: NDArray[Any] = np.array(keep)[:, None]
        self._gain = 1 - np.abs(self._keep)
        self.state: NDArray[Any] = np.zeros_like(self._keep)
        # Over a block, state[t] = keep^t (state[0] + cumsum(gain x / keep^t)). keep^-t must not overflow.
        self._block = int(np.clip(-400 / np.log(np.abs(self._keep).min()), 1, 1024))
        self._decay = np.repeat(self._keep, self._block, axis=1).cumprod(axis=1)
        self._growth = self._gain / self._decay

    def push(self, signals: NDArray[Any]) -> NDArray[Any]:
        """[signals, ticks] in and out. The caller must not change the result."""
        count = signals.shape[1]
        if count == 1:
            state: NDArray[Any] = self._keep * self.state + self._gain * signals
            self.state = state
            return state
        if count > self._block:
            starts = range(0, count, self._block)
            return np.concatenate([self.push(signals[:, at : at + self._block]) for at in starts], axis=1)
        states: NDArray[Any] = (signals * self._growth[:, :count]).cumsum(axis=1)
        states += self.state
        states *= self._decay[:, :count]
        self.state = states[:, -1:].copy()
        return states


def keep_for(memory_s: float, rate_hz: float) -> float:
    return float(np.exp(-1 / (memory_s * rate_hz)))
