"""The shipped walking models: level walking of many people, accelerometer only."""

from dataclasses import replace
from pathlib import Path

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...device.model import WORN_PLACEMENTS, Model
from ...device.walking.walks import is_walking_trial
from ...firmware_bridge.files import find_recordings, read_recording
from ..walking import WalkingSettings, fit_walking

#: The data sets whose terms allow a shipped model, and the files in each that hold walking.
SOURCES = {
    "sisfall": "D0[12]_*.txt",
    "fallalld": "*_A0[12][0129]_*_A.dat",
    "umafall": "*Walking*.csv",
    "weda_fall": "D01/*_accel.csv",
}
PLACEMENTS = WORN_PLACEMENTS
#: Of each trial, so that long trials do not outweigh the other devices' short ones.
LONGEST_S = 30.0
STEPS = 1000


def build(data: Path, out: Path) -> None:
    for placement, walks in walks_by_placement(data).items():
        if not walks:
            raise LatentwalkError(f"{data} holds no walking at the {placement}. See docs/data.md.")
        part = fit_walking(walks, WalkingSettings(placement=placement, steps=STEPS), progress=True)
        provenance = {
            **part.provenance,
            "datasets": sorted({walk.dataset for walk in walks}),
            "people": len({(walk.dataset, walk.person) for walk in walks}),
        }
        Model({"walking": replace(part, provenance=provenance)}).save(out / f"{placement}-walking.lwm")


def walks_by_placement(data: Path) -> dict[str, list[Recording]]:
    files = [file for name, pattern in SOURCES.items() for file in sorted((data / name).rglob(pattern))]
    walks: dict[str, list[Recording]] = {placement: [] for placement in PLACEMENTS}
    for recording in filter(is_walking_trial, map(read_recording, find_recordings(files))):
        for samples in recording.sensors:
            placement = samples.sensor or recording.placement
            if placement in walks:
                start = replace(samples.between(0, samples.time_s[0] + LONGEST_S), sensor="")
                walks[placement].append(replace(recording, sensors=(start,), placement=placement))
    return walks
