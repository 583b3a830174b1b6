"""A model as a folder of C99: the core, the model as constant arrays, and an example."""

from pathlib import Path

from ..core.atomic import check_writable, replacing
from ..core.errors import LatentwalkError
from ..device.model import Model
from ..device.native import constants, layout
from ..device.native.fingerprint import FOLDER
from .c_model import HEADER_NAME, model_files

_WALKING_NEEDS = "one sensor, the motion features and no surprise term"


def write(model: Model, path: Path) -> list[str]:
    walking, falls = model.parts.get("walking"), model.parts.get("falls")
    if walking and not layout.fits_walking_stage(walking):
        walking = None
    if not (walking or falls):
        raise LatentwalkError(
            f"C needs a falls part, or a walking part with {_WALKING_NEEDS}. {model.path or 'This model'} "
            "has neither. Export it as onnx or npz."
        )
    files = {source.name: source.read_text("utf-8") for source in sorted(FOLDER.glob("core/*.[ch]"))}
    files |= {constants.HEADER.name: constants.header_text(), **model_files(walking, falls)}
    _prepare_folder(path, files)
    for name, text in files.items():
        with replacing(path / name) as scratch:
            scratch.write_text(text, "utf-8")

    notes = ["falls: fall_warning, fall, near_fall, fall_review and recovery"] if falls else []
    if walking:
        notes.append("walking: unusual_motion")
    elif "walking" in model.parts:
        notes.append(f"walking is left out: C needs {_WALKING_NEEDS}.")
    if others := [name for name in model.parts if name not in ("walking", "falls")]:
        notes.append(f"Left out, as they run on a host only: {', '.join(others)}.")
    if not falls:
        notes.append("The model has no falls part, so this firmware DETECTS NO FALLS.")
    return [*notes, "To try it, in that folder: cc -O2 *.c -lm -o example && ./example PLAIN.csv"]


def _prepare_folder(path: Path, files: dict[str, str]) -> None:
    """An earlier export is replaced. The user's own files stay."""
    if not path.exists():
        check_writable(path)
        path.mkdir()
    elif not path.is_dir():
        raise LatentwalkError(f"{path} is a file, and C is written as a folder. Give --out another name.")
    elif not (path / HEADER_NAME).exists() and (taken := [name for name in files if (path / name).exists()]):
        raise LatentwalkError(f"{path} has a {taken[0]} of its own. Give --out a new folder.")
