"""What a gait data set's own reference system says of one walk."""

from dataclasses import dataclass

from ...core.samples import Floats


@dataclass(frozen=True, eq=False)
class ReferenceWalk:
    """Times are in seconds, on the recording's timeline. A figure is None where the data set gives none."""

    start_s: float
    end_s: float
    strikes_s: Floats
    speed_mps: float | None = None
    cadence_spm: float | None = None
    #: A turn that `speed_mps` leaves out, as its start and end.
    turn_s: tuple[float, float] | None = None
