"""The `station` command, with a real broker, real monitors and a real browser."""

import json
import os
import signal
import subprocess
import time

import pytest
from playwright.sync_api import expect

from latentwalk.cli.alarm import _describe
from latentwalk.service.alarm.status import SensorHealth
from latentwalk.service.alarm.timing import Timing
from latentwalk.service.delivery.mqtt import MqttSettings
from latentwalk.service.delivery.stations import LASTS_S, Stations
from support import ROOT, latentwalk, need_program
from support.browser import LOWEST_CONTRAST, PHONE
from support.carers import Broker, Station, wait_until
from support.service import Home, Run, RunStation

AT_ONCE = Timing(cancel_window_s=0)
COUNT_BEEPS = """window.beeps = 0; const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function () { window.beeps++; start.call(this); };"""


@pytest.fixture
def broker(tmp_path):
    with Broker(need_program("mosquitto"), tmp_path) as broker:
        yield broker


@pytest.fixture
def resident(tmp_path):
    homes = []

    def make(url, name, **settings):
        link = MqttSettings(url=url, buttons=True, discovery="")
        homes.append(Home(tmp_path / str(len(homes)), name=name, alarm=AT_ONCE, outputs=(link,), **settings))
        return homes[-1]

    yield make
    for home in homes:
        home.crash()


def test_the_page_from_calm_through_an_alarm_to_a_lost_broker(page, broker, resident, tmp_path):
    markup = "<img src=x> & <b>"
    resident(broker.url, "room-1")
    resident(broker.url, "room-2", sensors=[SensorHealth(streaming=False)])
    fallen = resident(broker.url, "room-3", wearer=markup)
    page.add_init_script(COUNT_BEEPS)
    headline, cards = (
        page.get_by_role("heading", level=1),
        page.get_by_label("Residents").get_by_role("listitem"),
    )
    with RunStation(tmp_path / "station", "--mqtt", broker.url) as station:
        page.goto(station.endpoint.page_url)
        expect(cards.get_by_role("heading")).to_have_text(["room-2", "room-1", markup])
        page.get_by_label("Your name").click()
        expect(page.get_by_role("button", name="sound is off")).to_be_hidden()
        assert page.evaluate("beeps") == 0

        at = fallen.see("fall")["at"][11:16]
        expect(headline).to_have_text("1 alarm")
        expect(cards.first).to_contain_text(markup)
        expect(cards.first).to_contain_text(f"Fall at {at}")
        wait_until(lambda: page.evaluate("beeps") > 0)
        assert page.locator("img, b").count() == 0
        assert page.evaluate(LOWEST_CONTRAST) >= 7
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

        page.get_by_role("button", name="I am on my way").click()
        expect(page.get_by_text("Type your name first")).to_be_visible()
        page.get_by_label("Your name").fill("Noor Ó")
        time.sleep(0.7)
        page.get_by_role("button", name="I am on my way").click()
        expect(cards.first).to_contain_text("Noor Ó is on the way")
        wait_until(lambda: fallen.service.status()["answered_by"] == "Noor Ó")
        page.get_by_role("button", name="It was a false alarm").click()
        wait_until(lambda: fallen.printed[-1].get("verdict") == "false_alarm")
        expect(headline).to_have_text("1 resident needs attention")

        beeps = page.evaluate("beeps")
        broker.down(kill=True)
        expect(headline).to_have_text("THE STATION HAS LOST ITS BROKER")
        expect(cards.filter(has_text="Unknown")).to_have_count(3)
        wait_until(lambda: page.evaluate("beeps") > beeps)
        broker.up()
        expect(headline).to_have_text("1 resident needs attention")
    expect(headline).to_have_text("NO CONNECTION TO THE STATION")
    expect(cards.filter(has_text="Unknown")).to_have_count(3)


def test_an_alarm_that_came_and_went_while_the_station_was_off_is_not_lost(
    broker, resident, receiver, tmp_path
):
    home, arguments = resident(broker.url, "room-1"), ("--mqtt", broker.url, "--webhook", receiver.url)
    with RunStation(tmp_path / "station", *arguments) as station:
        wait_until(lambda: station.conditions() == {"room-1": "monitoring"})
    fall = home.see("fall")
    home.press("resolve")
    home.settle()
    with RunStation(tmp_path / "station", *arguments) as station:
        assert receiver.wait_for("fall") == fall
        receiver.wait_for("alarm_resolved")
        wait_until(lambda: station.conditions() == {"room-1": "monitoring"})


def test_a_real_monitor_that_hangs_is_reported_and_can_be_retired(broker, receiver, walk_file, tmp_path):
    (config := tmp_path / "monitor.toml").write_text("[heartbeat]\nevery_s = 1")
    state, source = tmp_path / "station", f"replay://{walk_file}?loop=true"
    with (
        Run(
            tmp_path / "m", "--config", config, "--source", source, "--name", "Room 9", "--mqtt", broker.url
        ) as run,
        RunStation(state, "--mqtt", broker.url, "--webhook", receiver.url, "--silent-after", "4") as station,
    ):
        wait_until(lambda: station.conditions() == {"room-9": "monitoring"})
        receiver.delivered.clear()
        os.kill(run.process.pid, signal.SIGSTOP)
        assert receiver.wait_for("monitor_silent")["monitor"] == "Room 9"
        assert "silent" in latentwalk("station", "status", "--state", state).stdout
        latentwalk("station", "retire", "Room 9", "--state", state)
        assert station.conditions() == {}
    assert "No station is running" in latentwalk("station", "status", "--state", state, check=False).stderr


def test_the_station_s_phone_button_answers_the_monitor_s_alarm(broker, resident, ntfy, tmp_path):
    home = resident(broker.url, "room-1", wearer="Ada")
    with RunStation(tmp_path / "station", "--mqtt", broker.url, "--notify", ntfy.output("duty")) as station:
        wait_until(station.conditions)
        home.see("fall")
        ntfy.press(ntfy.wait_for("duty", "Ada may have fallen"))
        wait_until(lambda: home.alarm == "acknowledged")
        ntfy.press(ntfy.wait_for("duty", "is on the way"))
        wait_until(lambda: home.alarm == "idle")


def test_the_station_s_phone_button_answers_a_silence(broker, resident, ntfy, tmp_path):
    resident(broker.url, "room-1", wearer="Ada")
    arguments = ("--mqtt", broker.url, "--notify", ntfy.output("duty"), "--silent-after", "2")
    with RunStation(tmp_path / "station", *arguments) as station:
        silent = ntfy.wait_for("duty", "gone silent")
        assert not station.status()["residents"][0]["answered_by"]
        ntfy.press(silent)
        wait_until(lambda: station.status()["residents"][0]["answered_by"])


@pytest.mark.parametrize("end", [signal.SIGKILL, signal.SIGTERM])
def test_a_monitor_knows_that_its_station_is_off(broker, resident, tmp_path, end):
    home = resident(broker.url, "room-1")
    with RunStation(tmp_path / "station", "--mqtt", broker.url) as station:
        wait_until(station.conditions)
        assert home.service.status()["reaches_carer"]
        station.process.send_signal(end)
        wait_until(lambda: not home.service.status()["reaches_carer"])
    later = resident(broker.url, "room-2")
    wait_until(lambda: later.service.status()["outputs"][0]["trouble"] == "the station is not running")
    assert _describe(later.service.status())[0] == "room-2: monitoring, but nobody can be told"
    with RunStation(tmp_path / "station", "--mqtt", broker.url):
        wait_until(lambda: home.service.status()["reaches_carer"] and later.service.status()["reaches_carer"])


def test_one_live_station_is_enough_and_one_that_says_nothing_is_not_live():
    now = [0.0]
    stations = Stations(lambda: now[0])
    assert stations.trouble is None
    stations.hear("old", b"offline")
    stations.hear("new", b"online")
    assert stations.trouble is None
    now[0] += LASTS_S
    assert stations.trouble
    for name in ("old", "new"):
        stations.hear(name, b"")
    assert stations.trouble is None


def test_on_the_shipped_broker_no_monitor_can_speak_for_another(resident, tmp_path, monkeypatch):
    passwords = tmp_path / "latentwalk.passwords"
    passwords.touch(mode=0o600)
    for user in ("station", "room-1", "room-2"):
        subprocess.run(
            [need_program("mosquitto_passwd"), "-b", passwords, user, f"{user}-secret"], check=True
        )
    text = (ROOT / "deploy/mosquitto/latentwalk.conf").read_text().replace("listener 1883\n", "")
    text = text.replace("/etc/mosquitto/latentwalk.acl", str(ROOT / "deploy/mosquitto/latentwalk.acl"))
    text = text.replace("/etc/mosquitto", str(tmp_path)) + f"persistence_location {tmp_path}/\n"
    monkeypatch.setenv("MQTT_PASSWORD", "station-secret")
    with (
        Broker(need_program("mosquitto"), tmp_path, text) as broker,
        RunStation(tmp_path / "s", "--config", ROOT / "deploy/station.toml", "--mqtt", broker.url) as station,
    ):
        home = resident(broker.url.replace("//", "//room-1:room-1-secret@"), "room-1")
        wait_until(station.conditions)
        home.press("help")
        wait_until(lambda: station.conditions() == {"room-1": "alerting"})
        with Station(broker, login=("room-2", "room-2-secret")) as other:
            ended = json.dumps({"type": "alarm_resolved"})
            for topic, payload in (
                ("1/button", "resolve"),
                ("1/alert", ended),
                ("2/status", '{"state": "muted"}'),
            ):
                other.client.publish(f"latentwalk/room-{topic}", payload, qos=1).wait_for_publish(60)
            wait_until(lambda: len(station.conditions()) == 2)
            assert (station.conditions()["room-1"], home.alarm) == ("alerting", "alerting")
            assert {topic.split("/")[1] for topic, *_ in other.heard} == {".stations"}
        station.press("resolve", monitor="room-1", by="Noor")
        wait_until(lambda: home.alarm == "idle")
        station.process.kill()
        wait_until(lambda: not home.service.status()["reaches_carer"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "Give the monitors' broker"),
        (("--mqtt", "http://127.0.0.1"), "must begin mqtt://"),
        (("--mqtt", "mqtt://127.0.0.1", "--listen", "0.0.0.0:0"), "needs a token"),
    ],
)
def test_bad_settings_are_refused_with_their_cure(arguments, words):
    done = latentwalk("station", "--check", *arguments, check=False)
    assert done.returncode and words in done.stderr
