"""The apps and devices whose exports are known by their header, and what each leaves unsaid."""

import re
from dataclasses import dataclass

from ...core.units import DEGPS, MPS2, RADPS, G, Unit


@dataclass(frozen=True)
class App:
    name: str
    #: Patterns that must each match a whole column name, in lower case and without spaces.
    signature: tuple[str, ...] = ()
    acc_unit: Unit | None = None
    gyr_unit: Unit | None = None
    #: Columns that look like acceleration, but have had gravity removed.
    linear_names: str = ""
    #: It writes a row whenever any sensor reports, and repeats the others' last values.
    repeats_values: bool = False
    #: Apple's sign: lying face up reads -1 g on z.
    negated: bool = False
    #: Its samples come in SI units, which needs no remark.
    is_si: bool = False


PLAIN = App("plain CSV", (r"time_?s",), is_si=True)
SENSOR_LOGGER = App("Sensor Logger", (r"seconds_?elapsed", r"(\w+_|gravity)?[xyz]"), gyr_unit=RADPS)
PHYPHOX = App("phyphox", (r"time\(s\)", r"(.*acceleration|gyroscope|)x\((m/s.*|rad/s)\)"))
GENERIC = App("table with a header")

_APPS = (
    SENSOR_LOGGER,
    PHYPHOX,
    App("Physics Toolbox", ("gfx",), G, RADPS, linear_names=r"a[xyz]\b.*", repeats_values=True),
    App("Physics Toolbox", ("time", r"ax.*", r"at(\(.*)?"), MPS2, RADPS, r"a[xyz]\b.*", repeats_values=True),
    App("MetaWear", (r"epoch?\(ms\)", r"x-axis.*")),
    App("Xsens", (r"packetcounter|sampletimefine", r"(free)?acc_[xe]"), MPS2),
    App("Xsens", (r"freeacc_?[xe]",), MPS2),
    App("WitMotion", (r"chiptime.*|devicename|设备名称", r"(accelerationx|accx|ax|加速度x)\(g\)"), G, DEGPS),
    App("x-io", (r"gyroscopex\(deg/s\)", r"accelerometerx\(g\)")),
    App(
        "Core Motion", (r"(motion)?useracceleration\W?x.*", r"(motion)?gravity\W?x.*"), G, RADPS, negated=True
    ),
    App("SensorLog", (r"accelerometeraccelerationx\(g\)",), G, RADPS, negated=True),
    PLAIN,
)


def find_app(names: list[str]) -> App:
    plain = [re.sub(r"\s", "", name.lower()) for name in names]
    matching = (a for a in _APPS if all(any(re.fullmatch(p, name) for name in plain) for p in a.signature))
    return next(matching, GENERIC)
