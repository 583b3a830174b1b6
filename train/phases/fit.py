"""From insole recordings to a `phases` part. Both feet share one model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import LatentwalkError
from ...core.recording import Recording
from ...core.samples import Floats
from ...device.gait import analyse_gait, insoles
from ...device.gait.phases import (
    BLOCK,
    MAX_LATENESS_S,
    PHASES_VERSION,
    centres_of_pressure,
    name_components,
    soles_of,
    stepping_blocks,
    switch,
    thresholds_of,
)
from ...device.model import Part
from ...device.signal.filters import runs
from ...device.signal.resample import Resampler
from ...firmware_bridge.files import people_of
from ..matching import Matches
from .contacts import match_contacts
from .mixture import Patterns, choose_mixture, fit_hmm, fit_mixture

MIN_STEPPING_S = 8.0
#: The chain learns from the start of each walk, up to this many frames in all.
MAX_CHAIN_FRAMES = 120_000
#: In the chain's swing, no sensor is on more often than this. Left free, swing can absorb the heel's landing.
SWING_CEILING = 0.01
_LATENESS_RECORDINGS = 20
_LATENESS_SAMPLES = 6000


@dataclass(frozen=True, kw_only=True)
class PhaseSettings:
    #: None chooses the count from the data.
    components: int | None = 4
    percentile: float = 60.0
    #: A sensor that is on goes off this many percentiles lower. The paper has none.
    hysteresis: float = 25.0
    #: No threshold lies lower than this percentage of its sensor's range. The paper has none.
    floor_percent: float = 5.0
    restarts: int = 5
    hmm: bool = True
    seed: int = 0

    @property
    def percentiles(self) -> tuple[float, float]:
        return self.percentile, max(self.percentile - self.hysteresis, 1.0)


@dataclass(frozen=True, eq=False)
class InsoleWalks:
    """Each unbroken stretch of one foot's stepping, cut at that foot's own percentiles as in the paper."""

    patterns: list[Patterns]
    people: list[str]
    thresholds: Floats
    channels: tuple[str, ...]


def binarise(recordings: Sequence[Recording], settings: PhaseSettings) -> InsoleWalks:
    patterns, people, thresholds = [], [], []
    channels: tuple[str, ...] = ()
    for recording, person in zip(recordings, people_of(recordings), strict=True):
        for _, sole in soles_of(recording):
            own = {insoles.without_side(channel): channel for channel in sole.channels}
            channels = channels or tuple(own)
            if set(own) != set(channels):
                raise LatentwalkError(
                    f"{recording.name} has an insole with {', '.join(own)}, and another has "
                    f"{', '.join(channels)}. Fit one model for each kind of insole."
                )
            stretches = [
                frames.values[first * BLOCK : last * BLOCK]
                for frames in Resampler(insoles.RATE_HZ).push(
                    sole.time_s, sole.columns([own[c] for c in channels])
                )
                for first, last in runs(stepping_blocks(frames.values, channels))
            ]
            if stretches:
                thresholds.append(
                    thresholds_of(
                        np.concatenate(stretches), settings.percentiles, settings.floor_percent / 100
                    )
                )
                patterns += [switch(stretch, *thresholds[-1]) for stretch in stretches]
                people += [person] * len(stretches)
    stepping_s = sum(map(len, patterns)) / insoles.RATE_HZ
    if stepping_s < MIN_STEPPING_S:
        raise LatentwalkError(
            f"These recordings hold {stepping_s:.0f} s of stepping, and phases need {MIN_STEPPING_S:.0f} s "
            "or more. Record a longer walk."
        )
    return InsoleWalks(patterns, people, np.median(thresholds, axis=0), channels)


def joined(sequences: Sequence[Patterns]) -> tuple[Patterns, Patterns]:
    """The sequences end to end, and a mark on the first pattern of each."""
    return np.concatenate(sequences), np.concatenate([np.arange(len(s)) == 0 for s in sequences])


def fit_phases(recordings: Sequence[Recording], settings: PhaseSettings) -> Part:
    walks = binarise(recordings, settings)
    training, validation = _split(walks)
    if settings.components is None:
        mixture = choose_mixture(training, validation, restarts=settings.restarts, seed=settings.seed)
    else:
        mixture = fit_mixture(
            training, validation, settings.components, restarts=settings.restarts, seed=settings.seed
        )
    validation_likelihood = mixture.log_likelihood(validation)
    transition = np.tile(mixture.weights, (len(mixture.weights), 1))
    if settings.hmm:
        each = max(MAX_CHAIN_FRAMES // len(walks.patterns), BLOCK)
        starts_of_walks = joined([patterns[:each] for patterns in walks.patterns])
        mixture, transition = fit_hmm(mixture, *starts_of_walks, swing_ceiling=SWING_CEILING)
    order = np.argsort(centres_of_pressure(mixture.on, walks.channels), kind="stable")
    part = Part(
        placements=("left_foot", "right_foot"),
        channels=walks.channels,
        rate_hz=insoles.RATE_HZ,
        settings={"version": PHASES_VERSION},
        arrays={
            "percentiles": np.array(settings.percentiles),
            "floor": np.array([settings.floor_percent / 100]),
            "thresholds": walks.thresholds,
            "weights": mixture.weights[order],
            "on": mixture.on[order],
            "transition": transition[np.ix_(order, order)],
            "lateness_s": np.zeros(2),
        },
        provenance={
            "method": f"Bernoulli {'hidden Markov model' if settings.hmm else 'mixture'} (Hollmén)",
            "phases": name_components(mixture.on[order], walks.channels),
            "people": len(set(walks.people)),
            "stepping_s": sum(map(len, walks.patterns)) / insoles.RATE_HZ,
            "mixture_validation_log_likelihood": round(validation_likelihood, 4),
            "seed": settings.seed,
        },
    )
    return with_lateness(part, _lateness_s(part, recordings))


def with_lateness(part: Part, lateness_s: Floats) -> Part:
    return replace(part, arrays={**part.arrays, "lateness_s": lateness_s})


def _lateness_s(part: Part, recordings: Sequence[Recording]) -> Floats:
    """A sensor passes its percentile some time after the foot lands. The median of that delay is kept."""
    pairs = []
    for recording in recordings[:: len(recordings) // _LATENESS_RECORDINGS + 1]:
        start = replace(
            recording, sensors=tuple(samples[:_LATENESS_SAMPLES] for samples in recording.sensors)
        )
        pairs += match_contacts(analyse_gait(start, parts={"phases": part}), analyse_gait(start))
    errors_s = (Matches.pooled([pair[event] for pair in pairs]).errors_s for event in range(2))
    return np.clip(
        [np.median(each) if len(each) else 0.0 for each in errors_s], -MAX_LATENESS_S, MAX_LATENESS_S
    )


def _split(walks: InsoleWalks) -> tuple[Patterns, Patterns]:
    """Every fourth person validates or, with fewer than four, the last quarter of every walk."""
    people = sorted(set(walks.people))
    if len(people) >= 4:
        held = [
            np.full(len(p), who in people[3::4]) for p, who in zip(walks.patterns, walks.people, strict=True)
        ]
    else:
        held = [np.arange(len(patterns)) >= 0.75 * len(patterns) for patterns in walks.patterns]
    patterns, is_held = np.concatenate(walks.patterns), np.concatenate(held)
    return patterns[~is_held], patterns[is_held]
