"""A whole recording in memory, with what is known about who made it."""

from dataclasses import dataclass

from .errors import LatentwalkError
from .samples import Samples


@dataclass(frozen=True, eq=False)
class Recording:
    """A whole recording in memory. Text fields are empty where unknown.

    Attributes:
        sensors: One `Samples` for each sensor, on a shared timeline.
        name: The path, as it was given.
        dataset: The public data set that it comes from.
        person: Who was recorded.
        age_group: Their age group, if the data set gives it.
        activity: What the whole trial shows, in the data set's own code or words.
        is_fall: Whether the trial holds a fall. None if that is not known.
        placement: Where a lone sensor was worn, if the format says.
        format: The kind of file, in words.
        epoch_s: The Unix time in seconds at which `time_s` is zero, if the file has a calendar clock.
        notes: What the reader concluded, assumed or repaired, for the user to read.
        utc_offset_s: How many seconds the wearer's clock was ahead of UTC, if the file says.
    """

    sensors: tuple[Samples, ...]
    name: str = ""
    dataset: str = ""
    person: str = ""
    age_group: str = ""
    activity: str = ""
    is_fall: bool | None = None
    placement: str = ""
    format: str = ""
    epoch_s: float | None = None
    notes: tuple[str, ...] = ()
    utc_offset_s: float | None = None

    def sensor(self, name: str = "") -> Samples:
        """One sensor's samples.

        Args:
            name: The sensor's name. It may be left out for a lone sensor. A lone unnamed one answers to any.

        Raises:
            LatentwalkError: No sensor has that name, or there are several and no name was given.
        """
        if len(self.sensors) == 1 and not (name and self.sensors[0].sensor):
            return self.sensors[0]
        for samples in self.sensors:
            if samples.sensor == name:
                return samples
        names = ", ".join(samples.sensor or "one unnamed" for samples in self.sensors)
        raise LatentwalkError(f"{self.name} holds the sensors {names}. Choose one of them with --sensor.")
