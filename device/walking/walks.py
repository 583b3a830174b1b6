"""Recorded walking as feature rows to learn from: checked, cut at every gap, and split for the threshold."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import ACC, GRAVITY_MPS2, Floats, Samples
from ..signal.filters import runs
from ..signal.resample import Frames
from .inputs import FeatureStream, Layout

Walk = Recording | Samples

MIN_WALKING_S = 10.0
MIN_RUN_S = 1.0
#: Runs are cut into pieces about this long, and every fourth piece is held out.
PIECE_S = 5.0
HOLD_OUT_EVERY = 4
#: A worn sensor whose acceleration varies less than this over a second is not being walked with.
MIN_WORN_MOTION_G = 0.03
#: Nor is any sensor that moves less than this share of what it does in its livelier seconds.
MIN_SHARE_OF_MOTION = 0.2
#: A slow walk hardly bounces, but it sways by this much for this long. It is taken for one where the
#: bounce finds less than this share of the swaying.
MIN_SWAY_G, MIN_SWAY_S, SLOW_WALK_SHARE = 0.025, 6, 0.8
MAX_READING = 1e9

WALKING_TRIALS = {
    "sisfall": ("D01", "D02"),
    "fallalld": ("A019", "A020", "A021", "A022"),
    "umafall": ("Walking",),
    "weda_fall": ("D01",),
}
#: A word that starts with walk or turn, as in `slow_walk`, but not `sitting_on_walker` or `not_walking`.
_WALKING_LABEL = re.compile(
    r"(?!fall|no[nt]?[\W_]|.*stair)(.*[\W_])?(walk(?!er)|turn).*", re.IGNORECASE | re.DOTALL
)


@dataclass(frozen=True, eq=False)
class Walks:
    """Runs of consecutive feature rows. None crosses a gap, a pause or the end of a recording."""

    layout: Layout
    training: list[Floats]
    held_out: list[Floats]
    #: The z-score of each feature.
    centre: Floats
    spread: Floats

    @property
    def duration_s(self) -> float:
        return sum(map(len, (*self.training, *self.held_out))) / self.layout.rate_hz


def as_recording(walk: Walk) -> Recording:
    return walk if isinstance(walk, Recording) else Recording((walk,), name="The data")


def is_walking_trial(recording: Recording) -> bool:
    """True if the recording's data set says that the whole trial is level walking."""
    return recording.activity in WALKING_TRIALS.get(recording.dataset, ())


def is_fall_label(label: str) -> bool:
    return label.lower().startswith("fall")


def labels_of(recordings: Iterable[Recording]) -> set[str]:
    labelled = (s.labels for recording in recordings for s in recording.sensors if s.labels is not None)
    return {name for labels in labelled for name in np.unique(labels).tolist()} - {""}


def walking_labels(recordings: Iterable[Recording]) -> set[str]:
    return set(filter(_WALKING_LABEL.fullmatch, labels_of(recordings)))


def other_activities(recordings: Sequence[Recording]) -> list[bool]:
    """Which recordings have labels and no walking among them, where another's labels do name walking."""
    walks = [bool(walking_labels([recording])) for recording in recordings]
    return [any(walks) and not own and bool(labels_of([r])) for r, own in zip(recordings, walks, strict=True)]


def walking_only(walks: Iterable[Walk]) -> list[Recording]:
    """Where the data says which trials or samples are walking, just those. A fall is never taken for it."""
    recordings = [as_recording(walk) for walk in walks]
    if any(map(is_walking_trial, recordings)):
        recordings = [r for r in recordings if is_walking_trial(r) or r.dataset not in WALKING_TRIALS]
    if fall := next((recording for recording in recordings if recording.is_fall), None):
        raise LatentwalkError(
            f"{fall.name} holds a fall, which must not be learned as walking. Leave it out."
        )
    return [
        replace(recording, sensors=tuple(map(_labelled_walking, recording.sensors)))
        for recording, other in zip(recordings, other_activities(recordings), strict=True)
        if not other
    ]


def gather_walks(walks: Iterable[Walk], layout: Layout) -> Walks:
    """Standing still and missing samples are left out. Data that cannot teach anything is refused."""
    sensors = [sensors_of(walk, layout) for walk in walks]
    _check_channels(sensors, layout)
    stretches = [frames.values for each in sensors for frames in feature_rows(each, layout)]
    moving = _moving_runs(stretches, layout)
    found_s = sum(map(len, moving)) / layout.rate_hz
    if found_s < MIN_WALKING_S:
        raise LatentwalkError(
            f"Too little data: it holds {found_s:.1f} s of walking, without gaps, NaN and standing still, "
            f"and at least {MIN_WALKING_S:.0f} s are needed. Record a minute or more of steady walking."
        )
    piece = min(PIECE_S, found_s / 8) * layout.rate_hz
    pieces = [p for run in moving for p in np.array_split(run, max(1, round(len(run) / piece)))]
    held = range(HOLD_OUT_EVERY // 2, len(pieces), HOLD_OUT_EVERY)
    training = [p for index, p in enumerate(pieces) if index not in held]
    rows = np.concatenate(training)
    spread = np.maximum(rows.std(axis=0), FeatureStream(layout).resolution)
    # Single precision must still tell a feature's values apart.
    spread = np.maximum(spread, 1e-3 * np.abs(rows.mean(axis=0)) + 1e-9)
    return Walks(layout, training, [pieces[index] for index in held], rows.mean(axis=0), spread)


def sensors_of(walk: Walk, layout: Layout) -> list[Samples]:
    """The layout's sensors and channels, without the samples that the monitor would count as missing."""
    recording = as_recording(walk)
    chosen = []
    for name, channels in layout.sensors.items():
        if name and name not in (samples.sensor for samples in recording.sensors):
            raise LatentwalkError(
                f"{recording.name} has no sensor {name}. Each one needs {' and '.join(layout.sensors)}."
            )
        samples = recording.sensor(name).select(channels)
        samples = samples[(np.abs(samples.values) < MAX_READING).all(axis=1) & np.isfinite(samples.time_s)]
        latest_s = np.maximum.accumulate(np.concatenate(((-np.inf,), samples.time_s)))
        chosen.append(samples[samples.time_s > latest_s[:-1]])
    return chosen


def feature_rows(sensors: Sequence[Samples], layout: Layout) -> list[Frames]:
    stream = FeatureStream(layout)
    return [f for name, each in zip(layout.sensors, sensors, strict=True) for f in stream.push(each, name)]


def _labelled_walking(samples: Samples) -> Samples:
    if samples.labels is None:
        return samples
    names = np.unique(samples.labels)
    walking = [name for name in names if _WALKING_LABEL.fullmatch(name)]
    if not walking and any(map(is_fall_label, names)):
        raise LatentwalkError("The labels name a fall and no walking. Label the walking as walking.")
    return samples[np.isin(samples.labels, walking)] if walking else samples


def _check_channels(walks: Sequence[Sequence[Samples]], layout: Layout) -> None:
    for index, (sensor, channels) in enumerate(layout.sensors.items()):
        values = np.concatenate([np.empty((0, len(channels))), *(walk[index].values for walk in walks)])
        owner = f"the sensor {sensor}" if sensor else "the data"
        if not len(values):
            raise LatentwalkError(
                f"No sample of {owner} is complete: there are none, or each holds NaN. Check the recording."
            )
        if len(values) < MIN_WALKING_S:
            continue
        if constant := [c for c, span in zip(channels, np.ptp(values, axis=0), strict=True) if not span]:
            raise LatentwalkError(
                f"In {owner}, {', '.join(constant)} {'are' if constant[1:] else 'is'} constant, so there is "
                "nothing to learn from. Check the sensor, and record it during a walk."
                + (" Or train on other channels, with --channel." if layout.features == "channels" else "")
            )
        if layout.features == "motion":
            typical_g = np.median(np.linalg.norm(values[:, : len(ACC)], axis=1)) / GRAVITY_MPS2
            if not 0.6 < typical_g < 1.8:
                raise LatentwalkError(
                    f"The acceleration in {owner} is typically {typical_g:.2f} g, and should be near 1 g. "
                    "It must be in m/s2 and include gravity: check the units."
                )


def _moving_runs(stretches: list[Floats], layout: Layout) -> list[Floats]:
    second = round(MIN_RUN_S * layout.rate_hz)
    stretches = [rows for rows in stretches if len(rows) >= second]
    if not stretches:
        return []
    stream = FeatureStream(layout)
    # These features follow the magnitude of a worn sensor's acceleration: each one's reading for 1 g.
    units = {"acc_total_mps2": GRAVITY_MPS2, "load_g": 0.5}
    worn = np.array([1 / units.get(name.rpartition("/")[2], np.inf) for name in stream.names])
    weights = (
        worn if worn.any() else np.isfinite(stream.rest) / (np.concatenate(stretches).std(axis=0) + 1e-9)
    )
    seconds = [np.array_split(rows, len(rows) // second) for rows in stretches]
    motion = [np.array([np.linalg.norm(rows.std(axis=0) * weights) for rows in each]) for each in seconds]
    least = (
        MIN_WORN_MOTION_G if worn.any() else MIN_SHARE_OF_MOTION * np.quantile(np.concatenate(motion), 0.9)
    )
    walking = [moved > least for moved in motion]
    if worn.any():
        swaying = [_sways(each, stream.names) | own for each, own in zip(seconds, walking, strict=True)]
        if sum(map(np.sum, walking)) < SLOW_WALK_SHARE * sum(map(np.sum, swaying)):
            walking = swaying
    moving = []
    for each, own in zip(seconds, walking, strict=True):
        moving += [np.concatenate(each[start:end]) for start, end in runs(own)]
    return moving


def _sways(seconds: Sequence[Floats], names: Sequence[str]) -> NDArray[np.bool_]:
    """Which seconds lie in a long spell of swaying. A pause of one second does not end the spell."""
    kinds = np.array([name.rpartition("/")[2] for name in names])
    if "sway_g" in kinds:
        sway_g = np.array([rows[:, kinds == "sway_g"].mean() for rows in seconds])
    else:
        sway_g = (
            np.array([np.linalg.norm(rows[:, np.isin(kinds, ACC)].std(axis=0)) for rows in seconds])
            / GRAVITY_MPS2
        )
    swaying = sway_g > MIN_SWAY_G
    swaying[1:-1] |= swaying[:-2] & swaying[2:]
    for start, end in runs(swaying):
        swaying[start:end] = end - start >= MIN_SWAY_S
    return swaying
