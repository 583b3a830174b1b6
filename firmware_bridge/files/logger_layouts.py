"""Loggers whose tables have no header, or one that names no quantity."""

import re
from collections.abc import Sequence

from ...core.errors import LatentwalkError

_XYZ = ("acc_x", "acc_y", "acc_z")
_DATE = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d[.:,]\d+"
_NUMBER = r"-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_ACTILIFE = r"Created By ActiGraph"

#: What the title says, the first cell of a row, and the columns. With no title, the first line is a row.
_HEADERLESS = (
    (r"Device Type\W+GENEActiv", _DATE, ("time", *_XYZ, "lux", "button", "temperature")),
    (_ACTILIFE, _NUMBER, _XYZ),
    ("", rf"{_DATE}|1\d{{9}}[.,]\d+", ("time", *_XYZ)),
)
_SUMMED = re.compile(r"^\W*Epoch Period\D+(?!00:00:00)(\d\d:\d\d:\d\d)", re.MULTILINE)


def headerless_names(lines: Sequence[str]) -> tuple[str, ...]:
    """The columns of a known logger's table. The values still have to show gravity."""
    for title, first_cell, names in _HEADERLESS:
        row = re.compile(rf"(?:{first_cell})(?: *[,;\t] *{_NUMBER}){{{len(names) - 1}}}[,;\t ]*")
        bare = [line.replace('"', "") for line in lines if line.strip()]
        candidates = bare if title else bare[:1]
        if re.search(title, "\n".join(bare[:5])) and any(map(row.fullmatch, candidates)):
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
