"""The formats that a model can be handed over in."""

import importlib
from pathlib import Path

from ..core.errors import LatentwalkError
from ..device.model import Model

#: Each format's module in this package. It offers `write(model, path) -> list[str]`, the notes for the user.
FORMATS = {
    "onnx": "onnx_file",
    "npz": "npz_file",
    "c": "c_folder",
}


def export_model(model: Model, format_name: str, path: str | Path) -> list[str]:
    """Write every part of the model to exactly `path`, whole or not at all, and say what it holds."""
    if format_name not in FORMATS:
        raise LatentwalkError(f"There is no export format {format_name!r}. Choose from {', '.join(FORMATS)}.")
    module = importlib.import_module(f"{__package__}.{FORMATS[format_name]}")
    notes: list[str] = module.write(model, Path(path))
    return notes
