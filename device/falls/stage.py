"""The `falls` stage: `fall_warning`, then `fall` or `near_fall`, then `fall_review` and `recovery`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.events import Event
from ...core.samples import ACC, GYR, Floats, Samples
from ..model import TRUNK_PLACEMENTS, Part, shipped_model
from ..signal.motion import RATE_HZ, MotionTracker
from ..signal.resample import Resampler
from ..stage import SensorContext, Stage
from . import features
from .features import VERDICT_WINDOW, WARNING_WINDOW, Ticks
from .posture import SECOND_TICKS, Wearer
from .review import Reviews, keeps_step, review_event
from .scorers import FallScorers, Thresholds, reference_scorers, to_probability
from .signal import SignalRows

#: One episode gives one event. These lie between ticks, so that rounding cannot move an event.
WARNING_HOLD_S = 2.99
FALL_HOLD_S = 9.99
NEAR_FALL_HOLD_S = 4.99
#: The two sides of a shorter gap are joined. After a longer one, what came before says nothing.
MAX_JOINED_GAP_S = 3.0
#: With several sensors, a verdict this near its threshold is passed on as `fall_evidence`, for `Fusion`.
EVIDENCE_MARGIN = 2.0
#: Ticks from the impact: the posture before the fall, and the one in which the body came to rest.
BEFORE_TICKS, LANDED_TICKS = (-150, -90), (25, 75)

_KEPT_TICKS = VERDICT_WINDOW.before + VERDICT_WINDOW.after
_BLOCK_TICKS = 2048
_SECOND, _WARNING, _VERDICT = range(3)

#: Takes "warning" or "verdict", the times of the anchors, their windows and their log-odds.
OnScores = Callable[[str, Floats, Floats, Floats], None]


class FallStage:
    """Each tick may end a second, then raise a warning, then decide on the impact of two seconds before."""

    def __init__(
        self,
        scorers: FallScorers,
        thresholds: Thresholds,
        *,
        sensor: str = "",
        on_trunk: bool = True,
        on_scores: OnScores | None = None,
    ) -> None:
        self._scorers = scorers
        self._thresholds = thresholds
        self._sensor = sensor
        self._on_scores = on_scores
        self._resampler = Resampler(RATE_HZ)
        self._tracker = MotionTracker()
        self._wearer = Wearer(on_trunk=on_trunk)
        self._reviews = Reviews()
        self._warned_s = self._fell_s = self._stumbled_s = self._known_s = -np.inf
        self._interrupted = True
        self._forget()

    def push(self, samples: Samples) -> list[Event]:
        events = []
        values = samples.columns(ACC + GYR if samples.has(GYR) else ACC)
        for frames in self._resampler.push(samples.time_s, values):
            if frames.fresh:
                events += self._resume(float(frames.time_s[0]))
            for start in range(0, len(frames), _BLOCK_TICKS):
                block = slice(start, start + _BLOCK_TICKS)
                events += self._advance(frames.time_s[block], frames.values[block], frames.known_s[block])
        return events

    def interrupt(self) -> list[Event]:
        """Give the waiting impacts their verdicts, and the waiting falls their reviews."""
        return self._judge_waiting() + self._reviewed(self._reviews.end_all(), self._known_s)

    def _resume(self, time_s: float) -> list[Event]:
        if time_s - self._known_s <= MAX_JOINED_GAP_S:
            return self._judge_waiting() + self._reviewed(self._reviews.end_due(time_s), self._known_s)
        events = self.interrupt()
        self._forget()
        return events

    def _judge_waiting(self) -> list[Event]:
        """Judge the waiting impacts on what has been seen. They are judged again if the stream goes on."""
        if self._interrupted:
            return []
        self._interrupted, end = True, len(self._rows)
        anchors = features.impacts(self._rows, end - VERDICT_WINDOW.after, end)
        verdicts = zip(anchors.tolist(), self._scores("verdict", anchors).tolist(), strict=True)
        return [e for anchor, odds in verdicts for e in self._decide(anchor, end - 1, self._known_s, *odds)]

    def _forget(self) -> None:
        self._tracker.reset()
        self._signal = SignalRows(self._scorers.novelty)
        self._rows: Floats = np.empty((0, features.WIDTH))
        self._time_s: Floats = np.zeros(VERDICT_WINDOW.before)
        self._ticks = 0
        self._interrupted = True

    def _advance(self, time_s: Floats, values: Floats, known_s: Floats) -> list[Event]:
        new_rows = self._signal.push(self._tracker.push(values))
        rows = self._rows = np.concatenate((self._rows[-_KEPT_TICKS:], new_rows))
        self._time_s = np.concatenate((self._time_s[-_KEPT_TICKS:], time_s))
        end, first = len(rows), len(rows) - len(time_s)
        seconds = range(first + (-self._ticks - 1) % SECOND_TICKS, end, SECOND_TICKS)
        self._ticks += len(time_s)
        self._known_s, self._interrupted = float(known_s[-1]), False

        due: list[tuple[int, int, Any]] = [(tick, _SECOND, None) for tick in seconds]
        ticks = first + features.may_be_falling(rows[first:]).nonzero()[0]
        if len(ticks):
            odds = self._scores("warning", ticks)[:, 0]
            high = odds >= self._thresholds.fall_warning
            due += [(t, _WARNING, o) for t, o in zip(ticks[high].tolist(), odds[high].tolist(), strict=True)]
        wait = VERDICT_WINDOW.after
        anchors = features.impacts(rows, first - wait, end - wait)
        verdicts = zip(anchors.tolist(), self._scores("verdict", anchors).tolist(), strict=True)
        due += [(anchor + wait, _VERDICT, both) for anchor, both in verdicts]

        events = []
        for tick, kind, score in sorted(due):
            now_s = float(known_s[tick - first])
            if kind == _VERDICT:
                events += self._decide(tick - wait, tick, now_s, *score)
            elif kind == _WARNING:
                events += self._warn(tick, now_s, score)
            else:
                events += self._watch(rows[: tick + 1], now_s)
        return events

    def _watch(self, rows: Floats, now_s: float) -> list[Event]:
        second = rows[-SECOND_TICKS:]
        fell_s = self._wearer.second(second, reviewing=bool(self._reviews))
        events = []
        if self._reviews:
            on_feet = self._wearer.walks_slowly or (self._wearer.walks_upright and keeps_step(rows))
            events = self._reviewed(self._reviews.second(second, now_s, on_feet=on_feet), now_s)
        if fell_s is not None:
            events.append(Event("recovery", now_s, self._sensor, {"fall_time_s": round(fell_s, 6)}))
        return events

    def _reviewed(self, ended: list[tuple[float, str]], now_s: float) -> list[Event]:
        return [review_event(now_s, self._sensor, fell_s, outcome) for fell_s, outcome in ended]

    def _scores(self, stage: str, anchors: Ticks) -> Floats:
        if not len(anchors):
            return np.empty((0, 2))
        warns = stage == "warning"
        windows = features.window_features(self._rows, anchors, WARNING_WINDOW if warns else VERDICT_WINDOW)
        log_odds = (self._scorers.warning if warns else self._scorers.verdict)(windows)
        if self._on_scores:
            self._on_scores(stage, self._time_s[anchors], windows, log_odds)
        return log_odds

    def _warn(self, tick: int, now_s: float, log_odds: float) -> list[Event]:
        if self._time_s[tick] - self._warned_s < WARNING_HOLD_S:
            return []
        self._warned_s = self._time_s[tick]
        return [Event("fall_warning", now_s, self._sensor, {"probability": _chance(log_odds)})]

    def _decide(self, anchor: int, tick: int, now_s: float, fall: float, stumble: float) -> list[Event]:
        anchor_s = self._time_s[anchor]
        if anchor_s - self._fell_s < FALL_HOLD_S:
            return []
        # The trip that starts a fall can carry its verdict. The impact is the hardest knock since then.
        peak = anchor + int(self._rows[anchor : tick + 1, features.MAGNITUDE_G].argmax())
        impact = {
            "impact_time_s": round(float(self._time_s[peak]), 3),
            "impact_g": round(float(self._rows[peak, features.MAGNITUDE_G]), 2),
        }
        margin = fall - self._thresholds.fall
        if margin >= 0:
            self._fell_s = anchor_s
            self._reviews.begin(now_s)
            before, landed = (
                self._posture(anchor, BEFORE_TICKS, tick),
                self._posture(peak, LANDED_TICKS, tick),
            )
            details = {**impact, "direction": self._wearer.fell(now_s, before, landed)}
            return [Event("fall", now_s, self._sensor, {"probability": _chance(fall), **details})]
        events = []
        if self._sensor and margin > -EVIDENCE_MARGIN:
            evidence = {"log_odds": fall, "threshold": self._thresholds.fall, **impact}
            events.append(Event("fall_evidence", now_s, self._sensor, evidence))
        if stumble >= self._thresholds.near_fall and anchor_s - self._stumbled_s >= NEAR_FALL_HOLD_S:
            self._stumbled_s = anchor_s
            events.append(
                Event("near_fall", now_s, self._sensor, {"probability": _chance(stumble), **impact})
            )
        return events

    def _posture(self, anchor: int, span: tuple[int, int], tick: int) -> Floats:
        """If the span has not begun by `tick`, that tick stands in for it."""
        rows = self._rows[min(anchor + span[0], tick) : min(anchor + span[1], tick + 1), features.ACC_G]
        return features.unit(rows.sum(axis=0) / len(rows))


def _chance(log_odds: float) -> float:
    return round(to_probability(log_odds), 3)


def is_on_trunk(part: Part) -> bool:
    return part.placements[0] in TRUNK_PLACEMENTS


def build(context: SensorContext) -> Stage | None:
    part = context.parts.get("falls")
    if part is None:
        return None
    if not context.has(ACC):
        if part is shipped_model(context.placement).parts.get("falls"):
            return None
        context.require(ACC)
    if context.twins.fall_stage:
        return context.twins.fall_stage(part, context)
    return FallStage(
        reference_scorers(part),
        Thresholds.of(part, context.sensitivity),
        sensor=context.sensor,
        on_trunk=is_on_trunk(part),
    )
