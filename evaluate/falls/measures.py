"""From outcomes to figures, each with a 95% interval."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...core.samples import Floats
from .scoring import Outcome

_RESAMPLES = 1000


def measure(outcomes: Sequence[Outcome], kind: str) -> dict[str, Any]:
    """Per-trial figures for `fall` or `fall_warning`. A figure that has no trials is None."""
    falls = [outcome for outcome in outcomes if outcome.trial.kind == "fall"]
    others = [outcome for outcome in outcomes if outcome.trial.kind != "fall"]
    hours = sum(outcome.trial.samples.duration_s for outcome in others) / 3600
    false_alarms = sum(len(outcome.times_s(kind)) for outcome in others)
    figures = {
        "falls": len(falls),
        "other_trials": len(others),
        **share("sensitivity", falls, lambda outcome: outcome.flagged(kind)),
        **share("specificity", others, lambda outcome: not outcome.flagged(kind)),
        "false_alarms_per_hour": false_alarms / hours if hours else None,
        "false_alarms_per_hour_interval": [c / hours for c in _poisson(false_alarms)] if hours else None,
    }
    if kind == "fall_warning":
        leads_s = np.sort([lead_s for outcome in falls if (lead_s := outcome.lead_s) is not None])
        ranks = np.clip(stats.binom.interval(0.95, len(leads_s), 0.5), 0, len(leads_s) - 1).astype(int)
        figures["median_lead_s"] = float(np.median(leads_s)) if len(leads_s) else None
        figures["median_lead_s_interval"] = leads_s[ranks].tolist() if len(leads_s) else None
    return figures


def grouped(outcomes: Iterable[Outcome], *attributes: str) -> dict[tuple[str, ...], list[Outcome]]:
    """By these attributes of their trials, in order."""
    groups = defaultdict(list)
    for outcome in outcomes:
        groups[tuple(getattr(outcome.trial, attribute) for attribute in attributes)].append(outcome)
    return dict(sorted(groups.items()))


def share(name: str, outcomes: Sequence[Outcome], right: Callable[[Outcome], bool]) -> dict[str, Any]:
    """The wider of Wilson's interval and a bootstrap of people, since one person's trials are alike."""
    if not outcomes:
        return {name: None, f"{name}_interval": None}
    people = np.array([(sum(map(right, own)), len(own)) for own in grouped(outcomes, "person").values()])
    count, total = people.sum(axis=0).tolist()
    wilson = stats.binomtest(count, total).proportion_ci(method="wilson")
    drawn = people[np.random.default_rng(0).integers(len(people), size=(_RESAMPLES, len(people)))].sum(axis=1)
    low, high = np.quantile(drawn[:, 0] / drawn[:, 1], (0.025, 0.975))
    return {
        name: count / total,
        f"{name}_interval": [float(min(wilson.low, low)), float(max(wilson.high, high))],
    }


def rate(name: str, counts: NDArray[Any], spans: Floats) -> dict[str, Any]:
    """From each person's count and time. The interval is the wider of Poisson's and a bootstrap of people."""
    count, total = int(counts.sum()), float(spans.sum())
    if not total:
        return {name: None, f"{name}_interval": None}
    low, high = (limit / total for limit in _poisson(count))
    drawn = np.random.default_rng(0).integers(len(counts), size=(_RESAMPLES, len(counts)))
    rates = counts[drawn].sum(axis=1) / np.maximum(spans[drawn].sum(axis=1), 1e-9)
    lowest, highest = np.quantile(rates, (0.025, 0.975)).tolist()
    return {name: count / total, f"{name}_interval": [min(low, lowest), max(high, highest)]}


def _poisson(count: int) -> tuple[float, float]:
    low = stats.gamma.ppf(0.025, count) if count else 0.0
    return float(low), float(stats.gamma.ppf(0.975, count + 1))
