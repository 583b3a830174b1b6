"""Mobilise-D's example recordings (mobgap): the lower back at 100 Hz, in straight walks and daily tasks."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...core.recording import Recording
from ...core.samples import GRAVITY_MPS2, Samples
from ..files.format import DatasetFormat
from ._matlab import first_variable, names_variable, not_as_published
from ._reference_walks import ReferenceWalk

#: One file holds all of a person's trials. They are laid end to end, with this much missing time between.
BETWEEN_TRIALS_S = 10.0
_ABOUT = "infoForAlgo.mat"
_MALFORMED = (KeyError, IndexError, TypeError, ValueError, AttributeError, ZeroDivisionError)


def _matches(path: Path) -> bool:
    return names_variable(path, b"data", b"TimeMeasure")


def _main_file(path: Path) -> Path | None:
    return path.with_name("data.mat") if path.name == _ABOUT else None


def _read(path: Path) -> Recording:
    try:
        trials = [samples for samples, _ in _trials(path)]
        samples = Samples.join(trials)
    except _MALFORMED as error:
        raise not_as_published(path, f"it has no readable trial from the lower back ({error!r})") from None
    folder = path.absolute().parent
    note = f"Its {len(trials)} trials are laid end to end, {BETWEEN_TRIALS_S:.0f} s apart."
    return Recording(
        (samples,),
        dataset="mobgap",
        person=f"{folder.parent.name}-{folder.name}",
        is_fall=False,
        placement="waist",
        notes=(note,) * (len(trials) > 1),
    )


def reference_walks(path: Path) -> list[ReferenceWalk]:
    """The walks that the insoles and foot sensors (INDIP) found. Raises `LatentwalkError` if damaged."""
    walks = []
    try:
        for samples, trial in _trials(path):
            systems = _only(trial.get("Standards"))
            periods = _only(systems.get("INDIP")).get("ContinuousWalkingPeriod")
            for period in periods if isinstance(periods, list) else ():
                start_s, end_s, speed_mps, cadence_spm = (
                    period[key].item() for key in ("Start", "End", "WalkingSpeed", "Cadence")
                )
                # Its times count the first sample as number one.
                zero_s = float(2 * samples.time_s[0] - samples.time_s[1])
                strikes_s = np.sort(period["InitialContact_Event"].ravel()) + zero_s
                figures = (value if np.isfinite(value) else None for value in (speed_mps, cadence_spm))
                walks.append(
                    ReferenceWalk(
                        start_s + zero_s, end_s + zero_s, strikes_s[np.isfinite(strikes_s)], *figures
                    )
                )
    except _MALFORMED as error:
        raise not_as_published(path, f"its reference is unreadable ({error!r})") from None
    return walks


def height_m(path: Path) -> float | None:
    """The person's height, if the file that gives it lies beside the recording."""
    about = path.with_name(_ABOUT)
    if not about.is_file():
        return None
    try:
        return float(_only(_only(first_variable(about))["TimeMeasure1"])["Height"].item()) / 100
    except _MALFORMED as error:
        raise not_as_published(about, f"it gives no height ({error!r})") from None


def _trials(path: Path) -> Iterator[tuple[Samples, dict[str, Any]]]:
    start_s = 0.0
    for trial in _with_sensors(_only(first_variable(path))):
        back = _only(_only(trial["SU"])["LowerBack"])
        time_s = start_s + np.arange(len(back["Acc"])) * (1 / _only(back["Fs"])["Acc"].item())
        start_s = round(float(time_s[-1]) + BETWEEN_TRIALS_S)
        yield Samples.imu(time_s, back["Acc"] * GRAVITY_MPS2, np.radians(back["Gyr"])), trial


def _with_sensors(node: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Trials lie under a visit and a test, or directly under a visit."""
    if "SU" in node:
        yield node
    else:
        for child in node.values():
            yield from _with_sensors(_only(child))


def _only(structures: object) -> dict[str, Any]:
    return structures[0] if isinstance(structures, list) and structures else {}


FORMAT = DatasetFormat("Mobilise-D", _matches, _read, _main_file)
