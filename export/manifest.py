"""What travels with exported numbers, so that they can be used without the model file."""

import json
from collections.abc import Mapping

from ..device.maths.gp import Arrays
from ..device.model import Model

EXPORT_VERSION = 1


def manifest_json(model: Model, arrays: Mapping[str, Arrays] | None = None, **more: object) -> str:
    """`arrays` gives, by part, those that the exported file has no other place for. `more` adds keys."""
    fields = ("placements", "channels", "rate_hz", "settings", "provenance")
    parts = {name: {field: getattr(part, field) for field in fields} for name, part in model.parts.items()}
    for name, own in (arrays or {}).items():
        parts[name]["arrays"] = {key: array.tolist() for key, array in own.items()}
    return json.dumps(
        {"format": "latentwalk-export", "format_version": EXPORT_VERSION, "parts": parts, **more},
        default=dict,
    )
