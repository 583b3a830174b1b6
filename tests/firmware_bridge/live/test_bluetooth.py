"""Unmodified bleak against an emulated BlueZ, in each of the ways that its users see it fail."""

import signal
import subprocess
import sys
import time

import pytest

from latentwalk.firmware_bridge.emulation.bluez import BlueZ, Peripheral, Refusal
from latentwalk.firmware_bridge.emulation.private_bus import BUS_VARIABLE
from latentwalk.firmware_bridge.live.links import ble
from support import json_lines, latentwalk
from support.devices import failing, faults, flowing, player_of, poll_until, running, watching

WITMOTION, POLAR = "witmotion+ble://AA:BB:CC:DD:EE:01", "polar+ble://AA:BB:CC:DD:EE:02"
MOVESENSE, UART = "movesense+ble://Movesense 2140", "csv+nus://AA:BB:CC:DD:EE:04"


@pytest.fixture
def switch_on(bus, background, monkeypatch):
    """Starts a BlueZ with these sensors near it."""
    monkeypatch.setattr(ble, "SCAN_S", 1.0)

    def start(*urls, **kind):
        bluez = BlueZ([Peripheral(player_of(url, **kind)) for url in urls])
        bluez.kill = background.serve(lambda ready: bluez.serve(bus, ready))
        return bluez

    return start


def eventually(condition):
    end_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < end_s
        time.sleep(0.02)


def test_several_sensors_connect_in_turn_and_are_left_idle(switch_on):
    bluez = switch_on(WITMOTION, POLAR, MOVESENSE, UART)
    with watching(WITMOTION, POLAR, MOVESENSE, UART) as live:
        assert "busy" not in faults(flowing(live))
        assert [status.sensor for status in live.status()] == ["witmotion", "polar", "movesense", "csv"]
        assert [status.battery for status in live.status()][1:] == [0.8, 0.8, None]
    assert not any(map(bluez.is_connected, bluez.peripherals))
    assert not any(peripheral.player.emulator.streaming for peripheral in bluez.peripherals[1:3])


def test_a_sensor_that_is_missing_at_first_and_later_goes_out_of_range(switch_on):
    (sensor,) = switch_on(MOVESENSE).peripherals
    sensor.in_range = False
    with watching(MOVESENSE) as live:
        for cause in ("not_found", "disconnected"):
            sensor.in_range = False
            assert "range" in failing(live, cause) or cause == "not_found"
            sensor.in_range = True
            assert [event.type for event in flowing(live)] == ["sensor_ok"]


def test_aborted_connections_are_retried_and_name_the_wifi(switch_on, monkeypatch):
    bluez = switch_on(WITMOTION)

    async def abort(peripheral):
        raise Refusal("Failed", "Software caused connection abort")

    with watching(WITMOTION) as live:
        with monkeypatch.context() as patch:
            patch.setattr(bluez, "_connect", abort)
            poll_until(live, lambda _: "Wi-Fi" in live.status()[0].faults.get("silent", ""))
        assert flowing(live)[-1].type == "sensor_ok"


def test_an_adapter_that_is_not_there(switch_on):
    switch_on(WITMOTION)
    with watching(f"{WITMOTION}?adapter=hci1") as live:
        poll_until(live, lambda _: "hci1" in live.status()[0].faults.get("silent", ""))


def test_a_dead_daemon_is_a_fault_and_its_return_is_a_recovery(switch_on):
    bluez = switch_on(POLAR)
    with watching(POLAR) as live:
        flowing(live)
        bluez.kill()
        assert "Bluetooth service" in failing(live, "no_bluetooth")
        switch_on(POLAR)
        assert flowing(live)[-1].type == "sensor_ok"


def test_notifications_that_stop_on_a_live_link_end_in_a_new_connection(switch_on, background, monkeypatch):
    monkeypatch.setattr("latentwalk.firmware_bridge.live.link_health.STALL_S", 1.0)
    (sensor,) = switch_on(WITMOTION).peripherals
    with watching(f"{WITMOTION}?silent_after=1") as live:
        flowing(live)
        background.call(sensor.subscribed.clear)
        assert faults(poll_until(live, lambda _: live.status()[0].reconnects))
        assert flowing(live)[-1].type == "sensor_ok"


def test_pairing_is_asked_for_and_then_done(switch_on):
    bluez = switch_on(POLAR)
    bluez.peripherals[0].needs_pairing = True
    with watching(POLAR) as live:
        assert "pair=true" in failing(live, "pairing")
    with watching(f"{POLAR}?pair=true") as live:
        assert "pairing" not in faults(flowing(live))
        assert not bluez.agents


def test_the_agent_pairs_with_no_other_device_and_a_failure_gets_other_advice(switch_on, monkeypatch):
    bluez = switch_on(POLAR, WITMOTION)
    ask = bluez._ask_agent
    monkeypatch.setattr(bluez, "_ask_agent", lambda _: ask(bluez.peripherals[1]))
    with watching(f"{POLAR}?pair=true") as live:
        message = failing(live, "pairing")
    assert "bluetoothctl remove" in message and "pair=true" not in message


def test_a_dual_mode_witmotion_is_read_and_set_up_on_its_own_service(switch_on):
    (sensor,) = switch_on(WITMOTION, variant="dual").peripherals
    assert sensor.gatt.service.startswith("49535343")
    with watching(f"{WITMOTION}?rate=100") as live:
        flowing(live)
        eventually(lambda: live.poll(0.05) is not None and sensor.player.emulator.rate_hz == 100)


def test_a_movesense_that_fell_asleep_is_said_to_need_a_touch(switch_on):
    (sensor,) = switch_on(MOVESENSE, variant="sample").peripherals
    with watching(MOVESENSE) as live:
        flowing(live)
        sensor.in_range = False
        assert "studs" in failing(live, "disconnected")
        sensor.player.emulator.sleeps_after_s, sensor.in_range = 1e-9, True
        assert sensor.is_asleep
        assert not live.poll(1.5) and "studs" in live.status()[0].faults["silent"]
        sensor.player.emulator.sleeps_after_s = 60
        sensor.wake()
        assert flowing(live)[-1].type == "sensor_ok"


def test_a_device_of_another_kind(switch_on):
    switch_on(WITMOTION)
    with watching(WITMOTION.replace("witmotion", "movesense")) as live:
        assert "firmware" in failing(live, "wrong_device")


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_sigterm_lets_go_and_a_link_left_by_a_crash_is_taken_back(switch_on, tmp_path, stop):
    bluez = switch_on(POLAR)
    (sensor,) = bluez.peripherals
    with running("run", "--source", POLAR, "--state", tmp_path, "--listen", 0) as process:
        eventually(lambda: sensor.player.frames_sent)
        process.send_signal(stop)
        assert process.wait(60) == (0 if stop == signal.SIGTERM else -stop)
    assert bluez.is_connected(sensor) == sensor.player.emulator.streaming == (stop == signal.SIGKILL)
    with watching(POLAR) as live:
        flowing(live)


def test_scan_gives_urls_that_work(switch_on):
    switch_on(WITMOTION, POLAR, MOVESENSE, UART)
    with watching(POLAR) as live:
        flowing(live)
        found = json_lines(latentwalk("scan", "--json", "--duration", 2).stdout)
    urls = {device["url"]: device["connected"] for device in found if device["transport"] == "ble"}
    assert urls == {WITMOTION: False, POLAR: True, UART: False, "movesense+ble://AA:BB:CC:DD:EE:FF": False}


def test_no_bus_at_all(monkeypatch, tmp_path):
    monkeypatch.setenv(BUS_VARIABLE, f"unix:path={tmp_path}/none")
    with watching(WITMOTION) as live:
        assert "not running" in failing(live, "no_bluetooth")
    assert "BLE was not scanned" in latentwalk("scan").stderr


def test_a_python_with_neither_bleak_nor_pyserial_still_takes_pushed_samples():
    code = f"""
import sys
sys.modules.update(bleak=None, dbus_fast=None, serial=None)
from latentwalk.device.live import LiveMonitor
with LiveMonitor(["push://", "{WITMOTION}", "csv+serial:///nowhere"]) as live:
    messages = dict()
    while len(messages) < 2:
        messages.update((e.sensor, e.details["message"]) for e in live.poll() if e.sensor != "push")
    print(*messages.values())
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert done.stdout.count("over HTTP or TCP") == 2, done.stdout + done.stderr
