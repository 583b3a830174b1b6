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


def export_model(model: Model, format_name: str, path: str | Path, *, stream: bool = False) -> list[str]:
    """Write a model for another runtime, whole or not at all.

    Args:
        model: The model. Every part of it is written, unless `stream` is set.
        format_name: `onnx`, `npz` or `c`.
        path: Exactly where to write. For `c` it is a folder.
        stream: With `onnx`, write the walking part as one graph that takes raw samples and its own state.

    Returns:
        Lines for the user that say what was written.

    Raises:
        LatentwalkError: The format is unknown, the model is damaged or does not suit the format, or the path
            cannot be written.
        ModuleNotFoundError: The format is `onnx`, and the `onnx` extra is not installed.
    """
    if format_name not in FORMATS:
        raise LatentwalkError(f"There is no export format {format_name!r}. Choose from {', '.join(FORMATS)}.")
    if stream and format_name != "onnx":
        also = " The C export already takes raw samples." * (format_name == "c")
        raise LatentwalkError(f"--stream works only with --format onnx.{also}")
    module = importlib.import_module(f"{__package__}.{FORMATS[format_name]}")
    notes: list[str] = (module.write_stream if stream else module.write)(model, Path(path))
    return notes
