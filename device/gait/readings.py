"""Which detectors suit a sensor, by where it is worn and what it measures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from ...core.errors import LatentwalkError
from ...core.samples import ACC, GYR, LINEAR_ACC
from ...firmware_bridge.walker.channels import LOADS, SPEED
from ..maths.onnx_session import OpenGraph
from ..model import Part, shipped_model
from ..risk import RiskModel
from . import feet, insoles, waist, wheels
from .latent import CycleDetector, LatentMap
from .marks import Detector
from .phases import PhaseDetector, PhaseModel
from .scores import ScoreDetector
from .step_length import checked_height_m
from .step_network import StepNetwork
from .trunk import TrunkDetector
from .walk import Reading

#: Names of places that rise and fall with the body's centre, the best first.
ON_THE_SPINE = ("waist", "lower_back", "lumbar", "pelvis", "hip", "back", "trunk", "chest", "neck")
#: A pocket swings with its thigh, so it gives steps and no lengths.
TRUNK = (*ON_THE_SPINE, "pocket")


def is_foot(placement: str) -> bool:
    return any(word in placement.lower() for word in ("foot", "shoe"))


def foot_readings(
    placement: str, channels: Sequence[str], parts: Mapping[str, Part], open_graph: OpenGraph | None = None
) -> list[Reading]:
    """Empty unless the sensor is an insole or is worn on a foot."""
    soles = {} if placement == "walker" else insoles.insole_channels(channels, placement)
    if soles:
        return [_insole_reading(side or "one", sole, parts.get("phases")) for side, sole in soles.items()]
    acc = next((triple for triple in (ACC, LINEAR_ACC) if set(triple) <= set(channels)), None)
    if acc is None or not is_foot(placement):
        return []
    steps = partial(feet.FootDetector, insoles.side_of(placement) or "one")
    reading = _inertial_reading(acc, channels, steps, parts, open_graph, on_foot=True)
    return [replace(reading, no_length_reason="no_gyroscope" if acc == ACC else "no_gravity")]


def trunk_readings(
    channels: Sequence[str],
    parts: Mapping[str, Part],
    open_graph: OpenGraph | None = None,
    *,
    placement: str = "waist",
    height_m: float | None = None,
) -> list[Reading]:
    """Empty without an accelerometer. Raises `LatentwalkError` for a height that is not in metres."""
    if not set(ACC) <= set(channels):
        return []
    if placement not in ON_THE_SPINE:
        return [_inertial_reading(ACC, channels, waist.WaistDetector, parts, open_graph, on_foot=False)]
    height_m = checked_height_m(height_m)
    steps = partial(
        TrunkDetector, StepNetwork(parts.get("steps") or shipped_model("trunk").parts["steps"]), height_m
    )
    return [
        replace(_inertial_reading(ACC, channels, steps, parts, open_graph, on_foot=False), height_m=height_m)
    ]


def wheel_readings(channels: Sequence[str]) -> list[Reading]:
    """Empty unless the walker has a wheel encoder."""
    if SPEED not in channels:
        return []
    used = (SPEED, *(LOADS if set(LOADS) <= set(channels) else ()))
    return [Reading(used, wheels.RATE_HZ, [wheels.WheelDetector])]


def _inertial_reading(
    acc: tuple[str, ...],
    channels: Sequence[str],
    steps: Callable[[], Detector],
    parts: Mapping[str, Part],
    open_graph: OpenGraph | None,
    *,
    on_foot: bool,
) -> Reading:
    used = (*acc, *(GYR if set(GYR) <= set(channels) else ()))
    detectors = [steps]
    walking = parts.get("walking")
    if walking and not on_foot and LatentMap.suits(walking, used):
        detectors.append(partial(CycleDetector, LatentMap(walking, used)))
    if risk := parts.get("risk"):
        if any(map(is_foot, risk.placements)) != on_foot:
            raise LatentwalkError(
                f"The risk model was fitted for {', '.join(risk.placements)}, and this sensor is "
                f"{'on a foot' if on_foot else 'not on a foot'}. Use a model fitted where the sensor is worn."
            )
        if missing := [channel for channel in risk.channels if channel not in used]:
            raise LatentwalkError(
                f"The risk model needs {', '.join(missing)}, which the sensor lacks. Record those channels, "
                "or train the model on data like this sensor's (--no-gyroscope leaves out rotation)."
            )
        detectors.append(partial(ScoreDetector, RiskModel(risk, open_graph), used, on_trunk=not on_foot))
    return Reading(used, waist.RATE_HZ, detectors, sees_turns=len(used) > len(acc))


def _insole_reading(side: str, channels: tuple[str, ...], phases: Part | None) -> Reading:
    detector: Callable[[], Detector] = partial(
        insoles.InsoleDetector, side, in_newtons=channels[0].endswith("_n")
    )
    if phases is not None:
        model = PhaseModel.from_part(phases)
        channels, detector = model.match(channels), partial(PhaseDetector, model, side)
    return Reading(channels, insoles.RATE_HZ, [detector], is_insole=True)
