"""The shipped model of unsteady walking: acted stumbles against walking, jogging and stairs, at the waist."""

from dataclasses import replace
from pathlib import Path

from ...core.recording import Recording
from ...device.model import Model
from ...firmware_bridge.files import read_recording
from ..risk.examples import Classes, collect, trial_kind
from ..risk.fit import RiskSettings, fit_risk

#: The data sets whose terms allow a shipped model, and the files in each that may hold walking.
SOURCES = {"sisfall": ("D0[1-6]_*.txt", "D18_*.txt"), "fallalld": ("*_D3_A0[1-4]?_*_A.dat",)}
#: A monitor sees hours of steady walking for each stumble, so a false window costs more than a missed one.
SETTINGS = RiskSettings(false_weight=4.0, stumbles_only=True)


def training_recordings(data: Path) -> list[Recording]:
    files = [
        f for name, patterns in SOURCES.items() for p in patterns for f in sorted((data / name).rglob(p))
    ]
    return [recording for recording in map(read_recording, files) if trial_kind(recording, Classes())]


def build(data: Path, out: Path) -> None:
    recordings = training_recordings(data)
    part = fit_risk(collect(recordings, Classes(), gyroscope=False), SETTINGS)
    provenance = {**part.provenance, "datasets": sorted({recording.dataset for recording in recordings})}
    Model({"risk": replace(part, provenance=provenance)}).save(out / "waist-risk.lwm")
