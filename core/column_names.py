"""What a column holds, judged by its name."""

import functools
import re
import unicodedata
from dataclasses import dataclass

from .units import ACCELERATION, ROTATION, TIME, Unit, find_unit

# The kinds of column. BARE is an axis of a quantity that the name does not give.
ACC, LINEAR, GRAVITY, GYR, BARE = "acceleration", "linear acceleration", "gravity", "rotation", "axis"
STAMP, COUNTER, LABEL, PERSON, DEVICE, OTHER = "stamp", "counter", "label", "person", "device", "other"
UNUSED = "unused"
#: Starts the variant of a column that only its unit explains, as in a language not listed here.
FOREIGN = "?"


@dataclass(frozen=True)
class Column:
    name: str
    kind: str
    axis: str = ""
    unit: Unit | None = None
    sensor: str = ""
    #: Tells rival columns of one kind apart: "total", "uncalibrated", "raw", `FOREIGN` and words, or nothing.
    variant: str = ""
    #: The lower-case name without its sensor.
    channel: str = ""


_QUANTITIES = {
    ACC: r"acc(?:el(?:erometer(?:acceleration)?|eration|ero)?|l|e)?|g ?force"
    r"|加速度|beschleunigung|aceleracion|aceleracao|accelerazione|versnelling",
    GYR: r"gyr(?:o(?:scope|skop|rotation)?)?|ang(?:ular)? ?(?:vel(?:ocity)?|rate|speed)"
    r"|rot(?:ation)? ?rate|omega|角速度|giroscopio",
    GRAVITY: r"grav(?:ity)?",
}
_INITIALS = {
    "a": ACC,
    "gf": ACC,
    "g f": ACC,
    "la": LINEAR,
    "g": GYR,
    "w": GYR,
    "as": GYR,
    "gy": GYR,
    "ac": ACC,
}
_WORD = "|".join(_QUANTITIES.values())
_INITIAL = "|".join(_INITIALS)
_TRIPLE_PATTERNS = tuple(
    map(
        re.compile,
        (
            rf"(?P<before>.*?)(?P<word>{_WORD})(?P<between>\d*|uncalibrated|raw|\d* .*?) ?(?P<axis>[xyz])"
            r"(?P<after>(?:\d+|axis)?(?: .*)?)",
            rf"(?P<before>.* |)(?P<axis>[xyz])(?P<between> ?| .*? )(?P<word>{_WORD})(?P<after>\d*(?: .*)?)",
            rf"(?P<before>.* |)(?P<word>{_INITIAL})(?P<between>\d*) ?(?P<axis>[xyz])(?P<after>\d*(?: .*)?)",
            r"(?P<before>axis |values? |)(?P<word>)(?P<between>)(?P<axis>[xyz])(?P<after> ?axis| value|)",
        ),
    )
)
_ANY_AXIS = re.compile(r"(?P<before>.+) (?P<axis>[xyz])")
#: Axes named after the body. They keep the order of gait research: vertical, sideways, forward.
_BODY_AXES = {"v": "x", "is": "x", "si": "x", "ml": "y", "ap": "z", "pa": "z"}
_BODY_AXIS = re.compile(rf"(?P<name>(?:.*[ _.])?(?:{_WORD}))[ _-]?(?P<axis>{'|'.join(_BODY_AXES)})(?![a-z])")
_WITHOUT_GRAVITY = {
    *("linear", "lin", "user", "free", "body", "dynamic", "motionuser", "without"),
    *("lineare", "lineaire", "lineal"),
}
_VARIANTS = {"total": "total", "uncalibrated": "uncalibrated", "uncal": "uncalibrated", "raw": "raw"}
_FILLERS = {
    *("axis", "cal", "calibrated", "data", "value", "values", "list", "sensor", "motion", "imu", "in"),
    *("accelerometer", "gyro", "gyroscope", "with", "including", "gravity"),
}
_DERIVED = {
    *("bias", "drift", "offset", "std", "mean", "var", "min", "max", "jerk", "cov", "covariance", "earth"),
    *("world", "global", "angle", "angular", "ang", "accuracy", "mag", "magnetometer", "quat", "euler"),
}
_PLAIN_NAMES = {
    LABEL: r"labels?|activity(label|name)?|class",
    PERSON: r"(person|subject|participant|patient|user)(id|name)?",
    DEVICE: r"(device|sensor|imu|node|tag)(name|id|type)?|mac(address)?|placement|type|设备名称",
    COUNTER: r"(packet|sample|frame)?count(er)?|(sample|frame)(s|no|nr|number|index|id)?|seq(uence)?",
    UNUSED: r"|unnamed\d+|i|n|id|idx|index|row|no|packetnumber|date|(trial|session|recording)(id)?",
}
_STAMP = re.compile(
    r"t|ts|epoch?|unix|utc|elapsed|seconds?elapsed|clock|zeit|temps|tiempo|tempo|tijd|.*时间|时刻|時間|время"
    r"|.*time(stamps?)?(utc|unix|list|fine|elapsed|offset|sinces?\w+|cal|local|series)*"
    rf"|(time(stamp)?|ts?)({_WORD})|({_WORD})ts?|time(stamp)?\d"
)


@functools.lru_cache(maxsize=4096)
def read_column(name: str) -> Column:
    text = unicodedata.normalize("NFKC", name).strip().lower()
    # Plain CSV names a sensor before a dot. `acc.x` is no such name.
    prefixed = re.fullmatch(r"(.+)\.([a-z]\w*_\w+)", text)
    sensor, channel = (name.strip().rpartition(".")[0], prefixed[2]) if prefixed else ("", text)
    if sensor.isupper() or sensor.istitle():
        sensor = sensor.lower()
    words, unit = _split_unit(channel[:200])
    if body := _BODY_AXIS.match(channel[:200]):
        words, unit = _split_unit(f"{body['name']} {_BODY_AXES[body['axis']]}{channel[body.end() : 200]}")
    # Xsens names the earth's axes east, north and up.
    words = re.sub(r"(?<=free)( ?acc )([enu])$", lambda found: found[1] + "xyz"["enu".index(found[2])], words)
    if found := _find_triple(words, unit) or _find_by_unit(words, unit):
        kind, axis, place, variant = found
        return Column(name, kind, axis, unit, sensor or place, variant)
    squashed = words.replace(" ", "")
    if not sensor:
        if (not unit or unit.quantity == TIME) and (_STAMP.fullmatch(squashed) or (unit and not squashed)):
            return Column(name, STAMP, unit=unit, channel=squashed)
        for kind, pattern in _PLAIN_NAMES.items():
            if not unit and re.fullmatch(pattern, squashed):
                return Column(name, kind, channel=squashed)
    return Column(name, OTHER, unit=unit, sensor=sensor, channel=re.sub(r"\s+", "_", channel))


def _split_unit(text: str) -> tuple[str, Unit | None]:
    """The name as lower-case words without accents, and its unit, from brackets or from its end."""
    unit = None
    if bracket := re.search(r"[(\[{](.*)[)\]}]", text):
        unit = find_unit(bracket[1].removeprefix("in "))
        kept = bracket[1] if bracket[1] in ("x", "y", "z", "raw") else ""
        kept = "raw" if bracket[1] in ("lsb", "counts") else kept
        # Another unit (uT, m, deg) on a bare axis means another quantity.
        if (
            not unit
            and not kept
            and bracket[1]
            and re.fullmatch(r"[xyz]\W*(axis)?\W*", text[: bracket.start()])
        ):
            kept = "other"
        text = f"{text[: bracket.start()]} {kept} {text[bracket.end() :]}"
    if not unit:
        for start in (0, *(mark.end() for mark in re.finditer(r"[\s_\-/,]", text))):
            if len(text) - start < 30 and (unit := find_unit(text[start:])):
                text = text[:start]
                break
    text = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", text)), unit


def _find_triple(words: str, unit: Unit | None) -> tuple[str, str, str, str] | None:
    """The kind, axis, sensor and variant."""
    found = next(filter(None, (pattern.fullmatch(words) for pattern in _TRIPLE_PATTERNS)), None)
    if not found:
        return None
    word = found["word"]
    kind = _INITIALS.get(word) or next((k for k, p in _QUANTITIES.items() if re.fullmatch(p, word)), BARE)
    others = f"{found['before']} {found['between']} {found['after']}".split()
    if _DERIVED.intersection(others):
        return None
    if kind == ACC and _WITHOUT_GRAVITY.intersection(others):
        kind = LINEAR
    if word == "g" and unit and unit.quantity == ACCELERATION:
        kind = ACC
    if unit and kind != BARE and unit.quantity != (ROTATION if kind == GYR else ACCELERATION):
        return None
    if kind == BARE and unit and unit.quantity == TIME:
        return None
    variant = next((_VARIANTS[other] for other in others if other in _VARIANTS), "")
    place = [other for other in others if other not in {*_FILLERS, *_WITHOUT_GRAVITY, *_VARIANTS}]
    return kind, found["axis"], "_".join(place), variant


def _find_by_unit(words: str, unit: Unit | None) -> tuple[str, str, str, str] | None:
    found = _ANY_AXIS.fullmatch(words)
    if not found or not unit or unit.quantity == TIME or _DERIVED.intersection(words.split()):
        return None
    return BARE, found["axis"], "", FOREIGN + found["before"]


def with_numbered_axes(names: list[str]) -> list[str]:
    """`acc_0, acc_1, acc_2`, `gyr[1], gyr[2], gyr[3]` or `Rate1 (deg/s)` and so on, as x, y and z."""
    numbered: dict[str, list[tuple[str, int, str]]] = {}
    for index, name in enumerate(names):
        found = re.fullmatch(rf"(.*?(?:{_WORD}))[ _.\[]?(\d)\]?([ _(\[].*)?", name[:200], re.IGNORECASE)
        unit = read_column(name).unit
        if not found and unit and unit.quantity == ROTATION:
            found = re.fullmatch(r"(.*?[^\W\d_])[ _.]?(\d)( ?[(\[].*)", name[:200])
        if found and not read_column(name).axis:
            numbered.setdefault(found[1], []).append((found[2], index, found[3] or ""))
    renamed = list(names)
    for stem, own in numbered.items():
        if "".join(number for number, _, _ in own) in ("012", "123"):
            for axis, (_, index, rest) in zip("xyz", own, strict=True):
                renamed[index] = f"{stem}_{axis}{rest}"
    return renamed


#: A word in a file's name, or in a column of sensor names, that says which quantity bare axes hold.
PART_WORD = re.compile(
    r"(?:(?<![a-z])|(?<=watch))(?:(?P<linear>(?:linear|lin|user)[ _-]?acc[a-z]*"
    r"|acc[a-z]*[ _]without[ _]g|^linear$|lineare beschleunigung)"
    r"|(?P<total>total[ _-]?acc[a-z]*)"
    r"|(?P<acc>acc(?:el(?:erometer|eration)?)?(?:[ _]with[ _]g)?|^sensors$|^inertial$|beschleunigung)"
    r"|(?P<gyr>gyr(?:o(?:scope|skop)?)?(?:[ _]rotation[ _]rate)?)|(?P<gravity>gravity)"
    r"|(?P<other>magnet[a-z]*|orientation|quaternion|euler[a-z]*|compass|location|barometer|^earth[a-z]*"
    r"|^highg[a-z]*))(?P<uncalibrated>[ _]?uncalibrated)?(?![a-z])"
)
_PART_KINDS = {"linear": LINEAR, "total": ACC, "acc": ACC, "gyr": GYR, "gravity": GRAVITY, "other": UNUSED}


def part_named(name: str) -> tuple[str, str]:
    """The kind and variant that such a name suggests. The last word counts."""
    found = [*PART_WORD.finditer(name.lower())]
    if not found:
        return BARE, ""
    kind = next(kind for group, kind in _PART_KINDS.items() if found[-1][group])
    return kind, "uncalibrated" if found[-1]["uncalibrated"] else "total" if found[-1]["total"] else ""
