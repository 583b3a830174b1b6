"""Voisard et al. (2023): lower back and both feet at 100 Hz, 10 m out and back, with reference events."""

import re
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Floats, Samples
from ..files.format import DatasetFormat
from ._numbers import first_text, read_numbers
from ._trial_notes import age_group, label_swings, read_trial_notes, spans

_NAME = re.compile(r"(.+)_(lb|lf|rf)\.txt")
_HEAD = re.compile(r"\W*Acquisition frequency: 100 Hz\W*\n\W*PacketCounter\W+Acc_X\W+Acc_Y\W+Acc_Z\W+Gyr_X")
_SENSORS = {"lb": "waist", "lf": "left_foot", "rf": "right_foot"}
_EVENTS = {"lf": "LeftFootEvents", "rf": "RightFootEvents"}
_RATE_HZ = 100.0
_COUNTER_RANGE = 2**16


def _is_sensor_file(path: Path) -> bool:
    """Xsens MT Manager's own exports have such names too, and are read as any other table."""
    return bool(_NAME.fullmatch(path.name) and _HEAD.match(first_text(path, 512)))


def _read(path: Path) -> Recording:
    """`_lb` stands for the trial and is the waist alone. Either foot's file gives both feet."""
    trial, code = _NAME.findall(path.name)[0]
    described = read_trial_notes(path.with_name(f"{trial}.json"))
    files = {c: path.with_name(f"{trial}_{c}.txt") for c in (("lb",) if code == "lb" else ("lf", "rf"))}
    sensors = []
    for code, file in files.items():
        if file.exists():
            samples = _read_sensor(file, "" if code == "lb" else _SENSORS[code])
            sensors.append(label_swings(samples, spans(described, _EVENTS.get(code, "")) / _RATE_HZ))
    return Recording(
        tuple(sensors),
        dataset="voisard",
        person=trial.partition("-")[0],
        age_group=age_group(described),
        activity="walking",
        is_fall=False,
        placement="waist" if "lb" in files else "",
    )


def reference_events(path: Path) -> tuple[Floats, Floats]:
    """From any file of a trial: all heel strikes, and the turn's start and end as a row, in seconds."""
    described = read_trial_notes(path.with_name(f"{path.name.rpartition('_')[0]}.json"))
    strikes = np.concatenate([spans(described, key)[:, 1] for key in _EVENTS.values()])
    return np.sort(strikes) / _RATE_HZ, spans(described, "UTurnBoundaries") / _RATE_HZ


def _read_sensor(path: Path, sensor: str) -> Samples:
    table = read_numbers(path, 7, skip_lines=2)
    table = table[np.isfinite(table[:, 0])]
    # Packets are missing, so the counter is the clock. It wraps at 16 bits.
    counter = np.unwrap(table[:, 0], period=_COUNTER_RANGE)
    rising = counter > np.maximum.accumulate(np.concatenate(([-np.inf], counter)))[:-1]
    if rising.sum() < 2:
        raise LatentwalkError(f"The packet counter in {path} does not advance. Download it again.")
    return Samples.imu(counter[rising] / _RATE_HZ, table[rising, 1:4], table[rising, 4:7], sensor=sensor)


def _matches(path: Path) -> bool:
    return _is_sensor_file(path) and _main_file(path) == path


def _main_file(path: Path) -> Path | None:
    if not _is_sensor_file(path):
        return None
    left = path.with_name(path.name.removesuffix("_rf.txt") + "_lf.txt")
    return left if left.exists() else path


FORMAT = DatasetFormat("Voisard", _matches, _read, _main_file)
