"""UMAFall (Casilari et al., 2017): a pocket phone and four tags in one file."""

import re
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import GRAVITY_MPS2, Floats, Samples
from ..files.bursts import spread_bursts
from ..files.format import DatasetFormat
from ._numbers import first_text, read_numbers

_SENSORS = ("pocket", "chest", "waist", "wrist", "ankle")
_WORN = re.compile(r"; *(\d); *(?:RIGHT|LEFT)?(POCKET|CHEST|WAIST|WRIST|ANKLE)")
_ACCELEROMETER, _GYROSCOPE = 0, 1
_MIN_SAMPLES = 10
_TAG_COUNTS_PER_G = 4096


def _matches(path: Path) -> bool:
    return path.suffix.lower() in (".csv", ".txt") and "% Universidad de M" in first_text(path, 512)[:40]


def _is_stream(rows: Floats) -> bool:
    """A tag that dropped out may have left one burst, all under one stamp."""
    return len(rows) >= _MIN_SAMPLES and bool(rows[:, 0].max() > rows[0, 0])


def _quarter_scale_rows(acc_g: Floats) -> int:
    """How many rows a tag gave at a quarter of their size before its range was set, as some did.

    Only those rows can hold steps finer than the tag's own.
    """
    counts = acc_g * _TAG_COUNTS_PER_G
    unclipped = np.abs(acc_g) < 1.98
    finer = np.flatnonzero(((np.abs(counts - counts.round()) > 0.1) & unclipped).any(axis=1))
    rows = int(finer[-1]) + 1 if len(finer) else 0
    return rows if rows and np.linalg.norm(acc_g[: min(rows, 20)], axis=1).mean() < 0.5 else 0


def _read(path: Path) -> Recording:
    table = read_numbers(path, 7)
    title = first_text(path, 8192)
    # The title lists which tag was worn where.
    listed = {place.lower(): int(number) for number, place in _WORN.findall(title)}
    sensors, notes = [], []
    for number, name in enumerate(_SENSORS):
        rows = table[table[:, 6] == listed.get(name, -1 if listed else number)]
        acc, gyr = rows[rows[:, 5] == _ACCELEROMETER], rows[rows[:, 5] == _GYROSCOPE]
        if not _is_stream(acc):
            continue
        time_s = spread_bursts(path, acc[:, 0] / 1000)
        if name != "pocket" and (small := _quarter_scale_rows(acc[:, 2:5])):
            acc[:small, 2:5] *= 4
            notes.append(
                f"The {name} tag's first {small} rows read a quarter of their size, and are scaled up."
            )
        gyr_radps = None
        if _is_stream(gyr):
            gyr_s = time_s if len(gyr) == len(acc) else spread_bursts(path, gyr[:, 0] / 1000)
            gyr_radps = np.radians(
                np.stack([np.interp(time_s, gyr_s, gyr[:, axis]) for axis in (2, 3, 4)], 1)
            )
        sensors.append(Samples.imu(time_s, acc[:, 2:5] * GRAVITY_MPS2, gyr_radps, sensor=name))
    if not sensors:
        raise LatentwalkError(f"{path} holds no accelerometer rows. Download it again.")
    header = dict(re.findall(r"% ([\w ]+): *([^\s;]+)", title))
    activity = header.get("Description of the movement", "")
    age = header.get("Age", "")
    return Recording(
        tuple(sensors),
        dataset="umafall",
        person=header.get("Name", ""),
        age_group=("older" if int(age) >= 60 else "young") if age.isdigit() else "",
        activity=activity,
        is_fall=activity.lower().endswith("fall"),
        notes=tuple(notes),
    )


FORMAT = DatasetFormat("UMAFall", _matches, _read)
