"""WEDA-FALL (Marques and Moreno, 2023): a wrist watch, stamped in bursts."""

import re
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Samples
from ..files.bursts import spread_bursts
from ..files.format import DatasetFormat
from ._numbers import COPY_MARK, first_text, read_numbers, without_gyroscope

_NAME = re.compile(rf"(U(\d\d)_R\d\d)_(?:accel|gyro|orientation|vertical_accel)({COPY_MARK}\.(?i:csv))")
_HEADER = re.compile(r"\W*accel_time_list\W+accel_x_list\W+accel_y_list\W+accel_z_list", re.IGNORECASE)
_FIRST_OLDER_PERSON = 21


def _main_file(path: Path) -> Path | None:
    found = _NAME.fullmatch(path.name)
    return path.with_name(f"{found[1]}_accel{found[3]}") if found else None


def _is_trial(path: Path) -> bool:
    """With any other header, it is a table like any other."""
    return _main_file(path) == path and (not path.exists() or bool(_HEADER.match(first_text(path, 256))))


def _trial_of(path: Path) -> Path | None:
    main = _main_file(path)
    return main if main and _is_trial(main) else None


def _read(path: Path) -> Recording:
    trial, number, ending = _NAME.findall(path.name)[0]
    acc = read_numbers(path, 4, skip_lines=1)
    time_s = spread_bursts(path, acc[:, 0])
    gyro_path, gyr_radps, notes = path.with_name(f"{trial}_gyro{ending}"), None, []
    try:
        gyr = read_numbers(gyro_path, 4, skip_lines=1)
        gyr_s = spread_bursts(gyro_path, gyr[:, 0])
        gyr_radps = np.stack([np.interp(time_s, gyr_s, gyr[:, axis]) for axis in (1, 2, 3)], 1)
    except LatentwalkError as error:
        notes.append(without_gyroscope(gyro_path, error))
    folder = path.absolute().parent.name
    activity = folder if re.fullmatch(r"[DF]\d\d", folder) else ""
    return Recording(
        (Samples.imu(time_s, acc[:, 1:], gyr_radps),),
        dataset="weda_fall",
        person=f"U{number}",
        age_group="older" if int(number) >= _FIRST_OLDER_PERSON else "young",
        activity=activity,
        is_fall=activity.startswith("F") if activity else None,
        placement="wrist",
        notes=tuple(notes),
    )


FORMAT = DatasetFormat("WEDA-FALL", _is_trial, _read, _trial_of)
