"""`latentwalk train`."""

from ..lazy import LazyGroup

command = LazyGroup(
    "train",
    help="Fit a model to recordings, and write a model file.",
    table={
        "walking": ("train.walking", "The latent walking model and its novelty score."),
        "falls": ("train.falls", "The fall warning and the fall verdict."),
        "activity": ("train.activity", "Activity recognition from labelled channels."),
        "phases": ("train.phases", "Gait phases from insoles."),
        "segmentation": ("train.segmentation", "The mapping that segments periodic motion online."),
        "risk": ("train.risk", "Steady against unsteady walking."),
    },
)
