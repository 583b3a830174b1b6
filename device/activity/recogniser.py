"""An `activity` part at work: samples in, label probabilities out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Floats, Samples
from ..maths.gp import checked_array, damaged_model
from ..maths.hmm import Chain, ChainFilter, Indices
from ..model import Part
from ..signal.resample import MAX_GAP_S, Resampler
from .evidence import EVIDENCE
from .inputs import Inputs

#: Of the part's own settings and arrays.
PART_VERSION = 1
MAX_LAG_S = 60.0
#: Long chunks are cut to this, which bounds memory and keeps the work in the cache.
_PIECE_ROWS = 8192
_MAX_READING = 1e12


@dataclass(frozen=True, eq=False)
class Decisions:
    """Consecutive decisions. Each holds from its `time_s` until the next."""

    time_s: Floats
    #: The time of the last sample that each one used. Later than `time_s` if there is a lag.
    known_s: Floats
    #: [decisions, labels]
    probabilities: Floats
    #: True if these open the stream or follow a gap.
    fresh: bool


def resampler_for(rate_hz: float) -> Resampler:
    """Three periods without a sample are a gap, even for a slow sensor."""
    return Resampler(rate_hz, max_gap_s=max(MAX_GAP_S, 3 / rate_hz))


def usable_rows(samples: Samples) -> Indices:
    """The samples that a monitor would keep: finite, and later than all before them."""
    finite = (np.abs(samples.values) < _MAX_READING).all(axis=1) & (np.abs(samples.time_s) < _MAX_READING)
    time_s = np.where(finite, samples.time_s, -np.inf)
    return np.flatnonzero(time_s > np.maximum.accumulate(np.concatenate(((-np.inf,), time_s)))[:-1])


class Recogniser:
    """Online filtering or, with `lag_s`, fixed-lag smoothing."""

    def __init__(self, part: Part, lag_s: float = 0.0) -> None:
        if not (isinstance(lag_s, int | float) and 0 <= lag_s <= MAX_LAG_S):
            raise LatentwalkError(f"The lag must be from 0 to {MAX_LAG_S:g} seconds, not {lag_s!r}.")
        self._channels = part.channels
        try:
            if part.settings["version"] > PART_VERSION:
                raise LatentwalkError(
                    f"The activity model has version {part.settings['version']}, and this release reads up "
                    f"to version {PART_VERSION}. Upgrade latentwalk."
                )
            self.labels = tuple(map(str, part.settings["labels"]))
            self._state_labels = checked_array(part.arrays, "state_labels", (-1, len(self.labels)))
            states = len(self._state_labels)
            self._view = part.settings["view"]
            self._inputs = Inputs(self._view, self._channels)
            make_evidence = EVIDENCE[part.settings["evidence"]]
            self._evidence = make_evidence(part.settings, part.arrays, self._inputs.width, states)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise damaged_model(f"its activity settings are wrong ({error!r})") from None
        self.chain = Chain(
            checked_array(part.arrays, "transition", (states, states)),
            checked_array(part.arrays, "initial", (states,)),
        )
        self._resampler = resampler_for(part.rate_hz)
        self._filter = ChainFilter(self.chain, round(lag_s * part.rate_hz / self._evidence.hop))
        self._unanswered_s: Floats = np.empty(0)
        self._fresh = True

    def push(self, samples: Samples) -> list[Decisions]:
        """Takes finite samples at rising times."""
        decisions = []
        for fresh, known_s, evidence in self._scores(samples):
            if fresh:
                decisions += self.flush()
                self._filter.reset()
                self._fresh = True
            self._unanswered_s = np.concatenate((self._unanswered_s, known_s))
            beliefs = self._filter.push(evidence)
            decisions += self._decide(beliefs, known_s[len(known_s) - len(beliefs) :])
        return decisions

    def flush(self) -> list[Decisions]:
        """The decisions that were still waiting out the lag."""
        beliefs = self._filter.flush()
        return self._decide(beliefs, np.repeat(self._unanswered_s[-1:], len(beliefs)))

    def best_path(self, samples: Samples) -> tuple[Floats, Indices]:
        """Times and labels along the most probable path through a whole recording."""
        stretches: list[list[Floats]] = []
        times_s = []
        for fresh, known_s, evidence in self._scores(samples):
            stretches += [[]] if fresh or not stretches else []
            stretches[-1].append(evidence)
            times_s.append(known_s)
        states = np.concatenate([self.chain.viterbi(np.concatenate(pieces)) for pieces in stretches])
        return np.concatenate(times_s), self._state_labels.argmax(axis=1)[states]

    def _scores(self, samples: Samples) -> Iterator[tuple[bool, Floats, Floats]]:
        values = samples.columns(self._channels)
        for start in range(0, len(samples), _PIECE_ROWS):
            piece = slice(start, start + _PIECE_ROWS)
            for frames in self._resampler.push(samples.time_s[piece], values[piece]):
                if frames.fresh:
                    self._inputs = Inputs(self._view, self._channels)
                    self._evidence.reset()
                scored, evidence = self._evidence.push(self._inputs.push(frames.values))
                yield frames.fresh, frames.known_s[scored], evidence

    def _decide(self, beliefs: Floats, known_s: Floats) -> list[Decisions]:
        if not len(beliefs):
            return []
        time_s, self._unanswered_s = self._unanswered_s[: len(beliefs)], self._unanswered_s[len(beliefs) :]
        fresh, self._fresh = self._fresh, False
        return [Decisions(time_s, known_s, beliefs @ self._state_labels, fresh)]


def label_samples(part: Part, samples: Samples, lag_s: float = 0.0) -> NDArray[np.str_]:
    """A label for every sample. One that cannot be used repeats the label before it."""
    recogniser = Recogniser(part, 0.0 if lag_s == math.inf else lag_s)
    samples = samples.select(part.channels)
    usable = usable_rows(samples)
    if not len(usable):
        raise LatentwalkError(f"No sample has numbers for all of {', '.join(part.channels)}. Check the file.")
    if lag_s == math.inf:
        time_s, best = recogniser.best_path(samples[usable])
    else:
        decisions = recogniser.push(samples[usable]) + recogniser.flush()
        time_s = np.concatenate([decided.time_s for decided in decisions])
        best = np.concatenate([decided.probabilities.argmax(axis=1) for decided in decisions])
    latest_usable = np.maximum(usable.searchsorted(np.arange(len(samples)), "right") - 1, 0)
    latest = time_s.searchsorted(samples.time_s[usable][latest_usable], "right") - 1
    return np.array(recogniser.labels)[best[latest]]


def label_recording(part: Part, recording: Recording, lag_s: float) -> tuple[Floats, NDArray[np.str_]]:
    """Each sample's time and label, from the sensor that the part was fitted for."""
    own = [samples for samples in recording.sensors if samples.sensor in part.placements]
    able = [samples for samples in recording.sensors if samples.has(part.channels)]
    samples = own[0] if own else able[0] if len(able) == 1 else recording.sensor()
    return samples.time_s, label_samples(part, samples, lag_s)
