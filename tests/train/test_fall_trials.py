from dataclasses import replace

import numpy as np
import pytest

from latentwalk.firmware_bridge import Recording, Samples
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from latentwalk.train.falls import trials_in
from latentwalk.train.falls.trials import kind_of


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("fall", ["fall", "FALL", "forwardFall", "fall_03", "ada fell"]),
        ("stumble", ["stumble", "near_fall", "Near-Fall", "stumbling"]),
        ("other", ["", "walk", "no_fall", "non-fall", "NotFall", "waterfall", "fallalld", "post_fall"]),
    ],
)
def test_labels_are_read_by_their_words(kind, labels):
    assert [kind_of(label) for label in labels] == [kind] * len(labels)


def test_a_named_label_replaces_the_word():
    assert [kind_of(label, ["Sturz"]) for label in ("Sturz", "fall")] == ["fall", "other"]


def test_each_labelled_fall_of_a_long_recording_is_a_trial():
    story = simulated_fall()
    samples = Samples.join([story, replace(story, time_s=story.time_s + 40)])
    samples = replace(samples, labels=np.where(np.abs(samples.time_s % 40 - 19) < 1, "fall", ""))
    trials = list(trials_in(Recording((samples,)), person="a", placement="waist"))
    assert [(trial.kind, round(trial.impact_s)) for trial in trials] == [("fall", 19), ("fall", 59)]
    assert sum(len(trial.samples) for trial in trials) == len(samples)
