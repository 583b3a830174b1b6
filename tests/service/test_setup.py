"""`latentwalk setup`, through to the carer's answer on a real ntfy server."""

import os
import re
import subprocess

import numpy as np
import pytest

from latentwalk.core.samples import ACC
from latentwalk.device import Samples
from latentwalk.firmware_bridge.emulation.bluez import Peripheral
from latentwalk.firmware_bridge.files import write_plain_csv
from latentwalk.service.config import load_config
from latentwalk.service.delivery.notify import NotifySettings
from latentwalk.service.secrets_file import read_secrets, secrets_text
from support import latentwalk, need_program
from support.buttons import ADDRESS, KEY, SHORT, BlueZWithButton, packet
from support.carers import wait_until
from support.devices import player_of, running
from support.service import Home

SENSOR = "witmotion+ble://AA:BB:CC:DD:EE:01"


@pytest.fixture
def places(tmp_path):
    return ("--dir", tmp_path / "etc", "--state", tmp_path / "state")


def test_a_person_at_the_terminal_gets_from_a_sensor_to_an_answered_alarm(
    bus, background, ntfy, places, tmp_path
):
    bluez = BlueZWithButton([Peripheral(player_of(SENSOR))])
    background.serve(lambda ready: bluez.serve(bus, ready))
    bluez.broadcast = packet(1, SHORT, key=KEY)
    sensor, people, calls = (
        ["", "hip", "chest", ""],
        ['Ada "A"', "1,62", "Grace"],
        ["", "22:00-7:00", "90", ""],
    )
    answers = [*sensor, *people, *calls, "find", "ff" * 16, KEY, "", "", "", "", "", ""]
    arguments = ("setup", "--no-service", *places, "--ntfy-server", ntfy.url, "--body-check", "2")
    with running(*arguments, stdin=subprocess.PIPE) as setup:
        setup.stdin.write("\n".join(answers) + "\n")
        setup.stdin.close()
        said = ""
        while not (found := re.search(r"topic\s+(\S+)\s+on\s+http", said)):
            said += (line := setup.stderr.readline())
            assert line, said
            bluez.broadcast = None if "Heard" in said else bluez.broadcast
        ntfy.press(ntfy.wait_for(found[1], 'Test alarm for Ada "A"'))
        said = " ".join((said + setup.stderr.read()).split())
        assert setup.wait() == 0, said
    for words in (SENSOR, "Choose one of", "moved with its wearer", "key is wrong", "█", "Grace answered"):
        assert words in said
    assert "Warning" not in said
    config = load_config(tmp_path / "etc/latentwalk.toml")
    assert (config.wearer, config.name, config.placement, config.height_m) == (
        'Ada "A"',
        "ada-a",
        "chest",
        1.62,
    )
    alarm = config.alarm
    assert (alarm.call_on, alarm.not_worn_hours, alarm.long_lie_s) == (
        ("moving", "down"),
        ("22:00-07:00",),
        5400,
    )
    assert (config.buttons[0].address, config.buttons[0].key, config.outputs[0].watchdog_s) == (
        ADDRESS,
        KEY,
        3600,
    )
    assert (tmp_path / "etc/secrets.env").stat().st_mode & 0o077 == 0
    assert found[1] not in (tmp_path / "etc/latentwalk.toml").read_text()


def test_flags_alone_write_and_start_a_service_and_a_second_run_keeps_the_topic(places, tmp_path, walk_file):
    (tools := tmp_path / "tools").mkdir()
    for name in ("systemctl", "useradd", "usermod", "install", "pinctrl"):
        (tools / name).write_text(f'#!/bin/sh\necho {name} "$@" >> {tmp_path}/calls\n')
        (tools / name).chmod(0o755)
    environment = {**os.environ, "PATH": f"{tools}:{os.environ['PATH']}"}
    flags = ("--service", "--yes", "--wait", "0", "--body-check", "0", "--unit-dir", tmp_path / "units")
    answers = (
        "--source",
        f"replay://{walk_file}",
        "--wearer",
        "Ada",
        "--carer",
        "Grace",
        "--buzzer-pin",
        "17",
    )
    done = latentwalk("setup", *places, *flags, *answers, env=environment, check=False)
    if "cannot see home folders" in done.stderr:
        flags = ("--no-service", *flags[1:])
        latentwalk("setup", *places, *flags, *answers)
    else:
        calls = (tmp_path / "calls").read_text().splitlines()
        assert calls[-2:] == ["systemctl enable latentwalk.service", "systemctl restart latentwalk.service"]
    unit = tmp_path / "units/latentwalk.service"
    assert f"--config {tmp_path}/etc/latentwalk.toml" in unit.read_text()
    assert f"ReadWritePaths={tmp_path}/state" in unit.read_text()
    subprocess.run([need_program("systemd-analyze"), "verify", unit], check=True)
    subprocess.run([tmp_path / "etc/buzzer", "fall", "countdown"], env=environment, check=True)
    assert (tmp_path / "calls").read_text().endswith("pinctrl set 17 op dh\n")

    topic = read_secrets(tmp_path / "etc")["CARER_1_URL"]
    latentwalk("setup", *places, *flags, *answers, "--carer", "Tom", env=environment)
    assert [output.url == topic for output in load_config(tmp_path / "etc/latentwalk.toml").outputs[:2]] == [
        True,
        False,
    ]
    assert len(list(tmp_path.glob("etc/*.before-*"))) == 2
    assert (
        "Grace, Tom, buzzer"
        in latentwalk("run", "--config", tmp_path / "etc/latentwalk.toml", "--check").stderr
    )


def test_a_second_run_changes_only_what_it_is_told_to_and_names_what_goes(places, tmp_path, ntfy, receiver):
    def setup(*flags):
        usual = ("--no-service", "-y", "--wait", "0", "--body-check", "0", "--ntfy-server", ntfy.url)
        return " ".join(latentwalk("setup", *usual, *places, *flags).stderr.split())

    source = "sensorlogger+http://127.0.0.1:8000?token=a-token-of-my-own"
    setup(
        *("--source", source, "--placement", "chest", "--wearer", "Ada", "--height", "1.6", "--page"),
        *("--carer", "Grace", "--carer", "Tom", "--webhook", receiver.url, "--notify", ntfy.output("own")),
        *("--call-on", "1", "--not-worn-hours", "22:00-07:00", "--long-lie", "90", "--buzzer-pin", "17"),
        *("--rest-hours", "13:00-14:00,21:00-08:00", "--button", ADDRESS, "--button-key", KEY),
    )
    path, secrets = tmp_path / "etc/latentwalk.toml", read_secrets(tmp_path / "etc")
    first = path.read_text()
    assert "are gone" not in setup("--mqtt", "mqtt://127.0.0.1:1")
    assert path.read_text().replace('[[mqtt]]\nurl = "${MQTT_URL}"\nbuttons = true\n\n', "") == first
    assert read_secrets(tmp_path / "etc") == {**secrets, "MQTT_URL": "mqtt://127.0.0.1:1"}

    topic = secrets["CARER_1_URL"].rpartition("/")[2]
    watcher = Home(tmp_path / "home", outputs=(NotifySettings(url=ntfy.output(topic), watchdog_s=3600),))
    wait_until(lambda: ntfy.messages(topic, "&scheduled=1"))
    watcher.crash()
    path.write_text('sensitivity = "high"\n' + path.read_text())
    said = setup("--carer", "Tom")
    assert "are gone: sensitivity, notify.Grace.url, notify.Grace.watchdog_s, notify.notify-1.url." in said
    assert [each["event"] for each in ntfy.messages(topic, "&scheduled=1")] == ["message_delete"]


def test_a_carer_who_did_not_answer_is_named(places, tmp_path, ntfy, walk_file):
    answers = ("--source", f"replay://{walk_file}?loop=true", "--wearer", "Ada", "--carer", "Grace,Tom")
    flags = ("--no-service", "-y", "--body-check", "0", "--ntfy-server", ntfy.url)
    with running("setup", *flags, *places, *answers) as setup:
        wait_until((tmp_path / "etc/latentwalk.toml").exists)
        ntfy.press(ntfy.wait_for(read_secrets(tmp_path / "etc")["CARER_1_URL"].rpartition("/")[2], "Test"))
        said = " ".join(setup.stderr.read().split())
    assert "Grace answered" in said and "Nothing shows yet that it rang for Tom." in said


def test_a_test_alarm_that_nobody_answers_is_a_failure(places, receiver, walk_file):
    answers = ("--source", f"replay://{walk_file}?loop=true", "--wearer", "Ada", "--webhook", receiver.url)
    done = latentwalk(
        "setup", "--no-service", "-y", *places, *answers, "--wait", "1", "--body-check", "0", check=False
    )
    assert done.returncode == 1 and "nobody pressed" in done.stderr
    wait_until(lambda: "test_alarm" in receiver.types())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("-y", "--body-check", "2"), "It did not move"),
        (("-y",), "give --wearer"),
        ((), "Run this at a terminal"),
        (("-y", "--wearer", "Ada", "--carer", "Grace", "--call-on", "up"), "must name down"),
        (("-y", "--wearer", "Ada", "--notify", "nosuch://x"), "does not understand"),
    ],
)
def test_nothing_is_written_unless_all_is_well(places, tmp_path, arguments, words):
    values = np.random.default_rng(0).normal((0, 0, 9.81), 0.01, (500, 3))
    write_plain_csv(table := tmp_path / "table.csv", [[Samples(np.arange(500) / 50, values, ACC)]])
    usual = ("--no-service", *places, "--source", f"replay://{table}", "--body-check", "0")
    done = latentwalk("setup", *usual, *arguments, check=False, stdin=subprocess.DEVNULL)
    assert done.returncode and words in " ".join(done.stderr.split())
    assert not (tmp_path / "etc").exists()


def test_secrets_are_read_as_systemd_reads_them(tmp_path):
    secrets = {"A": 'p$w "x" \\ `y`', "B": "é=#"}
    by_hand = "# note\r\n C = 'a b' \r\nD=plain\r\n;E=off\r\n"
    (tmp_path / "secrets.env").write_text(secrets_text(secrets) + by_hand, "utf-8-sig")
    assert read_secrets(tmp_path) == {**secrets, "C": "a b", "D": "plain"}
