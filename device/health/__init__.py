"""Whether a sensor works, and how good it is."""

from .stage import build

__all__ = ["build"]
