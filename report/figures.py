"""The figures of a day, of a recording, or of many together."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from .loading import loading_figures
from .periods import Period, distance_m, quartiles
from .timeline import GAIT_FIGURES

_COUNTS = {"falls": "fall", "near_falls": "near_fall", "false_alarms": "false_alarm", "help_calls": "help"}


def figures_of(periods: Sequence[Period]) -> dict[str, Any]:
    """None for what nothing measured. A day without data never reads as a day without steps or falls."""
    seen = [period for period in periods if len(period.monitored) or period.bouts or period.cases]
    bouts = [bout for period in periods for bout in period.bouts]
    pieces = [piece for period in periods for piece in period.pieces]
    kinds = Counter(case.incident.kind for period in periods for case in period.cases)
    sees_steps = any(period.timeline.sees_steps for period in seen)
    sees_walks = sees_steps or any(period.activity or period.bouts for period in seen)
    sees_falls = any(period.timeline.sees_falls for period in seen)
    lengths_s = [bout.end_s - bout.start_s for bout in bouts]
    gait = {name: quartiles(pieces, name)[1] for name in GAIT_FIGURES}
    unsteady = sum(len(period.unsteady_s) for period in periods)
    return {
        "monitored_s": round(sum(period.monitored.total_s for period in periods), 1),
        "missing_s": round(sum(period.missing.total_s for period in periods), 1),
        **{name: kinds[kind] if sees_falls or kinds[kind] else None for name, kind in _COUNTS.items()},
        "walking_s": round(sum(lengths_s), 1) if sees_walks else None,
        "bouts": len(bouts) if sees_walks else None,
        "longest_bout_s": round(max(lengths_s), 1) if bouts else None,
        "steps": sum(bout.steps or 0 for bout in bouts) if sees_steps else None,
        **{name: gait[name] for name in GAIT_FIGURES[:3]},
        "unsteady_episodes": unsteady if unsteady or gait["unsteadiness"] is not None else None,
        **loading_figures([use for period in periods for use in period.uses]),
        # Newer columns go last, so that a spreadsheet made for the older ones still works.
        **{name: gait[name] for name in GAIT_FIGURES[3:]},
        "distance_m": distance_m(pieces),
        "long_lies": kinds["long_lie"] if sees_falls or kinds["long_lie"] else None,
    }


def activity_s(periods: Sequence[Period]) -> dict[str, dict[str, float]]:
    """For each sensor, the time in each activity, the longest first."""
    totals: dict[str, dict[str, float]] = {}
    for period in periods:
        for sensor, spans in period.activity.items():
            own = totals.setdefault(sensor, {})
            for label, total_s in spans.totals_s().items():
                own[label] = own.get(label, 0.0) + total_s
    return {s: dict(sorted(own.items(), key=lambda item: -item[1])) for s, own in totals.items() if own}
