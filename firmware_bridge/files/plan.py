"""From a recording's feeds to its sensors: which columns make each, in what unit and with what sign."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from ...core import column_names as kinds
from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import ACC, GYR, LINEAR_ACC
from ...core.units import MPS2, RADPS, G
from ..walker.channels import LOADS, SPEED
from .apps import PLAIN, SENSOR_LOGGER
from .choose_units import conclude_acceleration, conclude_rotation
from .feeds import Feed, Group, present
from .limits import MAX_RATE_HZ, MAX_SENSORS, MIN_RATE_HZ
from .logger_layouts import NOT_RAW
from .merge import FeedTrack, SensorPlan, merge
from .options import ReadOptions
from .orientation import ORIENTATION
from .repairs import Repairs
from .rising_times import LONGEST_BURST_S
from .stream import Batch, RecordingStream
from .time_columns import typical_step
from .unit_clues import level_of

_PLACEMENTS = ("waist", "wrist", "pocket", "walker", "chest")
_ACCELERATIONS = (kinds.ACC, kinds.LINEAR, kinds.BARE)
_SLOW_HZ = 9.0
#: What tells apart the two accelerometers of one device.
_RANGES = re.compile(r"ln|wr|low_?(noise|g|range)|(wide|high)_?(range|g)|hr|\d+_?g")


@dataclass(frozen=True, eq=False)
class _Source:
    feed: Feed
    group: Group

    def __str__(self) -> str:
        bare = len(self.group.names[0].partition("(")[0].strip()) == 1 or "-axis" in self.group.names[0]
        return PurePath(self.feed.name).name if bare else ", ".join(self.group.names)

    @property
    def filled(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.feed.probe.values[:, self.group.columns]).all(axis=1))


def assemble(name: str, feeds: Sequence[Feed], options: ReadOptions, apple: bool | None) -> RecordingStream:
    """`apple` says whether an export's own metadata puts acceleration in Apple's sign."""
    notes = [note for feed in feeds for note in feed.notes]
    sensors, placement = _by_sensor(feeds, notes)
    if len(sensors) > MAX_SENSORS:
        raise LatentwalkError(f"{name} has more than the limit of {MAX_SENSORS} sensors. Keep fewer.")
    if set(options.sensors) <= set(sensors):
        sensors = {sensor: sensors[sensor] for sensor in options.sensors or sensors}
    planned = (_plan(sensor, sources, options, apple, notes) for sensor, sources in sensors.items())
    plans = [plan for plan in planned if plan]
    if not plans:
        found = (
            " ".join(notes) or f"It has {'; '.join(str(s) for v in sensors.values() for s in v) or 'none'}."
        )
        raise LatentwalkError(
            f"{name} has no acceleration values. {found} Give x, y and z of an accelerometer."
        )
    used = {source for plan in plans for source in sensors[plan.name]}
    notes += [
        f"Rotation left out: no accelerometer is named like {source}. With --columns, give both one "
        "name before a dot, as in hip.acc_x and hip.gyr_x."
        for sources in sensors.values()
        for source in sources
        if source.group.kind == kinds.GYR and source not in used
    ]
    notes += _left_out(feeds, plans, sensors)
    first = plans[0].main.feed
    origin_s = min(float(plan.main.feed.probe.time_s[0]) for plan in plans) if first.wall_clock else 0.0
    head = Recording(
        tuple(plan.empty() for plan in plans),
        person=first.person,
        placement=placement or _placement_of(plans),
        format=first.app.name,
        epoch_s=None if first.epoch_s is None else first.epoch_s + origin_s,
        notes=tuple(dict.fromkeys(notes)),
    )
    repaired: list[str] = []

    def batches() -> Iterator[Batch]:
        repairs, empty = Repairs(), True
        for batch in merge(plans, origin_s, repairs):
            empty = False
            yield batch
        repaired.extend(repairs.notes())
        if empty:
            raise LatentwalkError(f"{name} holds no whole sample. {' '.join(repaired)} Export it again.")

    return RecordingStream(head, batches(), repaired)


def _left_out(feeds: Sequence[Feed], plans: list[SensorPlan], chosen: dict[str, list[_Source]]) -> list[str]:
    """Every column that is not read, but for those of sensors that the user did not ask for."""
    used = {(t.feed, column) for plan in plans for t in (plan.main, *plan.others) for column in t.columns}
    names: dict[str, list[str]] = {feed.name: list(feed.left_out) for feed in feeds}
    for source in (source for sources in chosen.values() for source in sources):
        own = zip(source.group.columns, source.group.names, strict=True)
        names[source.feed.name] += [name for column, name in own if (source.feed, column) not in used]
    return [
        f"Columns left out{f' of {PurePath(file).name}' * (len(names) > 1)}: {', '.join(dict.fromkeys(own))}."
        for file, own in names.items()
        if own
    ]


def _placement_of(plans: Sequence[SensorPlan]) -> str:
    """A lone sensor's: only a walker has legs or wheels, and Sensor Logger names a watch's files."""
    if len(plans) > 1 or plans[0].name:
        return ""
    feed, channels = plans[0].main.feed, set(plans[0].channels)
    if channels.issuperset(LOADS) or (SPEED in channels and feed.app is PLAIN):
        return "walker"
    on_watch = PurePath(feed.name).name.lower().startswith(("watch", "wristmotion"))
    return "wrist" if on_watch and feed.app is SENSOR_LOGGER else ""


def _by_sensor(feeds: Sequence[Feed], notes: list[str]) -> tuple[dict[str, list[_Source]], str]:
    """Each sensor's sources, and the placement that a lone sensor's name gives."""
    sensors: dict[str, list[_Source]] = {}
    for source in (_Source(feed, group) for feed in feeds for group in feed.groups):
        if source.feed.complete and not source.filled.any():
            blank = np.asarray(np.isnan(source.feed.probe.values[:, source.group.columns]).all(axis=0))
            names = [n for n, empty in zip(source.group.names, blank, strict=True) if empty]
            notes.append(f"Left out, for lack of values: {', '.join(names or source.group.names)}.")
        else:
            sensors.setdefault(source.group.sensor, []).append(source)
    moving = [
        name for name, sources in sensors.items() if any(s.group.kind in _ACCELERATIONS for s in sources)
    ]
    if len(moving) > 1:
        _share_rotation(sensors, moving)
    if len(moving) != 1 or feeds[0].app is PLAIN:
        return sensors, ""
    lone = [source for name in dict.fromkeys([*moving, *sensors]) for source in sensors[name]]
    return {"": lone}, next((place for place in _PLACEMENTS if place in moving[0].lower().split("_")), "")


def _share_rotation(sensors: dict[str, list[_Source]], moving: list[str]) -> None:
    """A device with two accelerometers, as `unit_ln` and `unit_wr`, has its gyroscope under `unit`."""
    accelerometers = [s for name in moving for s in sensors[name] if s.group.kind == kinds.ACC]
    alike = len(accelerometers) == 2 and _move_alike(*accelerometers)
    for device in [name for name in sensors if name not in moving]:
        rotations = [source for source in sensors[device] if source.group.kind == kinds.GYR]
        for name in moving:
            belongs = name.startswith(f"{device}_") if device else _RANGES.fullmatch(name) or alike
            if belongs and rotations and rotations[0].feed.app is not PLAIN:
                sensors[name] += rotations


def _move_alike(one: _Source, other: _Source) -> bool:
    """Sample for sample, as only two chips in one case do."""
    if one.feed is not other.feed or (both := one.filled & other.filled).sum() < 50:
        return False
    a, b = (source.feed.probe.values[both][:, source.group.columns] for source in (one, other))
    a, b = a - a.mean(axis=0), b - b.mean(axis=0)
    return bool((a * b).sum() > 0.98 * np.linalg.norm(a) * np.linalg.norm(b))


def _preference(source: _Source, has_gravity_track: bool) -> int:
    kind, variant = source.group.kind, source.group.variant
    if kind == kinds.LINEAR:
        return 2 if has_gravity_track else 5
    return 4 if kind == kinds.BARE else {"total": 0, "": 1}.get(variant, 3)


def _plan(
    name: str, sources: list[_Source], options: ReadOptions, apple: bool | None, notes: list[str]
) -> SensorPlan | None:
    def best(*wanted: str) -> _Source | None:
        return min((s for s in sources if s.group.kind in wanted), key=rank, default=None)

    def rank(source: _Source) -> tuple[int, bool]:
        return _preference(source, any(s.group.kind == kinds.GRAVITY for s in sources)), not source.group.unit

    acc, gyr = best(*_ACCELERATIONS), best(kinds.GYR)
    further = [source for source in sources if source.group.kind == kinds.OTHER]
    said: list[str] = []
    if acc:
        plan = _plan_acceleration(name, acc, best(kinds.GRAVITY), options, _sign(acc, sources, apple), said)
        if (orientation := best(ORIENTATION)) and plan.main.channels == LINEAR_ACC:
            plan = _with_orientation(plan, acc, orientation, said)
    elif further:
        dense = max(further, key=lambda source: source.filled.sum())
        further.sort(key=lambda source: source.filled.sum() < 0.9 * dense.filled.sum())
        required = sum(source.filled.sum() >= 0.9 * dense.filled.sum() for source in further)
        plan = SensorPlan(name, FeedTrack(dense.feed, (), (), (), int(required)))
    elif gyr and gyr.feed.app is PLAIN and gyr.group.unit and (name or not options.needs_gravity):
        return SensorPlan(name, FeedTrack.of(gyr.feed, gyr.group, gyr.group.unit.to_si, GYR))
    else:
        return None
    if gyr and acc:
        plan = _with_rotation(plan, acc, gyr, options, said)
    for source in further:
        if source.feed is plan.main.feed and (source.filled.any() or not acc or not acc.filled.any()):
            plan = replace(
                plan, main=plan.main.plus(FeedTrack.of(source.feed, source.group, 1, (source.group.channel,)))
            )
        else:
            said.append(f"Left out, for lack of values at the start: {source}.")
    if gyr and not acc and gyr.group.unit and gyr.feed is plan.main.feed:
        plan = replace(
            plan, main=plan.main.plus(FeedTrack.of(gyr.feed, gyr.group, gyr.group.unit.to_si, GYR))
        )
    said[:0] = _check_rate(acc or further[0], options)
    notes += [f"{name}: {note}" if name else note for note in said]
    return plan


def _sign(acc: _Source, sources: list[_Source], apple: bool | None) -> tuple[bool, str]:
    """Whether to negate acceleration, and why. The values cannot tell: gravity turns alike in either sign."""
    if acc.feed.app.negated:
        return True, f"Negated, as {acc.feed.app.name} has Apple's sign."
    # Its first releases wrote no `seconds_elapsed`, so only their metadata gives them away.
    if not (acc.feed.app is SENSOR_LOGGER or (apple and acc.group.names == ("x", "y", "z"))):
        return False, ""
    if acc.group.variant == "total" or apple is False:
        return False, ""
    if apple:
        return True, "Negated, as Metadata.csv says iOS, which has the opposite sign."
    for source in sources:
        if source.group.kind in (kinds.ACC, kinds.BARE, kinds.GRAVITY):
            rows = present(source.feed.probe, source.group)
            unit = level.unit() if (level := level_of(rows.time_s, rows.values)) else None
            if unit is G:
                return True, "Negated: only iOS writes this stream in g, and it has the opposite sign."
            if unit and source.group.kind != kinds.GRAVITY:
                return False, ""
    return False, "Without Metadata.csv the sign is unknown, and was left as it is. For iOS give --flip-sign."


def _plan_acceleration(
    name: str,
    acc: _Source,
    gravity: _Source | None,
    options: ReadOptions,
    sign: tuple[bool, str],
    said: list[str],
) -> SensorPlan:
    flip, why_flipped = sign
    if options.flip_sign is not None:
        flip, why_flipped = options.flip_sign, "Negated, as given." * options.flip_sign
    factor = -1.0 if flip else 1.0
    group, gravity_track = acc.group, None
    if gravity and options.has_gravity is None:
        gravity_unit = conclude_acceleration(
            gravity.feed, replace(gravity.group, kind=kinds.ACC, variant=""), options
        ).unit
        gravity_track = FeedTrack.of(gravity.feed, gravity.group, factor * gravity_unit.to_si, ACC)
        rows = present(acc.feed.probe, group)
        level = level_of(rows.time_s, rows.values)
        if not group.unit and not (level and level.unit() and group.kind != kinds.LINEAR):
            as_usual = acc.feed.app is SENSOR_LOGGER and gravity_unit is MPS2
            group = replace(group, unit=None if as_usual else gravity_unit, kind=kinds.LINEAR)
    found = conclude_acceleration(acc.feed, group, options)
    gravity_track = None if found.has_gravity else gravity_track
    channels = ACC if found.has_gravity or gravity_track else LINEAR_ACC
    state = "with gravity" if found.has_gravity else f"plus gravity from {gravity}"
    if channels == LINEAR_ACC:
        state = "without gravity"
    why = "like gravity" if group.unit and not acc.group.unit else found.why
    if not (acc.feed.app.is_si and found.unit is MPS2 and found.has_gravity and group.unit and not flip):
        said.append(f"Acceleration: {acc} in {found.unit.name} ({why}), {state}. {why_flipped}".strip())
    said += filter(None, [found.warning])
    return SensorPlan(name, FeedTrack.of(acc.feed, group, factor * found.unit.to_si, channels), gravity_track)


def _with_orientation(plan: SensorPlan, acc: _Source, orientation: _Source, said: list[str]) -> SensorPlan:
    # A plain CSV does not say whose axes its linear acceleration is in.
    if acc.group.names[0].endswith(LINEAR_ACC[0]):
        return plan
    # "Free" acceleration is in the earth's axes, as Xsens defines it, and "linear" in the sensor's.
    in_earth_axes = "free" in acc.group.names[0].lower()
    axes = "the earth's axes, with z up" if in_earth_axes else "the sensor's axes"
    said.append(f"Gravity is put back by {orientation}. The acceleration was taken to be in {axes}.")
    track = FeedTrack.of(orientation.feed, orientation.group, 1.0, orientation.group.names)
    return replace(
        plan, main=replace(plan.main, channels=ACC), orientation=track, in_earth_axes=in_earth_axes
    )


def _with_rotation(
    plan: SensorPlan, acc: _Source, gyr: _Source, options: ReadOptions, said: list[str]
) -> SensorPlan:
    def joined(factor: float) -> SensorPlan:
        track = FeedTrack.of(gyr.feed, gyr.group, factor, GYR)
        together = gyr.feed is acc.feed and not acc.feed.app.repeats_values
        if together and (gyr.filled != acc.filled).sum() <= 0.01 * acc.filled.sum() + 3:
            return replace(plan, main=plan.main.plus(track))
        return replace(plan, gyr=track)

    values = present(gyr.feed.probe, gyr.group).values
    may_be_counts = bool((values == values.round()).all()) and abs(plan.main.factors[0]) < 0.5
    motion = (batch[0] for batch in merge([joined(1.0)], 0.0, Repairs()))
    unit, why = conclude_rotation(gyr.feed, gyr.group, options, motion, may_be_counts=may_be_counts)
    if unit is None:
        said.append(f"Rotation left out: {gyr} has no unit, and the values do not show it. Give --gyr-unit.")
        return plan
    if not (gyr.feed.app.is_si and unit is RADPS and gyr.group.unit):
        said.append(f"Rotation: {gyr} in {unit.name} ({why}).")
    return joined(unit.to_si)


def _check_rate(source: _Source, options: ReadOptions) -> list[str]:
    feed, rows = source.feed, present(source.feed.probe, source.group)
    said = [] if feed.app is PLAIN and feed.timing.endswith("' in s") else [f"Time: {feed.timing}."]
    step_s = typical_step(rows.time_s, LONGEST_BURST_S) if len(rows) > 5 else 0.0
    if not step_s or options.trust_header:
        return said
    if not MIN_RATE_HZ * 0.9 <= 1 / step_s <= MAX_RATE_HZ * 1.1:
        raise LatentwalkError(
            f"Timed by {feed.timing}, {feed.name} has a rate of {1 / step_s:.3g} Hz; the limits are "
            f"{MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz. If the unit is wrong, give --time-unit or --rate."
            + f" If the rows are epochs, it holds {NOT_RAW}"
            * (step_s > 1)
        )
    if feed.stated_hz and not 0.8 < feed.stated_hz * step_s < 1.25:
        said.append(
            f"Its stamps give {1 / step_s:.4g} Hz, but its title says {feed.stated_hz:g} Hz. The stamps are "
            f"used. If they are wrong, give --rate {feed.stated_hz:g}."
        )
    if 1 / step_s < _SLOW_HZ:
        said.append(f"At {1 / step_s:.2g} Hz, steps and falls will be missed. Record at 50 Hz.")
    return said
