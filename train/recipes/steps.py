"""The shipped step network for the trunk. It has met no slow walker: healthy walks are made frail."""

from dataclasses import replace
from pathlib import Path

from ...core.recording import Recording
from ...device.model import Model
from ...firmware_bridge.files import read_recording
from ..steps.fit import StepSettings, fit_steps
from ..steps.sources import real_other, real_walks

#: Walking counts twice as often as jogging and stairs do.
WALKS = ("sisfall/*/D0[1-6]_*_R01.txt", *("sisfall/*/D0[12]_*.txt", "fallalld/**/*_A02[012]_*_A.dat") * 2)
#: Sitting down, getting up, lying, turning over and bending.
OTHERS = (
    "sisfall/*/D0[789]_*_R0[12].txt",
    "sisfall/*/D1[0-6]_*_R0[12].txt",
    "fallalld/**/*_A01[3-8]_*_A.dat",
)


def trials(data: Path, patterns: tuple[str, ...]) -> list[Recording]:
    return [read_recording(file) for pattern in patterns for file in sorted(data.glob(pattern))]


def build(data: Path, out: Path) -> None:
    walking, others = trials(data, WALKS), trials(data, OTHERS)
    walks = [walk for trial in walking for walk in real_walks(trial)]
    part = fit_steps(walks, list(map(real_other, others)), StepSettings())
    about = {
        "people": len({(trial.dataset, trial.person) for trial in walking}),
        "datasets": sorted({trial.dataset for trial in walking}),
        "labels": "model-labelled",
    }
    Model({"steps": replace(part, provenance={**part.provenance, **about})}).save(out / "trunk-steps.lwm")
