"""From marks in order of time to walking bouts. A strike outside a bout is not a step."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .figures import StepTiming, measure, summarise
from .marks import Gap, Mark, Score, Strike, Turn

#: A longer wait for the next strike ends the bout.
MAX_PAUSE_S = 2.5
MIN_STEPS = 4
MIN_CONVINCING = 3
#: A longer walk is told in pieces, which bounds both the state and the wait.
PIECE_S = 60.0
#: Until a bout is certain, only this many of its latest strikes are kept.
_MAX_UNCONFIRMED = 12
#: Windows that reach back before the first step hold the start of the walk, which is uneven by nature.
_SCORE_FROM_S = 1.0


@dataclass(frozen=True, eq=False)
class Bout:
    """A walk, or one piece of a long one."""

    start_s: float
    end_s: float
    #: "stop", "gap" where the data broke off, or "continues".
    ended_by: str
    strikes: tuple[Strike, ...]
    turns: tuple[Turn, ...]
    scores: tuple[Score, ...]

    @classmethod
    def join(cls, pieces: Sequence[Bout]) -> Bout:
        return cls(
            pieces[0].start_s,
            pieces[-1].end_s,
            pieces[-1].ended_by,
            tuple(strike for piece in pieces for strike in piece.strikes),
            tuple(turn for piece in pieces for turn in piece.turns),
            tuple(score for piece in pieces for score in piece.scores),
        )

    @cached_property
    def timing(self) -> StepTiming:
        return measure(self.strikes, self.turns)

    @property
    def steps(self) -> int:
        """A lone foot sees every other step."""
        sides = {strike.side for strike in self.strikes}
        return len(self.strikes) * (2 if len(sides) == 1 and "" not in sides and len(self.strikes) > 1 else 1)

    def to_dict(self, *, sees_turns: bool = True) -> dict[str, Any]:
        return {
            "start_s": round(self.start_s, 3),
            "end_s": round(self.end_s, 3),
            "steps": self.steps,
            **summarise([self.timing]),
            "turns": len(self.turns) if sees_turns else None,
            **unsteadiness(self.scores),
            "ended_by": self.ended_by,
        }


def unsteadiness(scores: tuple[Score, ...]) -> dict[str, float]:
    """The mean and the peak, if any window was scored."""
    values = [score.unsteadiness for score in scores]
    if not values:
        return {}
    return {"unsteadiness": round(sum(values) / len(values), 3), "peak_unsteadiness": round(max(values), 3)}


#: Something that is now known to be part of a walk, and the moment in the signal that settled it.
Finding = tuple[float, Strike | Turn | Score | Bout]


class BoutTracker:
    def __init__(self) -> None:
        self._strikes: list[Strike] = []
        self._turns: list[Turn] = []
        self._scores: list[Score] = []
        self._confirmed = False
        self._first_s = 0.0
        #: Turns and scores belong to the walk only if it goes on after them, or they lead into it.
        self._waiting: deque[Turn | Score] = deque(maxlen=4 * _MAX_UNCONFIRMED)
        self._turned_until_s = float("-inf")

    def push(self, mark: Mark) -> list[Finding]:
        findings = self.settle(mark.time_s)
        if isinstance(mark, Gap):
            findings += self._end(mark.time_s, "gap")
            self._waiting.clear()
        elif isinstance(mark, Strike):
            findings += self._add_strike(mark)
        elif isinstance(mark, Score):
            self._waiting.append(mark)
        else:
            # Each foot tells of the same turn.
            if mark.start_s >= self._turned_until_s:
                self._waiting.append(mark)
            self._turned_until_s = mark.time_s
        return findings

    def settle(self, now_s: float) -> list[Finding]:
        """There is no other mark before `now_s`."""
        if self._strikes and now_s > self._strikes[-1].time_s + MAX_PAUSE_S:
            return self._end(self._strikes[-1].time_s + MAX_PAUSE_S, "stop")
        return []

    def _add_strike(self, strike: Strike) -> list[Finding]:
        now_s = strike.time_s
        if not self._confirmed:
            self._strikes = [*self._strikes[1 - _MAX_UNCONFIRMED :], strike]
            if len(self._strikes) < MIN_STEPS or sum(s.convincing for s in self._strikes) < MIN_CONVINCING:
                return []
            self._confirmed, self._first_s = True, self._strikes[0].time_s
            return [*((now_s, earlier) for earlier in self._strikes), *self._accept_waiting(now_s)]
        findings = self._accept_waiting(now_s) if self._waiting else []
        if now_s - self._strikes[0].time_s >= PIECE_S:
            findings.append((now_s, self._take_bout(now_s, "continues")))
        self._strikes.append(strike)
        findings.append((now_s, strike))
        return findings

    def _accept_waiting(self, now_s: float) -> list[Finding]:
        findings: list[Finding] = []
        for mark in self._waiting:
            if isinstance(mark, Turn) and mark.time_s >= self._first_s - MAX_PAUSE_S:
                self._turns.append(mark)
            elif isinstance(mark, Score) and mark.time_s >= self._first_s + _SCORE_FROM_S:
                self._scores.append(mark)
            else:
                continue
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
        self._strikes, self._confirmed = [], False
        return findings

    def _take_bout(self, end_s: float, ended_by: str) -> Bout:
        parts = tuple(self._strikes), tuple(self._turns), tuple(self._scores)
        self._strikes, self._turns, self._scores = [], [], []
        return Bout(parts[0][0].time_s, end_s, ended_by, *parts)
