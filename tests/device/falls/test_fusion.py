import pytest

from latentwalk.device import Event
from latentwalk.device.falls import Fusion, OneReviewEach
from latentwalk.device.falls.review import review_event


def evidence(sensor, log_odds, impact_s=10.0):
    details = {"log_odds": log_odds, "threshold": 0.0, "impact_time_s": impact_s, "impact_g": 2.0}
    return Event("fall_evidence", impact_s + 2, sensor, details)


def test_two_sensors_that_each_nearly_report_a_fall_report_it_together():
    [fall] = Fusion().push([evidence("wrist", -0.7), evidence("pocket", -0.9, 10.2)])
    assert (fall.type, fall.sensor, fall.details["probability"]) == ("fall", "pocket+wrist", 0.599)


def test_weak_lone_or_unrelated_evidence_is_dropped():
    assert Fusion().push([evidence("wrist", -1.5), evidence("pocket", -1.5)]) == []
    assert Fusion().push([evidence("wrist", -0.1), evidence("wrist", -0.1, 10.6)]) == []
    assert Fusion().push([evidence("wrist", -0.1), evidence("pocket", -0.1, 14)]) == []


def test_a_fall_on_one_sensor_is_not_repeated_or_called_a_stumble_by_another():
    events = [Event("fall", 12, "waist"), Event("near_fall", 12.2, "pocket"), Event("fall", 12.4, "wrist")]
    later = Event("fall", 30, "wrist")
    assert Fusion().push([*events, later]) == [events[0], later]


def told(*events):
    return [event.to_dict() for event in OneReviewEach().push(Fusion().push(list(events)))]


@pytest.mark.parametrize(
    ("first", "second", "outcome", "at_s"),
    [
        ("up", "up", "up", 34.5),
        ("up", "moving", "moving", 34.5),
        ("moving", "down", "down", 34.5),
        ("down", "up", "down", 34),
    ],
)
def test_of_two_sensors_reviews_the_worst_stands(first, second, outcome, at_s):
    _, review = told(
        Event("fall", 12, "wrist"),
        Event("fall", 12.5, "waist"),
        review_event(34, "wrist", 12, first),
        review_event(34.5, "waist", 12.5, second),
    )
    assert review == review_event(at_s, "wrist", 12, outcome).to_dict()


def test_a_later_impact_on_another_sensor_puts_the_review_in_doubt():
    events = told(Event("fall", 12, "wrist"), Event("fall", 17, "waist"), review_event(22, "wrist", 12, "up"))
    assert [event.get("outcome") for event in events] == [None, "down"]


def test_a_fall_that_took_two_sensors_to_see_is_down():
    fall, review = told(evidence("wrist", -0.7), evidence("pocket", -0.9, 10.2))
    assert (review["fall_time_s"], review["outcome"]) == (fall["time_s"], "down")
