"""The default: a chain with one persistence weight, over a small network's scores of causal windows.

It is trained piecewise. Overlapping windows tell the chain the same thing many times, so the network learns
each decision alone, and the chain then counts each score at a fraction of its weight.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ...device.activity.evidence import standardised
from ...device.activity.windows import WindowFeatures, WindowLayout
from ...device.maths.hmm import Indices, sticky_transition
from .corpus import UNLABELLED, Corpus, FittedChain
from .settings import ActivitySettings
from .variation import Variation

Singles = NDArray[np.float32]

_SHAPE_SPANS_S = (1.0, 2.0, 4.0)
_EVIDENCE_WEIGHT = 0.5
_PERSISTENCE = 100.0

_COPIES = 16
#: Examples are thinned to about this many numbers, 160 MB.
_MOST_NUMBERS = 40_000_000
_PIECE_ROWS = 8192

_BATCH = 256
_LEAST_STEPS, _MOST_STEPS = 400, 4000
_LEARNING_RATE = 4e-3
_WEIGHT_DECAY = 0.05
_INPUT_NOISE = 0.3
_DROPOUT = 0.2
#: A label's examples are drawn in proportion to their number to this power, which helps the rare ones.
_BALANCE = 0.75


def fit_window_crf(corpus: Corpus, settings: ActivitySettings, rng: Generator) -> FittedChain:
    hop = max(round(settings.hop_s * corpus.rate_hz), 1)

    def in_hops(spans_s: tuple[float, ...]) -> set[int]:
        return {max(round(span_s * corpus.rate_hz / hop), 1) for span_s in spans_s}

    shape_spans = in_hops(_SHAPE_SPANS_S)
    layout = WindowLayout(
        hop, tuple(sorted(in_hops(settings.spans_s) | shape_spans)), tuple(sorted(shape_spans))
    )
    inputs = corpus.joined()[0]
    centre, spread = inputs.mean(axis=0), inputs.std(axis=0)
    spread[spread <= 1e-9 * (1 + np.abs(centre))] = 1.0
    features, labels = _examples(corpus, layout, centre, spread, rng)

    # A floor on the scale, or a feature that never moved in training would be amplified without limit.
    middle, scale = features.mean(axis=0, dtype=np.float64), np.maximum(features.std(axis=0), 0.05)
    features -= middle
    features /= scale
    hidden, hidden_offset, output, output_offset = _fit_network(
        features, labels, len(corpus.labels), settings.hidden_units, rng
    )
    arrays = {
        "hidden_weights": hidden / scale[:, None],
        "hidden_offset": hidden_offset - (middle / scale) @ hidden,
        "output_weights": output * _EVIDENCE_WEIGHT,
        "output_offset": output_offset * _EVIDENCE_WEIGHT,
    }
    return FittedChain(
        labels=corpus.labels,
        settings={
            "evidence": "windows",
            "hop": hop,
            "spans": layout.spans,
            "shape_spans": layout.shape_spans,
        },
        arrays={"centre": centre, "spread": spread} | {k: v.astype(np.float32) for k, v in arrays.items()},
        transition=sticky_transition(len(corpus.labels), _PERSISTENCE),
    )


def _examples(
    corpus: Corpus,
    layout: WindowLayout,
    centre: NDArray[np.float64],
    spread: NDArray[np.float64],
    rng: Generator,
) -> tuple[Singles, Indices]:
    """Labelled features of every stretch and of varied copies, half of them reordered."""
    counts = sum(np.bincount(s.labels + 1, minlength=len(corpus.labels) + 1)[1:] for s in corpus.stretches)
    decisions = np.maximum(np.asarray(counts) / layout.hop, 1)
    room = _MOST_NUMBERS / layout.width(len(centre))
    copies = int(np.clip(5 * room / decisions.sum(), 2, _COPIES))
    # The chance that a decision is kept, by label, with a last place for the unlabelled.
    keep = np.append(room / copies * decisions ** (_BALANCE - 1) / (decisions**_BALANCE).sum(), 0.0)
    keep /= max(keep.max(), 1.0)

    variation = Variation(corpus)
    features, labels = [], []
    for original in corpus.stretches:
        for copy in range(copies if (original.labels != UNLABELLED).any() else 0):
            stretch = variation.copy(original, rng, reorder=copy % 2 == 1) if copy else original
            rows, windows = (
                standardised(corpus.inputs(stretch.rows), centre, spread),
                WindowFeatures(layout, len(centre)),
            )
            for start in range(0, len(rows), _PIECE_ROWS):
                ends, found = windows.push(rows[start : start + _PIECE_ROWS])
                own = stretch.labels[start : start + _PIECE_ROWS][ends]
                kept = rng.random(len(own)) < keep[own]
                features.append(found[kept].astype(np.float32))
                labels.append(own[kept])
    return np.concatenate(features), np.concatenate(labels)


def _fit_network(
    features: Singles, labels: Indices, outputs: int, units: int, rng: Generator
) -> list[Singles]:
    """AdamW on the cross-entropy. Two layers need no framework, whose import would outlast the fitting."""
    width = features.shape[1]
    weights = [
        rng.standard_normal((width, units), np.float32) / np.float32(np.sqrt(width)),
        *(np.zeros(shape, np.float32) for shape in (units, (units, outputs), outputs)),
    ]
    momenta, energies = [0 * w for w in weights], [0 * w for w in weights]
    # Drawing fresh noise would cost more than the step, so each step takes a random slice of a pool.
    noise = rng.standard_normal((17 * _BATCH, width), np.float32) * np.float32(_INPUT_NOISE)
    masks = ((rng.random((17 * _BATCH, units)) > _DROPOUT) / (1 - _DROPOUT)).astype(np.float32)
    steps = int(np.clip(6 * len(features) / _BATCH, _LEAST_STEPS, _MOST_STEPS))
    for step in range(1, steps + 1):
        chosen, (noise_at, mask_at) = (
            rng.integers(len(features), size=_BATCH),
            rng.integers(16 * _BATCH, size=2),
        )
        batch, mask = (
            features[chosen] + noise[noise_at : noise_at + _BATCH],
            masks[mask_at : mask_at + _BATCH],
        )
        hidden = np.maximum(batch @ weights[0] + weights[1], 0) * mask
        scores = hidden @ weights[2] + weights[3]
        error = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -30))
        error /= error.sum(axis=1, keepdims=True)
        error[np.arange(_BATCH), labels[chosen]] -= 1
        hidden_error = error @ weights[2].T * mask * (hidden > 0)
        gradients = (batch.T @ hidden_error, hidden_error.sum(axis=0), hidden.T @ error, error.sum(axis=0))
        rate = _LEARNING_RATE * min(step / 50, 1 - step / steps)
        for weight, gradient, momentum, energy in zip(weights, gradients, momenta, energies, strict=True):
            momentum += 0.1 * (gradient - momentum)
            energy += 0.01 * (gradient * gradient - energy)
            weight -= rate * (momentum / (np.sqrt(energy / (1 - 0.99**step)) + 1e-6) + _WEIGHT_DECAY * weight)
    return weights
