"""What happened along one timeline, whether it is read from recordings or from a monitor's store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..service.gait_days import Place
from .excerpt import Excerpt
from .spans import Span

#: The reason for missing time between two recordings, or between two runs of a monitor.
OFF = "off"
GAIT_FIGURES = ("cadence_spm", "stride_time_cv_percent", "unsteadiness", "speed_mps", "stride_length_m")


class ReportedWalk(NamedTuple):
    """A walk, or a piece of a long one. A figure is None where the sensor cannot give it."""

    start_s: float
    end_s: float
    sensor: str
    steps: int | None = None
    cadence_spm: float | None = None
    stride_time_cv_percent: float | None = None
    unsteadiness: float | None = None
    continues: bool = False
    speed_mps: float | None = None
    stride_length_m: float | None = None
    distance_m: float | None = None
    #: The height that the lengths rest on, and where the walk lay in the latent space.
    height_m: float | None = None
    place: Place | None = None


class Load(NamedTuple):
    """Mean loads on a walker over a stretch, and the highest on one leg. Unplaced cells give no sides."""

    start_s: float
    end_s: float
    sensor: str
    total_n: float
    left_n: float | None
    front_n: float | None
    peak_leg_n: float

    @classmethod
    def of(
        cls, start_s: float, end_s: float, sensor: str, mean_n: Mapping[str, float], peak_n: float
    ) -> "Load":
        def side_n(side: str) -> float | None:
            loads_n = [load_n for channel, load_n in mean_n.items() if side in channel.split("_")]
            return sum(loads_n) if loads_n else None

        return cls(start_s, end_s, sensor, sum(mean_n.values()), side_n("left"), side_n("front"), peak_n)


@dataclass(eq=False)
class Incident:
    """A fall, a near-fall, a call for help, a long time without movement, or a walker's mishap."""

    #: The impact, or else the event.
    at_s: float
    event: Mapping[str, Any]
    source: str
    verdict: str = ""
    #: How long before the impact a warning came.
    warned_s: float | None = None
    up_again_s: float | None = None
    #: Of its `fall_review`.
    outcome: str = ""
    #: When its alert reached each output that a carer reads.
    delivered: dict[str, float] = field(default_factory=dict)
    #: What the alarm did, and when.
    sequel: list[tuple[float, Mapping[str, Any]]] = field(default_factory=list)
    excerpt: Excerpt | None = None

    @property
    def kind(self) -> str:
        """The event's type, or "false_alarm" by a carer's word. Someone who is fine may still have fallen."""
        return "false_alarm" if self.verdict == "false_alarm" else str(self.event["type"])


@dataclass(eq=False)
class Timeline:
    """Times are Unix times if it is `dated`, and otherwise the recording's own."""

    name: str
    dated: bool
    start_s: float = float("inf")
    end_s: float = float("-inf")
    #: For each sensor: when it gave usable samples, and what its wearer did.
    sound: dict[str, list[Span]] = field(default_factory=dict)
    activity: dict[str, list[Span]] = field(default_factory=dict)
    #: Stretches in which some sensor failed, with the reason.
    troubles: list[Span] = field(default_factory=list)
    bouts: list[ReportedWalk] = field(default_factory=list)
    unsteady_s: list[float] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    incidents: list[Incident] = field(default_factory=list)
    #: False if nothing looked for falls, so that finding none says nothing.
    sees_falls: bool = True
    sees_steps: bool = False

    def cover(self, start_s: float, end_s: float) -> None:
        self.start_s, self.end_s = min(self.start_s, start_s), max(self.end_s, end_s)

    def take_in(self, other: "Timeline") -> None:
        self.cover(other.start_s, other.end_s)
        for own, others in ((self.sound, other.sound), (self.activity, other.activity)):
            for sensor, spans in others.items():
                own.setdefault(sensor, []).extend(spans)
        self.troubles += other.troubles
        self.bouts += other.bouts
        self.unsteady_s += other.unsteady_s
        self.loads += other.loads
        self.incidents += other.incidents


def by_calendar(timelines: Sequence[Timeline]) -> list[Timeline]:
    """Dated timelines that follow one another become one. Those that overlap stay apart."""
    joined: list[Timeline] = []
    for timeline in sorted(
        (timeline for timeline in timelines if timeline.dated), key=lambda timeline: timeline.start_s
    ):
        for earlier in joined:
            if earlier.end_s <= timeline.start_s + 1 and _abilities(earlier) == _abilities(timeline):
                earlier.take_in(timeline)
                break
        else:
            joined.append(timeline)
    return joined + [timeline for timeline in timelines if not timeline.dated]


def _abilities(timeline: Timeline) -> tuple[bool, bool]:
    return timeline.sees_falls, timeline.sees_steps
