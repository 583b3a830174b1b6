"""The latent walking model on the device."""

from ...core.old_import_paths import former_names
from .calibration import calibrate_walking
from .encoder import WalkingEncoder, encoder_arrays
from .features import MotionFeatures
from .joint import OneEpisode
from .region import normal_region
from .stage import build

__all__ = [
    "MotionFeatures",
    "OneEpisode",
    "WalkingEncoder",
    "build",
    "calibrate_walking",
    "encoder_arrays",
    "normal_region",
]
__getattr__ = former_names(__name__)
