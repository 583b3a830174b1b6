"""Deciding units and gravity from the user's word, the header's and the values', in that order."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...core import column_names as kinds
from ...core.errors import LatentwalkError
from ...core.samples import GRAVITY_MPS2, MAX_GYR_RADPS, Floats, Samples, without_impossible
from ...core.units import ACCELERATION, MILLI_G, MPS2, ROTATION, G, Unit, given_unit
from .apps import SENSOR_LOGGER
from .feeds import Feed, Group, present, take_probe
from .logger_layouts import NOT_RAW
from .options import ReadOptions
from .repairs import Repairs
from .unit_clues import FASTEST_RADPS, Level, is_ever_gravity, level_of, rotation_unit

#: Values from a shorter stretch are no reason to doubt a header.
_ENOUGH_S = 2.0


@dataclass(frozen=True)
class Acceleration:
    unit: Unit
    has_gravity: bool
    #: How the unit is known, in words.
    why: str
    warning: str = ""


def conclude_acceleration(feed: Feed, group: Group, options: ReadOptions) -> Acceleration:
    rows = _first_awake(feed, group)
    level = level_of(rows.time_s, rows.values)
    unit, why = _stated_acc_unit(feed, group, options)
    said = options.has_gravity
    what = f"The acceleration in {feed.name} ({', '.join(group.names)})"
    unexplained = group.variant.startswith(kinds.FOREIGN) or (
        group.kind == kinds.BARE and feed.app is SENSOR_LOGGER
    )
    if unexplained and _is_constant_length(rows.values):
        raise LatentwalkError(f"{feed.name} holds the direction of gravity alone. Give the whole export.")
    if unit is None:
        _check_are_no_other_counts(what, rows)
        found = level.unit() if level and said is not False else None
        if level is None or found is None:
            raise _unknown_unit(what, level, group, rows.values)
        return Acceleration(found, True, f"judged by its steady magnitude of {level.steady:.4g}")
    if said is not None:
        return Acceleration(unit, said, why)
    linear = group.kind == kinds.LINEAR
    if level is None or rows.duration_s < _ENOUGH_S:
        return Acceleration(unit, not linear, why)
    if linear:
        return Acceleration(unit, level.is_gravity_in(unit), why)
    steady_g = level.steady * unit.to_si / GRAVITY_MPS2
    if 0.4 < steady_g < 2.5 or options.trust_header:
        return Acceleration(unit, True, why)
    if is_ever_gravity(rows.time_s, rows.values, unit):
        warning = f"Acceleration fits {unit.name} for only part of the time. Did the sensor fail?"
        return Acceleration(unit, True, why, warning)
    if steady_g <= 0.4 and not level.unit():
        return Acceleration(unit, False, why)
    likely = level.unit()
    cure = (
        f"It looks like {likely.name}: if so, give --acc-unit {likely.name}"
        if likely
        else _cure(level, rows.values)
    )
    raise LatentwalkError(
        f"{what} should be in {unit.name} ({why}), but its steady magnitude is {level.steady:.4g}, where "
        f"gravity gives {GRAVITY_MPS2 / unit.to_si:.4g}. {cure}. To keep the unit, give --gravity or "
        "--no-gravity."
    )


def _check_are_no_other_counts(what: str, rows: Samples) -> None:
    """Whole numbers that are never negative may have the size of gravity by chance."""
    values = rows.values
    if len(rows) < 20 or (values < 0).any() or (values != values.round()).any():
        return
    if np.median(np.diff(rows.time_s)) >= 1:
        raise LatentwalkError(f"{what} looks like {NOT_RAW}")
    typical = np.median(values, axis=0)
    if typical.min() > max(0.6 * typical.max(), 50) and values.min() > 0:
        raise LatentwalkError(
            f"{what} has no unit, and all three axes stay near {np.median(typical):.0f}, as an analogue "
            "sensor's readings do. Subtract each axis's reading at 0 g. If zero is 0 g already, give "
            "--acc-unit."
        )


def _first_awake(feed: Feed, group: Group) -> Samples:
    """A logger that starts asleep writes zeros, which show no unit."""
    rows = present(feed.probe, group)
    if not (feed.complete or rows.values.any()):
        later = (present(block, group) for block in feed.blocks(Repairs()))
        return take_probe(block[np.asarray(block.values.any(axis=1))] for block in later)[0] or rows
    return rows


def _stated_acc_unit(feed: Feed, group: Group, options: ReadOptions) -> tuple[Unit | None, str]:
    if options.acc_unit:
        return given_unit(options.acc_unit, ACCELERATION), "as given"
    if group.unit:
        return group.unit, "from the header"
    # Sensor Logger's uncalibrated stream is in g on iOS alone. Physics Toolbox has gF in g, and a in m/s2.
    linear = group.kind == kinds.LINEAR
    if linear and (feed.app is SENSOR_LOGGER or feed.app.linear_names):
        return MPS2, f"as {feed.app.name} writes it"
    return feed.app.acc_unit, f"as {feed.app.name} writes it"


def _is_constant_length(values: Floats) -> bool:
    lengths = np.linalg.norm(values, axis=1)
    return len(lengths) > 20 and bool(lengths.std() < 1e-4 * lengths.mean())


def _cure(level: Level, values: Floats) -> str:
    """Counts are whole numbers. A foot that never rests averages up to about twice gravity."""
    if (values != values.round()).any():
        for unit in (MPS2, G, MILLI_G):
            if 0.5 < level.steady * unit.to_si / GRAVITY_MPS2 < 2.5:
                return f"If it is in {unit.name}, as on a limb that never rests, give --acc-unit {unit.name}"
    gravity = level.resting if 8 < level.resting < 0.8 * level.steady else level.steady
    power = 2.0 ** round(np.log2(max(gravity, 1)))
    counts = f"{power:.0f}" if abs(gravity / power - 1) < 0.15 else f"{float(f'{gravity:.3g}'):g}"
    return f"If these are raw counts, give what one is worth, such as --acc-unit g/{counts}"


def _unknown_unit(what: str, level: Level | None, group: Group, values: Floats) -> LatentwalkError:
    if level is None:
        return LatentwalkError(
            f"{what} has no unit, and is zero or blank. Check the sensor, or give --acc-unit."
        )
    if level.averages_out or level.steady < 0.5 or group.kind == kinds.LINEAR:
        return LatentwalkError(
            f"{what} has no unit, and no gravity to judge one by. Record acceleration with gravity, which "
            "falls need, or give the unit with --acc-unit."
        )
    return LatentwalkError(
        f"{what} has no unit, and its steady magnitude of {level.steady:.4g} is not gravity in m/s2, g or "
        f"mg. {_cure(level, values)}."
    )


def conclude_rotation(
    feed: Feed, group: Group, options: ReadOptions, motion: Iterable[Samples], *, may_be_counts: bool
) -> tuple[Unit | None, str]:
    """The unit, or None, and how it is known. `motion` has acceleration in m/s2, then the raw rotation."""
    if options.gyr_unit:
        return given_unit(options.gyr_unit, ROTATION), "as given"
    if unit := group.unit or feed.app.gyr_unit:
        why = "from the header" if group.unit else f"as {feed.app.name} writes it"
        values = present(feed.probe, group).values
        fast = float(np.percentile(np.abs(values).max(axis=1), 98)) if len(values) > 50 else 0.0
        if fast * unit.to_si > FASTEST_RADPS and not options.trust_header:
            raise LatentwalkError(
                f"The rotation in {feed.name} ({', '.join(group.names)}) should be in {unit.name} ({why}), "
                f"but it often reaches {fast:.4g}, faster than a body turns. Give the true unit, such as "
                "--gyr-unit deg/s."
            )
        return unit, why
    for stretch in motion:
        # One damaged reading must not decide the unit.
        stretch = (
            without_impossible(stretch)[0]
            if (abs(stretch.values) > MAX_GYR_RADPS).mean() < 0.001
            else stretch
        )
        acc_mps2, gyr = stretch.values[:, :3], stretch.values[:, 3:6]
        if unit := rotation_unit(stretch.time_s, acc_mps2, gyr, may_be_counts=may_be_counts):
            return unit, "judged against the accelerometer"
    return None, ""
