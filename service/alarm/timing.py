"""The `[alarm]` settings: how long each wait lasts, and which falls call."""

from dataclasses import dataclass

from ...core.errors import LatentwalkError
from ...device.falls.review import OUTCOMES
from .hours import daily_span


@dataclass(frozen=True, kw_only=True)
class Timing:
    cancel_window_s: float = 30.0
    still_down_s: float = 60.0
    repeat_s: float = 60.0
    unanswered_s: float = 300.0
    unresolved_s: float = 1800.0
    fault_s: float = 60.0
    fault_repeat_s: float = 3600.0
    #: The outcomes of `fall_review` that call a carer out. Any other fall is a quiet notice.
    call_on: tuple[str, ...] = OUTCOMES
    digest_s: float = 3600.0
    #: From "I am fine" until a wearer who has not got up is asked again. 0 never asks.
    ask_again_s: float = 300.0
    #: No movement for this long asks the wearer, and then calls. 0 never asks.
    long_lie_s: float = 0.0
    #: Daily spans, such as "22:00-07:00": those in which stillness is rest, and in which the sensor is off.
    rest_hours: tuple[str, ...] = ()
    not_worn_hours: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for span in (*self.rest_hours, *self.not_worn_hours):
            daily_span(span)
        if "down" not in self.call_on or not set(self.call_on) <= set(OUTCOMES):
            raise LatentwalkError(
                "call_on must name down, or someone who lies still would call nobody. "
                "It may also name moving and up, and nothing else."
            )
