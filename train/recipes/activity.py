"""The shipped waist activity model: still, moving, walking or running, however the sensor is mounted.

Its data sets name each trial and not each sample, so the samples are model-labelled: a trial's own activity
where the body clearly moves, `still` where it clearly does not, and nothing in between. Each person's walks
are also slowed and weakened, so that a frail walk is `walking` too.
"""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import ACC, GRAVITY_MPS2, Floats, Samples
from ...device.model import Model
from ...device.signal.resample import Resampler
from ...firmware_bridge.files import find_recordings, read_recording
from ..activity import ActivitySettings, fit_activity
from ..steps.clips import Clip, frail_clip
from ..steps.sources import real_walks

RATE_HZ = 50.0
SETTINGS = ActivitySettings(
    view="motion", placement="waist", hop_s=0.2, spans_s=(0.4, 1.0, 2.0, 4.0, 8.0), hidden_units=48
)
#: For each label: how far the acceleration must vary over a second, in g, and the trials that show it.
TRIALS: dict[str, tuple[float, *tuple[str, ...]]] = {
    "walking": (0.06, "sisfall/*/D0[1256]_*_R01.txt", "fallalld/**/*_A02[012]_*_A.dat"),
    "running": (0.3, "sisfall/*/D0[34]_*_R01.txt", "fallalld/**/*_A02[45]_*_A.dat"),
    "moving": (
        0.04,
        *("sisfall/*/D0[789]_*_R0[12].txt", "sisfall/*/D1[0-6]_*_R0[12].txt"),
        "fallalld/**/*_A01[3-8]_*_A.dat",
    ),
}
_STILL_G = 0.02
_LONGEST_S = 25.0


def build(data: Path, out: Path) -> None:
    people = labelled_people(data)
    part = fit_activity(people, SETTINGS)
    part = replace(part, provenance={**part.provenance, "people": len(people), "labels": "model-labelled"})
    Model({"activity": part}).save(out / "waist-activity.lwm")


def labelled_people(data: Path) -> list[Recording]:
    """Each person's trials end to end in a random order, so that there are changes to learn from."""
    trials: dict[tuple[str, str], list[Samples]] = defaultdict(list)
    rng = np.random.default_rng(0)
    for label, (least_g, *patterns) in TRIALS.items():
        files = [file for pattern in patterns for file in sorted(data.glob(pattern))]
        if not files:
            raise LatentwalkError(f"{data} holds no trials of {label}. See docs/data.md.")
        for trial in map(read_recording, find_recordings(files)):
            trials[trial.dataset, trial.person].append(_labelled(trial.sensor(), label, least_g))
            for walk in real_walks(trial)[:1] if label == "walking" else ():
                trials[trial.dataset, trial.person].append(_slow(frail_clip(walk, rng)))
    people = []
    for (dataset, person), own in trials.items():
        joined = Samples.join([own[index] for index in rng.permutation(len(own))])
        samples = replace(joined, time_s=np.arange(len(joined)) / RATE_HZ)
        people.append(Recording((samples,), dataset=dataset, person=person))
    return people


def _labelled(samples: Samples, label: str, least_g: float) -> Samples:
    samples = samples.between(0, _LONGEST_S)
    frames = Resampler(RATE_HZ).push(samples.time_s, samples.columns(ACC))[0]
    acc_g = frames.values / GRAVITY_MPS2
    spread_g = np.sqrt(np.maximum(sum(_around(axis**2) - _around(axis) ** 2 for axis in acc_g.T), 0))
    labels = np.select([spread_g < _STILL_G, spread_g > least_g], ["still", label], "")
    return Samples(frames.time_s, frames.values, ACC, labels=labels)


def _slow(clip: Clip) -> Samples:
    """Its first two steps have no label: until then, nobody could tell it from another movement."""
    frames = np.arange(min(round(clip.strikes[-1]), len(clip.acc_mps2)))
    labels = np.where(frames >= clip.strikes[min(1, len(clip.strikes) - 1)], "walking", "")
    return Samples(frames / RATE_HZ, clip.acc_mps2[frames], ACC, labels=labels)


def _around(values: Floats) -> Floats:
    half = round(RATE_HZ / 2)
    return np.convolve(np.pad(values, half, "reflect"), np.ones(2 * half + 1) / (2 * half + 1), "valid")
