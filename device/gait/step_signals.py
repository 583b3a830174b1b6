"""What the step network sees: acceleration along and across gravity, which no turn of the sensor changes."""

import numpy as np

from ...core.samples import Floats
from ..signal.filters import gaussian

#: Frames come at 50 Hz, and every second one gives a row of signals.
FRAMES_A_ROW = 2
ROW_HZ = 25.0
NAMES = (
    "bounce",
    "forward",
    "sideways",
    "sway",
    "sway_rate",
    "swerve",
    "heave_jolt",
    "level_jolt",
    "leaning",
)

_ANTI_ALIAS = np.array([0.25, 0.5, 0.25])
# All in rows.
_POSTURE = gaussian(9.0, 18)
_CALM = gaussian(1.5, 4)
_HEADING = gaussian(15.0, 22)
#: How many rows on each side a row of signals depends on.
REACH = 1 + 18 + 4 + 1 + 22
_LEAN_ROWS = 12
#: Below this size, in m/s², a signal passes unchanged. Above it, it grows as a logarithm.
_SOFTEN_MPS2 = 0.25


def step_signals(acc_mps2: Floats) -> Floats:
    """[signal, row] from [frame, axis] acceleration with gravity at 50 Hz. Row i stands for frame 2i.

    The `REACH` rows at each end lack their context, and mean nothing.
    """
    frames = np.ascontiguousarray(acc_mps2.T)
    acc = _smooth(frames, _ANTI_ALIAS)[:, ::FRAMES_A_ROW]
    gravity = _smooth(acc, _POSTURE)
    up = gravity / np.sqrt(_dot(gravity, gravity) + 1e-6)
    motion = acc - gravity
    bounce = _dot(motion, up)
    level = motion - bounce * up

    # Landing shakes the trunk faster than 25 rows a second can show, so this comes from the frames.
    shake = np.zeros_like(frames)
    shake[:, 1:-1] = frames[:, 2:] - 2 * frames[:, 1:-1] + frames[:, :-2]
    heave_squared = _dot(shake, np.repeat(up, FRAMES_A_ROW, axis=1)[:, : shake.shape[1]]) ** 2
    squares = np.array([heave_squared, np.maximum(_dot(shake, shake) - heave_squared, 0)])
    jolts = np.sqrt(_smooth(squares, _ANTI_ALIAS)[:, ::FRAMES_A_ROW]) / 2

    calm = _smooth(level, _CALM)
    change = _across(calm, 1)
    sway, swerve = np.sqrt(_dot(calm, calm) + 1e-4), np.sqrt(_dot(change, change))
    # Forward acceleration builds up through a step and drops at the landing, so its changes are lopsided.
    heading = _smooth(np.vstack((change * -swerve, swerve * swerve)), _HEADING)
    forward = heading[:3] / np.sqrt(_dot(heading[:3], heading[:3]) + (0.05 * heading[3]) ** 2 + 1e-12)
    sideways = forward[[1, 2, 0]] * up[[2, 0, 1]] - forward[[2, 0, 1]] * up[[1, 2, 0]]
    lean = _across(up, _LEAN_ROWS)
    signals = (
        bounce,
        _dot(level, forward),
        _dot(level, sideways),
        sway,
        _dot(calm, change) / sway,
        swerve,
        *jolts,
        2 * np.sqrt(_dot(lean, lean)),
    )
    return np.asarray(np.arcsinh(np.array(signals) / _SOFTEN_MPS2))


def _smooth(signals: Floats, kernel: Floats) -> Floats:
    """All the signals in one call. Each spills into the next one's ends, which mean nothing anyway."""
    return np.convolve(signals.ravel(), kernel, "same").reshape(signals.shape)


def _across(signals: Floats, reach: int) -> Floats:
    change = np.zeros_like(signals)
    change[:, reach:-reach] = signals[:, 2 * reach :] - signals[:, : -2 * reach]
    return change


def _dot(first: Floats, second: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->j", first, second)
    return products
