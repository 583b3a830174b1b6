"""What someone is doing, from any channels: inputs, then evidence for each state, then a chain."""

from .before_falls import ActivityBefore
from .recogniser import Decisions, Recogniser, label_recording
from .stage import build

__all__ = ["ActivityBefore", "Decisions", "Recogniser", "build", "label_recording"]
