"""`latentwalk evaluate`."""

from ..lazy import LazyGroup

command = LazyGroup(
    "evaluate",
    help="Cross-validate by person, through the exported runtime.",
    table={
        "walking": ("evaluate.walking", "Novelty scores: falls against held-out walking."),
        "falls": ("evaluate.falls", "The fall warning and the fall verdict, beside their baselines."),
        "days": ("evaluate.days", "False falls, calls, warnings and faults a day, in long recordings."),
        "activity": ("evaluate.activity", "Activity recognition methods."),
        "gait": ("evaluate.gait", "Heel strikes and cadence against a reference."),
        "phases": ("evaluate.phases", "Gait phases from insoles."),
        "risk": ("evaluate.risk", "Features and classifiers for unsteady walking."),
    },
)
