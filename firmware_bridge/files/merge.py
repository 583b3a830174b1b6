"""Joining columns, files and sensors by time, a block at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.samples import GYR, Floats, Samples
from .feeds import Feed, Group
from .orientation import with_gravity
from .repairs import Repairs
from .rising_times import RisingTimes
from .stream import Batch

#: A gyroscope's reading stands in for no longer than this. It is the monitor's longest step that is no gap.
_REACH_S = 0.35
#: A value repeated for this long is a sensor at rest, not a row written for another sensor.
_REPEAT_S = 0.25


@dataclass(frozen=True, eq=False)
class FeedTrack:
    """Columns of one feed, each with its factor to SI. A row counts if it has the first `required`."""

    feed: Feed
    columns: tuple[int, ...]
    factors: tuple[float, ...]
    channels: tuple[str, ...]
    required: int = 3

    @classmethod
    def of(cls, feed: Feed, group: Group, factor: float, channels: tuple[str, ...]) -> "FeedTrack":
        return cls(feed, group.columns, (factor,) * len(channels), channels, len(channels))

    def plus(self, other: "FeedTrack") -> "FeedTrack":
        """With further columns of the same feed, which a row may lack."""
        columns, factors = self.columns + other.columns, self.factors + other.factors
        return replace(self, columns=columns, factors=factors, channels=self.channels + other.channels)


@dataclass(frozen=True, eq=False)
class SensorPlan:
    """A sensor's samples are at the times of its `main` track. The others are interpolated onto them."""

    name: str
    main: FeedTrack
    gravity: FeedTrack | None = None
    gyr: FeedTrack | None = None
    #: Puts gravity back, into acceleration that is in the sensor's axes or in the earth's.
    orientation: FeedTrack | None = None
    in_earth_axes: bool = False

    @property
    def others(self) -> list[FeedTrack]:
        return [track for track in (self.gravity, self.gyr, self.orientation) if track]

    @property
    def channels(self) -> tuple[str, ...]:
        return self.main.channels[:3] + GYR + self.main.channels[3:] if self.gyr else self.main.channels

    def empty(self) -> Samples:
        labels = None if self.main.feed.probe.labels is None else self.main.feed.probe.labels[:0]
        return Samples(np.empty(0), np.empty((0, len(self.channels))), self.channels, self.name, labels)


class _SensorLane:
    """A track's rows: picked from its feed's blocks, mended, and kept until their time has come."""

    def __init__(self, track: FeedTrack, origin_s: float, repairs: Repairs) -> None:
        self.track, self._origin_s, self._repairs = track, origin_s, Repairs()
        self._restart()
        probe = self._pick(track.feed.probe)
        self._restart()
        self._repairs = repairs
        self.timeline = RisingTimes(track.feed.name, probe, repairs)
        self.rows = probe[:0]

    def _restart(self) -> None:
        values = self.track.feed.probe.values[:, self.track.columns]
        self._held = np.nan_to_num(values[np.isfinite(values).argmax(axis=0), np.arange(values.shape[1])])
        self._last, self._changed_s, self._last_s = np.zeros(len(self._held)), np.nan, np.nan

    def push(self, block: Samples, *, last: bool) -> None:
        picked = self._pick(block)
        # A sensor that has gone silent must not hold the others back.
        settled = self.timeline.push(picked, flush=last or (len(block) > 0 and not len(picked)))
        self.rows = Samples.join([self.rows, settled]) if len(self.rows) else settled

    def take(self, before_s: float) -> Samples:
        end = self.rows.time_s.searchsorted(before_s)
        taken, self.rows = self.rows[:end], self.rows[end:]
        return taken

    def at(self, time_s: Floats) -> tuple[Floats, np.ndarray]:
        """The values at those times, and which of them are near enough to a sample to be known."""
        known_s = self.rows.time_s
        if not len(known_s):
            return np.zeros((len(time_s), len(self.track.channels))), np.zeros(len(time_s), bool)
        after = np.minimum(known_s.searchsorted(time_s), len(known_s) - 1)
        before = np.maximum(after - 1, 0)
        nearest_s = np.where(
            time_s - known_s[before] < known_s[after] - time_s, known_s[before], known_s[after]
        )
        at_s = np.where(known_s[after] - known_s[before] <= _REACH_S, time_s, nearest_s)
        values = np.stack([np.interp(at_s, known_s, column) for column in self.rows.values.T], axis=1)
        return values, np.abs(time_s - nearest_s) <= _REACH_S

    def _pick(self, block: Samples) -> Samples:
        track = self.track
        time_s = (block.time_s - self._origin_s).round(6) if self._origin_s else block.time_s
        rows = Samples(time_s, block.values[:, track.columns], track.channels, labels=block.labels)
        finite = np.isfinite(rows.values)
        if not finite.all():
            rows = self._without_blanks(rows, finite)
        if track.feed.app.repeats_values and len(rows):
            rows = self._without_repeats(rows)
        elif len(rows):
            self._held = np.where(finite[-1], block.values[-1, track.columns], self._held)
        return replace(rows, values=rows.values * track.factors)

    def _without_blanks(self, rows: Samples, finite: np.ndarray) -> Samples:
        required = self.track.required
        kept = np.asarray(finite[:, :required].all(axis=1))
        partial = finite[:, :required].any(axis=1) & ~kept
        if partial.any():
            what = "Rows with a blank, NaN or infinite value, left out"
            self._repairs.add(what, partial.sum(), f"at {rows.time_s[partial][0]:.3f} s")
        latest = np.maximum.accumulate(np.where(finite, np.arange(1, len(rows) + 1)[:, None], 0))
        values = np.take_along_axis(np.concatenate((self._held[None], rows.values)), latest, axis=0)
        self._held = values[-1].copy()
        for column, channel in enumerate(self.track.channels[required:], required):
            blank = ~finite[:, column] & kept
            if channel in GYR:
                values[blank, column] = 0.0
            self._repairs.add(
                f"Blanks in {channel}, {'set to zero' if channel in GYR else 'held'}", blank.sum()
            )
        return replace(rows, values=values)[kept]

    def _without_repeats(self, rows: Samples) -> Samples:
        """Zeros before the sensor's first report count as repeats too."""
        changed = (np.diff(rows.values, axis=0, prepend=self._last[None]) != 0).any(axis=1)
        latest = np.maximum.accumulate(np.where(changed, np.arange(1, len(rows) + 1), 0))
        since_s = np.concatenate(((self._changed_s,), rows.time_s))[latest]
        before_s = np.concatenate(((self._last_s,), rows.time_s[:-1]))
        at_rest = np.floor((rows.time_s - since_s) / _REPEAT_S) > np.floor((before_s - since_s) / _REPEAT_S)
        self._last, self._changed_s, self._last_s = rows.values[-1], since_s[-1], rows.time_s[-1]
        return rows[changed | at_rest]


def merge(plans: Sequence[SensorPlan], origin_s: float, repairs: Repairs) -> Iterator[Batch]:
    """Batches in order of time. The feed that is furthest behind is read next, so little is ever held."""
    mains = [plan.main for plan in plans]
    others = [track for plan in plans for track in plan.others]
    lanes = {track: _SensorLane(track, origin_s, repairs) for track in mains}
    lanes |= {track: _SensorLane(track, origin_s, Repairs()) for track in others}
    readers = {track.feed: track.feed.blocks(repairs) for track in lanes}
    reached_s = dict.fromkeys(readers, -np.inf)
    while readers:
        feed = min(readers, key=reached_s.__getitem__)
        block = next(readers[feed], None)
        own = [lane for track, lane in lanes.items() if track.feed is feed]
        for lane in own:
            lane.push(feed.probe[:0] if block is None else block, last=block is None)
        waiting_s = min(lane.timeline.waiting_from_s for lane in own)
        if block is None:
            del readers[feed], reached_s[feed]
        elif waiting_s < np.inf:
            reached_s[feed] = waiting_s
        horizon_s = min(reached_s.values(), default=np.inf) - 2 * _REACH_S
        batch = tuple(_take(plan, lanes, horizon_s, repairs) for plan in plans)
        if any(map(len, batch)):
            yield batch
        for track in others:
            lanes[track].take(horizon_s - 2 * _REACH_S)


def _take(
    plan: SensorPlan, lanes: dict[FeedTrack, _SensorLane], before_s: float, repairs: Repairs
) -> Samples:
    rows = lanes[plan.main].take(before_s)
    if plan.gravity:
        gravity, known = lanes[plan.gravity].at(rows.time_s)
        repairs.add("Samples with no gravity reading to add, left out", (~known).sum())
        rows = replace(rows, values=np.hstack((rows.values[:, :3] + gravity, rows.values[:, 3:])))[known]
    if plan.orientation:
        turned, known = lanes[plan.orientation].at(rows.time_s)
        acc_mps2, sound = with_gravity(rows.values[:, :3], turned, in_earth_axes=plan.in_earth_axes)
        repairs.add("Samples with no orientation to put gravity back by, left out", (~(known & sound)).sum())
        rows = replace(rows, values=np.hstack((acc_mps2, rows.values[:, 3:])))[known & sound]
    values = rows.values
    if plan.gyr:
        gyr, known = lanes[plan.gyr].at(rows.time_s)
        if not known.all():
            what = "Samples with no gyroscope reading near them, given zero rotation"
            repairs.add(what, (~known).sum(), f"at {rows.time_s[~known][0]:.3f} s")
        values = np.hstack((values[:, :3], gyr * known[:, None], values[:, 3:]))
    return Samples(rows.time_s, values, plan.channels, plan.name, rows.labels)
