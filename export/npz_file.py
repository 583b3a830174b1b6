"""A model as one numpy archive."""

from pathlib import Path
from typing import Any

import numpy as np

from ..core.atomic import replacing
from ..device.model import Model
from .manifest import manifest_json


def write(model: Model, path: Path) -> list[str]:
    arrays: dict[str, Any] = {
        f"{name}/{key}": array for name, part in model.parts.items() for key, array in part.arrays.items()
    }
    # Given a name, numpy would add .npz to it.
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, manifest=np.frombuffer(manifest_json(model).encode(), np.uint8), **arrays)
    return [f"{name}: {len(part.arrays)} arrays named {name}/..." for name, part in model.parts.items()]
