"""Voisard et al. (2023): lower back and both feet at 100 Hz, 10 m out and back, with reference events."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Floats, Samples
from ..files.format import DatasetFormat
from ._numbers import first_text, read_numbers
from ._reference_walks import ReferenceWalk
from ._trial_notes import age_group, label_swings, read_trial_notes, spans

_NAME = re.compile(r"(.+)_(lb|lf|rf)\.txt")
_HEAD = re.compile(r"\W*Acquisition frequency: 100 Hz\W*\n\W*PacketCounter\W+Acc_X\W+Acc_Y\W+Acc_Z\W+Gyr_X")
_SENSORS = {"lb": "waist", "lf": "left_foot", "rf": "right_foot"}
_EVENTS = {"lf": "LeftFootEvents", "rf": "RightFootEvents"}
_RATE_HZ = 100.0
_WALKED_M = 20.0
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
    return _events(_notes_of(path))


def reference_walks(path: Path) -> list[ReferenceWalk]:
    """From any file of a trial: its one walk, or none without the JSON file."""
    return out_and_back(_notes_of(path))


def height_m(path: Path) -> float | None:
    """From any file of a trial: the person's height, if the JSON file gives it."""
    height_cm = _notes_of(path).get("Height")
    return height_cm / 100 if isinstance(height_cm, int | float) and 100 <= height_cm <= 230 else None


def out_and_back(described: Mapping[str, Any]) -> list[ReferenceWalk]:
    """Speed is 20 m over the time from the first toe-off to the last regular strike, less the turn."""
    strikes_s, turns_s = _events(described)
    if len(strikes_s) < 3:
        return []
    # Some trials end in shuffles on the spot, which are no part of the 20 m.
    strides_s = strikes_s[2:] - strikes_s[:-2]
    odd = np.abs(strides_s / np.median(strides_s) - 1) > 0.25
    odd[: 3 * len(odd) // 4] = False
    arrived_s = strikes_s[odd.argmax() + 1] if odd.any() else strikes_s[-1]
    start_s = min(spans(described, key).min(initial=np.inf) for key in _EVENTS.values()) / _RATE_HZ
    straight_s = float(arrived_s - start_s - np.diff(turns_s).sum())
    turn_s = (float(turns_s[0, 0]), float(turns_s[0, 1])) if len(turns_s) else None
    speed_mps = _WALKED_M / straight_s if turn_s and straight_s > 0 else None
    return [ReferenceWalk(float(strikes_s[0]), float(strikes_s[-1]), strikes_s, speed_mps, turn_s=turn_s)]


def _notes_of(path: Path) -> dict[str, Any]:
    return read_trial_notes(path.with_name(f"{path.name.rpartition('_')[0]}.json"))


def _events(described: Mapping[str, Any]) -> tuple[Floats, Floats]:
    strikes = np.concatenate([spans(described, key)[:, 1] for key in _EVENTS.values()])
    return np.sort(strikes) / _RATE_HZ, spans(described, "UTurnBoundaries") / _RATE_HZ


def _read_sensor(path: Path, sensor: str) -> Samples:
    return counted_samples(read_numbers(path, 7, skip_lines=2), path, sensor)


def counted_samples(table: Floats, path: Path, sensor: str) -> Samples:
    """From rows of a packet counter, acceleration and rotation, which were read from `path`."""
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
