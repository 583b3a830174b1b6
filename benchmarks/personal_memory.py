"""Does a memory of the wearer's own everyday impacts cut false falls? docs/fall-figures.md has the answer.

    python benchmarks/personal_memory.py [nurses] [tfall]

Each person's earlier recordings fill the memory, with no labels. Their later ones are scored, and so are
falls, through the same memory. The verdict's log-odds are lowered by how usual the impact is, and the
threshold is then lowered until as many falls are found as without a memory. The latent space, the reach
and the weight are chosen on the other people.
"""

import itertools
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from fall_folds import days, folds, kept, of, show
from sections import data, run_sections

from latentwalk.device.backends import open_scorers
from latentwalk.device.falls.calibration import MAX_EXCESS
from latentwalk.device.falls.classifier import MAX_CORRECTION
from latentwalk.device.falls.features import VERDICT_WINDOW
from latentwalk.device.falls.scorers import Thresholds, reference_models
from latentwalk.device.falls.stage import FALL_HOLD_S, FallStage
from latentwalk.device.health.grade import SensorGrade
from latentwalk.evaluate.falls.scoring import span_s
from latentwalk.train.falls.augment import degraded
from latentwalk.train.recipes.falls import public_trials

WRISTBAND = SensorGrade(rate_hz=32, has_gyroscope=False, range_g=2, step_g=1 / 64)
INDUCING_POINTS, NOISE = 64, 0.3
#: Impacts that score below this are never near a false fall, and would only crowd the memory.
MIN_LOG_ODDS = -4.0
#: The layer of the verdict's map that is the latent space, the reach, and the weight of usualness.
GRID = list(itertools.product((0, 1, 2), (0.25, 0.5, 1.0), (1.0, 2.0, 4.0)))


class Impacts(NamedTuple):
    """`episode` is the same for impacts that would give one event."""

    layers: list
    log_odds: np.ndarray
    episode: np.ndarray
    ended_down: np.ndarray


def impacts(part, recordings):
    """Of recordings given as (chunks, the span of time that counts, whether all of it is one episode)."""
    scorers, found, count = open_scorers(part), [(np.empty((0, VERDICT_WINDOW.width)), *[np.empty(0)] * 3)], 0
    scorers = replace(scorers, warning=lambda windows: np.full((len(windows), 1), -30.0))
    for chunks, (first_s, last_s), is_one in recordings:
        seen = [(np.empty(0), found[0][0], np.empty((0, 2)))]
        stage = FallStage(
            scorers,
            Thresholds.of(part, "normal"),
            on_scores=lambda kind, *scores, to=seen: kind == "verdict" and to.append(scores),
        )
        events = [event for chunk in chunks for event in stage.push(chunk)] + stage.interrupt()
        time_s, windows, log_odds = map(np.concatenate, zip(*seen, strict=True))
        keep = (log_odds[:, 0] > MIN_LOG_ODDS) & (time_s >= first_s) & (time_s <= last_s)
        time_s, down = time_s[keep], np.zeros(keep.sum())
        for event in events:
            if event.details.get("outcome") == "down":
                down[np.abs(time_s - event.details["fall_time_s"]) < FALL_HOLD_S] = 1
        episode = count + np.cumsum(np.diff(time_s, prepend=time_s[:1]) >= FALL_HOLD_S) * (not is_one)
        found.append((windows[keep], log_odds[keep, 0], episode, down))
        count = episode.max(initial=count) + 1
    x, log_odds, episode, down = map(np.concatenate, zip(*found, strict=True))
    layers, dense = [], reference_models(part)[2].layers
    for index, (weights, bias) in enumerate(dense):
        x = x @ weights + bias
        x = np.tanh(x) if index == len(dense) - 1 else np.maximum(x, 0)
        layers.append(x)
    return Impacts(layers, log_odds, episode.astype(int), down > 0)


def squared_distances(a, b):
    return np.maximum((a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T, 0)


def sparse_gp(known, reach):
    """Regression on "usual = 1" in closed form. An impact becomes an inducing point if it is new enough."""
    scale = reach**2 * np.median(squared_distances(known[:500], known[:500])) + 1e-9

    def kernel(a, b):
        return np.exp(-squared_distances(a, b) / scale)

    points = known[:1]
    for x in known[1:, None]:
        if len(points) < INDUCING_POINTS and kernel(x, points).max() < 0.6:
            points = np.vstack((points, x))
    cross = kernel(known, points)
    precision = NOISE * (kernel(points, points) + 1e-6 * np.eye(len(points))) + cross.T @ cross
    weights = np.linalg.solve(precision, cross.sum(axis=0))
    return lambda x: (kernel(x, points) @ weights).clip(0, 1)


def nearest_neighbour(known, reach):
    scale = reach**2 * np.median(squared_distances(known[:500], known[:500])) + 1e-9
    return lambda x: np.exp(-squared_distances(x, known).min(axis=1, initial=np.inf) / scale)


def mahalanobis(known, reach):
    spread = np.cov(known.T)
    precision = np.linalg.inv(spread + 0.05 * np.trace(spread) / len(spread) * np.eye(len(spread)))

    def squared(x):
        return np.einsum("ij,jk,ik->i", x - known.mean(axis=0), precision, x - known.mean(axis=0))

    scale = (3 * reach) ** 2 * np.median(squared(known))
    return lambda x: np.exp(-squared(x) / scale)


def highest(some, log_odds):
    scores = np.full(some.episode.max(initial=-1) + 1, -np.inf)
    np.maximum.at(scores, some.episode, log_odds)
    return scores


def adapted(method, layer, reach, weight, earlier, *scored):
    """The memory never learns a fall that ended down, and never lowers a hard one."""
    usual = method(earlier.layers[layer][~earlier.ended_down], reach)
    return [
        highest(
            s,
            s.log_odds
            - (s.log_odds <= MAX_EXCESS) * np.minimum(weight * usual(s.layers[layer]), MAX_CORRECTION),
        )
        for s in scored
    ]


def false_falls(scores, found):
    """Each person's, at the threshold that finds `found` falls in all."""
    threshold = np.sort(np.concatenate([falls for _, falls in scores]))[-found]
    return np.array([(later >= threshold).sum() for later, _ in scores])


def compare(title, people):
    """`people` holds each one's earlier impacts, later impacts and falls."""
    plain = [[highest(some, some.log_odds) for some in scored] for _, *scored in people]
    found = sum(int((falls >= 0).sum()) for _, falls in plain)
    before = false_falls(plain, found)
    rows = [{"memory": "none", "false falls": int(before.sum()), "with the best settings": int(before.sum())}]
    for method in (sparse_gp, nearest_neighbour, mahalanobis):
        counts = np.array([false_falls([adapted(method, *at, *own) for own in people], found) for at in GRID])
        chosen = (counts.sum(axis=1, keepdims=True) - counts).argmin(axis=0)
        rows.append(
            {
                "memory": method.__name__,
                "false falls": int(counts[chosen, np.arange(len(people))].sum()),
                "with the best settings": int(counts.sum(axis=1).min()),
            }
        )
    show(f"{title}: {len(people)} people, each memory finding {found} falls", rows)


def as_recordings(trials, change=lambda samples: samples):
    return (([change(t.samples)], np.add(span_s(t, "fall"), -2), True) for t in trials)


def nurses():
    people = []
    for fold in folds():
        part, shifts = kept(fold.name, "wrist"), defaultdict(list)
        own = [trial for trial in of(None, "wrist") if trial.kind == "fall" and fold.holds(trial)]
        falls = impacts(part, as_recordings(own, lambda samples: degraded(samples, WRISTBAND)))
        for day in sorted(
            (d for d in days() if d.dataset == "nurses" and fold.holds(d)), key=lambda d: d.epoch_s
        ):
            shifts[day.person].append((day.chunks(), (-np.inf, np.inf), False))
        for all_ in shifts.values():
            half = len(all_) // 2
            people.append((impacts(part, all_[:half]), impacts(part, all_[half:]), falls))
    compare("The nurses' later shifts, and other people's degraded falls", people)


def tfall():
    part, groups = kept(folds()[0].name, "pocket"), defaultdict(list)
    for trial in public_trials(data("tfall"), ["tfall"]):
        groups[trial.person, trial.activity.split(", ")[1], trial.kind == "fall"].append(trial)
    people = [
        [
            impacts(part, as_recordings(some))
            for some in (own[: len(own) // 2], own[len(own) // 2 :], groups[*who, True])
        ]
        for (*who, is_fall), own in groups.items()
        if not is_fall
    ]
    compare("tFall's later peaks, and the same people's falls", people)


if __name__ == "__main__":
    run_sections(nurses, tfall)
