import json
import subprocess

import jinja2
import pytest

from latentwalk.service.alarm.timing import Timing
from latentwalk.service.delivery import mqtt
from latentwalk.service.delivery.mqtt import MqttSettings
from support import need_program
from support.carers import Broker, Station, wait_until
from support.service import Run


@pytest.fixture
def broker(tmp_path):
    with Broker(need_program("mosquitto"), tmp_path) as broker:
        yield broker


def trouble(home):
    return home.service.status()["outputs"][0]["trouble"] or ""


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_alert_status_and_a_clean_goodbye(make_home, broker, version):
    with Station(broker) as station:
        home = make_home(name="Room 12 / #east", outputs=(MqttSettings(url=broker.url, version=version),))
        fall = home.see("fall")
        home.wait(30)
        assert wait_until(station.alerts) == [fall]
    with Station(broker, "latentwalk/room-12-east/#") as late:
        status = json.loads(wait_until(lambda: late.on("/status"))[0])
        assert (status["alarm"], status["alarm_id"]) == ("alerting", fall["id"])
        home.service.close()
        wait_until(lambda: late.on("/availability") == ["online", "offline"])


def test_an_alert_outlives_a_broker_restart_and_waits_for_a_subscriber(make_home, broker):
    home = make_home(alarm=Timing(cancel_window_s=0), outputs=(MqttSettings(url=broker.url),))
    with Station(broker) as station:
        wait_until(lambda: station.on("/availability"))
    broker.down(kill=True)
    fall = home.see("fall")
    broker.up()
    wait_until(lambda: "nobody is subscribed" in trouble(home))
    with Station(broker) as station:
        assert wait_until(station.alerts)[0] == fall
        assert station.on("/availability") == ["online"]
        assert json.loads(station.on("/status")[-1])["state"] == "alarm"
        assert station.on("/config")


def test_a_killed_monitor_leaves_its_last_will(tmp_path, broker, walk_file):
    arguments = ("--source", f"replay://{walk_file}", "--mqtt", broker.url, "--name", "a")
    with Station(broker) as station, Run(tmp_path / "state", *arguments) as run:
        wait_until(lambda: station.on("latentwalk/a/availability") == ["online"])
        run.process.kill()
        wait_until(lambda: station.on("latentwalk/a/availability") == ["online", "offline"])


def test_home_assistant_entities_work_on_what_is_really_published(make_home, broker):
    with Station(broker) as station:
        station.client.publish("latentwalk/room-12/button", "cancel", qos=1, retain=True).wait_for_publish(60)
        home = make_home(outputs=(MqttSettings(url=broker.url, buttons=True),))
        home.press("help")
        wait_until(lambda: station.alerts() and '"alerting"' in station.on("/status")[-1])
        wait_until(lambda: station.on("/availability"))
        entities = {t.split("/")[3]: json.loads(p) for t, p, _ in station.heard if t.endswith("/config")}

        def state(key):
            value = json.loads(station.on(entities[key]["state_topic"])[-1])
            return jinja2.Template(entities[key]["value_template"]).render(value_json=value)

        assert [state(key) for key in ("alarm", "not_monitoring", "state")] == ["ON", "OFF", "alarm"]
        assert json.loads(state("alert"))["event_type"] == "help"
        assert len({entity["unique_id"] for entity in entities.values()}) == len(entities)
        offline = entities.pop("offline")
        assert station.on(offline["state_topic"]) == [offline["payload_off"]]
        assert "availability_topic" not in offline
        assert {entity["availability_topic"] for entity in entities.values()} == {
            "latentwalk/room-12/availability"
        }
        button = entities["acknowledge"]
        station.client.publish(button["command_topic"], b"\xff nonsense")
        station.client.publish(button["command_topic"], button["payload_press"])
        wait_until(lambda: home.alarm == "acknowledged")


def test_buttons_are_off_unless_asked_for(make_home, broker):
    with Station(broker) as station:
        home = make_home(outputs=(MqttSettings(url=broker.url),))
        wait_until(lambda: station.on("/availability"))
        station.client.publish("latentwalk/room-12/button", "mute", qos=1).wait_for_publish(60)
        # The broker would hand over the press before it confirms this alert.
        home.press("test")
        home.settle()
        assert not home.service.status()["muted"]


@pytest.mark.parametrize(("password", "name"), [("wrong", "room-12"), ("right", "forbidden")])
def test_a_broker_that_says_no_is_not_taken_for_delivery(make_home, tmp_path, monkeypatch, password, name):
    monkeypatch.setattr(mqtt, "WAIT_S", 0.2)
    passwords, rules = tmp_path / "passwords", tmp_path / "rules"
    subprocess.run([need_program("mosquitto_passwd"), "-c", "-b", passwords, "pi", "right"], check=True)
    rules.write_text("user pi\ntopic readwrite latentwalk/room-12/#\n")
    with Broker(
        need_program("mosquitto"), tmp_path, f"password_file {passwords}", f"acl_file {rules}"
    ) as broker:
        home = make_home(name=name, outputs=(MqttSettings(url=broker.url, username="pi", password=password),))
        home.press("help")
        wait_until(lambda: "Not authorized" in trouble(home))
        assert [message["type"] for message in home.service.outbox.waiting()] == ["help"]


def test_tls_needs_a_certificate_that_is_trusted(make_home, tmp_path, monkeypatch):
    monkeypatch.setattr(mqtt, "WAIT_S", 0.2)
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=broker -addext subjectAltName=IP:127.0.0.1"
    command = [need_program("openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    settings = ("allow_anonymous true", f"certfile {certificate}", f"keyfile {key}")
    with Broker(need_program("mosquitto"), tmp_path, *settings) as broker:
        url = broker.url.replace("mqtt:", "mqtts:")
        home = make_home(
            outputs=(MqttSettings(url=url, ca_file=certificate), MqttSettings(url=url, topic="b"))
        )
        home.press("help")
        wait_until(lambda: "nobody is subscribed" in trouble(home))
        wait_until(lambda: "certificate" in (home.service.status()["outputs"][1]["trouble"] or ""))


def test_the_retained_status_of_a_stopped_monitor_does_not_say_monitoring(make_home, broker):
    with Station(broker) as station:
        home = make_home(outputs=(MqttSettings(url=broker.url),))
        wait_until(lambda: station.on("/availability"))
        home.service.close()
        wait_until(lambda: "offline" in station.on("/availability"))
    with Station(broker) as late:
        assert json.loads(wait_until(lambda: late.on("/status"))[0])["state"] == "not_monitoring"


def test_the_retained_status_of_a_killed_monitor_lapses(tmp_path, broker, walk_file):
    (config := tmp_path / "a.toml").write_text("[heartbeat]\nevery_s = 0.3\n")
    arguments = ("--config", config, "--source", f"replay://{walk_file}", "--mqtt", broker.url, "--name", "a")
    with Station(broker) as station, Run(tmp_path / "state", *arguments) as run:
        wait_until(lambda: station.on("/status"))
        run.process.kill()

    def has_lapsed():
        with Station(broker) as late:
            late.client.publish("latentwalk/a/last", "after all that was retained", qos=1)
            wait_until(lambda: late.on("/last"))
            return not late.on("/status")

    wait_until(has_lapsed)
