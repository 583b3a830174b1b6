"""Loggers whose tables have no header, or one that names no quantity."""

import re
from collections.abc import Sequence

from ...core.errors import LatentwalkError

_XYZ = ("acc_x", "acc_y", "acc_z")
_DATE = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d[.:,]\d+"
_NUMBER = r"-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_ACTILIFE = r"Created By ActiGraph"

#: What the title says, the first cell of a row, and the columns.
_HEADERLESS = (
    (r"Device Type\W+GENEActiv", _DATE, ("time", *_XYZ, "lux", "button", "temperature")),
    (_ACTILIFE, _NUMBER, _XYZ),
    ("", rf"{_DATE}|1\d{{9}}[.,]\d+|1[.,]\d+[eE]\+?0?9", ("time", *_XYZ)),
)
_NAMES = re.compile(r"(?:[^\W\d][^,;\t]*[,;\t] *){2}[^\W\d]")
_SUMMED = re.compile(r"^\W*Epoch Period\D+(?!00:00:00)(\d\d:\d\d:\d\d)", re.MULTILINE)


def headerless_names(lines: Sequence[str]) -> tuple[str, ...]:
    """The columns of a known logger's table. The values still have to show gravity."""
    bare = [line.replace('"', "") for line in lines if line.strip()]
    for title, first_cell, names in _HEADERLESS:
        row = re.compile(rf"(?:{first_cell})(?: *[,;\t] *{_NUMBER}){{{len(names) - 1}}}[,;\t ]*")
        first = next((number for number, line in enumerate(bare) if row.fullmatch(line)), None)
        if first is None or not re.search(title, "\n".join(bare[:5])):
            continue
        # Under names that we do not know, the same numbers could be anything.
        if title or not any(map(_NAMES.search, bare[:first])):
            return names
    return ()


def check_is_raw(name: str, lines: Sequence[str]) -> None:
    if epoch := _SUMMED.search("\n".join(lines[:20])):
        raise LatentwalkError(
            f"{name} holds activity counts, one for each {epoch[1]}, and no acceleration. "
            "In ActiLife, export the .gt3x file as raw CSV."
        )


def with_actilife_axes(lines: list[str]) -> list[str]:
    """Its older versions number the raw axes."""
    if not re.search(_ACTILIFE, "\n".join(lines[:5])):
        return lines
    return [re.sub(r"\bAxis([123])\b", lambda n: _XYZ[int(n[1]) - 1], line) for line in lines]
