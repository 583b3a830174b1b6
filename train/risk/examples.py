"""Windows of steady and of unsteady walking, from recordings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import ACC, GYR, LINEAR_ACC, Floats, Samples
from ...device.risk.features import RATE_HZ
from ...device.risk.scorer import WINDOW, WINDOW_S, is_moving, windows_at
from ...device.signal.filters import usable
from ...device.signal.resample import Frames, Resampler
from ...firmware_bridge.files import people_of

#: Trials that hold one stumble, somewhere. D18 is SisFall's code and A023 is FallAllD's.
STUMBLES = ("stumble", "trip", "stumbles", "stumbling", "d18", "a023")
UNSTEADY = (*STUMBLES, "unsteady", "abnormal", "patient", "neurological", "orthopedic")
STEADY = (
    *("walk", "steady", "normal", "walks", "walking", "healthy", "jogging", "upstairs", "downstairs"),
    *(f"d{code:02}" for code in range(1, 7)),
    *(f"a{code:03}" for code in (19, 20, 21, 22, 24, 25, *range(29, 37), 43, 44)),
)
#: A window is unsteady if its centre is this near to a stumble, and steady only if it is this far clear.
NEAR_S = 0.75
CLEAR_S = WINDOW_S / 2 + 1.0
_HOP = 25
_STEADY_WINDOWS_A_RECORDING = 60


@dataclass(frozen=True, kw_only=True)
class Classes:
    """The words that mark each class: in a `label` column, or else a trial's activity, name or folder."""

    unsteady: tuple[str, ...] = UNSTEADY
    steady: tuple[str, ...] = STEADY

    def of(self, text: str) -> int:
        """1, 0, or -1 for neither."""
        words = {text.lower(), *re.split(r"[^a-z0-9]+", text.lower()), *re.split(r"[^a-z]+", text.lower())}
        for value, known in ((1, self.unsteady), (0, self.steady)):
            if words & {word.lower() for word in known}:
                return value
        return -1


@dataclass(frozen=True, eq=False)
class RiskExamples:
    """One row for each window."""

    windows: NDArray[np.float32]
    unsteady: NDArray[np.bool_]
    people: NDArray[np.str_]
    #: The number of the recording, and the word that gave the window its class.
    recordings: NDArray[np.intp]
    kinds: NDArray[np.str_]
    centres_s: Floats
    channels: tuple[str, ...]
    placements: tuple[str, ...]

    def __getitem__(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "RiskExamples":
        columns = (self.windows, self.unsteady, self.people, self.recordings, self.kinds, self.centres_s)
        return RiskExamples(*(column[rows] for column in columns), self.channels, self.placements)  # type: ignore[arg-type, call-arg]


def trial_kind(recording: Recording, classes: Classes) -> str:
    """The text that puts the whole trial in a class. Empty if none does."""
    path = Path(recording.name)
    texts = (recording.activity,) if recording.dataset else (recording.activity, path.stem, path.parent.name)
    return next((text for text in texts if classes.of(text) >= 0), "")


def stumble_time_s(time_s: Floats, acc_mps2: Floats) -> float:
    """No data set marks the moment, so the largest acceleration stands for it."""
    return float(time_s[np.einsum("ij,ij->i", acc_mps2, acc_mps2).argmax()])


def collect(
    recordings: Sequence[Recording], classes: Classes, *, gyroscope: bool = True, placement: str = ""
) -> RiskExamples:
    """The gyroscope is used only if every sensor has one."""
    sensors = [(number, usable(s)) for number, r in enumerate(recordings) for s in _worn_sensors(r)]
    acc = ACC if any(s.has(ACC) for _, s in sensors) else LINEAR_ACC
    turning = gyroscope and all(s.has(GYR) and s.columns(GYR).any() for _, s in sensors)
    channels = (*acc, *(GYR if turning else ()))
    people = people_of(recordings)
    rows = []
    placements: dict[str, None] = {}
    for number, samples in sensors:
        for frames in Resampler(RATE_HZ).push(samples.time_s, samples.columns(channels)):
            centres, unsteady, kinds = _classify(
                frames, samples, trial_kind(recordings[number], classes), classes
            )
            if len(centres):
                windows = windows_at(frames.values, centres).astype(np.float32)
                whose = np.full(len(centres), people[number]), np.full(len(centres), number)
                rows.append((windows, unsteady, *whose, kinds, frames.time_s[centres]))
                placements[samples.sensor or placement or recordings[number].placement or "waist"] = None
    found = [np.concatenate(column) for column in zip(*rows, strict=True)]
    if rows:
        examples = RiskExamples(*found, channels, tuple(placements))  # type: ignore[arg-type, call-arg]
        examples = examples[is_moving(found[0])]
    for name, value, words in (("unsteady", True, classes.unsteady), ("steady", False, classes.steady)):
        if not rows or (examples.unsteady == value).sum() < 2:
            raise LatentwalkError(
                f"These recordings hold no {name} walking of {WINDOW_S:.0f} s or more. Mark it in a label "
                f"column, or in a file's or folder's name, as {' or '.join(words[:2])}, or give your own "
                f"word as --{name}."
            )
    return examples


def _worn_sensors(recording: Recording) -> list[Samples]:
    """Of several sensors, the waist, or else the feet."""
    if len(recording.sensors) == 1:
        return list(recording.sensors)
    waist = [samples for samples in recording.sensors if samples.sensor == "waist"]
    return waist or [s for s in recording.sensors if "foot" in s.sensor] or [recording.sensor("waist")]


def _classify(
    frames: Frames, samples: Samples, kind: str, classes: Classes
) -> tuple[NDArray[np.intp], NDArray[np.bool_], NDArray[np.str_]]:
    """The centres of the windows that are plainly of one class."""
    texts = np.full(len(frames), kind)
    if samples.labels is not None and any(classes.of(str(name)) >= 0 for name in np.unique(samples.labels)):
        texts = samples.labels[samples.time_s.searchsorted(frames.known_s)]
    names, name_of = np.unique(texts, return_inverse=True)
    value = np.array([classes.of(str(name)) for name in names])[name_of]
    if (value == 1).all() and Classes(unsteady=STUMBLES).of(str(names[0])) == 1:
        moment_s = stumble_time_s(samples.time_s, samples.columns(ACC if samples.has(ACC) else LINEAR_ACC))
        value = (np.abs(frames.time_s - moment_s) <= 1 / RATE_HZ).astype(np.int64)
    centres = np.arange(WINDOW // 2, len(frames) - WINDOW // 2, _HOP)
    before = np.concatenate(((0,), (value == 1).cumsum()))
    near, within = (
        before[np.minimum(centres + reach, len(frames))] > before[np.maximum(centres - reach, 0)]
        for reach in (round(NEAR_S * RATE_HZ), round(CLEAR_S * RATE_HZ))
    )
    steady = np.flatnonzero(~within & (value[centres] == 0))
    # Long steady recordings are thinned, but never so that windows leave time out.
    steady = steady[:: min(max(len(steady) // _STEADY_WINDOWS_A_RECORDING, 1), WINDOW // _HOP)]
    kept = np.sort(np.concatenate((np.flatnonzero(near), steady)))
    return centres[kept], near[kept], texts[centres[kept]]
