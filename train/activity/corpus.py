"""Recordings as the device will see them: on an even clock, in unbroken stretches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import LatentwalkError
from ...core.samples import Floats, Samples
from ...device.activity.inputs import VIEWS, Inputs
from ...device.activity.recogniser import resampler_for, usable_rows
from ...device.maths.hmm import Flags, Indices
from ...firmware_bridge.walker.channels import LOADS
from .settings import MAX_CHANNELS, MAX_LABELS, ActivitySettings

UNLABELLED = -1
_DEFAULT_TOP_RATE_HZ = 50.0
_MAX_ROWS = 10_000_000
_LEAST_ROWS = 20


@dataclass(frozen=True, eq=False)
class Stretch:
    rows: Floats
    #: Indices into the corpus's labels, or `UNLABELLED`.
    labels: Indices


@dataclass(frozen=True, eq=False)
class Corpus:
    stretches: tuple[Stretch, ...]
    channels: tuple[str, ...]
    labels: tuple[str, ...]
    view: str
    rate_hz: float

    def inputs(self, rows: Floats) -> Floats:
        return Inputs(self.view, self.channels).push(rows)

    def joined(self) -> tuple[Floats, Indices, Flags]:
        """Every stretch's inputs and labels end to end, and which rows start a stretch."""
        return (
            np.concatenate([self.inputs(stretch.rows) for stretch in self.stretches]),
            np.concatenate([stretch.labels for stretch in self.stretches]),
            np.concatenate([np.arange(len(stretch.rows)) == 0 for stretch in self.stretches]),
        )

    def labelled(self) -> tuple[Floats, Indices, Flags]:
        """The same without unlabelled rows. A change of label across them counts as one move."""
        inputs, labels, starts = self.joined()
        known = labels != UNLABELLED
        return inputs[known], labels[known], np.diff(starts.cumsum()[known], prepend=0) > 0


def gather(sensors: Sequence[Samples], settings: ActivitySettings) -> Corpus:
    channels = settings.channels or tuple(
        name for name in sensors[0].channels if all(name in samples.channels for samples in sensors)
    )
    if not 0 < len(channels) <= MAX_CHANNELS:
        raise LatentwalkError(
            f"The recordings have {len(channels)} channels in common, and a model takes 1 to {MAX_CHANNELS}. "
            "Give recordings from one kind of sensor, or choose with --channel."
        )
    view = settings.view or ("cop" if set(LOADS) <= set(channels) else "raw")
    if not set(VIEWS[view].takes) <= set(channels):
        raise LatentwalkError(f"--inputs {view} needs {', '.join(VIEWS[view].takes)}. Use --inputs raw.")
    sensors = [samples.select(channels) for samples in sensors]
    sensors = [samples[usable_rows(samples)] for samples in sensors]
    rate_hz = settings.rate_hz or _natural_rate_hz(sensors)
    labels = sorted({str(n) for s in sensors if s.labels is not None for n in np.unique(s.labels)} - {""})
    if len(labels) > MAX_LABELS:
        raise LatentwalkError(
            f"The label column holds {len(labels)} different values, and a model takes {MAX_LABELS}. "
            "Merge similar ones, and check that the column holds names and not measurements."
        )

    stretches, total = [], 0
    for samples in sensors:
        codes = np.full(len(samples), UNLABELLED)
        if samples.labels is not None:
            codes = np.array(["", *labels]).searchsorted(samples.labels) - 1
        for frames in resampler_for(rate_hz).push(samples.time_s, samples.values):
            stretches.append(Stretch(frames.values, codes[samples.time_s.searchsorted(frames.known_s)]))
            total += len(frames)
        if total > _MAX_ROWS:
            raise LatentwalkError(
                f"Training takes up to {_MAX_ROWS / rate_hz / 3600:.0f} hours at {rate_hz:g} Hz. "
                "Give fewer recordings, or a lower --model-rate."
            )
    if total < _LEAST_ROWS:
        raise LatentwalkError(f"There are only {total} usable samples at {rate_hz:g} Hz. Record for longer.")
    return Corpus(tuple(stretches), channels, tuple(labels), view, rate_hz)


def _natural_rate_hz(sensors: Sequence[Samples]) -> float:
    rates_hz = [rate_hz for samples in sensors if (rate_hz := samples.rate_hz)]
    if not rates_hz:
        raise LatentwalkError("No recording has two usable samples. Record for longer.")
    return min(float(f"{np.median(rates_hz):.2g}"), _DEFAULT_TOP_RATE_HZ)


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedChain:
    """What a method hands back, to be packed into a part."""

    labels: tuple[str, ...]
    #: Names the kind of evidence, and holds whatever else that kind reads.
    settings: dict[str, object]
    arrays: dict[str, Floats]
    transition: Floats
    initial: Floats | None = None
    #: Each state's label, where states are not labels themselves.
    state_labels: Indices | None = None
