"""A whole recording in memory, with what is known about who made it."""

from dataclasses import dataclass

from .errors import LatentwalkError
from .samples import Samples


@dataclass(frozen=True, eq=False)
class Recording:
    """One `Samples` for each sensor, on a shared timeline. Text fields are empty where unknown."""

    sensors: tuple[Samples, ...]
    name: str = ""
    dataset: str = ""
    person: str = ""
    age_group: str = ""
    #: What the whole trial shows, in the data set's own code or words.
    activity: str = ""
    is_fall: bool | None = None
    #: Where a lone sensor was worn, if the format says.
    placement: str = ""
    #: The kind of file, in words.
    format: str = ""
    #: The Unix time at which `time_s` is zero, if the file has a calendar clock.
    epoch_s: float | None = None
    #: What the reader concluded or assumed, for the user's eyes.
    notes: tuple[str, ...] = ()
    #: How far ahead of UTC the wearer's clock was, if the file says.
    utc_offset_s: float | None = None

    def sensor(self, name: str = "") -> Samples:
        """The sensor of that name. A lone unnamed sensor answers to any name, and a lone sensor to none."""
        if len(self.sensors) == 1 and not (name and self.sensors[0].sensor):
            return self.sensors[0]
        for samples in self.sensors:
            if samples.sensor == name:
                return samples
        names = ", ".join(samples.sensor or "one unnamed" for samples in self.sensors)
        raise LatentwalkError(f"{self.name} holds the sensors {names}. Choose one of them with --sensor.")
