"""`latentwalk evaluate`."""

from .lazy import LazyGroup

command = LazyGroup(
    "evaluate",
    help="Cross-validate by person, through the exported runtime.",
    table={
        "walking": ("evaluate_walking", "Novelty scores: falls against held-out walking."),
        "falls": ("evaluate_falls", "The fall warning and the fall verdict, beside their baselines."),
        "days": ("evaluate_days", "False falls, calls, warnings and faults a day, in long recordings."),
        "activity": ("evaluate_activity", "Activity recognition methods."),
        "gait": ("evaluate_gait", "Heel strikes and cadence against a reference."),
        "phases": ("evaluate_phases", "Gait phases from insoles."),
        "risk": ("evaluate_risk", "Features and classifiers for unsteady walking."),
    },
)
