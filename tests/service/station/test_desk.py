"""The station's rules, on a clock that the test moves, fed by a real monitor's messages."""

import json
import random

import pytest

from latentwalk.core.event_types import misfits
from latentwalk.device import LatentwalkError
from latentwalk.service.alarm.state_machine import NotNowError
from latentwalk.service.delivery.contract import Output, OutputSettings
from latentwalk.service.station.desk import Desk
from latentwalk.service.station.settings import StationConfig
from latentwalk.service.station.subscriber import Heard
from support import ROOT
from support.carers import wait_until
from support.service import Home, Time, listener

RELEASED = [json.loads(line) for line in (ROOT / "tests/formats/mqtt-5d93bbf.jsonl").read_text().splitlines()]


class Ward:
    """A station, and one monitor whose messages wait in `published` until the test delivers them."""

    def __init__(self, folder, **settings):
        self.folder, self.published, self.presses, self.printed, self.nurse = folder, [], [], [], []
        self.config = StationConfig(outputs=(listener(self.nurse),), **settings)
        published = self.published

        class Link(Output):
            def send(self, message):
                published.append(Heard("room-12", "alert", json.dumps(message).encode()))

            def show(self, summary):
                published.append(Heard("room-12", "status", json.dumps(summary).encode()))

        class Settings(OutputSettings):
            kind = "link"

            def open(self, hooks):
                return Link()

        self.home, self.time = Home(folder / "home", wearer="Ada", outputs=(Settings(),)), Time()
        self.start()
        self.deliver()

    def start(self):
        self.desk = Desk(
            self.config, self.folder / "station", self._print, self._press, clock=self.time.clock()
        )
        self.desk.start()
        self.desk.tick(None)

    def restart(self):
        self.told()
        self.desk.tick(None)
        self.desk.outbox.close(0)
        self.desk._store.close()
        self.start()

    def _print(self, message):
        assert message["type"] == "fall" or not misfits(message), message
        self.printed.append(message)

    def _press(self, key, button, details):
        self.presses.append((button, details))

    def obey(self):
        button, details = self.presses.pop()
        self.home.service.press(button, **details)

    def take(self):
        self.home.settle()
        news, self.published[:] = list(self.published), []
        return news

    def deliver(self, *kinds):
        self.desk.hear([heard for heard in self.take() if heard.kind in (kinds or ("alert", "status"))])

    def wait(self, duration_s, *kinds, trouble=None):
        for _ in range(duration_s):
            self.time.advance(1)
            self.home.wait(1)
            self.deliver(*kinds)
            self.desk.tick(trouble)

    def told(self):
        wait_until(lambda: not self.desk.outbox.waiting())
        return [message["type"] for message in self.nurse]

    @property
    def row(self):
        return next(row for row in self.desk.status()["residents"] if row["key"] == "room-12")


@pytest.fixture
def make_ward(tmp_path):
    wards = []
    yield lambda **settings: wards.append(Ward(tmp_path, **settings)) or wards[-1]
    for ward in wards:
        ward.desk.close(0)
        ward.home.crash()


@pytest.fixture
def ward(make_ward):
    return make_ward()


def test_staff_take_an_alarm_to_its_end_under_their_name(ward):
    fall = ward.home.see("fall")
    ward.wait(1)
    assert (ward.row["condition"], ward.row["sounds"]) == ("countdown", False)
    ward.wait(30)
    assert (ward.row["condition"], ward.row["wearer"], ward.row["still_down"]) == ("alerting", "Ada", True)
    ward.desk.acknowledge("room-12", "Noor", fall["id"])
    ward.obey()
    ward.wait(1)
    assert ward.home.service.status()["answered_by"] == ward.row["answered_by"] == "Noor"
    assert not (ward.row["sounds"] or ward.row["unconfirmed"])
    ward.desk.resolve("room-12", "Noor", verdict="real")
    ward.obey()
    ward.wait(100)
    assert (ward.row["condition"], ward.presses) == ("monitoring", [])
    assert ward.told() == ["fall", "alarm_acknowledged", "alarm_resolved"]
    assert ward.nurse[0] == fall


def test_a_monitor_that_takes_no_buttons_is_not_shown_as_answered_or_well(ward):
    ward.home.press("help")
    ward.wait(1)
    ward.desk.acknowledge("room-12", "Noor")
    ward.wait(130)
    assert (ward.row["unconfirmed"], ward.row["sounds"]) == (True, False)
    ward.desk.resolve("room-12", "Noor")
    ward.wait(300)
    assert ward.row["condition"] == "unconfirmed"
    assert ward.told() == ["help", "alarm_acknowledged", "alarm_resolved"]
    ward.home.press("help")
    ward.wait(1)
    assert ward.row["condition"] == "alerting"


def test_a_press_for_an_earlier_alarm_touches_no_later_one(ward):
    ward.home.press("help")
    ward.wait(1)
    earlier = ward.row["alarm_id"]
    ward.desk.resolve("room-12", "Noor")
    ward.home.press("resolve")
    ward.wait(1)
    ward.home.press("help")
    ward.wait(1)
    for late in (ward.obey, lambda: ward.desk.resolve("room-12", "Noor", earlier)):
        with pytest.raises(NotNowError):
            late()
    assert ward.home.alarm == ward.row["condition"] == "alerting"


@pytest.mark.parametrize("kind", ["alert", "status"])
def test_either_an_alert_or_a_status_is_enough_and_the_fall_is_sent_once(ward, kind):
    fall = ward.home.see("fall")
    ward.wait(50, kind)
    ward.restart()
    ward.desk.hear([Heard("room-12", "alert", json.dumps(fall).encode())])
    assert ward.row["condition"] == "alerting"
    assert (ward.told(), ward.nurse[0]["id"]) == (["fall"], fall["id"])


def test_the_next_alarm_may_overtake_the_end_of_the_last(ward):
    ward.home.press("help")
    ward.wait(2)
    ward.home.press("resolve")
    ward.home.press("help")
    ward.desk.hear(
        sorted((h for h in ward.take() if h.kind == "alert"), key=lambda h: b"resolved" in h.payload)
    )
    assert ward.row["condition"] == "alerting"


def test_a_wearer_who_is_asked_again_reopens_the_same_alarm(ward):
    ward.home.see("fall")
    ward.wait(31)
    ward.home.press("cancel")
    ward.wait(1)
    assert ward.row["condition"] == "still_down"
    ward.wait(331)
    assert ward.row["condition"] == "alerting"


def test_an_acknowledged_alarm_that_nobody_resolves_rings_again(ward):
    ward.home.press("help")
    ward.wait(1)
    ward.desk.acknowledge("room-12", "Noor")
    ward.obey()
    ward.wait(1)
    ward.home.wait(1800, 1800)
    ward.wait(1)
    assert (ward.row["condition"], ward.presses) == ("alerting", [])


def test_a_monitor_that_hangs_is_silent_within_90_s_however_often_it_reconnects(ward):
    ward.wait(29)
    ward.home.wait(1)
    (last,) = ward.take()
    for _ in range(9):
        ward.desk.hear([last, Heard("room-12", "availability", b"online")])
        ward.wait(9, "nothing")
    assert (ward.told(), ward.nurse[0]["monitor"], ward.row["sounds"]) == (
        ["monitor_silent"],
        "room-12",
        True,
    )
    ward.wait(30)
    assert (ward.told()[1:], ward.row["condition"]) == (["monitor_back"], "monitoring")


def test_a_quick_restart_troubles_nobody(ward):
    ward.desk.hear([Heard("room-12", "availability", b"offline")])
    ward.wait(15, "nothing")
    assert ward.row["condition"] == "offline"
    ward.desk.hear([Heard("room-12", "availability", b"online")])
    ward.wait(200)
    assert ward.told() == []


def test_a_monitor_that_dies_in_its_countdown_raises_the_fall(make_ward):
    ward = make_ward(forward=False)
    fall = ward.home.see("fall")
    ward.wait(1)
    ward.desk.hear([Heard("room-12", "availability", b"offline")])
    ward.wait(25, "nothing")
    assert (ward.told(), ward.nurse[0]["id"]) == (["fall", "monitor_silent"], fall["id"])
    assert (ward.row["condition"], ward.row["silent"]) == ("alerting", True)
    ward.desk.resolve("room-12", "Noor")
    assert ward.row["condition"] == "silent"


def test_a_monitor_that_never_comes_back_is_remembered_until_it_is_retired(make_ward):
    ward = make_ward(expect=("Room 14",))
    with pytest.raises(NotNowError, match="still running"):
        ward.desk.retire("room-12", "Noor")
    ward.restart()
    ward.wait(80, "nothing")
    ward.restart()
    ward.wait(90, "nothing")
    assert (ward.told(), {m["monitor"] for m in ward.nurse}) == (
        ["monitor_silent"] * 2,
        {"room-12", "Room 14"},
    )
    ward.desk.retire("room-12", "Noor")
    ward.restart()
    ward.desk.hear([Heard("room-12", "status", b'{"state": "monitoring"}', retained=True)])
    ward.time.advance(3600)
    ward.wait(1, "nothing")
    assert [row["key"] for row in ward.desk.status()["residents"]] == ["room-14"]
    assert ward.told()[2:] == ["monitor_retired", "monitor_silent_repeated"]
    ward.wait(31)
    assert ward.row["condition"] == "monitoring"


def test_a_lost_broker_is_one_alert_and_no_monitor_is_blamed_or_shown_as_well(ward):
    ward.wait(300, "nothing", trouble="cannot reach the broker")
    assert (ward.told(), ward.row["condition"]) == (["broker_lost"], "unknown")
    ward.wait(60)
    assert ward.told() == ["broker_lost", "broker_back"]


def test_no_monitor_can_take_another_s_name(ward):
    ward.desk.hear([Heard("room-13", "alert", b'{"type": "help", "by": "x", "monitor": "Room 12"}')])
    assert (ward.told(), ward.nurse[0]["monitor"], ward.row["condition"]) == (
        ["help"],
        "room-13",
        "monitoring",
    )


def test_what_the_first_release_published_is_understood(ward):
    conditions = []
    for line in RELEASED:
        ward.desk.hear([Heard(*line["topic"].split("/")[1:], line["payload"].encode())])
        row = next(row for row in ward.desk.status()["residents"] if row["key"] == "room-7")
        conditions += [row["condition"]] * (conditions[-1:] != [row["condition"]])
    assert conditions[-6:] == ["monitoring", "countdown", "alerting", "acknowledged", "monitoring", "offline"]
    assert [kind for kind in ward.told() if kind != "recovery"] == [
        "fall",
        "alarm_acknowledged",
        "alarm_resolved",
    ]


def test_nothing_that_a_broken_monitor_sends_stops_the_station(ward):
    rng = random.Random(0)
    odd = [
        None,
        1e999,
        -1,
        "",
        "\ud800",
        "a\nb",
        "x" * 999,
        [],
        [1],
        {"a": 1},
        True,
        "0001-01-01",
        "alerting",
    ]
    sound = [
        (line["topic"].rpartition("/")[2], line["payload"]) for line in RELEASED if "{" in line["payload"]
    ]
    ward._print = lambda message: json.dumps(message, allow_nan=False)
    ward.restart()
    for number in range(600):
        kind, text = rng.choice(sound)
        fields = {**json.loads(text), "id": str(number)}
        fields |= {key: rng.choice(odd) for key in rng.sample([*fields, "falls", "wearer", "message"], 2)}
        payload = rng.choice([json.dumps(fields).encode()] * 9 + [rng.randbytes(9), b"[" * 9999, b"1"])
        ward.desk.hear([Heard(rng.choice(["a", "b", "", "\n"]), kind, payload)])
        ward.time.advance(5)
        ward.desk.tick(None)
        json.dumps(ward.desk.status(), allow_nan=False)
    ward.home.press("help")
    ward.deliver()
    assert ward.row["condition"] == "alerting"


def test_a_monitor_and_a_station_refuse_each_other_s_folder(ward):
    with pytest.raises(LatentwalkError, match="monitor's state folder"):
        Desk(ward.config, ward.folder / "home", print, print)
    ward.desk.tick(None)
    with pytest.raises(LatentwalkError, match="a station's"):
        Home(ward.folder / "station")


def test_staff_can_answer_a_test_and_quiet_a_silent_monitor(ward):
    ward.home.press("test")
    ward.wait(1)
    ward.desk.acknowledge("room-12", "Noor")
    ward.obey()
    assert ward.home.service.status()["last_answered_by"] == "Noor"
    ward.wait(1)
    ward.wait(80, "nothing")
    ward.desk.acknowledge("room-12", "Noor")
    with pytest.raises(NotNowError):
        ward.desk.acknowledge("room-12", "Tom")
    ward.time.advance(3600)
    ward.wait(1, "nothing")
    assert (ward.told(), ward.row["sounds"], ward.row["answered_by"]) == (
        ["test_alarm", "monitor_silent"],
        False,
        "Noor",
    )


def test_a_damaged_memory_of_the_residents_is_an_alert(ward):
    ward.desk._store.commit({"residents": [{"key": 1}]}, {})
    ward.desk._store.close()
    ward.start()
    assert ward.told() == ["alert_lost"]


def test_past_its_limit_it_leaves_out_new_monitors_and_keeps_the_known(ward, monkeypatch, caplog):
    monkeypatch.setattr("latentwalk.service.station.desk.MAX_MONITORS", 2)
    ward.desk.hear([Heard(key, "availability", b"offline") for key in "ab"])
    assert "b is left out" in caplog.text
    ward.desk.retire("a", "Noor")
    ward.desk.hear([Heard("b", "availability", b"online")])
    assert {row["key"] for row in ward.desk.status()["residents"]} == {"room-12", "b"}
