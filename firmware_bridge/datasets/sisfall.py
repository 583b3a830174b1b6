"""SisFall (Sucerquia et al., 2017): waist, 200 Hz, raw counts."""

import re
from pathlib import Path

import numpy as np

from ...core.recording import Recording
from ...core.samples import GRAVITY_MPS2, Samples
from ..files.format import DatasetFormat
from ._numbers import COPY_MARK, first_text, has_header, read_numbers

_NAME = re.compile(rf"([DF]\d\d)_(S[AE]\d\d)_R\d\d{COPY_MARK}\.(?:txt|csv)", re.IGNORECASE)
_ROWS = re.compile(r"(?:(?: *-?\d+,){8} *-?\d+;\s*){3}")
_RATE_HZ = 200.0


def _matches(path: Path) -> bool:
    """By its name or, once renamed, by its rows: nine counts and a semicolon."""
    if _NAME.fullmatch(path.name):
        return not has_header(path)
    return path.suffix.lower() in (".txt", ".csv") and bool(_ROWS.match(first_text(path, 256)))


def _read(path: Path) -> Recording:
    named = _NAME.fullmatch(path.name.upper())
    activity, person = named.groups() if named else ("", "")
    # Some files are misnamed, so the folder has the last word.
    folder = path.absolute().parent.name
    person = folder if re.fullmatch(r"S[AE]\d\d", folder) else person
    counts = read_numbers(path, 6)
    samples = Samples.imu(
        np.arange(len(counts)) / _RATE_HZ,
        counts[:, :3] * (32 / 8192 * GRAVITY_MPS2),
        np.radians(counts[:, 3:] * (4000 / 65536)),
    )
    return Recording(
        (samples,),
        dataset="sisfall",
        person=person,
        age_group={"SE": "older", "SA": "young"}.get(person[:2], ""),
        activity=activity,
        is_fall=activity.startswith("F") if named else None,
        placement="waist",
        notes=()
        if named
        else ("Its rows are those of a SisFall trial, so it is read as one: 200 Hz, counts.",),
    )


FORMAT = DatasetFormat("SisFall", _matches, _read)
