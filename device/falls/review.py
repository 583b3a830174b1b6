"""The second look after a fall: is the wearer up, moving or down?"""

from dataclasses import dataclass

import numpy as np

from ...core.events import Event
from ...core.samples import Floats
from . import features

#: From the best to the worst.
OUTCOMES = ("up", "moving", "down")
#: A review ends with the first whole second after this. A second sensor's may still be awaited then.
REVIEW_S = 21.99
LATEST_REVIEW_S = 25.0
#: A second fall before this has no event of its own, so the review must still be there to see it.
EARLIEST_UP_S = 9.99
#: A second is active if acceleration spreads this much about its mean. Breathing and small shifts give less.
ACTIVE_SPREAD_G = 0.1
#: `moving` takes this many active seconds. It lapses when the wearer then lies calm for the other count.
MIN_ACTIVE_S = 5
CALM_AGAIN_S = 12
#: `up` takes a rhythm of steps over these ticks. A step lasts so many pairs of ticks: 68 to 167 a minute.
RHYTHM_TICKS = 250
MIN_STEP_PAIRS, MAX_STEP_PAIRS = 9, 22
MIN_RHYTHM = 0.5
#: A `fall` holds off the next for 10 s, so no more than this many are ever under review.
MAX_REVIEWS = 3


@dataclass
class _Open:
    fall_time_s: float
    active_s: int = 0
    calm_s: int = 0


class Reviews:
    """The falls that await their review. Each method gives the time and outcome of those that it ends."""

    def __init__(self) -> None:
        self._open: list[_Open] = []

    def __bool__(self) -> bool:
        return bool(self._open)

    def begin(self, fall_time_s: float) -> None:
        self._open.append(_Open(fall_time_s))

    def second(self, rows: Floats, now_s: float, *, on_feet: bool) -> list[tuple[float, str]]:
        """Take a second of signal rows. `on_feet` is the positive evidence that `up` needs."""
        if on_feet and now_s - self._open[-1].fall_time_s >= EARLIEST_UP_S:
            ended, self._open = self._open, []
            return [(review.fall_time_s, "up") for review in ended]
        active = spread_g(rows) > ACTIVE_SPREAD_G
        for review in self._open:
            review.active_s += active
            review.calm_s = 0 if active else review.calm_s + 1
        return self.end_due(now_s)

    def end_due(self, now_s: float) -> list[tuple[float, str]]:
        """End those whose time is up by `now_s`, on what has been seen."""
        ended = [review for review in self._open if now_s - review.fall_time_s >= REVIEW_S]
        del self._open[: len(ended)]
        return [(review.fall_time_s, _outcome(review)) for review in ended]

    def end_all(self) -> list[tuple[float, str]]:
        """The stream has broken, and nobody knows what the wearer did next. In doubt they are down."""
        ended, self._open = self._open, []
        return [(review.fall_time_s, "down") for review in ended]


def recommended_outcomes(placement: str) -> tuple[str, ...]:
    """Those that should call a carer. An arm is seldom still for long, so there `moving` says little."""
    return ("down",) if placement == "wrist" else ("moving", "down")


def review_event(time_s: float, sensor: str, fall_time_s: float, outcome: str) -> Event:
    return Event("fall_review", time_s, sensor, {"fall_time_s": round(fall_time_s, 6), "outcome": outcome})


def spread_g(rows: Floats) -> float:
    swings_g = rows[:, features.ACC_G] - rows[:, features.ACC_G].sum(axis=0) / len(rows)
    return float(np.sqrt((swings_g * swings_g).sum() / len(rows)))


def keeps_step(rows: Floats) -> bool:
    """Whether the magnitude repeats itself after one step and after two. Struggling is seldom so regular."""
    swings_g = rows[-RHYTHM_TICKS:, features.MAGNITUDE_G].reshape(-1, 2).sum(axis=1)
    swings_g = swings_g - swings_g.sum() / len(swings_g)

    def likeness(lag: int) -> float:
        return float(swings_g[lag:].dot(swings_g[: len(swings_g) - lag])) / (len(swings_g) - lag)

    # A slow sway is also like itself after half a step, which a walk is not.
    return any(
        (likeness(lag) + likeness(2 * lag)) / 2 - max(likeness(lag // 2), 0) > MIN_RHYTHM * likeness(0)
        for lag in range(MIN_STEP_PAIRS, MAX_STEP_PAIRS + 1)
    )


def _outcome(review: _Open) -> str:
    return "moving" if review.active_s >= MIN_ACTIVE_S and review.calm_s < CALM_AGAIN_S else "down"
