"""From recorded walking to a walking part."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import ACC, GYR, Floats, Samples
from ...device.model import Part
from ...device.walking.inputs import FeatureStream, Layout
from ...device.walking.solve import fit_one_class, score_arrays
from ...device.walking.walks import Walk, Walks, as_recording, gather_walks, walking_only
from ...export.walking_graph import walking_graph
from ..sparse_gp import repeatable
from .gpdm import AutoEncodedGPDM, train_gpdm
from .settings import WalkingSettings

SCORER_POINTS = 24
#: Channels that only grow or only describe the device say nothing about a gait.
_NOT_GAIT = ("distance", "encoder", "count", "battery", "sequence", "temperature")


@dataclass(frozen=True, eq=False)
class TrainedWalking:
    """The GPyTorch model, which takes z-scores, and all else that a part is made from."""

    gpdm: AutoEncodedGPDM
    latent_samples: Floats
    walks: Walks
    settings: WalkingSettings
    placements: tuple[str, ...]

    def part(self, score: str | None = None) -> Part:
        score, layout, dynamics = (
            score or self.settings.score,
            self.walks.layout,
            self.gpdm.learned_dynamics(),
        )
        encoder = self.gpdm.encoder.solve().on_raw_inputs(self.walks.centre, self.walks.spread)
        scorer = fit_one_class(self.latent_samples, SCORER_POINTS * (encoder.outputs - 1))
        arrays = score_arrays(self.walks, encoder, scorer, score, dynamics)
        names = FeatureStream(layout).names
        return Part(
            placements=self.placements,
            channels=layout.channels,
            rate_hz=layout.rate_hz,
            settings={
                "features": layout.features,
                "feature_names": list(names),
                "score": score,
                "dynamics": asdict(dynamics),
            },
            arrays=arrays,
            provenance={
                "method": "auto-encoded GPDM",
                "walking_s": round(self.walks.duration_s, 1),
                "steps": self.settings.steps_for(sum(map(len, self.walks.training))),
                "seed": self.settings.seed,
            },
            graph=walking_graph(arrays, names, layout.rate_hz),
        )


def fit_walking(
    walks: Iterable[Walk], settings: WalkingSettings | None = None, *, progress: bool = False
) -> Part:
    """Train on recordings or samples of walking. The same data and settings give the same part."""
    return train_walking(walks, settings, progress=progress).part()


def train_walking(
    walks: Iterable[Walk], settings: WalkingSettings | None = None, *, progress: bool = False
) -> TrainedWalking:
    settings = settings or WalkingSettings()
    recordings = walking_only(map(as_recording, walks))
    layout, placements = choose_layout(recordings, settings)
    gathered = gather_walks(recordings, layout)
    if settings.dimensions > len(gathered.centre):
        raise LatentwalkError(
            f"{len(gathered.centre)} features cannot fill {settings.dimensions} dimensions. Choose fewer."
        )
    runs = [(run - gathered.centre) / gathered.spread for run in gathered.training]
    with repeatable(settings.seed):
        gpdm, latent_samples = train_gpdm(runs, settings, progress=progress)
    return TrainedWalking(gpdm, latent_samples, gathered, settings, placements)


def choose_layout(
    recordings: Sequence[Recording], settings: WalkingSettings
) -> tuple[Layout, tuple[str, ...]]:
    """The sensors and channels that all the recordings share, and the placements that the model is for."""
    if not recordings:
        raise LatentwalkError("There is no walking to train on. Give a minute or more of it.")
    first = recordings[0]
    if all(len(recording.sensors) == 1 for recording in recordings):
        by_sensor = {"": [recording.sensors[0] for recording in recordings]}
        on_walker = any(channel.startswith("load_") for channel in first.sensors[0].channels)
        stated = settings.placement or first.sensors[0].sensor or first.placement
        placements: tuple[str, ...] = (stated or ("walker" if on_walker else "waist"),)
    else:
        named = [{samples.sensor: samples for samples in recording.sensors} for recording in recordings]
        placements = tuple(name for name in named[0] if all(name in each for each in named))
        if len(placements) < 2:
            raise LatentwalkError(
                "The recordings do not hold the same sensors. Choose one that they share with --sensor."
            )
        by_sensor = {name: [each[name] for each in named] for name in placements}
    worn = "walker" not in placements and all(each[0].has(ACC) for each in by_sensor.values())
    features = settings.features or ("motion" if worn and not settings.channels else "channels")
    sensors = {name: _channels(each, features, settings) for name, each in by_sensor.items()}
    return Layout(features, settings.rate_hz, sensors), placements


def _channels(recorded: Sequence[Samples], features: str, settings: WalkingSettings) -> tuple[str, ...]:
    # Files often fill an absent gyroscope's columns with zeros.
    turns = settings.gyroscope and all(s.has(GYR) and s.columns(GYR).any() for s in recorded)
    if features != "channels":
        return ACC + GYR if turns else ACC
    shared = [c for c in recorded[0].channels if all(c in samples.channels for samples in recorded)]
    usable = [c for c in shared if (turns or c not in GYR) and not any(word in c for word in _NOT_GAIT)]
    if not (channels := tuple(dict.fromkeys(settings.channels or usable))):
        raise LatentwalkError(
            "The recordings share no channel that a gait shows in. Name some with --channel."
        )
    return channels
