from latentwalk.service.alarm.status import SensorHealth
from support.service import listener


def test_a_lasting_fault_is_an_alert_with_reminders_and_an_end(home):
    fault = home.see("sensor_fault", "waist", reason="not_worn")
    home.wait(59)
    assert home.told() == []
    home.wait(1)
    assert home.carer == [fault]
    home.wait(3600, 60)
    home.press("acknowledge")
    home.wait(7200, 60)
    home.see("sensor_ok", "waist", reason="not_worn")
    assert home.told() == ["sensor_fault", "sensor_fault_repeated", "sensor_ok"]


def blink(home, down_s, up_s):
    for _ in range(10):
        home.see("sensor_fault", reason="silent")
        home.wait(down_s, 5)
        home.see("sensor_ok", reason="silent")
        home.wait(up_s, 5)


def test_short_outages_trouble_nobody(home):
    blink(home, 20, 60)
    assert home.told() == []


def test_a_link_that_is_mostly_down_adds_up(home):
    blink(home, 30, 5)
    assert home.told()[:2] == ["sensor_fault", "sensor_ok"]


def test_a_known_low_battery_does_not_hide_the_silence_that_follows(home):
    home.see("sensor_fault", reason="battery_low")
    home.wait(60)
    home.see("sensor_fault", reason="silent")
    home.wait(60)
    assert [message["reason"] for message in home.carer] == ["battery_low", "silent"]


def test_a_fault_waits_for_the_end_of_a_mute(home):
    home.press("mute", duration_s=600)
    home.see("sensor_fault", reason="not_worn")
    home.wait(600, 10)
    assert home.told() == ["muted", "unmuted", "sensor_fault"]


def test_restarts_neither_reset_the_wait_nor_repeat_the_alert(home):
    home.sensors = [SensorHealth(streaming=False, faults={"silent": ""})]
    for _ in range(6):
        home.see("sensor_fault", reason="silent")
        home.wait(25)
        home.crash()
        home.start()
    assert {message["type"] for message in home.carer} == {"sensor_fault"}
    assert len({message["id"] for message in home.carer}) == 1


def test_a_fault_that_ended_while_the_monitor_was_off_is_closed(home):
    home.see("sensor_fault", reason="frozen")
    home.wait(61)
    home.crash()
    home.start()
    home.wait(15)
    assert home.told() == ["sensor_fault", "sensor_ok"]


def test_a_dead_detector_is_told_at_once_with_the_fall_that_it_left(home):
    home.see("fall")
    home.service.report_failure(ZeroDivisionError())
    assert home.told() == ["fall", "sensor_fault"]
    assert home.carer[1]["reason"] == "monitor_failed"


def test_the_heartbeat_stops_with_the_detector(make_home):
    beats = []
    home = make_home(outputs=(listener(beats, receives="nothing", also=("heartbeat",)),))
    home.settle()
    home.wait(120)
    assert [(beat["type"], beat["state"]) for beat in beats] == [("heartbeat", "monitoring")] * 3
    home.time.advance(600)
    home.service.tick(home.sensors, detecting=False)
    home.settle()
    assert len(beats) == 3
    assert home.printed == []
