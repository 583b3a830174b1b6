"""The installed commands, as a user runs them."""

import json
import os
import resource
import signal
import socket
import subprocess
import threading
import time

import pytest

from latentwalk.firmware_bridge.files import read_recording
from latentwalk.firmware_bridge.live.sources import parse_source
from latentwalk.service import runner
from latentwalk.service.config import Config, PageSettings
from latentwalk.service.delivery.webhook import WebhookSettings
from latentwalk.service.store.history import History
from support import json_lines, latentwalk
from support.carers import wait_until
from support.devices import emulating
from support.service import Run


def replay(path, options="speed=10"):
    return "--source", f"replay://{path}?{options}"


def test_flags_alone_take_a_fall_to_the_webhook(tmp_path, fall_file, receiver):
    arguments = (*replay(fall_file), "--webhook", f"{receiver.url}?key=SECRET", "--cancel-window", 1)
    done = latentwalk("run", *arguments, "--json", env={**os.environ, "XDG_DATA_HOME": str(tmp_path)})
    printed = json_lines(done.stdout)
    assert receiver.delivered == [event for event in printed if event["type"] == "fall"]
    assert receiver.types() == ["fall"]
    assert all({"type", "time_s", "id"} <= event.keys() for event in printed)
    assert "SECRET" not in done.stdout + done.stderr
    with History(tmp_path / "latentwalk/replay") as history:
        assert [stored.event for stored in history.events()] == printed

    replayed = json_lines(latentwalk("replay", fall_file, "--json").stdout)
    detected = [(e["type"], e["time_s"]) for e in printed if not e["type"].startswith("alarm_")]
    assert [kind for kind, _ in detected] == [event["type"] for event in replayed]


def test_a_fall_outlives_a_kill_and_a_receiver_that_is_down(tmp_path, fall_file, walk_file, receiver):
    receiver.down()
    arguments = ("--webhook", receiver.url, "--cancel-window", 2)
    with Run(tmp_path, *replay(fall_file), *arguments) as run:
        fall = run.wait_for("fall")
    with Run(tmp_path, *replay(walk_file, "loop=true"), *arguments) as run:
        run.wait_for_note("fall not delivered")
        receiver.up()
        assert receiver.wait_for("fall") == fall


def test_a_lost_sensor_cancels_nothing_and_is_an_alert_of_its_own(tmp_path, fall_file, receiver):
    (config := tmp_path / "quick.toml").write_text(
        "[alarm]\ncancel_window_s = 1\nstill_down_s = 2\nrepeat_s = 0.5\nfault_s = 0.5\n"
    )
    with emulating(fall_file, "witmotion+serial", "--speed", 5) as (source, _):
        run = Run(tmp_path / "state", "--source", source, "--config", config, "--webhook", receiver.url)
        fall = run.wait_for("fall")
    with run:
        assert receiver.wait_for("fall") == fall
        assert receiver.wait_for("alarm_escalated")["alarm_id"] == fall["id"]
        receiver.wait_for("alarm_repeated")
        wait_until(lambda: any(body.get("reason") == "silent" for body in receiver.delivered))
        status = run.status()
        assert (status["alarm"], status["monitoring"]) == ("alerting", False)


def test_a_cancel_tells_nobody_and_leaves_a_clip_to_learn_from(tmp_path, fall_file, receiver):
    with Run(tmp_path, *replay(fall_file), "--webhook", receiver.url, "--cancel-window", 600) as run:
        fall = run.wait_for("fall")
        latentwalk("alarm", "cancel", "--state", tmp_path)
        assert run.finish() == 0
    assert receiver.requests == []
    with History(tmp_path) as history:
        (clip,) = history.false_alarms()
    assert clip.event.event == fall
    # The recording is shorter than a clip, so the clip is all of it.
    assert clip.signals[0].values == pytest.approx(read_recording(fall_file).sensor().values, abs=1e-4)


def test_every_button_from_the_command_line(tmp_path, walk_file, receiver):
    def alarm(*arguments):
        return json.loads(latentwalk("alarm", *arguments, "--state", tmp_path, "--json").stdout)

    with Run(tmp_path, *replay(walk_file, "loop=true"), "--webhook", receiver.url) as run:
        wait_until(lambda: run.status()["state"] == "monitoring")
        assert alarm("test")["alarm"] == "test"
        assert receiver.types() == ["test_alarm"]
        assert alarm("help")["alarm"] == "alerting"
        assert alarm("acknowledge")["alarm"] == "acknowledged"
        assert alarm("resolve", "--verdict", "real")["alarm"] == "idle"
        assert 60 < alarm("mute", "--minutes", 5)["muted_s"] <= 300
        assert not alarm("unmute")["muted"]
        assert "webhook: ok" in latentwalk("alarm", "status", "--url", run.endpoint.url).stdout

        receiver.wait_for("unmuted")
        receiver.down()
        failed = latentwalk("alarm", "test", "--wait", 0.5, "--state", tmp_path, check=False)
        assert (failed.returncode, "not delivered by: webhook" in failed.stderr) == (1, True)
        second = latentwalk("run", *replay(walk_file), "--state", tmp_path, check=False)
        assert (second.returncode, "Another monitor" in second.stderr) == (1, True)
    late = latentwalk("alarm", "help", "--state", tmp_path, check=False)
    assert (late.returncode, "nothing was done" in late.stderr) == (1, True)


def test_a_disk_that_takes_no_write_stops_no_alert(tmp_path, fall_file, receiver):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    arguments = (*replay(fall_file), "--webhook", receiver.url, "--cancel-window", 0)
    # Coverage could not write its own file either.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("COV")}
    done = latentwalk("run", *arguments, "--state", tmp_path, "--json", preexec_fn=no_room, env=environment)
    assert receiver.wait_for("fall") in json_lines(done.stdout)
    assert "Cannot write the store" in done.stderr


def test_a_reader_that_goes_away_stops_no_alert(tmp_path, fall_file, receiver):
    reading, writing = os.pipe()
    os.close(reading)
    arguments = (*replay(fall_file), "--webhook", receiver.url, "--cancel-window", 0)
    with Run(tmp_path, *arguments, stdout=writing) as run:
        os.close(writing)
        assert (run.finish(), receiver.types()) == (0, ["fall"])


def test_systemd_hears_ready_then_the_watchdog_then_stopping(tmp_path_factory, walk_file):
    folder = tmp_path_factory.mktemp("n")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(folder / "notify"))
        manager.settimeout(60)
        environment = {**os.environ, "NOTIFY_SOCKET": str(folder / "notify")}
        with Run(folder, *replay(walk_file, "loop=true"), env=environment) as run:
            assert [manager.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            run.process.send_signal(signal.SIGTERM)
            wait_until(lambda: manager.recv(99) == b"STOPPING=1")
            assert run.finish() == 0


def test_a_stuck_detector_starves_the_watchdog_and_a_dead_one_is_told(
    tmp_path, walk_file, receiver, monkeypatch
):
    notices, failures, give_up = [], [], threading.Event()

    def stick(*_):
        give_up.wait(60)
        raise ZeroDivisionError

    def run():
        with pytest.raises(ZeroDivisionError) as failure:
            monitor.run()
        failures.append(failure)

    monkeypatch.setattr(runner.Monitor, "push", stick)
    monkeypatch.setattr(runner.systemd, "notify", notices.append)
    monkeypatch.setattr(runner, "TICK_S", 0.02)
    monkeypatch.setattr(runner, "STALE_S", 0.2)
    config = Config(
        state=tmp_path,
        sources=(parse_source(f"replay://{walk_file}"),),
        outputs=(WebhookSettings(url=receiver.url),),
        page=PageSettings(listen="0"),
    )
    monitor = runner.Runner(config, lambda message: None)
    (thread := threading.Thread(target=run)).start()

    def starved():
        count = len(notices)
        time.sleep(0.5)
        return count == len(notices) > 0

    wait_until(starved, 30)
    give_up.set()
    thread.join()
    assert failures
    assert receiver.wait_for("sensor_fault")["reason"] == "monitor_failed"


def test_recordings_play_side_by_side_with_no_state_given(tmp_path, walk_file, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    with runner.claiming(tmp_path / "latentwalk/replay"):
        done = latentwalk("run", *replay(walk_file, "speed=0"), "--listen", 0, stdin=subprocess.DEVNULL)
    assert "replay-2" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--webhook", "care.example.org/SECRET"], "must begin http://"),
        (["--cancel-window", "nan"], "number of seconds"),
        (["--listen", "0.0.0.0:8750"], "needs a token"),
        (["--state", __file__], "it is a file"),
        (["--config", "absent.toml"], "--config"),
    ],
)
def test_bad_settings_are_refused_at_the_start(walk_file, arguments, words):
    done = latentwalk("run", *replay(walk_file), *arguments, check=False)
    assert (done.returncode != 0, done.stdout) == (True, "")
    assert words in done.stderr
    assert "SECRET" not in done.stderr


def test_the_wearers_height_scales_their_speed_from_the_file_or_the_flag(tmp_path, walk_file):
    (config := tmp_path / "tall.toml").write_text("height_m = 1.9\n")
    bouts = []
    for flags in ((), ("--height", 1.5)):
        arguments = ("--config", config, "--state", tmp_path / "state", "--listen", 0, *flags, "--json")
        events = json_lines(latentwalk("run", *replay(walk_file, "speed=100"), *arguments).stdout)
        bouts.append(next(event for event in events if event["type"] == "walking_bout"))
    assert [bout["height_m"] for bout in bouts] == [1.9, 1.5]
    assert bouts[0]["speed_mps"] > 1.05 * bouts[1]["speed_mps"]
