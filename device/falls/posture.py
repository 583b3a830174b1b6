"""What the wearer does from second to second: whether they walk, which way they face, whether they are up."""

from math import cos, radians

import numpy as np

from ...core.samples import Floats
from . import features
from .features import unit
from .slow_steps import SlowSteps

SECOND_TICKS = 50

#: A second of walking moves at least this much, looks like walking to the encoder, and keeps its posture.
MIN_WALKING_G = 0.05
MAX_WALKING_NOVELTY = 0.7
STEADY = cos(radians(20))
#: This many such seconds in a row are a walk.
WALK_S = 3
FORWARD_KEEP = 0.9
#: Below this the covariance that points forward is noise. In m/s times g.
MIN_FORWARD = 0.01

TILTED = cos(radians(45))
UPRIGHT = cos(radians(30))
UPRIGHT_S = 2
#: Getting up takes at least one second with this much movement.
MIN_EFFORT_G = 0.03
WALKING_AGAIN_S = 5
#: Standing up lifts the sensor this much faster than before and after. Sitting up seldom does.
MIN_LIFT_MPS = 0.2
#: Turning over reads as sinking, so the reading at rest is followed downwards by only this much a second.
REST_DRIFT_MPS = 0.03
#: The lift counts for this long, while the trunk straightens.
LIFT_HOLDS_S = 6


class Wearer:
    """`on_trunk` is for a sensor that keeps its place on the body's axis. An arm points anywhere."""

    def __init__(self, *, on_trunk: bool) -> None:
        self._on_trunk = on_trunk
        self._posture: Floats = np.zeros(3)
        self._walking_s = 0
        self._walking_posture: Floats = np.zeros(3)
        self._forward: Floats = np.zeros(3)
        self._last_forward: Floats = np.zeros(3)
        self._fall_time_s: float | None = None
        self._upright: Floats = np.zeros(3)
        self._was_tilted = self._has_moved = False
        self._upright_s = self._lifted_s = 0
        self._rest_mps: float | None = None
        self._lift_mps, self._has_risen = 0.0, False
        self._slow_steps = SlowSteps()
        #: Since the last fall: whether the last ten seconds were slow steps, in the posture of before it.
        self.walks_slowly = False

    def second(self, rows: Floats, *, reviewing: bool = False) -> float | None:
        """Take a second of signal rows. If it completes a recovery, give the time of that fall.

        `reviewing` keeps it looking for slow steps after a recovery.
        """
        mean = rows.sum(axis=0) / len(rows)
        posture, last_posture = unit(mean[features.ACC_G]), self._posture
        self._posture = posture
        # About the second's own mean, since a still sensor can read 0.1 g off, and that is no movement.
        swings_g = rows[:, features.MAGNITUDE_G] - mean[features.MAGNITUDE_G]
        movement_g = float(np.abs(swings_g).sum()) / len(rows)
        walks = (
            movement_g > MIN_WALKING_G
            and mean[features.NOVELTY] < MAX_WALKING_NOVELTY
            and posture.dot(last_posture) > STEADY
        )
        self._walking_s = min(self._walking_s + 1, WALKING_AGAIN_S) if walks else 0
        self._watch_lift(rows[:, features.RISE_MPS], float(mean[features.RISE_MPS]))
        if (
            self._on_trunk
            and (reviewing or self._fall_time_s is not None)
            and posture.dot(self._upright) > UPRIGHT
        ):
            self.walks_slowly = self._slow_steps.second(rows)
        else:
            self._stop_slow_steps()
        if self._fall_time_s is not None:
            return self._watch_recovery(movement_g)
        if walks and self._walking_s >= WALK_S:
            self._walking_posture = last_posture
        if walks and self._on_trunk:
            # The last second of a walk may hold the start of a fall, so each counts once another follows.
            if self._walking_s > 1:
                self._forward = FORWARD_KEEP * self._forward + self._last_forward
            # The body vaults over the standing leg: it slows as it rises, and speeds up as it sinks.
            sink_mps = mean[features.RISE_MPS] - rows[:, features.RISE_MPS]
            covariance = sink_mps.dot(rows[:, features.ACC_G]) / len(rows)
            self._last_forward = covariance - posture * covariance.dot(posture)
        return None

    @property
    def walks_upright(self) -> bool:
        """Walking, in the posture of before the fall. An upright trunk alone may be sitting on the floor."""
        upright = self._posture.dot(self._upright) > (UPRIGHT if self._on_trunk else TILTED)
        return bool(upright and self._walking_s >= WALKING_AGAIN_S)

    def fell(self, time_s: float, before: Floats, landed: Floats) -> str | None:
        """Note a fall between two postures. Gives its direction, if the wearer has walked as worn now."""
        knows_upright = before.dot(self._walking_posture) > TILTED
        if self._fall_time_s is None:
            self._upright = self._walking_posture if self._walking_posture.any() else before
        self._fall_time_s, self._walking_s, self._upright_s = time_s, 0, 0
        self._lifted_s, self._rest_mps = 0, None
        self._stop_slow_steps()
        self._was_tilted, self._has_moved = bool(landed.dot(self._upright) < TILTED), False
        if not (knows_upright and self._was_tilted and self._forward.dot(self._forward) > MIN_FORWARD**2):
            return None
        # Face down, the sensor's forward axis points away from up.
        facing = -unit(landed - self._upright * landed.dot(self._upright)).dot(unit(self._forward))
        return "forward" if facing > TILTED else "backward" if facing < -TILTED else "sideways"

    def _watch_lift(self, rise_mps: Floats, mean_mps: float) -> None:
        rest_mps = mean_mps if self._rest_mps is None else self._rest_mps
        self._lifted_s, fastest_mps = max(self._lifted_s - 1, 0), float(rise_mps.max())
        if self._fall_time_s is not None and fastest_mps - rest_mps > MIN_LIFT_MPS:
            self._lift_mps = max(fastest_mps, self._lift_mps) if self._lifted_s else fastest_mps
            self._lifted_s = LIFT_HOLDS_S
        self._rest_mps = max(mean_mps, rest_mps - REST_DRIFT_MPS)
        # A sensor's offset differs with its posture. That shifts the reading for good, where a lift passes.
        self._has_risen = self._lifted_s > 0 and self._lift_mps - mean_mps > MIN_LIFT_MPS

    def _stop_slow_steps(self) -> None:
        self._slow_steps.forget()
        self.walks_slowly = False

    def _watch_recovery(self, movement_g: float) -> float | None:
        uprightness = self._posture.dot(self._upright)
        self._was_tilted = self._was_tilted or bool(uprightness < TILTED)
        self._has_moved = self._has_moved or movement_g > MIN_EFFORT_G
        self._upright_s = self._upright_s + 1 if uprightness > UPRIGHT else 0
        straightened = (
            self._on_trunk and self._was_tilted and self._has_moved and self._upright_s >= UPRIGHT_S
        )
        # An upright trunk alone may be sitting on the floor.
        stands = self.walks_slowly or (straightened and (self._has_risen or self._walking_s >= WALK_S))
        # Crawling can pass for walking, but not in the posture of walking.
        crawls = self._on_trunk and self._walking_posture.any() and uprightness < TILTED
        if not stands and (crawls or self._walking_s < WALKING_AGAIN_S):
            return None
        fall_time_s, self._fall_time_s = self._fall_time_s, None
        return fall_time_s
