"""An evaluation as rows of figures, and those as text."""

from collections.abc import Mapping, Sequence
from typing import Any

from .measures import grouped, measure
from .scoring import Outcome

Row = dict[str, Any]
Table = tuple[list[str], list[list[str]]]


def summarise(results: Mapping[str, Sequence[Outcome]]) -> dict[str, list[Row]]:
    """Every method by data set and placement, then the first method by age group and by activity."""
    first = next(iter(results.values()))
    rows = {
        kind: [
            {"dataset": dataset, "placement": placement, "method": method, **measure(group, kind)}
            for method, outcomes in results.items()
            if kind == "fall" or outcomes[0].warning_score is not None
            for (dataset, placement), group in grouped(outcomes, "dataset", "placement").items()
        ]
        for kind in ("fall", "fall_warning")
    }
    for listed in rows.values():
        listed.sort(key=lambda row: (row["dataset"], row["placement"]))
    rows["by_age_group"] = [
        {"placement": placement, "age_group": age_group or "unknown", **measure(group, "fall")}
        for (placement, age_group), group in grouped(first, "placement", "age_group").items()
    ]
    rows["by_activity"] = [
        {
            **dict(zip(("dataset", "placement", "activity", "kind"), key, strict=True)),
            "trials": len(group),
            **{kind: sum(o.flagged(kind) for o in group) for kind in ("fall", "fall_warning", "near_fall")},
        }
        for key, group in grouped(first, "dataset", "placement", "activity", "kind").items()
    ]
    return rows


def as_table(rows: Sequence[Row]) -> Table:
    """Each figure with its interval in brackets."""
    names = [name for name in rows[0] if not name.endswith("_interval")]
    names = [name for name in names if name != "dataset" or any(row[name] for row in rows)]
    header = [_FORMATS[name][0] if name in _FORMATS else name.replace("_trials", "s") for name in names]
    return header, [[_cell(row, name) for name in names] for row in rows]


#: Each figure's heading, scale and decimals.
_FORMATS = {
    "sensitivity": ("sensitivity %", 100, 1),
    "specificity": ("specificity %", 100, 1),
    "false_alarms_per_hour": ("false an hour", 1, 1),
    "called": ("called %", 100, 1),
    "warned": ("warned %", 100, 1),
    "falls_per_day": ("false falls", 1, 1),
    "calls_per_day": ("calls", 1, 1),
    "warnings_per_day": ("warnings", 1, 0),
    "faults_per_day": ("faults", 1, 1),
    "median_lead_s": ("median lead ms", 1000, 0),
}


def _cell(row: Row, name: str) -> str:
    if name not in _FORMATS or row[name] is None:
        return "" if row[name] is None else str(row[name])
    _, scale, decimals = _FORMATS[name]
    value, low, high = (f"{scale * number:.{decimals}f}" for number in (row[name], *row[f"{name}_interval"]))
    return f"{value} ({low}-{high})"
