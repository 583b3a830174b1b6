"""Serial, BLE, network and files, turned into timed samples in SI units."""

from ..core.errors import LatentwalkError
from ..core.recording import Recording
from ..core.samples import Samples
from .files import ReadOptions, read_recording, stream_recording

__all__ = ["LatentwalkError", "ReadOptions", "Recording", "Samples", "read_recording", "stream_recording"]
