import pytest

from latentwalk.device import Event
from latentwalk.evaluate.falls.baselines import rule_falls_s
from latentwalk.evaluate.falls.cross_validation import folds_by_person
from latentwalk.evaluate.falls.measures import measure
from latentwalk.evaluate.falls.scoring import Outcome
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from latentwalk.train.falls import Trial

STORY = simulated_fall()


def trial(kind, person="a"):
    return Trial(samples=STORY, kind=kind, impact_s=18.85, placement="waist", person=person)


def outcome(kind, event, *times_s, person="a"):
    return Outcome(trial(kind, person), [Event(event, time_s) for time_s in times_s])


def test_a_warning_counts_only_within_its_span_before_the_peak():
    peak_s = trial("fall").peak_s
    falls = [outcome("fall", "fall_warning", peak_s + offset_s) for offset_s in (-1.6, -0.5, -0.3, 0.02)]
    figures = measure(falls, "fall_warning")
    assert (figures["sensitivity"], figures["median_lead_s"]) == (0.5, pytest.approx(0.4))
    assert figures["specificity"] is None


def test_figures_and_intervals_match_the_textbook():
    others = [outcome("other", "fall", *[5, 30] * (index == 0)) for index in range(10)]
    figures = measure([*others, outcome("fall", "fall", 21), outcome("fall", "fall", 35)], "fall")
    assert (figures["sensitivity"], figures["specificity"]) == (0.5, 0.9)
    assert figures["specificity_interval"] == pytest.approx([0.596, 0.982], abs=1e-3)
    assert figures["false_alarms_per_hour"] == pytest.approx(18, abs=0.01)
    assert figures["false_alarms_per_hour_interval"] == pytest.approx([9 * 0.2422, 9 * 7.225], rel=1e-3)


def test_errors_that_cluster_in_one_person_widen_the_interval():
    falls = [outcome("fall", "fall", *[21] * (person != "a"), person=person) for person in "abcd" * 50]
    assert measure(falls, "fall")["sensitivity_interval"][0] <= 0.5


def test_every_person_is_in_exactly_one_fold():
    trials = [trial(kind, person) for person in "abcdefg" for kind in ("fall", "other")]
    folds = folds_by_person(trials, 3)
    people = [{t.person for t in trials if fold.holds(t)} for fold in folds]
    assert sorted(person for fold in people for person in fold) == list("abcdefg")
    assert sorted(map(len, people)) == [2, 2, 3]


def test_the_rule_needs_an_impact_and_a_new_posture():
    assert rule_falls_s(STORY) == [pytest.approx(20.8, abs=0.1)]
    assert rule_falls_s(STORY.between(0, 17)) == rule_falls_s(STORY.between(22, 40)) == []
