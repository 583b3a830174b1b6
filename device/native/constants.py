"""The reference's constants as a C header. After changing one, `make native` rewrites it and rebuilds."""

from typing import Any

from ...core import samples
from ..falls import classifier, features, posture, review, slow_steps, stage
from ..signal import motion, resample
from ..walking import episodes
from ..walking import features as walking_features
from .fingerprint import FOLDER

HEADER = FOLDER / "core" / "lw_constants.h"

_NAMES = {
    samples: "GRAVITY_MPS2 MAX_READING",
    resample: "MAX_GAP_S TICK_TOLERANCE_S",
    motion: "RATE_HZ GRAVITY_MEMORY_S GRAVITY_MEMORY_WITHOUT_GYROSCOPE_S RISE_MEMORY_S MIN_POSTURE_CHANGE "
    "MAX_CALM_G MAX_TRUST MIN_TRUST",
    walking_features: "JOLT_FLOOR_G",
    episodes: "SURGE LEVEL_MEMORY_S",
    classifier: "MAX_CORRECTION",
    features: "SEGMENT_FEATURES IMPACT_RADIUS MIN_IMPACT_G MIN_SINK_MPS MIN_TUMBLE_RADPS",
    stage: "WARNING_HOLD_S FALL_HOLD_S NEAR_FALL_HOLD_S MAX_JOINED_GAP_S EVIDENCE_MARGIN BEFORE_TICKS "
    "LANDED_TICKS",
    posture: "SECOND_TICKS MIN_WALKING_G MAX_WALKING_NOVELTY STEADY WALK_S FORWARD_KEEP MIN_FORWARD TILTED "
    "UPRIGHT UPRIGHT_S MIN_EFFORT_G WALKING_AGAIN_S MIN_LIFT_MPS REST_DRIFT_MPS LIFT_HOLDS_S",
    slow_steps: "SLOW_ROW_TICKS SLOW_ROWS MIN_STRIDE_ROWS MAX_STRIDE_ROWS SWAY_STEPS JOLT_STEPS MIN_SWAY_G "
    "MAX_SWAY_G MIN_JOLT_G MIN_JOLT_SPREAD PART_ROWS MIN_PART_SHARE MIN_SWAY_LIKENESS MIN_JOLT_LIKENESS",
    review: "REVIEW_S EARLIEST_UP_S ACTIVE_SPREAD_G MIN_ACTIVE_S CALM_AGAIN_S MAX_REVIEWS RHYTHM_TICKS "
    "MIN_STEP_PAIRS MAX_STEP_PAIRS MIN_RHYTHM",
}


def header_text() -> str:
    values = {name: getattr(module, name) for module, names in _NAMES.items() for name in names.split()}
    for name, window in (("WARNING", features.WARNING_WINDOW), ("VERDICT", features.VERDICT_WINDOW)):
        values |= {f"{name}_EDGES": tuple(window.edges.tolist()), f"{name}_SEGMENTS": len(window.edges) - 1}
    values["VERDICT_BEFORE"] = features.VERDICT_WINDOW.before
    values["VERDICT_AFTER"] = features.VERDICT_WINDOW.after
    lines = [
        "/* Written from the numpy reference by device/native/constants.py. The models depend on these. */",
        "#ifndef LW_CONSTANTS_H",
        "#define LW_CONSTANTS_H",
        "",
        *(f"#define LW_{name} {_literal(name, value)}" for name, value in values.items()),
        "",
        "#endif",
    ]
    return "\n".join(lines) + "\n"


def _literal(name: str, value: Any) -> str:
    if isinstance(value, tuple):
        return f"{{{', '.join(map(str, value))}}}"
    if isinstance(value, int) or name.endswith(("_S", "_HZ")):
        return repr(value)
    # The last digit of a cosine differs from one maths library to the next.
    return f"LW_REAL({value:.14g})"


if __name__ == "__main__":
    HEADER.write_text(header_text(), "utf-8")
