"""Falls: a warning before the impact and a verdict after it, each from a sparse GP."""

from .fusion import Fusion, OneReviewEach
from .stage import build

__all__ = ["Fusion", "OneReviewEach", "build"]
