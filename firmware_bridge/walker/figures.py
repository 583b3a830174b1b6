"""A walker recording as the quantities that a physiotherapist asks for."""

from typing import Any

import numpy as np

from ...core.errors import LatentwalkError
from ...core.samples import Floats, Samples
from .channels import LOADS, SPEED, TURN_RATE
from .quantities import (
    LEAST_LOAD_N,
    LoadNormaliser,
    centre_of_pressure,
    distance_m,
    lift_cycles_s,
    lifted_zero_n,
    total_load_n,
)

TOTAL_LOAD = "total_load_n"
COP = ("cop_frontal", "cop_sagittal")
DISTANCE = "distance_m"
NORMALISED = tuple(name.removesuffix("_n") + "_normalised" for name in LOADS)

_ROLLING_MPS = 0.1
#: A longer spell without load is a walker left alone.
_LONGEST_LIFT_S = 3.0
_LEAST_ZEROING_S = 2.0
_UNTOUCHED_SPREAD_N = 1.0


def derive(samples: Samples, *, lifted_zero: bool = False) -> Samples:
    """Whatever the walker's sensors allow, for every sample."""
    columns: dict[str, Floats] = {}
    if samples.has(LOADS):
        loads_n = samples.columns(LOADS)
        loads_n = loads_n - lifted_zero_n(loads_n) if lifted_zero else loads_n
        columns[TOTAL_LOAD] = total_load_n(loads_n)
        columns |= zip(COP, centre_of_pressure(loads_n).T, strict=True)
        columns |= zip(NORMALISED, LoadNormaliser().push(loads_n).T, strict=True)
    columns |= {name: samples.columns((name,))[:, 0] for name in (SPEED, TURN_RATE) if samples.has((name,))}
    if SPEED in columns:
        columns[DISTANCE] = distance_m(samples.time_s, columns[SPEED])
    return Samples(
        samples.time_s, np.column_stack(list(columns.values())), tuple(columns), labels=samples.labels
    )


def summarise(derived: Samples) -> dict[str, Any]:
    """Of what `derive` gave. Speed counts while it rolls, and load while someone leans. None if never."""
    column = dict(zip(derived.channels, derived.values.T, strict=True))
    figures: dict[str, Any] = {"duration_s": round(derived.duration_s, 2)}
    if SPEED in column:
        speed_mps = np.abs(column[SPEED])
        figures["distance_m"] = round(float(column[DISTANCE][-1]), 2)
        figures["median_speed_mps"] = _median(speed_mps[speed_mps > _ROLLING_MPS])
    if TURN_RATE in column:
        steps_s = np.diff(derived.time_s)
        figures["net_turn_left_deg"] = round(
            float(np.degrees(column[TURN_RATE][1:] @ (steps_s * (steps_s < 1))))
        )
    if TOTAL_LOAD in column:
        leaning = column[TOTAL_LOAD] > LEAST_LOAD_N
        figures["leaning_share"] = round(float(leaning.mean()), 3)
        figures["median_load_n"] = _median(column[TOTAL_LOAD][leaning])
        figures["peak_load_n"] = round(float(column[TOTAL_LOAD].max()), 1)
        figures |= {f"median_{name}": _median(column[name][leaning]) for name in COP}
        spells_s = lift_cycles_s(derived.time_s, column[TOTAL_LOAD])
        lifts_s = spells_s[spells_s[:, 1] - spells_s[:, 0] <= _LONGEST_LIFT_S]
        figures["lifts"] = len(lifts_s)
        figures["median_lift_cycle_s"] = _median(np.diff(lifts_s[:, 0]))
    return figures


def unloaded_zero_n(samples: Samples) -> Floats:
    """Each cell's mean, if nothing suggests that the walker was touched."""
    loads_n = samples.columns(LOADS)
    if samples.duration_s < _LEAST_ZEROING_S:
        raise LatentwalkError(f"Zeroing needs {_LEAST_ZEROING_S:g} s or more. Record for longer.")
    spread_n = loads_n.std(axis=0).max()
    rolled = samples.has((SPEED,)) and np.abs(samples.columns((SPEED,))).max() > _ROLLING_MPS
    if spread_n > _UNTOUCHED_SPREAD_N or rolled:
        raise LatentwalkError(
            f"The walker {'rolled' if rolled else f'has a load that varies by {spread_n:.1f} N'}, so someone "
            "was touching it. Record it again, standing alone on a level floor."
        )
    zero_n: Floats = loads_n.mean(axis=0)
    return zero_n


def _median(values: Floats) -> float | None:
    return round(float(np.median(values)), 3) if len(values) else None
