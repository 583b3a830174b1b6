"""One person's share of the two experiments: novelty against falls, and the paper's classification."""

from collections.abc import Sequence

from ...core.recording import Recording
from ...device.walking.solve import SCORES
from ...train.walking.fit import train_walking
from ...train.walking.settings import WalkingSettings
from . import plots
from .classes import fit_classes, recalls, split_classes
from .novelty import Figures, mahalanobis, mark_trials, split_trials


def score_person(
    recordings: Sequence[Recording], settings: WalkingSettings, plot: str | None = None
) -> dict[str, Figures]:
    """Every score of one trained model, and the Mahalanobis distance on the same features."""
    trials = split_trials(recordings)
    trained = train_walking(trials.training, settings)
    parts = {score: trained.part(score) for score in SCORES}
    if plot:
        spread_out = trials.falls[:: max(1, len(trials.falls) // 3)][:3]
        plots.plot_latent(plot, parts[settings.score], trained.walks, spread_out)
    baseline = mark_trials(parts["variance"], trials, mahalanobis(trained.walks, settings.dimensions))
    return {score: mark_trials(part, trials) for score, part in parts.items()} | {"mahalanobis": baseline}


def classify_person(
    recordings: Sequence[Recording], names: Sequence[str], settings: WalkingSettings, plot: str | None = None
) -> dict[str, Figures]:
    """Each class's recall with and without the encoder's variance. The first of `names` is walking."""
    training, testing = split_classes(recordings, names)
    part = train_walking(training[names[0]], settings).part()
    fitted = {
        score: fit_classes(part, training, use_variance=score == "variance") for score in ("variance", "mean")
    }
    if plot:
        plots.plot_classes(plot, fitted["mean"])
    return {score: recalls(scorers, testing) for score, scorers in fitted.items()}
