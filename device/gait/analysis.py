"""The gait of a whole recording, by the same code that watches a live one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import ACC, LINEAR_ACC, Floats, Samples
from ...firmware_bridge.files import RecordingStream
from ...firmware_bridge.walker.channels import LOADS, SPEED
from ..maths.onnx_session import OpenGraph, graph_opener
from ..model import Part, shipped_model
from ..segmentation.poses import find_layout, poses_of
from ..signal.filters import usable
from ..signal.resample import MAX_GAP_S
from .bouts import Bout, BoutTracker, unsteadiness
from .figures import summarise
from .marks import Score, Strike, Turn
from .readings import TRUNK, foot_readings, trunk_readings, wheel_readings
from .skeleton import shows_steps, skeleton_marks
from .speed import Pace
from .stage import UnsteadyEpisodes
from .step_length import checked_height_m
from .walk import Reading, Walk

MIN_RATE_HZ = 10.0
_SLICE_S = 300.0


@dataclass(frozen=True, kw_only=True, eq=False)
class GaitAnalysis:
    """Times are the recording's own. `to_dict` is what `latentwalk gait --json` prints."""

    #: Where the steps were measured: a placement, "feet", "insoles", "skeleton", or "walker" for its wheels.
    source: str
    sensors: tuple[str, ...]
    bouts: tuple[Bout, ...]
    start_s: float
    end_s: float
    #: Each stretch of missing time, as its start and end.
    gaps_s: tuple[tuple[float, float], ...] = ()
    sees_turns: bool = False
    notes: tuple[str, ...] = ()
    #: Why the strikes have no lengths, if they have none.
    no_length_reason: str = "sensor"
    #: The height that the lengths rest on, if they rest on one, and whether nobody gave it.
    height_m: float | None = None
    height_assumed: bool = False

    @property
    def strikes(self) -> list[Strike]:
        return [strike for bout in self.bouts for strike in bout.strikes]

    @property
    def steps_s(self) -> Floats:
        """The heel-strike times."""
        return np.concatenate([np.empty(0), *(bout.strike_rows["time_s"] for bout in self.bouts)])

    @property
    def turns(self) -> list[Turn]:
        return [turn for bout in self.bouts for turn in bout.turns]

    @property
    def scores(self) -> tuple[Score, ...]:
        return tuple(score for bout in self.bouts for score in bout.scores)

    def to_dict(self) -> dict[str, Any]:
        walking_s = sum(bout.end_s - bout.start_s for bout in self.bouts)
        missing_s = sum(end - start for start, end in self.gaps_s)
        episodes = UnsteadyEpisodes()
        return {
            "source": self.source,
            "duration_s": round(self.end_s - self.start_s, 3),
            "walking_s": round(walking_s, 3),
            "not_walking_s": round(max(self.end_s - self.start_s - walking_s - missing_s, 0.0), 3),
            "missing_s": round(missing_s, 3),
            "steps": None if self.source == "walker" else sum(bout.steps for bout in self.bouts),
            **Pace.pooled([bout.pace(self.no_length_reason) for bout in self.bouts]).to_dict(),
            "height_m": self.height_m,
            "height_assumed": self.height_assumed,
            **summarise([bout.timing for bout in self.bouts]),
            **unsteadiness(self.bouts),
            "bouts": [
                bout.to_dict(
                    sees_turns=self.sees_turns, no_length_reason=self.no_length_reason, height_m=self.height_m
                )
                for bout in self.bouts
            ],
            "turns": [turn.to_dict() for turn in self.turns] if self.sees_turns else None,
            "unsteady": [
                score.to_dict()
                for bout in self.bouts
                for score in bout.high_scores
                if episodes.begins_with(score)
            ],
            "gaps": [{"start_s": round(start, 3), "end_s": round(end, 3)} for start, end in self.gaps_s],
            "steps_s": np.round(self.steps_s, 3).tolist(),
            "sides": [side for bout in self.bouts for side in bout.sides],
        }


def analyse_gait(
    recording: Recording | RecordingStream,
    *,
    placement: str = "",
    parts: Mapping[str, Part] | None = None,
    backend: str = "auto",
    height_m: float | None = None,
) -> GaitAnalysis:
    """Steps, bouts and figures from the feet if they wear sensors, or else the trunk, or a walker's wheels.

    `placement` says where a lone sensor was worn, and `parts` replace the shipped ones. `backend` runs the
    risk model. `height_m` is the wearer's height in metres, which scales lengths from the trunk: 1.68 if
    None. A stream is read a stretch at a time. Raises `LatentwalkError` if no sensor can show walking, if the
    rate is under 10 Hz, or if the height is not from 1 to 2.3 m.
    """
    checked_height_m(height_m)
    stream = RecordingStream.of(recording) if isinstance(recording, Recording) else recording
    head = stream.head
    if shows_steps(head):
        return _analyse_skeleton(stream.read())
    source, readings = _choose_sensors(
        head, placement or head.placement or "waist", parts or {}, graph_opener(backend), height_m
    )
    walk, coverage = Walk(), {sensor: _Coverage() for sensor in readings}
    for sensor, own in readings.items():
        walk.add(sensor, own)
    found: list[object] = []
    for batch in stream:
        heard = [coverage[s.sensor].take(s, readings[s.sensor]) for s in batch if s.sensor in readings]
        for samples in _slices(heard):
            found += [finding for _, finding in walk.push(samples) if isinstance(finding, Bout)]
    found += [finding for sensor in readings for _, finding in walk.interrupt(sensor)]
    seen = [own for own in coverage.values() if own.count]
    if not seen:
        raise LatentwalkError(f"{head.name or 'The recording'} holds no usable samples. Check the file.")
    for covered in seen:
        covered.check_rate(head.name)
    start_s, end_s = min(own.first_s for own in seen), max(own.last_s for own in seen)
    return GaitAnalysis(
        source=source,
        sensors=tuple(readings),
        bouts=_whole_bouts(bout for bout in found if isinstance(bout, Bout)),
        start_s=start_s,
        end_s=end_s,
        gaps_s=_shared_gaps(seen, start_s, end_s),
        **walk.about,
        height_assumed=height_m is None and walk.about["height_m"] is not None,
        notes=_notes(source, readings),
    )


def _analyse_skeleton(recording: Recording) -> GaitAnalysis:
    layout = find_layout(recording)
    stretches = [frames for frames in poses_of(recording, layout) if len(frames) > 2]
    if not stretches or not layout.has_body_model:
        raise LatentwalkError(f"{recording.name or 'The recording'} holds no usable poses. Check the file.")
    tracker = BoutTracker()
    found = [what for mark in skeleton_marks(recording, layout, stretches) for _, what in tracker.push(mark)]
    return GaitAnalysis(
        source="skeleton",
        sensors=layout.sensors,
        bouts=_whole_bouts(bout for bout in found if isinstance(bout, Bout)),
        start_s=float(stretches[0].known_s[0]),
        end_s=float(stretches[-1].known_s[-1]),
        gaps_s=tuple((float(a.known_s[-1]), float(b.known_s[0])) for a, b in pairwise(stretches)),
        sees_turns=layout.kind == "positions",
    )


def _choose_sensors(
    head: Recording,
    placement: str,
    parts: Mapping[str, Part],
    open_graph: OpenGraph | None,
    height_m: float | None,
) -> tuple[str, dict[str, list[Reading]]]:
    places = {
        s.sensor: placement if len(head.sensors) == 1 and not s.sensor else s.sensor for s in head.sensors
    }
    on_feet = {s.sensor: foot_readings(places[s.sensor], s.channels, parts, open_graph) for s in head.sensors}
    on_feet = {sensor: readings for sensor, readings in on_feet.items() if readings}
    soles = {sensor: own for sensor, own in on_feet.items() if own[0].is_insole}
    trunk = [s for name in TRUNK for s in head.sensors if places[s.sensor] == name]
    if soles or len(on_feet) > 1 or (on_feet and not trunk):
        return ("insoles", soles) if soles else ("feet", on_feet)
    worn = [samples for samples in trunk if not samples.has((*LOADS, SPEED))]
    for samples in () if any(samples.has(ACC) for samples in worn) else head.sensors:
        if readings := wheel_readings(samples.channels):
            return "walker", {samples.sensor: readings}
    for samples in trunk or (head.sensors if len(head.sensors) == 1 else ()):
        place = places[samples.sensor]
        if place == "walker":
            raise LatentwalkError(
                f"A walker's frame does not feel heel strikes, and this one has no wheel's {SPEED}. Use a "
                "sensor on the waist or the feet, or "
                "`latentwalk label` for what the walker is doing."
            )
        own = {**shipped_model(place).parts, **parts}
        if readings := trunk_readings(samples.channels, own, open_graph, placement=place, height_m=height_m):
            return place, {samples.sensor: readings}
        if samples.has(LINEAR_ACC):
            raise LatentwalkError(
                f"Gravity has been removed from the acceleration in {head.name}, and steps at the {place} "
                "need it. Export the raw acceleration or, if the sensor was on a foot, give --placement foot."
            )
    held = "; ".join(f"{s.sensor or 'one sensor'}: {', '.join(s.channels)}" for s in head.sensors)
    raise LatentwalkError(
        "Steps need an accelerometer at the waist or on the feet, insoles with four or more sensors a foot, "
        f"or a skeleton with hips and ankles. {head.name or 'The recording'} has {held}. If one of those "
        "will do, choose it with --sensor."
    )


def _notes(source: str, readings: Mapping[str, Sequence[Reading]]) -> tuple[str, ...]:
    if source == "walker":
        return ("A walker's wheels give speed and distance. They feel no steps.",)
    if source not in ("feet", "insoles"):
        away = (
            f"Steps are timed best at the waist or the feet. At the {source}, trust only counts and cadence."
        )
        return () if source in TRUNK[: TRUNK.index("chest")] else (away,)
    if sum(map(len, readings.values())) == 1:
        return ("Only one foot was measured: steps_s holds its strikes, and each counts as two steps.",)
    return ()


def _slices(batch: Sequence[Samples]) -> Iterable[Samples]:
    """A few minutes of each sensor in turn, which bounds the memory that filtering takes."""
    while batch := [samples for samples in batch if len(samples)]:
        until_s = min(samples.time_s[0] for samples in batch) + _SLICE_S
        cuts = [int(samples.time_s.searchsorted(until_s, "right")) for samples in batch]
        yield from (samples[:cut] for samples, cut in zip(batch, cuts, strict=True) if cut)
        batch = [samples[cut:] for samples, cut in zip(batch, cuts, strict=True)]


def _whole_bouts(pieces: Iterable[Bout]) -> tuple[Bout, ...]:
    bouts, run = [], []
    for piece in pieces:
        run.append(piece)
        if piece.ended_by != "continues":
            bouts.append(Bout.join(run))
            run = []
    return tuple(bouts)


@dataclass
class _Coverage:
    """When one sensor was heard from."""

    first_s: float = np.inf
    last_s: float = -np.inf
    count: int = 0
    gaps_s: list[tuple[float, float]] = field(default_factory=list)

    def take(self, samples: Samples, readings: Sequence[Reading]) -> Samples:
        channels = tuple(channel for reading in readings for channel in reading.channels)
        samples = usable(samples.select(channels), self.last_s)
        if len(samples):
            time_s = np.append(self.last_s, samples.time_s) if self.count else samples.time_s
            breaks = np.flatnonzero(np.diff(time_s) > MAX_GAP_S)
            self.gaps_s += zip(time_s[breaks].tolist(), time_s[breaks + 1].tolist(), strict=True)
            self.first_s, self.last_s = min(self.first_s, float(time_s[0])), float(time_s[-1])
            self.count += len(samples)
        return samples

    def check_rate(self, name: str) -> None:
        intervals = self.count - 1 - len(self.gaps_s)
        covered_s = self.last_s - self.first_s - sum(end - start for start, end in self.gaps_s)
        if self.count > 2 and (intervals < len(self.gaps_s) or intervals < 0.95 * MIN_RATE_HZ * covered_s):
            raise LatentwalkError(
                f"{name or 'The recording'} has about {(self.count - 1) / (self.last_s - self.first_s):.2g} "
                f"samples a second, and steps need {MIN_RATE_HZ:.0f} or more. Record faster, or check the "
                "unit of its times."
            )


def _shared_gaps(
    sensors: Sequence[_Coverage], start_s: float, end_s: float
) -> tuple[tuple[float, float], ...]:
    """The stretches in which no sensor was heard."""
    spans = [span for s in sensors for span in (*s.gaps_s, (start_s, s.first_s), (s.last_s, end_s))]
    edges = sorted(edge for start, end in spans if end > start for edge in ((start, 1), (end, -1)))
    gaps, silent = [], 0
    for index, (time_s, change) in enumerate(edges):
        silent += change
        if silent == len(sensors):
            gaps.append((time_s, edges[index + 1][0]))
    return tuple(gaps)
