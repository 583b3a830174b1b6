"""HAPT (Reyes-Ortiz et al., 2016): a waist phone at 50 Hz, with twelve labelled activities."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.recording import Recording
from ...core.samples import GRAVITY_MPS2, Samples
from ..files.format import DatasetFormat
from ._numbers import COPY_MARK, beside, has_header, read_numbers

_NAME = re.compile(rf"(acc|gyro)(_exp(\d+)_(user\d+){COPY_MARK}\.(?i:txt))")
_RATE_HZ = 50.0
_LABELS = (
    *("", "walking", "walking_upstairs", "walking_downstairs", "sitting", "standing", "laying"),
    *("stand_to_sit", "sit_to_stand", "sit_to_lie", "lie_to_sit", "stand_to_lie", "lie_to_stand"),
)


def _main_file(path: Path) -> Path | None:
    found = _NAME.fullmatch(path.name)
    return path.with_name(f"acc{found[2]}") if found and not has_header(path) else None


def _read(path: Path) -> Recording:
    _, tail, run, person = _NAME.findall(path.name)[0]
    acc_mps2 = read_numbers(path, 3) * GRAVITY_MPS2
    gyr_radps, notes = beside(path.with_name(f"gyro{tail}"), len(acc_mps2))
    labels_path = path.with_name("labels.txt")
    samples = Samples.imu(np.arange(len(acc_mps2)) / _RATE_HZ, acc_mps2, gyr_radps)
    if labels_path.exists():
        classes = np.zeros(len(samples), np.int64)
        for labelled_run, _, label, first, last in read_numbers(labels_path, 5).astype(np.int64):
            if labelled_run == int(run) and 0 < label < len(_LABELS):
                classes[first - 1 : last] = label
        samples = replace(samples, labels=np.array(_LABELS)[classes])
    return Recording(
        (samples,),
        dataset="hapt",
        person=person,
        age_group="young",
        activity="daily living",
        is_fall=False,
        placement="waist",
        notes=notes if labels_path.exists() else (*notes, "No labels.txt beside it: no labels."),
    )


FORMAT = DatasetFormat("HAPT", lambda path: _main_file(path) == path, _read, _main_file)
