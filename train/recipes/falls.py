"""The shipped fall models: every data set whose terms allow it teaches every placement."""

from collections.abc import Iterable
from pathlib import Path

from ...device.model import WORN_PLACEMENTS, Model
from ...firmware_bridge.files import find_recordings, open_recording, read_recording
from ..falls import Day, FallSettings, Trial, days_in, fit_falls, trials_in

DATASETS = ("sisfall", "fallalld", "umafall", "weda_fall")
DAY_DATASETS = ("nurses", "daphnet")
PLACEMENTS = WORN_PLACEMENTS
SETTINGS = FallSettings(copies=6, progress=True)


def build(data: Path, out: Path) -> None:
    parts = fit_falls(public_trials(data), PLACEMENTS, SETTINGS, days=public_days(data))
    for placement, part in parts.items():
        Model({"falls": part}).save(out / f"{placement}-falls.lwm")


def public_days(data: Path, datasets: Iterable[str] = DAY_DATASETS) -> list[Day]:
    heads = (open_recording(path).head for path in find_recordings([data / name for name in datasets]))
    return [
        day
        for head in heads
        for day in days_in(head.name, person=f"{head.dataset} {head.person}", placement=head.placement)
    ]


def public_trials(data: Path, datasets: Iterable[str] = DATASETS) -> list[Trial]:
    """An ankle's motion is like no shipped placement's."""
    recordings = map(read_recording, find_recordings([data / name for name in datasets]))
    return [
        trial
        for recording in recordings
        for trial in trials_in(
            recording, person=f"{recording.dataset} {recording.person}", placement=recording.placement
        )
        if trial.placement != "ankle"
    ]
