"""Source URLs are checked before anything is opened."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from latentwalk.device import LatentwalkError
from latentwalk.device.live import placements
from latentwalk.firmware_bridge.live.sources import check_sources, parse_source
from support.devices import faults, poll_until, strolling, watching
from support.tables import PLAIN, G, table


@pytest.mark.parametrize(
    ("urls", "advice"),
    [
        ([], "scan"),
        (["/dev/ttyUSB0"], "PROTOCOL+TRANSPORT"),
        (["acme+serial://COM3"], "Choose from witmotion"),
        (["polar+serial://COM3"], "Choose from ble"),
        (["witmotion+serial://dev/ttyUSB0"], "third slash"),
        (["witmotion+serial://COM3?rate=51"], "one of 10, 20, 50"),
        (["witmotion+serial://COM3?rte=50"], "no option 'rte'"),
        (["witmotion+serial://COM3?rate=50&rate=50"], "twice"),
        (["witmotion+ble://AA:BB"], "its address"),
        (["csv+serial://COM3?columns=ax,ay"], "all three axes"),
        (["csv+serial://COM3?placement=waste"], "no placement"),
        (["csv+tcp://127.0.0.1"], "HOST:PORT"),
        (["csv+tcp://0.0.0.0:9000?listen=true"], "needs a token"),
        (["sensorlogger+http://0.0.0.0:8000?token=secret"], "at least 8"),
        (["replay:///no/such.csv"], "such.csv"),
        (["csv+serial://COM3", "witmotion+serial://COM3"], "same device"),
        (["csv+serial://COM3?name=a", "csv+serial://COM4?name=a"], "its own name"),
        ([f"csv+serial://COM{n}" for n in range(17)], "limit is 16"),
    ],
)
def test_a_mistake_is_named_with_its_cure(urls, advice):
    with pytest.raises(LatentwalkError) as refusal:
        placements(check_sources(urls))
    assert advice in str(refusal.value)
    assert "secret" not in str(refusal.value)


def test_a_listener_stays_on_loopback_unless_told():
    assert parse_source("sensorlogger+http://").address == "127.0.0.1:8000"


def test_a_lone_source_has_no_name_and_each_of_several_has_one():
    assert placements(check_sources(["walker+serial://COM3"])) == {"": "walker"}
    several = ["csv+serial://COM3", {"url": "csv+serial://COM4", "rate": 25}, "polar+ble://H10?name=wrist"]
    assert placements(check_sources(several)) == {"csv": "waist", "csv_2": "waist", "wrist": "wrist"}


def test_a_recording_says_where_it_was_worn_unless_the_user_does(data):
    sources = check_sources([f"replay://{data}/weda_fall/50Hz/F01/U01_R01_accel.csv"])
    assert (placements(sources), placements(sources, "pocket")) == ({"": "wrist"}, {"": "pocket"})


@given(
    st.sampled_from(["csv+serial://", "polar+ble://", "csv+tcp://", "sensorlogger+http://", "push://", ""]),
    st.text("a1:/[]%?&=,.# é\0", max_size=8),
    st.sampled_from(["", "?rate=", "?name=", "?columns=", "?start="]),
    st.text(max_size=5),
)
def test_any_text_is_refused_or_is_a_source_whose_url_gives_it_again(scheme, address, option, value):
    try:
        source = parse_source(scheme + address + option + value)
    except LatentwalkError:
        return
    again = parse_source(source.url)
    assert (again.address, again.settings) == (source.address, source.settings)


def test_a_played_recording_takes_overrides_and_wrong_units_are_a_fault(tmp_path):
    walk = strolling(6)
    (tmp_path / "a.csv").write_text(table(PLAIN.removeprefix("time_s,"), walk.values / G))
    url = f"replay://{tmp_path}/a.csv?speed=0"
    with pytest.raises(LatentwalkError, match="the option rate"):
        parse_source(url)
    for options, expected in (("&rate=50", ["wrong_units"]), ("&rate=50&acc_unit=g", [])):
        with watching(url + options) as live:
            assert faults(poll_until(live, lambda _: live.finished)) == expected
            assert live.status()[0].samples == len(walk)
