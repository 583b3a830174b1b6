"""What a user may say about a file."""

import io
from dataclasses import dataclass

from ...core.errors import LatentwalkError
from ...core.units import ACCELERATION, ROTATION, TIME, given_unit
from .limits import MAX_RATE_HZ, MIN_RATE_HZ


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What you know about a file. Anything left unset is worked out from it.

    Raises:
        LatentwalkError: A unit or the encoding is unknown, or the rate is outside 1 to 10,000 Hz.
    """

    #: Keep only these sensors. One sensor kept alone loses its name, which becomes the placement.
    sensors: tuple[str, ...] = ()
    #: False where the job can use acceleration from which gravity has been removed.
    needs_gravity: bool = True
    #: A unit such as "g", or what one raw count is worth, such as "g/16384".
    acc_unit: str | None = None
    #: A unit such as "deg/s", or what one raw count is worth, such as "dps/131".
    gyr_unit: str | None = None
    #: The unit of the stamps, such as "ms", or what one tick is worth, such as "s/32768".
    time_unit: str | None = None
    #: Time the rows by their counter or their order, whatever stamps they have.
    rate_hz: float | None = None
    #: Whether the acceleration includes gravity.
    has_gravity: bool | None = None
    #: Whether to negate acceleration, as Apple's convention needs.
    flip_sign: bool | None = None
    #: Names for the columns, in place of the header. An empty name leaves a column out.
    columns: tuple[str, ...] = ()
    #: The code page of a text file, such as "cp1251".
    encoding: str | None = None
    #: Take the header's word even where the values contradict it, as when playing back a faulty sensor.
    trust_header: bool = False
    #: Whose recording it is: "folder", "name", "file", or a pattern that finds the person in its path.
    people: str | None = None
    #: Refuse a file whose parts contradict each other, as when its unit changes. Otherwise a note says so.
    must_agree: bool = False
    #: Count readings that no worn sensor can give, but leave them in, for a caller that guards against them.
    keep_impossible: bool = False

    def __post_init__(self) -> None:
        for unit, quantity in (
            (self.acc_unit, ACCELERATION),
            (self.gyr_unit, ROTATION),
            (self.time_unit, TIME),
        ):
            if unit is not None:
                given_unit(unit, quantity)
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise LatentwalkError(
                f"A rate of {self.rate_hz:g} Hz is not read. Give one from {MIN_RATE_HZ:g} to "
                f"{MAX_RATE_HZ:g}."
            )
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(), self.encoding)
            except LookupError:
                raise LatentwalkError(
                    f"There is no text encoding {self.encoding!r}. Give one such as utf-8, cp1252 or gbk."
                ) from None
