"""Motion split along and across gravity, so that nothing downstream depends on how the sensor is mounted."""

from math import copysign, sqrt

import numpy as np

from ...core.samples import GRAVITY_MPS2, Floats

RATE_HZ = 50.0

# Columns of a motion row. UP and ACC are vectors in the sensor's axes; the rest ignore the mounting.
UP = slice(0, 3)
ACC_G = slice(3, 6)
MAGNITUDE_G = 6
VERTICAL_G = 7
HORIZONTAL_G = 8
RISE_MPS = 9
TUMBLE_RADPS = 10
SPIN_RADPS = 11
WIDTH = 12

#: How long the estimate of gravity remembers. A gyroscope carries it through a turn, so it can be long.
GRAVITY_MEMORY_S = 1.0
GRAVITY_MEMORY_WITHOUT_GYROSCOPE_S = 0.3
#: The integral of vertical acceleration leaks, or a sensor's offset would grow into a fall.
RISE_MEMORY_S = 0.8

# Some chips, such as the LSM9DS1, have left-handed axes, and there the gyroscope turns gravity the wrong way.
# In each calm change of posture, trust grows if it predicts the acceleration better than no gyroscope does.
MIN_POSTURE_CHANGE = 0.35
MAX_CALM_G = 0.3
MAX_TRUST = 100.0
MIN_TRUST = -8.0


class MotionTracker:
    """A complementary filter at `RATE_HZ`. Rows in: acceleration, then rotation if there is a gyroscope."""

    def __init__(self) -> None:
        self._handedness, self._trust = 1.0, 0.0
        self.reset()

    def reset(self) -> None:
        """Forget the motion, and keep what is known of the sensor."""
        self._state = (0.0,) * 7
        self._count = 0

    def push(self, values: Floats) -> Floats:
        """One motion row for each row of `values`. Each depends on the last, so this is a plain loop."""
        samples = np.zeros((6, len(values)))
        samples[: values.shape[1]] = values.T
        samples[:3] /= GRAVITY_MPS2
        period_s = 1 / RATE_HZ
        keep = 1 - period_s / RISE_MEMORY_S
        # g is gravity, and s is what g would be if the gyroscope did not turn it.
        gx, gy, gz, sx, sy, sz, rise = self._state
        half_turn_s, trust = self._handedness * period_s / 2, self._trust
        count, min_change = self._count, MIN_POSTURE_CHANGE**2
        rows: list[float] = []
        # Calls of min and max are slow, so the common path has none.
        for ax, ay, az, wx, wy, wz in zip(*samples.tolist(), strict=True):
            # Files often fill an absent gyroscope's columns with zeros.
            memory_s = GRAVITY_MEMORY_WITHOUT_GYROSCOPE_S
            if wx or wy or wz:
                memory_s = GRAVITY_MEMORY_S
                # Gravity turns against the sensor. Cayley's form keeps its length without trigonometry.
                hx, hy, hz = wx * half_turn_s, wy * half_turn_s, wz * half_turn_s
                cx, cy, cz = gy * hz - gz * hy, gz * hx - gx * hz, gx * hy - gy * hx
                scale = 2 / (1 + hx * hx + hy * hy + hz * hz)
                gx += scale * (cx + cy * hz - cz * hy)
                gy += scale * (cy + cz * hx - cx * hz)
                gz += scale * (cz + cx * hy - cy * hx)
            # A plain mean at first, so that the estimate does not lean on the very first sample.
            count += count < 1000
            gain = 1 / count if 1 / count > period_s / memory_s else period_s / memory_s
            gx, gy, gz = gx + gain * (ax - gx), gy + gain * (ay - gy), gz + gain * (az - gz)
            sx, sy, sz = sx + gain * (ax - sx), sy + gain * (ay - sy), sz + gain * (az - sz)
            squared = ax * ax + ay * ay + az * az
            magnitude = sqrt(squared)
            dx, dy, dz = gx - sx, gy - sy, gz - sz
            change = dx * dx + dy * dy + dz * dz
            if change > min_change and abs(magnitude - 1) < MAX_CALM_G:
                agreement = ((ax - sx) * dx + (ay - sy) * dy + (az - sz) * dz) / change
                trust = min(trust + max(-1.0, min(agreement - 0.25, 1.0)), MAX_TRUST)
                if trust < MIN_TRUST:
                    half_turn_s, trust, gx, gy, gz = -half_turn_s, 0.0, ax, ay, az
            length = sqrt(gx * gx + gy * gy + gz * gz + 1e-12)
            ux, uy, uz = gx / length, gy / length, gz / length
            along = ax * ux + ay * uy + az * uz
            spin = wx * ux + wy * uy + wz * uz
            rise = keep * rise + (along - 1) * GRAVITY_MPS2 * period_s
            across, tumble = squared - along * along, wx * wx + wy * wy + wz * wz - spin * spin
            across, tumble = sqrt(across) if across > 0 else 0.0, sqrt(tumble) if tumble > 0 else 0.0
            rows += ux, uy, uz, ax, ay, az, magnitude, along - 1, across, rise, tumble, spin
        self._state, self._count = (gx, gy, gz, sx, sy, sz, rise), count
        self._handedness, self._trust = copysign(1.0, half_turn_s), trust
        return np.fromiter(rows, np.float64, len(rows)).reshape(-1, WIDTH)
