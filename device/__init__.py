"""Samples in, events out, with numpy alone."""

from ..core.events import Event
from ..firmware_bridge import LatentwalkError, Samples
from .model import Model, load_model
from .monitor import Monitor

__all__ = ["Event", "LatentwalkError", "Model", "Monitor", "Samples", "load_model"]
