"""Hollmén's gait phases: each insole sensor as on or off, and the patterns as a mixture of Bernoullis.

A chain over the mixture's components makes it the hidden Markov model that the paper leaves as future work.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.errors import LatentwalkError, refuse_newer
from ...core.recording import Recording
from ...core.samples import Floats, Samples
from ..maths.gp import checked_array, damaged_model
from ..maths.hmm import Chain, ChainFilter
from ..model import Part
from ..signal.filters import Lookaround, View, running_max, usable
from ..signal.resample import Frames, Resampler
from . import insoles
from .insoles import RATE_HZ
from .marks import Mark

PHASES_VERSION = 1
#: Thresholds are renewed after each block in which the foot stepped, from this many such blocks.
BLOCK = round(2 * RATE_HZ)
BLOCKS_REMEMBERED = 15
#: A phase in which the sensors are on this seldom, on average, is off the ground.
MAX_SWING_SHARE = 0.1
MAX_LATENESS_S = 0.06
_FLAT_UP_TO = 0.55
#: Each name, and the most forward centre of pressure that it covers: 0 is the heel and 1 the toes.
_NAMES = (("heel_contact", 0.3), ("foot_flat", _FLAT_UP_TO), ("heel_off", 0.75), ("push_off", 1.0))
_CONTACT_LAG = 5
#: A contact of fewer frames than twice this is a scuff.
_SCUFF_REACH = 5


def log_bernoulli(patterns: NDArray[np.bool_], on: Floats) -> Floats:
    """log P(pattern | component), as [pattern, component]. `on[j, i]` is the paper's theta."""
    log_off = np.log1p(-on)
    likelihood: Floats = patterns.astype(np.float64) @ (np.log(on) - log_off).T + log_off.sum(axis=1)
    return likelihood


def centres_of_pressure(on: Floats, channels: Sequence[str]) -> Floats:
    """For each component, from 0 at the heel to 1 at the toes, and -1 for one that is off the ground."""
    shares = on.mean(axis=1)
    centres = on @ insoles.positions(channels) / on.sum(axis=1)
    return np.where(shares <= max(MAX_SWING_SHARE, shares.min()), -1.0, centres)


def name_components(on: Floats, channels: Sequence[str]) -> tuple[str, ...]:
    """Names from where the sensors that are on lie. A name that recurs is numbered."""
    centres, heel = centres_of_pressure(on, channels), on[:, insoles.positions(channels).argmin()]
    # However far forward the load lies, the heel is not off while its own sensor is on.
    plain = [
        "swing" if centre < 0 else next(name for name, limit in _NAMES if centre <= limit + 1e-9)
        for centre in np.where(heel > 0.5, np.minimum(centres, _FLAT_UP_TO), centres)
    ]
    counts = [plain[: index + 1].count(name) for index, name in enumerate(plain)]
    return tuple(name if count == 1 else f"{name}_{count}" for name, count in zip(plain, counts, strict=True))


@dataclass(frozen=True, kw_only=True, eq=False)
class PhaseModel:
    """Without the chain, every row of `transition` is `weights`: that is the paper's mixture."""

    channels: tuple[str, ...]
    #: A sensor comes on above the first, and goes off again at or below the second.
    percentiles: tuple[float, float]
    #: No threshold lies lower than this share of its sensor's range. The paper has none.
    floor: float
    #: Readings at those percentiles, a row for each, used until the wearer's own walking has given some.
    thresholds: Floats
    weights: Floats
    on: Floats
    transition: Floats
    #: How much later the phases show a heel strike, and a toe-off, than the total force does.
    lateness_s: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def from_part(cls, part: Part) -> PhaseModel:
        version = part.settings.get("version")
        refuse_newer("The phases part has", version, PHASES_VERSION)
        on_percentile, off_percentile = checked_array(part.arrays, "percentiles", (2,)).tolist()
        floor = float(checked_array(part.arrays, "floor", (1,))[0]) if "floor" in part.arrays else 0.0
        if version != PHASES_VERSION or not 0 < off_percentile <= on_percentile < 100 or not 0 <= floor < 1:
            raise damaged_model("its phases part has settings that no release writes")
        on = checked_array(part.arrays, "on", (-1, len(part.channels)))
        weights = checked_array(part.arrays, "weights", (len(on),))
        transition = checked_array(part.arrays, "transition", (len(on), len(on)))
        rows = np.vstack((weights, transition))
        if on.min() <= 0 or on.max() >= 1 or rows.min() < 0 or not np.allclose(rows.sum(axis=1), 1):
            raise damaged_model("its phases part holds numbers that are not probabilities")
        thresholds = checked_array(part.arrays, "thresholds", (2, len(part.channels)))
        strike_s, toe_off_s = checked_array(part.arrays, "lateness_s", (2,)).tolist()
        if max(abs(strike_s), abs(toe_off_s)) > MAX_LATENESS_S:
            raise damaged_model("its phases part shifts contacts too far")
        return cls(
            channels=part.channels,
            percentiles=(on_percentile, off_percentile),
            floor=floor,
            thresholds=thresholds,
            weights=weights,
            on=on,
            transition=transition,
            lateness_s=(strike_s, toe_off_s),
        )

    @property
    def names(self) -> tuple[str, ...]:
        return name_components(self.on, self.channels)

    @property
    def in_contact(self) -> NDArray[np.bool_]:
        return centres_of_pressure(self.on, self.channels) >= 0

    @property
    def chain(self) -> Chain:
        return Chain(self.transition, self.weights)

    def match(self, sole: Sequence[str]) -> tuple[str, ...]:
        """One foot's channels in the model's order."""
        own = {insoles.without_side(channel): channel for channel in sole}
        if missing := [channel for channel in self.channels if channel not in own]:
            raise LatentwalkError(
                f"The phases model needs {', '.join(missing)}, and this insole has {', '.join(sole)}. "
                "Fit a model to this insole with `latentwalk train phases`."
            )
        return tuple(own[channel] for channel in self.channels)


def stepping_blocks(values: Floats, channels: Sequence[str]) -> NDArray[np.bool_]:
    """For each whole block of frames, whether the foot both bore weight and left the ground."""
    totals = values[: len(values) // BLOCK * BLOCK].sum(axis=1).reshape(-1, BLOCK)
    return insoles.is_stepping(totals.min(axis=1), totals.max(axis=1), in_newtons=channels[0].endswith("_n"))


def thresholds_of(values: Floats, percentiles: tuple[float, float], floor: float) -> Floats:
    """A row for each percentile. That of a sensor which is mostly unloaded would lie in its noise."""
    lightest, heaviest, *cuts = np.percentile(values, (5, 95, *percentiles), axis=0)
    thresholds: Floats = np.maximum(cuts, lightest + floor * (heaviest - lightest) if floor else -np.inf)
    return thresholds


def switch(
    values: Floats, on_above: Floats, off_at: Floats, was_on: NDArray[np.bool_] | bool = False
) -> NDArray[np.bool_]:
    """Which sensors are on. Between its two thresholds a sensor stays as it was."""
    rows = np.arange(1, len(values) + 1)[:, None]
    last_on = np.maximum.accumulate(np.where(values > on_above, rows, 0))
    last_off = np.maximum.accumulate(np.where(values <= off_at, rows, 0))
    patterns: NDArray[np.bool_] = (last_on > last_off) | (was_on & (last_off == 0))
    return patterns


class CausalThresholds:
    """Each sensor's percentile over the last half minute of stepping. Rest leaves it as it is."""

    def __init__(self, model: PhaseModel) -> None:
        self._model = model
        self._thresholds = model.thresholds
        self._blocks: deque[Floats] = deque(maxlen=BLOCKS_REMEMBERED)
        self._was_on = np.zeros(len(model.channels), np.bool_)
        self._open: Floats = np.empty((0, len(model.channels)))

    def push(self, values: Floats) -> NDArray[np.bool_]:
        """Which sensors are on, judged by the blocks before each frame's own."""
        rows, done = np.concatenate((self._open, values)), len(self._open)
        thresholds = np.empty((len(rows), *self._thresholds.shape))
        for index, stepping in enumerate(stepping_blocks(rows, self._model.channels)):
            block = slice(index * BLOCK, (index + 1) * BLOCK)
            thresholds[block] = self._thresholds
            if stepping:
                self._blocks.append(rows[block][::2].copy())
                if len(self._blocks) > 1:
                    self._thresholds = thresholds_of(
                        np.concatenate(self._blocks), self._model.percentiles, self._model.floor
                    )
        whole = len(rows) // BLOCK * BLOCK
        thresholds[whole:], self._open = self._thresholds, rows[whole:].copy()
        patterns = switch(values, thresholds[done:, 0], thresholds[done:, 1], self._was_on)
        self._was_on = patterns[-1].copy()
        return patterns


class PhaseDetector:
    """Toe-offs and heel strikes from the phases of one foot."""

    def __init__(self, model: PhaseModel, side: str) -> None:
        self._model, self._side = model, side
        self._in_contact = model.in_contact
        self._thresholds = CausalThresholds(model)
        self._filter = ChainFilter(model.chain, _CONTACT_LAG)
        reach = 2 * _SCUFF_REACH + 1
        self._around = Lookaround(RATE_HZ, round(insoles.SWING_S[1] * RATE_HZ) + reach + 1, reach)
        self._opening: Frames | None = None
        self._begun = False

    def push(self, frames: Frames) -> list[Mark]:
        self._opening = self._opening or frames
        return self._take(
            self._filter.push(log_bernoulli(self._thresholds.push(frames.values), self._model.on))
        )

    def close(self) -> list[Mark]:
        return self._take(self._filter.flush()) + (self._judge(self._around.close()) if self._begun else [])

    def _take(self, beliefs: Floats) -> list[Mark]:
        if not len(beliefs) or self._opening is None:
            return []
        self._begun = True
        loaded = beliefs[:, self._in_contact].sum(axis=1) > 0.5
        return self._judge(self._around.push(self._opening, loaded.astype(np.float64)))

    def _judge(self, view: View) -> list[Mark]:
        loaded = running_max(-running_max(-view.values, _SCUFF_REACH), _SCUFF_REACH) > 0
        return insoles.swings_as_strikes(loaded, view, self._around, self._side, self._model.lateness_s)


def soles_of(recording: Recording) -> list[tuple[str, Samples]]:
    """Each foot's side and its finite samples, the left first."""
    soles = [
        (side, samples.select(channels))
        for samples in recording.sensors
        for side, channels in insoles.insole_channels(
            samples.channels, samples.sensor or recording.placement
        ).items()
    ]
    if not soles:
        raise LatentwalkError(
            f"{recording.name or 'The recording'} holds no insole. Gait phases need "
            f"{insoles.MIN_SENSORS} or more columns a foot, named like left_foot.force_heel_n."
        )
    return [(side, usable(samples)) for side, samples in sorted(soles, key=lambda sole: sole[0])]


def label_sole(model: PhaseModel, sole: Samples, lag_s: float) -> NDArray[np.intp]:
    """Each sample's component: that of the last frame that was complete by then."""
    thresholds, chain = CausalThresholds(model), model.chain
    states, known_s = [np.zeros(1, np.intp)], [np.full(1, -np.inf)]
    for frames in Resampler(RATE_HZ).push(sole.time_s, sole.columns(model.match(sole.channels))):
        evidence = log_bernoulli(thresholds.push(frames.values), model.on)
        states.append(
            chain.smooth_with_lag(evidence, round(min(lag_s * RATE_HZ, len(frames)))).argmax(axis=1)
        )
        known_s.append(frames.known_s)
    return np.concatenate(states)[np.concatenate(known_s).searchsorted(sole.time_s, "right") - 1]


def label_recording(part: Part, recording: Recording, lag_s: float) -> tuple[Floats, NDArray[np.str_]]:
    """The phases of one foot: the left, if there are two."""
    model, (_, sole) = PhaseModel.from_part(part), soles_of(recording)[0]
    return sole.time_s, np.array(model.names)[label_sole(model, sole, lag_s)]
