"""The walker tips over. Which way is up is learned, so a bare IMU may be mounted anyhow."""

import math
from collections import deque

from ...core.events import Event
from .tick import LEANING_N, TICK_HZ, Tick

Vector = tuple[float, float, float]

#: The steepest curb tilts a frame by 20 degrees, and lifting it over one by about 35.
_TIPPED_COS = math.cos(math.radians(50))
_UPRIGHT_COS = math.cos(math.radians(30))
_STEADY_COS = math.cos(math.radians(10))
# All of these count ticks.
_STEADY_FOR, _TIPPED_FOR, _UPRIGHT_FOR = 3, 10, 20
_RELEARN_IN_USE, _RELEARN_JOSTLED = 50, 100
_RECENT = 30

_HARD_G = 2.0
#: A topple ends nearly weightless, or turning this fast about a level axis.
_WEIGHTLESS_G = 0.6
_TUMBLING_RADPS = 1.5
_JOSTLED_G2 = 0.02**2
_ROLLING_MPS = 0.1
#: Folding a walker takes the hands off it for longer than the first. A fall can come within the second.
_LEANING_S, _JUST_USED_S = 1.5, 10.0
#: The walker is down for certain. These are reasoned guesses that its user is too.
_PROBABILITY = {True: 0.8, None: 0.5}


class TipWatch:
    def __init__(self, sensor: str, *, has_loads: bool) -> None:
        self._sensor = sensor
        self._has_loads = has_loads
        #: With load cells comes the convention that z is up. Use corrects it.
        self._up: Vector | None = (0.0, 0.0, 1.0) if has_loads else None
        self._pose: Vector = (0.0, 0.0, 0.0)
        self._recent: deque[Tick] = deque(maxlen=_RECENT)
        self._steady = self._steady_in_use = self._steady_jostled = self._tilted = self._level = 0
        self._confirmed = False
        self._leaned_s = self._used_s = self._impact_s = -math.inf
        self._leaned_before_tilt = False
        #: When it tipped and how it lay, while it is down.
        self._down: tuple[float, Vector] | None = None

    def step(self, tick: Tick) -> list[Event]:
        time_s, x, y, z = tick[:4]
        gap_s = time_s - self._recent[-1].time_s if self._recent else 0.0
        if gap_s > 1.0:
            # A fall may be what broke the link, so the gap does not count as time since the last use.
            self._leaned_s, self._used_s = self._leaned_s + gap_s, self._used_s + gap_s
        self._recent.append(tick)
        size = math.sqrt(x * x + y * y + z * z)
        old = self._pose
        pose = self._pose = _unit(old[0] + x, old[1] + y, old[2] + z)
        if tick.peak_g >= _HARD_G:
            self._impact_s = time_s
        in_use = tick.load_n > LEANING_N or abs(tick.speed_mps) > _ROLLING_MPS
        if 0.85 < size < 1.15 and _dot(old, (x, y, z)) > _STEADY_COS * size:
            self._steady += 1
            self._steady_in_use = self._steady_in_use + 1 if in_use else 0
            self._steady_jostled += tick.acc_squared_g2 - size * size > _JOSTLED_G2
        else:
            self._steady = self._steady_in_use = self._steady_jostled = 0

        if self._down:
            return self._await_righting(time_s, *self._down)
        if self._up is None:
            if self._toppled():
                return (
                    self._tip(time_s) if time_s - self._impact_s >= 1.0 or self._steady >= _TIPPED_FOR else []
                )
            self._up = pose if self._steady >= _STEADY_FOR else None
            return []
        if self._steady_in_use >= _STEADY_FOR and not self._confirmed:
            self._up, self._confirmed = pose, True

        upright = _dot(pose, self._up)
        if upright > _TIPPED_COS:
            self._tilted = 0
            self._confirmed |= self._steady_jostled >= _RELEARN_JOSTLED and not self._has_loads
            self._used_s = time_s if in_use else self._used_s
            self._leaned_s = time_s if tick.load_n > LEANING_N else self._leaned_s
            return []
        if not self._tilted:
            self._leaned_before_tilt = time_s - self._leaned_s <= _LEANING_S
        self._tilted += 1
        return self._tip(time_s) if self._tilted >= _TIPPED_FOR else []

    def interrupt(self, time_s: float, open_peak_g: float) -> list[Event]:
        """A crash can be the last thing that a walker sends, so judge on what there is."""
        if self._down or not self._recent:
            return []
        if open_peak_g >= _HARD_G:
            self._recent.append(self._recent[-1]._replace(time_s=time_s, peak_g=open_peak_g))
            self._impact_s = time_s
        settled_upright = self._up is not None and not self._tilted and self._steady >= _STEADY_FOR
        crashed = time_s - self._impact_s <= 1.5 and not settled_upright and self._toppled()
        return self._tip(time_s) if crashed or self._tilted >= _STEADY_FOR else []

    def _toppled(self) -> bool:
        """A recent impact that a topple led up to."""
        if self._recent[-1].time_s - self._impact_s > _RECENT / TICK_HZ:
            return False
        return any(_is_toppling(tick, self._up) for tick in self._recent if tick.time_s <= self._impact_s)

    def _tip(self, time_s: float) -> list[Event]:
        impact = max(self._recent, key=lambda tick: tick.peak_g)
        hard = impact.peak_g >= _HARD_G
        in_use = (self._tilted > 0 and self._leaned_before_tilt) or (
            hard and time_s - self._used_s <= _JUST_USED_S
        )
        verdict = in_use if in_use or self._has_loads else None
        alarm = in_use or (hard and verdict is None)
        lies_tilted = self._up is not None and self._tilted > 0
        cosine = _dot(self._pose, self._up) if self._up and lies_tilted else None
        details = {
            "tilt_deg": None if cosine is None else round(math.degrees(math.acos(max(cosine, -1.0)))),
            "peak_g": round(impact.peak_g, 2),
            "in_use": verdict,
            "alarm": alarm,
        }
        self._down, self._tilted, self._level = (time_s, self._pose), 0, 0
        events = [Event("walker_tipped", time_s, self._sensor, details)]
        if alarm:
            fall = {
                "probability": _PROBABILITY[verdict or None],
                "impact_time_s": round(impact.time_s if hard else time_s - _TIPPED_FOR / TICK_HZ, 3),
                "impact_g": details["peak_g"],
                "direction": None,
                "cause": "walker_tipped",
            }
            events.append(Event("fall", time_s, self._sensor, fall))
        return events

    def _await_righting(self, time_s: float, tipped_s: float, lying: Vector) -> list[Event]:
        if self._up is None:
            righted = self._steady > 0 and _dot(self._pose, lying) < _TIPPED_COS
        else:
            righted = _dot(self._pose, self._up) > _UPRIGHT_COS
        self._level = self._level + 1 if righted else 0
        # Walking with it shows that this way is up after all: it was switched on lying down, say.
        walked = self._steady_in_use >= _RELEARN_IN_USE or (
            self._steady_jostled >= _RELEARN_JOSTLED and not (self._confirmed or self._has_loads)
        )
        if self._level < _UPRIGHT_FOR and not walked:
            return []
        if not righted or self._up is None:
            self._up = self._pose
        self._down, self._leaned_s, self._used_s = None, -math.inf, -math.inf
        return [Event("walker_upright", time_s, self._sensor, {"tipped_time_s": round(tipped_s, 6)})]


def _is_toppling(tick: Tick, up: Vector | None) -> bool:
    acc, gyr = tick[1:4], tick[7:10]
    # Turning on the spot is as fast, but about the vertical.
    level_radps2 = _dot(gyr, gyr) - _dot(gyr, up or _unit(*acc)) ** 2
    return tick.acc_squared_g2 < _WEIGHTLESS_G**2 or level_radps2 > _TUMBLING_RADPS**2


def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _unit(x: float, y: float, z: float) -> Vector:
    size = math.sqrt(x * x + y * y + z * z) or 1.0
    return x / size, y / size, z / size
