"""FallAllD (Saleh et al., 2021): 238 Hz, raw counts, a file each for acceleration and rotation."""

import re
from pathlib import Path

import numpy as np

from ...core.recording import Recording
from ...core.samples import GRAVITY_MPS2, Samples
from ..files.format import DatasetFormat
from ._numbers import COPY_MARK, beside, has_header, read_numbers

_NAME = re.compile(rf"(S\d\d)_D([123])_A(\d\d\d)_T\d\d_([AGMB]){COPY_MARK}\.dat", re.IGNORECASE)
#: Its first device hangs around the neck.
_PLACEMENTS = {"1": "chest", "2": "wrist", "3": "waist"}
_RATE_HZ = 238.0


def _sibling(path: Path, kind: str) -> Path:
    """The kind is the name's seventeenth letter."""
    return path.with_name(
        path.name[:16] + (kind.lower() if path.name[16].islower() else kind) + path.name[17:]
    )


def _main_file(path: Path) -> Path | None:
    return _sibling(path, "A") if _NAME.fullmatch(path.name) and not has_header(path) else None


def _read(path: Path) -> Recording:
    person, device, activity, _ = _NAME.findall(path.name.upper())[0]
    acc_mps2 = read_numbers(path, 3) * (0.000244 * GRAVITY_MPS2)
    counts, notes = beside(_sibling(path, "G"), len(acc_mps2))
    gyr_radps = None if counts is None else np.radians(counts * 0.07)
    return Recording(
        (Samples.imu(np.arange(len(acc_mps2)) / _RATE_HZ, acc_mps2, gyr_radps),),
        dataset="fallalld",
        person=person,
        age_group="young",
        activity=f"A{activity}",
        is_fall=int(activity) > 100,
        placement=_PLACEMENTS[device],
        notes=notes,
    )


FORMAT = DatasetFormat("FallAllD", lambda path: _main_file(path) == path, _read, _main_file)
