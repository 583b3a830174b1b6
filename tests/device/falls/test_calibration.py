"""Cancelled alarms quieten their own kind, and no fall."""

from dataclasses import replace

import numpy as np
import pytest

from latentwalk.device import Model, Monitor
from latentwalk.device.backends import open_scorers
from latentwalk.device.falls.calibration import MAX_EXCESS, learn_false_alarms
from latentwalk.device.falls.scorers import Thresholds
from latentwalk.device.model import shipped_model
from latentwalk.evaluate.falls.cross_validation import stream_parts
from latentwalk.evaluate.falls.scoring import stream_trial
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from support import run_in_chunks

SHIPPED = shipped_model("waist").parts["falls"]


def score(trial, part):
    return stream_trial(trial, open_scorers(part, "numpy"), Thresholds.of(part, "normal")).fall_score


def shifted(by):
    offset = SHIPPED.arrays["verdict_offset"] + np.float32([by, 0])
    return replace(SHIPPED, arrays={**SHIPPED.arrays, "verdict_offset": offset})


def falls_in(samples, part, backend="numpy"):
    monitor = Monitor(models=[Model({"falls": part})], stages=["falls"], backend=backend)
    return [event for event in run_in_chunks(monitor, samples) if event["type"] == "fall"]


@pytest.fixture(scope="module")
def slump(public):
    """Collapsing into a chair, and a model that only just takes it for a fall."""
    [trial] = public("sisfall/SA01/D11_SA01_R01.txt")
    return trial, shifted(1 - score(trial, SHIPPED))


def test_a_cancelled_alarm_is_not_raised_again(slump):
    trial, jumpy = slump
    lesson = learn_false_alarms(jumpy, [trial.samples])
    assert (lesson.learned, lesson.refused, lesson.quiet) == (1, 0, 0)
    for backend in ("numpy", "auto"):
        assert falls_in(trial.samples, jumpy, backend) and not falls_in(trial.samples, lesson.part, backend)


def test_that_persons_falls_score_much_as_before(slump, public):
    trial, jumpy = slump
    taught = learn_false_alarms(jumpy, [trial.samples]).part
    falls = public("sisfall/SA01/F*_R01.txt")
    assert len(falls) == 15
    assert max(score(fall, jumpy) - score(fall, taught) for fall in falls) < 0.1
    # The jumpy model calls plain walking a fall, which holds off the true one. So its offset is undone.
    lesson_alone = replace(
        taught, arrays={**taught.arrays, "verdict_offset": SHIPPED.arrays["verdict_offset"]}
    )
    assert all(outcome.flagged("fall") for outcome in stream_parts(falls, {"waist": lesson_alone}))


def test_learning_an_alarm_twice_changes_nothing(slump):
    trial, jumpy = slump
    once = learn_false_alarms(jumpy, [trial.samples]).part
    twice = learn_false_alarms(once, [trial.samples]).part
    assert score(trial, twice) == pytest.approx(score(trial, once), abs=1e-3)


def test_a_clear_fall_is_never_unlearned():
    story = simulated_fall()
    assert falls_in(story, SHIPPED)[0]["probability"] > 1 / (1 + np.exp(-MAX_EXCESS))
    lesson = learn_false_alarms(SHIPPED, [story, story.between(0, 15)])
    assert (lesson.learned, lesson.refused, lesson.quiet) == (0, 1, 1)
    assert lesson.part is SHIPPED
