import pytest

from latentwalk.device import Event
from latentwalk.service.story import tell
from support import json_lines, latentwalk


@pytest.mark.parametrize("placement", ["waist", "walker"])
def test_the_demo_tells_its_own_events_in_plain_words_through_to_the_alert(placement):
    story = latentwalk("demo", "--placement", placement).stdout
    events = json_lines(latentwalk("demo", "--placement", placement, "--json").stdout)
    (fall,) = (event for event in events if event["type"] == "fall")
    assert f"{fall['time_s']:.1f} s  They have fallen" in story
    assert f"{fall['time_s'] + 30:.1f} s  Nobody pressed it" in story
    assert "may have fallen" in story and "_" not in story and "=" not in story


def test_with_no_fall_no_phone_rings():
    assert list(tell([Event("near_fall", 3.0)])) == [(3.0, "They stumble, but do not fall.")]
