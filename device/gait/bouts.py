"""From marks in order of time to walking bouts. A strike outside a bout is not a step."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .figures import StepTiming, measure, summarise
from .impairment import Impairment
from .latent import latent_figures
from .marks import Cycle, Gap, Mark, Roll, Score, Strike, Turn
from .speed import Pace, pace_of

#: A longer wait for the next strike ends the bout.
MAX_PAUSE_S = 3.0
#: A slow walker may wait for this many of their own steps, up to the other limit.
MAX_PAUSE_STEPS, MAX_SLOW_PAUSE_S = 3.2, 5.0
MIN_STEPS = 4
MIN_CONVINCING = 3
#: A walk's first interval is at least this share of its second.
PUSH_SHARE = 0.8
#: A longer walk is told in pieces, which bounds both the state and the wait.
PIECE_S = 60.0
#: Until a bout is certain, only this many of its latest strikes are kept.
_MAX_UNCONFIRMED = 12
#: Windows that reach back before the first step hold the start of the walk, which is uneven by nature.
_SCORE_FROM_S = 1.0

# A week holds up to a million strikes, which as objects would take five times the memory.
_SIDES = ("", "left", "right", "one")
_STRIKE_ROW = np.dtype(
    [("time_s", "f8"), ("toe_off_s", "f8"), ("stride_m", "f8"), ("side", "u1"), ("convincing", "?")]
)
_SCORE_ROW = np.dtype([("time_s", "f8"), ("length_s", "f8"), ("unsteadiness", "f8"), ("high", "?")])


@dataclass(frozen=True, eq=False)
class Bout:
    """A walk, or one piece of a long one. Times are in seconds, on the samples' own timeline."""

    start_s: float
    end_s: float
    #: "stop", "gap" where the data broke off, or "continues".
    ended_by: str
    strike_rows: NDArray[np.void]
    turns: tuple[Turn, ...]
    score_rows: NDArray[np.void]
    #: Stretches of slow or limping steps.
    impaired: tuple[Score, ...] = ()
    #: All its motion in the latent space, if a walking model read it.
    cycle: Cycle | None = None
    #: For a walker, which feels no steps: how far its wheels went.
    rolled_m: float | None = None

    @classmethod
    def of(cls, start_s: float, end_s: float, ended_by: str, marks: Sequence[Mark]) -> Bout:
        """The bout that holds these marks, each kind in order of time."""
        strikes = [
            (m.time_s, m.toe_off_s, m.stride_m, _SIDES.index(m.side), m.convincing)
            for m in marks
            if isinstance(m, Strike)
        ]
        scores = [mark for mark in marks if isinstance(mark, Score)]
        windows = [(s.time_s, s.length_s, s.unsteadiness, s.high) for s in scores if s.cause == "stumble"]
        return cls(
            start_s,
            end_s,
            ended_by,
            np.array(strikes, _STRIKE_ROW),
            tuple(mark for mark in marks if isinstance(mark, Turn)),
            np.array(windows, _SCORE_ROW),
            tuple(score for score in scores if score.cause != "stumble"),
            _summed([mark for mark in marks if isinstance(mark, Cycle)]),
            next((mark.distance_m for mark in marks if isinstance(mark, Roll)), None),
        )

    @classmethod
    def join(cls, pieces: Sequence[Bout]) -> Bout:
        """Consecutive pieces of one walk as one bout."""
        return cls(
            pieces[0].start_s,
            pieces[-1].end_s,
            pieces[-1].ended_by,
            np.concatenate([piece.strike_rows for piece in pieces]),
            tuple(turn for piece in pieces for turn in piece.turns),
            np.concatenate([piece.score_rows for piece in pieces]),
            tuple(score for piece in pieces for score in piece.impaired),
            _summed([piece.cycle for piece in pieces if piece.cycle]),
            None if pieces[0].rolled_m is None else sum(piece.rolled_m or 0.0 for piece in pieces),
        )

    @property
    def strikes(self) -> tuple[Strike, ...]:
        return tuple(
            Strike(time_s, _SIDES[side], _known(toe_off_s), convincing, _known(stride_m))
            for time_s, toe_off_s, stride_m, side, convincing in self.strike_rows.tolist()
        )

    @property
    def scores(self) -> tuple[Score, ...]:
        """The risk model's score for each second."""
        return tuple(Score(*row) for row in self.score_rows.tolist())

    @property
    def high_scores(self) -> list[Score]:
        """Stumbles and impaired stretches, in order of time."""
        stumbles = (Score(*row) for row in self.score_rows[self.score_rows["high"]].tolist())
        return sorted((*stumbles, *self.impaired), key=lambda score: score.time_s)

    @property
    def sides(self) -> list[str | None]:
        """For each strike: "left", "right", or None where the sensor cannot tell."""
        return [(None, "left", "right", None)[side] for side in self.strike_rows["side"].tolist()]

    @cached_property
    def timing(self) -> StepTiming:
        rows = self.strike_rows
        return measure(rows["time_s"], rows["toe_off_s"], np.array(_SIDES)[rows["side"]], self.turns)

    @property
    def steps(self) -> int:
        """A lone foot sees every other step. A walker sees none."""
        return len(self.strike_rows) * (2 if self._one_foot else 1)

    def pace(self, no_length_reason: str = "sensor") -> Pace:
        """Speed, stride length and distance. `no_length_reason` says why, if no stride has a length."""
        if self.rolled_m is not None:
            return Pace.of_walker(self.rolled_m, self.end_s - self.start_s)
        rows = self.strike_rows
        return pace_of(
            rows["time_s"], rows["stride_m"], rows["convincing"], 2 if self._one_foot else 1, no_length_reason
        )

    def to_dict(
        self, *, sees_turns: bool = True, no_length_reason: str = "sensor", height_m: float | None = None
    ) -> dict[str, Any]:
        """The fields of a `walking_bout` event. `height_m` is the height that its lengths rest on, if any."""
        return {
            "start_s": round(self.start_s, 3),
            "end_s": round(self.end_s, 3),
            "steps": self.steps if self.rolled_m is None else None,
            **self.pace(no_length_reason).to_dict(),
            **({"height_m": height_m} if height_m else {}),
            **summarise([self.timing]),
            "turns": len(self.turns) if sees_turns else None,
            **unsteadiness([self]),
            **({"latent": latent_figures(self.cycle)} if self.cycle else {}),
            "ended_by": self.ended_by,
        }

    @property
    def _one_foot(self) -> bool:
        sides = self.strike_rows["side"]
        return bool(len(sides) > 1 and sides[0] and (sides == sides[0]).all())


def _known(value: float) -> float | None:
    return None if value != value else value


def _summed(cycles: Sequence[Cycle]) -> Cycle | None:
    return replace(cycles[-1], sums=np.sum([cycle.sums for cycle in cycles], axis=0)) if cycles else None


def unsteadiness(bouts: Sequence[Bout]) -> dict[str, float]:
    """The mean and the peak, if any window was scored."""
    values = np.concatenate([np.empty(0), *(bout.score_rows["unsteadiness"] for bout in bouts)])
    if not len(values):
        return {}
    return {
        "unsteadiness": round(float(values.mean()), 3),
        "peak_unsteadiness": round(float(values.max()), 3),
    }


#: Something that is now known to be part of a walk, and the moment in the signal that settled it.
Finding = tuple[float, Strike | Turn | Score | Bout]


def _is_push(first: Strike, second: Strike, third: Strike) -> bool:
    """The push that starts a walk can feel like a step at the trunk. But a true first step is a slow one."""
    return not first.side and second.time_s - first.time_s < PUSH_SHARE * (third.time_s - second.time_s)


class BoutTracker:
    """Takes marks in order of time, and gives those that belong to a walk, and each bout as it ends."""

    def __init__(self) -> None:
        self._strikes: list[Strike] = []
        self._beside: list[Turn | Score | Cycle] = []
        self._confirmed = False
        self._first_s = 0.0
        self._stop_s = float("inf")
        #: Other marks belong to the walk only if it goes on after them, or they lead into it.
        self._waiting: deque[Turn | Score | Cycle] = deque(maxlen=6 * _MAX_UNCONFIRMED)
        self._turned_until_s = float("-inf")
        self._steps_s: deque[float] = deque(maxlen=5)
        self._impairment = Impairment()

    def push(self, mark: Mark) -> list[Finding]:
        findings = self.settle(mark.time_s)
        if isinstance(mark, Gap):
            findings += self._end(mark.time_s, "gap")
            self._waiting.clear()
        elif isinstance(mark, Strike):
            findings += self._add_strike(mark)
        elif isinstance(mark, Roll):
            findings.append((mark.time_s, Bout.of(mark.start_s, mark.time_s, mark.ended_by, [mark])))
        elif isinstance(mark, Turn):
            # Each foot tells of the same turn.
            if mark.start_s >= self._turned_until_s:
                self._waiting.append(mark)
            self._turned_until_s = mark.time_s
        else:
            self._waiting.append(mark)
        return findings

    def settle(self, now_s: float) -> list[Finding]:
        """There is no other mark before `now_s`."""
        return self._end(self._stop_s, "stop") if now_s > self._stop_s else []

    def _add_strike(self, strike: Strike) -> list[Finding]:
        now_s = strike.time_s
        if self._strikes:
            self._steps_s.append(now_s - self._strikes[-1].time_s)
        usual_s = sorted(self._steps_s)[(len(self._steps_s) - 1) // 2] if self._steps_s else 0.0
        self._stop_s = now_s + min(max(MAX_PAUSE_S, MAX_PAUSE_STEPS * usual_s), MAX_SLOW_PAUSE_S)
        impaired = self._impairment.push(strike)
        if not self._confirmed:
            self._strikes = [*self._strikes[1 - _MAX_UNCONFIRMED :], strike]
            if len(self._strikes) < MIN_STEPS or sum(s.convincing for s in self._strikes) < MIN_CONVINCING:
                return []
            if _is_push(*self._strikes[:3]):
                del self._strikes[0]
                if len(self._strikes) < MIN_STEPS:
                    return []
            self._confirmed, self._first_s = True, self._strikes[0].time_s
            return [*((now_s, earlier) for earlier in self._strikes), *self._accept_waiting(now_s)]
        if impaired:
            self._waiting.append(impaired)
        findings = self._accept_waiting(now_s) if self._waiting else []
        if now_s - self._strikes[0].time_s >= PIECE_S:
            findings.append((now_s, self._take_bout(now_s, "continues")))
        self._strikes.append(strike)
        findings.append((now_s, strike))
        return findings

    def _accept_waiting(self, now_s: float) -> list[Finding]:
        findings: list[Finding] = []
        for mark in self._waiting:
            if mark.time_s >= self._first_s + (-MAX_PAUSE_S if isinstance(mark, Turn) else _SCORE_FROM_S):
                self._beside.append(mark)
                if not isinstance(mark, Cycle):
                    findings.append((now_s, mark))
        self._waiting.clear()
        return findings

    def _end(self, now_s: float, ended_by: str) -> list[Finding]:
        findings: list[Finding] = []
        if self._confirmed:
            turns = [mark for mark in self._waiting if isinstance(mark, Turn)]
            self._waiting.clear()
            self._waiting.extend(turns)
            findings = self._accept_waiting(now_s)
            findings.append((now_s, self._take_bout(self._strikes[-1].time_s, ended_by)))
        self._strikes, self._confirmed, self._stop_s = [], False, float("inf")
        self._steps_s.clear()
        self._impairment.walk_ended()
        return findings

    def _take_bout(self, end_s: float, ended_by: str) -> Bout:
        bout = Bout.of(self._strikes[0].time_s, end_s, ended_by, [*self._strikes, *self._beside])
        self._strikes, self._beside = [], []
        return bout
