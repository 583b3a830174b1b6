"""Units as people write them, and what they are in SI."""

import math
import re
import unicodedata
from dataclasses import dataclass

from .errors import LatentwalkError
from .samples import GRAVITY_MPS2

ACCELERATION, ROTATION, TIME = "acceleration", "rotation", "time"


@dataclass(frozen=True)
class Unit:
    name: str
    quantity: str
    to_si: float


MPS2 = Unit("m/s2", ACCELERATION, 1.0)
G = Unit("g", ACCELERATION, GRAVITY_MPS2)
MILLI_G = Unit("mg", ACCELERATION, GRAVITY_MPS2 / 1000)
RADPS = Unit("rad/s", ROTATION, 1.0)
DEGPS = Unit("deg/s", ROTATION, math.pi / 180)
SECONDS, MILLISECONDS = Unit("s", TIME, 1.0), Unit("ms", TIME, 1e-3)
MICROSECONDS, NANOSECONDS = Unit("us", TIME, 1e-6), Unit("ns", TIME, 1e-9)

_PER_S = r"(/|p|per)?s(ec(ond)?)?(-1)?"
_PER_S2 = r"(/|p|per)?s(ec(ond)?)?(-?2|/?s|q|squared)|/s[^a-z0-9]+"
#: Matched without spaces, underscores, carets or brackets. A wrong code page turns ° into other signs.
_SPELLINGS = {
    MPS2: rf"(?!msecs)m(et(er|re)s?)?({_PER_S2})",
    G: r"g|gs|g's|gn|g-?force",
    MILLI_G: r"mg|milli-?g",
    Unit("cm/s2", ACCELERATION, 0.01): rf"cm({_PER_S2})",
    Unit("mm/s2", ACCELERATION, 0.001): rf"mm({_PER_S2})",
    Unit("ft/s2", ACCELERATION, 0.3048): rf"ft({_PER_S2})",
    RADPS: rf"rad(ians?)?{_PER_S}",
    DEGPS: rf"deg(rees?)?{_PER_S}|dps|(d|o|[^ -~]{{1,2}}o?|\?)/s(ec)?",
    Unit("mdps", ROTATION, math.pi / 180_000): rf"mdps|mdeg{_PER_S}",
    Unit("mrad/s", ROTATION, 0.001): rf"mrad{_PER_S}",
    Unit("rpm", ROTATION, math.pi / 30): r"rpm",
    SECONDS: r"s|secs?|seconds?",
    MILLISECONDS: r"ms|msecs?|millis(ec(ond)?s?)?",
    MICROSECONDS: r"[uμ]s(ecs?)?|micros(ec(ond)?s?)?",
    NANOSECONDS: r"ns|nsecs?|nanos(ec(ond)?s?)?",
    Unit("min", TIME, 60.0): r"min|minutes?",
}
_EXAMPLES = {
    ACCELERATION: "m/s2, g or mg, or a count's worth such as g/16384 or 0.244mg",
    ROTATION: "rad/s or deg/s, or a count's worth such as dps/131 or 0.07dps",
    TIME: "s, ms, us or ns, or a tick's worth such as s/32768",
}
_FROM_CYRILLIC = str.maketrans("\N{CYRILLIC SMALL LETTER EM}\N{CYRILLIC SMALL LETTER ES}", "ms")
_NUMBER = r"\d*\.?\d+(?:e-?\d+)?"


def find_unit(text: str) -> Unit | None:
    plain = unicodedata.normalize("NFKC", text).lower().replace("\N{MINUS SIGN}", "-")
    plain = plain.replace("рад", "rad").translate(_FROM_CYRILLIC)
    plain = re.sub(r"[\s_^*·.()\[\]]", "", plain)
    return next((unit for unit, spelling in _SPELLINGS.items() if re.fullmatch(spelling, plain)), None)


def given_unit(text: str, quantity: str) -> Unit:
    """A unit from the user, with an optional factor before it or divisor after it."""
    found = re.fullmatch(rf"({_NUMBER})?(.*?)(?:/({_NUMBER}))?", text.strip().lower(), re.DOTALL)
    unit = find_unit(found[2]) if found else None
    if found and unit and unit.quantity == quantity and float(found[3] or 1):
        factor = float(found[1] or 1) / float(found[3] or 1)
        if 0 < factor < math.inf:
            return unit if factor == 1 else Unit(text, quantity, unit.to_si * factor)
    raise LatentwalkError(f"{text!r} is not a unit of {quantity}. Give {_EXAMPLES[quantity]}.")
