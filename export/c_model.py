"""The structs of device/native/layout.py as C initialisers."""

import textwrap
from typing import Any

import numpy as np

from ..core.samples import GYR
from ..device.falls.scorers import Thresholds
from ..device.model import Part
from ..device.native import layout
from ..device.stage import SENSITIVITIES

HEADER_NAME = "lw_model.h"
#: Of the files' layout. The core and the model are always exported together.
C_EXPORT_VERSION = 1

_NOTICE = (
    "/* Written by `latentwalk export --format c`. It belongs with the core that was written beside it. */"
)


def model_files(walking: Part | None, falls: Part | None) -> dict[str, str]:
    """lw_model.h and lw_model.c. No text of the model's goes into them, only its numbers."""
    arrays: list[str] = []
    definitions: dict[str, str] = {}
    scratch = []
    if walking:
        stage = layout.walking_model(walking)
        definitions["const lw_walking_model lw_model_walking"] = _initialiser(stage, "walking", arrays)
        scratch.append(_encoder_scratch(stage.encoder))
    if falls:
        model = layout.falls_model(falls)
        definitions["const lw_falls_model lw_model_falls"] = _initialiser(model, "falls", arrays)
        rows = [vars(Thresholds.of(falls, sensitivity)) for sensitivity in SENSITIVITIES]
        definitions[f"const lw_thresholds lw_model_thresholds[{len(rows)}]"] = _braced(
            [_struct(row, "", arrays) for row in rows]
        )
        scratch += [_encoder_scratch(model.encoder), _judging_scratch([model.warning, model.verdict])]
    header = [
        _NOTICE,
        "#ifndef LW_MODEL_H\n#define LW_MODEL_H\n",
        '#include "lw_falls.h"\n#include "lw_walking.h"\n',
        f"#define LW_EXPORT_VERSION {C_EXPORT_VERSION}",
        f"#define LW_HAS_FALLS {int(falls is not None)}",
        f"#define LW_HAS_WALKING {int(walking is not None)}",
        f"#define LW_NEEDS_GYROSCOPE {int(walking is not None and GYR[0] in walking.channels)}",
        f"#define LW_SCRATCH_FLOATS {max(scratch)}\n",
        *(f"extern {declaration};" for declaration in definitions),
        "\n#endif\n",
    ]
    source = [
        f'{_NOTICE}\n#include "{HEADER_NAME}"',
        *arrays,
        *(f"{declaration} = {value};" for declaration, value in definitions.items()),
    ]
    return {HEADER_NAME: "\n".join(header), "lw_model.c": "\n\n".join(source) + "\n"}


def _initialiser(value: Any, name: str, arrays: list[str]) -> str:
    """What a struct points to is defined in `arrays`, under a name made from the path to it."""
    if isinstance(value, tuple):
        return _struct(value._asdict(), name, arrays)  # type: ignore[attr-defined]
    if isinstance(value, list):
        layers = [_initialiser(layer, f"{name}_{index}", arrays) for index, layer in enumerate(value)]
        arrays.append(f"static const lw_layer {name}[] = {_braced(layers)};")
        return name
    if isinstance(value, np.ndarray):
        numbers = " ".join(f"{np.format_float_scientific(x, trim='0')}f," for x in value.flat)
        lines = textwrap.fill(
            numbers, 110, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
        )
        arrays.append(f"static const float {name}[{value.size}] = {{\n{lines}\n}};")
        return name
    if isinstance(value, float):
        return repr(float(value))
    return str(value).lower()


def _struct(fields: dict[str, Any], name: str, arrays: list[str]) -> str:
    """A field that is left out is zero. C has no empty array."""
    absent = [key for key, value in fields.items() if isinstance(value, np.ndarray) and not value.size]
    present = {key: value for key, value in fields.items() if value is not None and key not in absent}
    return _braced(
        [f".{key} = {_initialiser(value, f'{name}_{key}', arrays)}" for key, value in present.items()]
    )


def _braced(items: list[str]) -> str:
    return "{\n" + textwrap.indent("".join(f"{item},\n" for item in items), "    ") + "}"


def _encoder_scratch(encoder: layout.Encoder) -> int:
    """As lw_encoder_scratch."""
    gp = encoder.gp
    return layout.padded(gp.outputs + 2) + layout.padded(gp.inputs) + _gp_scratch(gp, encoder.scorer)


def _judging_scratch(classifiers: list[layout.ClassifierStruct]) -> int:
    """As lw_falls_scratch."""
    window = max(layout.padded(each.layers[0].inputs) for each in classifiers)
    return window + max(
        2 * max(layer.outputs for layer in each.layers) + _gp_scratch(each.gp, each.correction)
        for each in classifiers
    )


def _gp_scratch(*gps: layout.Gp | None) -> int:
    return max(gp.points + gp.directions for gp in gps if gp)
