"""Table 2 of Kim et al.: with the walking model fixed, a one-class scorer for each class."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Floats
from ...device.maths.gp import FixedGP
from ...device.model import Part
from ...device.walking.encoder import WalkingEncoder
from ...device.walking.inputs import Layout
from ...device.walking.solve import fit_one_class
from ...device.walking.walks import Walk, feature_rows, sensors_of
from .novelty import TRAINING_SHARE, between

POINTS = 32
#: As a coordinate beside the latent mean, the encoder's whole range of variance spans this many units.
VARIANCE_SPAN = 6.0


@dataclass(frozen=True, eq=False)
class ClassScorers:
    part: Part
    scorers: Mapping[str, FixedGP]
    #: False for the paper's scorers, which see the latent mean alone.
    use_variance: bool

    def classify(self, walk: Walk) -> list[str]:
        """The class whose predictive mean is highest, at each tick of the model."""
        latent, variance = _encode(self.part, [walk])
        points = _coordinates(latent, variance, self.use_variance)
        best = np.argmax([scorer.mean(points)[:, 0] for scorer in self.scorers.values()], axis=0)
        names = list(self.scorers)
        return [names[index] for index in best]


def fit_classes(
    part: Part, examples: Mapping[str, Sequence[Walk]], *, use_variance: bool = True
) -> ClassScorers:
    """Fit each class's scorer to the latent trajectories of its examples under a walking part."""
    scorers = {}
    for name, walks in examples.items():
        latent, variance = _encode(part, walks)
        if len(latent) < POINTS:
            raise LatentwalkError(f"There is too little of the class {name!r}. Record 10 s or more of it.")
        scorers[name] = fit_one_class(_coordinates(latent, variance, use_variance), POINTS)
    return ClassScorers(part, scorers, use_variance)


def split_classes(
    recordings: Sequence[Recording], names: Sequence[str]
) -> tuple[dict[str, list[Recording]], dict[str, list[Recording]]]:
    """Each class's labelled spans: the first 60% of its time to train on, and the rest to test on."""
    training: dict[str, list[Recording]] = {name: [] for name in names}
    testing: dict[str, list[Recording]] = {name: [] for name in names}
    for name in names:
        spans = [span for recording in recordings for span in _spans(recording, name)]
        if not spans:
            raise LatentwalkError(f"{recordings[0].name} has no samples labelled {name!r}. Check --classes.")
        left_s = TRAINING_SHARE * sum(end_s - start_s for _, start_s, end_s in spans)
        for recording, start_s, end_s in spans:
            cut_s = min(start_s + left_s, end_s)
            left_s -= cut_s - start_s
            for kept, first_s, last_s in ((training, start_s, cut_s), (testing, cut_s, end_s)):
                if last_s - first_s > 1:
                    kept[name].append(between(recording, first_s, last_s))
    return training, testing


def recalls(scorers: ClassScorers, examples: Mapping[str, Sequence[Walk]]) -> dict[str, float]:
    """The share of each class's ticks that it is given."""
    return {
        name: float(np.mean([label == name for walk in walks for label in scorers.classify(walk)]))
        for name, walks in examples.items()
        if walks
    }


def _spans(recording: Recording, name: str) -> list[tuple[Recording, float, float]]:
    labelled = next((samples for samples in recording.sensors if samples.labels is not None), None)
    if labelled is None:
        return []
    bare = replace(recording, sensors=tuple(replace(samples, labels=None) for samples in recording.sensors))
    edges = np.flatnonzero(np.diff(labelled.labels == name, prepend=False, append=False)).reshape(-1, 2)
    return [(bare, labelled.time_s[start], labelled.time_s[end - 1]) for start, end in edges]


def _encode(part: Part, walks: Sequence[Walk]) -> tuple[Floats, Floats]:
    layout, encoder = Layout.of(part), WalkingEncoder(part.arrays).encoder
    rows = [frames.values for walk in walks for frames in feature_rows(sensors_of(walk, layout), layout)]
    return encoder.predict(np.concatenate([np.empty((0, encoder.inputs)), *rows]))


def _coordinates(latent: Floats, variance: Floats, use_variance: bool) -> Floats:
    return np.column_stack((latent, VARIANCE_SPAN * np.sqrt(variance))) if use_variance else latent
