"""The wearer's button: its rules, and then unmodified bleak on a private bus."""

import pytest

from latentwalk.firmware_bridge.emulation.bluez import Peripheral
from latentwalk.service.buttons import ButtonSettings, WearerButton, listening
from support.buttons import ADDRESS, DOUBLE, KEY, LONG, SHORT, BlueZWithButton, packet
from support.carers import wait_until
from support.devices import player_of
from support.service import Run

SENSOR = "witmotion+ble://AA:BB:CC:DD:EE:01"


def button_of(home, **settings):
    return WearerButton(ButtonSettings(address=ADDRESS.lower(), **{"key": KEY, **settings}), home.service)


@pytest.mark.parametrize(
    ("does", "gesture", "is_asked", "then"),
    [
        ("both", SHORT, False, "alerting"),
        ("both", SHORT, True, "idle"),
        ("both", LONG, True, "alerting"),
        ("both", DOUBLE, True, "alerting"),
        ("help", SHORT, True, "alerting"),
        ("cancel", LONG, True, "idle"),
        ("cancel", SHORT, False, "idle"),
    ],
)
def test_only_one_short_press_in_answer_to_the_buzzer_means_i_am_fine(home, does, gesture, is_asked, then):
    if is_asked:
        home.see("fall")
    button_of(home, does=does).hear(packet(1, gesture, key=KEY), 0)
    assert home.alarm == then


def test_pressing_again_and_again_never_ends_the_call(home):
    button = button_of(home)
    for number in range(30):
        button.hear(packet(number, SHORT, key=KEY), number)
    assert (home.alarm, home.told()) == ("alerting", ["help"])


@pytest.mark.parametrize("key", [KEY, ""])
def test_an_old_press_cancels_no_later_fall_even_after_a_restart(home, key):
    home.see("fall")
    button_of(home, key=key).hear(old := packet(500, SHORT, key=key or None), 0)
    home.crash()
    home.start()
    home.see("fall")
    button_of(home, key=key).hear(old, 100)
    assert home.alarm == "countdown"


def test_a_counter_that_went_back_still_calls_for_help_and_a_new_battery_works_in_full(home):
    button = button_of(home)
    for number, then in ((900, "idle"), (800, "countdown"), (1, "idle")):
        home.see("fall")
        button.hear(packet(number, SHORT, key=KEY), number)
        assert home.alarm == then
    button.hear(packet(900_000, 0, key=KEY), 2000)
    button.hear(packet(700, LONG, key=KEY), 3000)
    assert home.alarm == "alerting"


def test_each_button_of_one_device_can_have_its_own_meaning(home):
    buttons = [button_of(home, does="cancel", number=1), button_of(home, does="help", number=2)]
    for number, gestures, then in ((1, (0, SHORT), "alerting"), (2, (SHORT, 0), "idle")):
        for button in buttons:
            button.hear(packet(number, *gestures, key=KEY), number)
        assert home.alarm == then


def test_a_low_battery_and_a_wrong_key_reach_the_carer_once(home):
    button = button_of(home)
    for number, battery in enumerate((50, 19, 25, 18, 100)):
        button.hear(packet(number, 0, battery=battery, key=KEY), number)
    for number in range(3):
        button.hear(packet(number, LONG, key="ff" * 16), number)
    assert home.told() == ["button_fault", "button_ok", "button_fault"]
    assert [message["reason"] for message in home.carer] == ["battery_low", "battery_low", "unreadable"]
    assert home.alarm == "idle"


def switch_on(bus, background):
    bluez = BlueZWithButton([Peripheral(player_of(SENSOR))])
    bluez.kill = background.serve(lambda ready: bluez.serve(bus, ready))
    return bluez


def test_it_shares_the_radio_with_a_sensor_that_is_lost_and_then_found(bus, background, tmp_path):
    bluez = switch_on(bus, background)
    bluez.peripherals[0].in_range = False
    (tmp_path / "secrets.env").write_text(f"BUTTON_KEY={KEY}\n")
    (config := tmp_path / "c.toml").write_text(
        f'[[button]]\naddress = "{ADDRESS}"\nkey = "${{BUTTON_KEY}}"\n'
    )
    with Run(tmp_path / "state", "--config", config, "--source", SENSOR) as run:
        bluez.broadcast = packet(1, LONG, battery=77, key=KEY)
        assert run.wait_for("help")["by"] == "button"
        run.press("resolve")
        bluez.peripherals[0].in_range = True
        wait_until(lambda: run.status()["monitoring"])
        assert run.status()["alarm"] == "idle"
        run.press("test")
        bluez.broadcast = packet(2, LONG, battery=76, key=KEY)
        wait_until(lambda: run.status()["alarm"] == "alerting")
        wait_until(lambda: run.status()["buttons"] == [{"name": "button", "battery": 0.76, "faults": {}}])
        assert "busy" not in str(run.events)


def test_a_dead_bluetooth_service_is_reported_and_outlived(bus, background, home):
    bluez = switch_on(bus, background)
    with listening([ButtonSettings(address=ADDRESS)], home.service, fault_s=0):
        bluez.broadcast = packet(1, 0)
        wait_until(lambda: home.service.buttons and home.service.buttons[0]["battery"])
        bluez.kill()
        wait_until(lambda: "button_fault" in home.told())
        switch_on(bus, background).broadcast = packet(2, SHORT)
        wait_until(lambda: {"button_ok", "help"} <= set(home.told()))
