"""A simulated sensor's stamps and arrivals, and how far the rebuilt clock is from the truth."""

from dataclasses import dataclass

import numpy as np

from latentwalk.firmware_bridge.live.clock import SensorClock

RATE_HZ = 50
#: No arrival is sooner than this, and no clock can discover it.
LEAST_DELAY_S = 0.004


@dataclass(frozen=True)
class Conditions:
    """A reboot or an outage happens halfway. `wander` is how far the drift swings, every twenty minutes."""

    drift: float = 0.0
    wander: float = 0.0
    batch: int = 1
    wrap_s: float = 0.0
    loss: float = 0.0
    outage_s: float = 0.0
    reboot_s: float = 0.0
    has_clock: bool = True


def timeline_errors_s(conditions, duration_s, seed=0):
    """Each sample's true time, and its error. Delays are 30 ms on average, with stalls of up to 400 ms."""
    random = np.random.default_rng(seed)
    own_s = np.arange(int(duration_s * RATE_HZ) // conditions.batch * conditions.batch) / RATE_HZ
    pace = 1 + conditions.drift + conditions.wander * np.sin(2 * np.pi * own_s / 1200)
    true_s = (1 + np.cumsum(pace) / RATE_HZ).reshape(-1, conditions.batch)
    stamps_s = (own_s + 1234.5).reshape(true_s.shape)
    half_s = true_s[:, 0] - duration_s / 2
    if conditions.reboot_s:
        stamps_s = stamps_s - (half_s > 0)[:, None] * stamps_s[half_s > conditions.reboot_s][0, 0]
    stamps_s = stamps_s.round(3) % conditions.wrap_s if conditions.wrap_s else stamps_s.round(3)
    stalls_s = (random.random(len(true_s)) < 0.01) * random.uniform(0, 0.4, len(true_s))
    delays_s = LEAST_DELAY_S + random.exponential(0.03, len(true_s)) + stalls_s
    arrivals_s = np.maximum.accumulate(true_s[:, -1] + delays_s)
    away = (half_s > 0) & (half_s < conditions.outage_s + conditions.reboot_s)
    kept = ~away & (random.random(len(true_s)) >= conditions.loss)
    clock = SensorClock(shared=True)
    times_s = [
        clock.stamp(
            conditions.batch,
            stamps if conditions.has_clock else None,
            arrival_s,
            rate_hz=RATE_HZ,
            wrap_s=conditions.wrap_s,
        )
        for stamps, arrival_s in zip(stamps_s[kept].tolist(), arrivals_s[kept].tolist(), strict=True)
    ]
    return true_s[kept].ravel(), np.ravel(times_s) - true_s[kept].ravel()
