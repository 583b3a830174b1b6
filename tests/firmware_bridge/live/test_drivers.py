"""Each driver against its maker's bytes, and against its emulator."""

import json
import struct

import numpy as np
import pytest

from latentwalk.core.samples import ACC, GRAVITY_MPS2, GYR
from latentwalk.firmware_bridge import read_recording
from latentwalk.firmware_bridge.drivers import Battery, Fault, Loss, Readings, Send, Trouble
from latentwalk.firmware_bridge.drivers.polar_frames import parse_frame, parse_settings
from latentwalk.firmware_bridge.emulation.player import resample
from support.devices import Wire, driver_of, rows_of, strolling

H = bytes.fromhex
G_AND_DEGREES = np.array([GRAVITY_MPS2] * 3 + [np.pi / 180] * 3)
BLE_FRAME = H("5561 2706 bc01 7906 5500 e7fe c4fa 3e00 eaff 0000")
ACC_PACKET, GYR_PACKET = H("5551 0300 0b00 4d08 de09 f0"), H("5552 f5ff eaff 1500 de09 80")


def sent(outputs):
    return [output.data.hex() for output in outputs if isinstance(output, Send)]


@pytest.mark.parametrize(
    ("url", "variant", "rate_hz", "channels"),
    [
        ("witmotion+serial", "", 50, ACC + GYR),
        ("witmotion+serial://?rate=200&clock=true", "", 200, ACC + GYR),
        ("witmotion+serial", "usb", 50, ACC + GYR),
        ("witmotion+ble://?rate=100", "", 100, ACC + GYR),
        ("witmotion+ble", "sd", 50, ACC + GYR),
        ("movesense+ble", "", 52, ACC + GYR),
        ("movesense+ble://?rate=208", "", 208, ACC + GYR),
        ("polar+ble", "verity", 52, ACC + GYR),
        ("polar+ble://?rate=100", "h10", 100, ACC),
        ("csv+serial", "", 0, ACC + GYR),
        ("csv+nus://?columns=millis,gx,gy,gz,_,ax,ay,az&acc_unit=g&gyr_unit=dps&start=go", "", 0, ACC + GYR),
        ("csv+tcp://?columns=counter,ax,ay,az&wrap=256&rate=25&acc_unit=g&acc_scale=0.001", "", 25, ACC),
        ("sensorlogger+http", "", 0, ACC + GYR),
        ("sensorlogger+http://?platform=ios", "", 0, ACC + GYR),
    ],
)
def test_what_an_emulator_plays_comes_back(url, variant, rate_hz, channels):
    walk = strolling(12)
    wire = Wire(url, variant=variant).connect()
    wire.play(walk)
    wire.post("end")
    time_s, values = resample(walk, channels, rate_hz)
    assert wire.samples.channels == channels
    np.testing.assert_allclose(wire.samples.time_s, time_s, atol=0.0011)
    np.testing.assert_allclose(wire.samples.values, values, atol=0.006)
    assert (wire.story, wire.status.lost, wire.status.damaged) == ([], 0, 0)


class TestWitMotion:
    def test_frames_of_a_notification(self):
        rows = rows_of(driver_of("witmotion+ble").receive(BLE_FRAME * 4)) / G_AND_DEGREES
        np.testing.assert_allclose(rows, [[0.7690, 0.2168, 0.8091, 5.188, -17.151, -81.787]] * 4, atol=1e-3)

    def test_packets_pair_up_and_a_lone_one_is_lost(self):
        stream = ACC_PACKET + GYR_PACKET + ACC_PACKET + ACC_PACKET + GYR_PACKET + GYR_PACKET
        outputs = driver_of("witmotion+serial").receive(stream)
        expected = [[0.0015, 0.0054, 1.0376, -0.6714, -1.3428, 1.2817]] * 2
        np.testing.assert_allclose(rows_of(outputs) / G_AND_DEGREES, expected, atol=1e-4)
        assert sum(output.lost for output in outputs if isinstance(output, Loss)) == 2

    def test_a_device_set_to_send_no_rotation(self):
        outputs = driver_of("witmotion+serial").receive(ACC_PACKET * 30)
        assert rows_of(outputs).shape == (20, 3)

    def test_a_header_inside_a_payload_is_no_frame(self):
        frame = BLE_FRAME[:6] + H("5561") + BLE_FRAME[8:]
        rows = rows_of(driver_of("witmotion+ble").receive(frame[3:] + BLE_FRAME * 3))
        np.testing.assert_allclose(rows[:, 0] / GRAVITY_MPS2, [0.769] * 3, atol=1e-3)

    def test_a_frame_cut_short_is_no_sample(self):
        rows = rows_of(driver_of("witmotion+ble").receive(BLE_FRAME * 2 + BLE_FRAME[:5] + BLE_FRAME * 2))
        assert len(rows) == 4
        assert (rows == rows[0]).all()

    def test_replies_give_battery_and_mode_but_no_sample(self):
        driver = driver_of("witmotion+ble")
        driver.receive(BLE_FRAME * 2)
        assert driver.receive(H("5571 3a00 6801 6900 7a00") + bytes(10)) == []
        assert driver.receive(H("5571 6400 7001") + bytes(14)) == [Battery(pytest.approx(0.1))]
        (fault,) = driver.receive(H("5571 9600 0100") + bytes(14))
        assert isinstance(fault, Fault)
        assert "displacement" in fault.message

    def test_it_unlocks_first_and_never_saves_resets_or_calibrates(self):
        wire = Wire("witmotion+ble", variant="factory").connect()
        wire.play(strolling(70))
        commands = sent(wire.commands)
        assert commands[:2] == ["ffaa6988b5", "ffaa030800"]
        assert not [command for command in commands if command[4:6] in ("00", "01")]
        assert commands.count("ffaa276400") == 2
        assert (wire.emulator.rate_hz, wire.status.battery) == (50, pytest.approx(0.675, abs=0.01))

    @pytest.mark.parametrize("options", ["", "?baud=9600"])
    def test_a_factory_serial_model_is_found_and_sped_up(self, options):
        wire = Wire(f"witmotion+serial://{options}", variant="factory").connect()
        wire.play(strolling(10))
        assert (wire.baud, wire.emulator.baud, wire.emulator.rate_hz) == (115200, 115200, 50)
        assert (wire.story, round(wire.status.rate_hz)) == ([], 50)

    def test_one_that_will_not_change_speed_is_found_again(self):
        wire = Wire("witmotion+serial", variant="factory", obedient=False).connect()
        wire.play(strolling(30))
        assert wire.baud == 9600
        assert list(wire.status.faults) == ["wrong_rate"]

    def test_configure_false_sends_nothing(self):
        wire = Wire("witmotion+ble://?configure=false").connect()
        wire.play(strolling(70))
        assert wire.commands == []

    def test_a_real_capture_with_its_arrival_times(self, data):
        wire = Wire("witmotion+ble://?rate=100")
        wire.post("open")
        for line in (data / "exports/witmotion/ble_notifications.jsonl").read_text().splitlines()[1:]:
            notification = json.loads(line)
            wire.wait(notification["t"] - wire.now_s)
            wire.post("data", H(notification["hex"]))
        np.testing.assert_allclose(wire.samples.time_s, np.arange(288) / 100)
        assert np.median(np.linalg.norm(wire.samples.columns(ACC), axis=1)) == pytest.approx(9.836, abs=0.01)


class TestMovesense:
    PACKET = H("0263") + struct.pack("<I12f", 1000, 0, 0, 9.75, 0.5, 0, 9.75, 1, -2, 0, 1.5, -2, 0)

    def test_commands_and_a_packet(self):
        driver = driver_of("movesense+ble")
        assert driver.start() == [Send(b"\x01\x63/Meas/IMU6/52")]
        assert driver.receive(H("0163c800")) == []
        (readings,) = driver.receive(self.PACKET)
        expected = [[0, 0, 9.75, *np.radians([1, -2, 0])], [0.5, 0, 9.75, *np.radians([1.5, -2, 0])]]
        np.testing.assert_allclose(readings.rows, expected)
        assert readings.device_s == pytest.approx([1, 1 + 1 / 52])
        assert sent(driver.stop()) == ["0263"]

    def test_one_wild_stamp_does_not_shorten_the_period_for_good(self):
        driver = driver_of("movesense+ble")
        for first_ms in (1000, 1001, 1077, 1115):
            (readings,) = driver.receive(self.PACKET[:2] + struct.pack("<I", first_ms) + self.PACKET[6:])
        assert np.diff(readings.device_s) == pytest.approx(0.019)

    @pytest.mark.parametrize("status", ["fb01", "01fb"])
    def test_a_refusal_in_either_byte_order(self, status):
        (trouble,) = driver_of("movesense+ble").receive(H("0163" + status))
        assert "507" in trouble.message

    @pytest.mark.parametrize("damaged", [PACKET[:-1], H("0363") + bytes(46), PACKET[:6] + b"\xff" * 24])
    def test_damage(self, damaged):
        assert driver_of("movesense+ble").receive(damaged) == [Loss(damaged=1)]


class TestPolar:
    STAMP = "0094357700000000"

    @pytest.mark.parametrize(
        ("frame", "unit", "expected"),
        [
            (f"02{STAMP}01 f7ffffffe703 f8fffeffe503", 0.00980665, [(-9, -1, 999), (-8, -2, 997)]),
            (f"02{STAMP}00 f7017f", 0.00980665, [(-9, 1, 127)]),
            (f"02{STAMP}02 f7ffff 010000 000001", 0.00980665, [(-9, 1, 65536)]),
            (f"02{STAMP}81 f1ff1400f003 0601 7b0f08", 0.00980665, [(-15, 20, 1008), (-20, 17, 1008)]),
            (f"05{STAMP}80 eaff08000d00 0301 df00", np.pi / 180, [(-22, 8, 13), (-23, 11, 16)]),
            (
                f"05{STAMP}81 0000803f 00002041 0000a041 1c01 0000a001000008cdccec0d",
                np.pi / 180,
                [(1, 10, 20), (10, 20, 1.1)],
            ),
        ],
    )
    def test_the_makers_frames(self, frame, unit, expected):
        parsed = parse_frame(H(frame), {})
        assert parsed.last_ns == 2 * 10**9
        np.testing.assert_allclose(np.array(parsed.rows) / unit, expected, rtol=1e-6)

    def test_settings(self):
        offered = parse_settings(H("00013400 01011000 0204f500f401e803d007 040103"))
        assert offered == {0: (52,), 1: (16,), 2: (245, 500, 1000, 2000), 4: (3,)}

    def test_a_reply_in_parts_and_a_stream_that_already_runs(self):
        driver = driver_of("polar+ble")
        assert sent(driver.start()) == ["0102"]
        assert driver.receive(H("f001020001 00013400 0101"), "control") == []
        start = sent(driver.receive(H("f001020000 1000 02010800 040103"), "control"))
        assert start == ["0202" + "00013400" + "01011000" + "02010800" + "040103"]
        assert sent(driver.receive(H("f0020206"), "control")) == ["0302"]
        assert sent(driver.receive(H("f0030200"), "control")) == start
        assert sent(driver.receive(H("f002020000"), "control")) == ["0105"]

    def test_on_the_charger(self):
        driver = driver_of("polar+ble")
        driver.start()
        assert "charger" in driver.receive(H("f001020d"), "control")[0].message

    def test_it_restarts_a_stream_that_the_device_stopped_and_stops_both_at_the_end(self):
        wire = Wire("polar+ble").connect()
        wire.play(strolling(3))
        wire.emulator.receive(H("0302"))
        wire.post("data", H("0102"), "control")
        wire.play(strolling(3))
        assert wire.status.samples > 250
        assert sent(wire.receiver.farewell()) == ["0302", "0305"]

    def test_a_device_that_streams_and_never_answers(self):
        wire = Wire("polar+ble", variant="h10", obedient=False).connect()
        wire.emulator.receive(H("0202 02010800 00013200 01011000"))
        wire.play(strolling(10))
        np.testing.assert_allclose(wire.samples.time_s, np.arange(500) / 50, atol=1e-5)
        assert wire.story == []

    def test_a_lost_frame_leaves_a_gap(self):
        wire, frames = Wire("polar+ble", variant="h10").connect(), iter(range(100))
        wire.play(strolling(10), mangle=lambda data: b"" if next(frames) == 5 else data)
        assert sorted(set(np.diff(wire.samples.time_s).round(3))) == [0.02, 0.74]
        assert wire.status.lost == 36


class TestLines:
    @pytest.mark.parametrize(
        ("head", "line"),
        [
            ("", "{s},1.5,-2,9.5\n"),
            ("\x00\xfe boot v1.2\r\nMPU6050 found\r\n", "{ms}, 1.5, -2, 9.5\r\n"),
            ("", "{us} 1.5 -2 9.5\r"),
            ("7,1.5,-2,9.5\n", "{ms},1.5,-2,9.5,\n"),
            ("5,-2,9.5\n", "{n}\t1.5\t-2\t9.5\n"),
            ("\ufeffTime (ms);AZ;AY;AX\n", "{ms};9,5;-2;1,5\n"),
            ("time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2,label\n", "{s},1.5,-2,9.5,walking\n"),
            ("time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2,label\n", "{s},1.5,-2,9.5,\n"),
            ("# millis,ax,ay,az,temperature\n", "{ms},1.5,-2,9.5,21\n# a remark\n"),
            ("", "millis:{ms},ax:1.5,ay:-2,az:9.5\n"),
        ],
    )
    def test_ways_of_printing(self, head, line):
        lines = [line.format(s=n / 50, ms=20 * n, us=20_000 * n, n=n) for n in range(500, 505)]
        outputs = driver_of("csv+serial").receive((head + "".join(lines)).encode())
        np.testing.assert_allclose(rows_of(outputs), [[1.5, -2, 9.5]] * 5)
        stamps = [stamp for output in outputs if isinstance(output, Readings) for stamp in output.device_s]
        np.testing.assert_allclose(stamps, 10 + np.arange(5) / 50)

    def test_bad_lines_are_counted(self):
        stream = b"1,2,3\n" * 3 + b"1,2\n1,nan,3\n" + b"9" * 5000 + b",2,3\n1,2,3\n"
        outputs = driver_of("csv+serial").receive(stream)
        assert len(rows_of(outputs)) == 4
        assert sum(output.damaged for output in outputs if isinstance(output, Loss)) == 3

    def test_unknown_columns_ask_for_names(self):
        outputs = driver_of("csv+serial").receive(b"1,2,3,4,5,6,7,8,9\n" * 5)
        assert not len(rows_of(outputs))
        assert "option columns" in outputs[-1].message


class TestSensorLogger:
    @staticmethod
    def body(number, device="phone", **streams):
        payload = [
            {"name": name, "time": 1_700_000_000 * 10**9 + (50 * number + n) * 20_000_000, "values": values}
            for name, triple in streams.items()
            for values in [dict(zip("xyz", triple, strict=True))]
            for n in reversed(range(50))
        ]
        payload.append({"name": "location", "time": 1, "values": {"latitude": 1}})
        return json.dumps(
            {"messageId": number, "sessionId": "s", "deviceId": device, "payload": payload}
        ).encode()

    def test_batches_out_of_order_twice_and_never(self):
        driver = driver_of("sensorlogger+http")
        bodies = [self.body(n, totalacceleration=(n, 0, 9), gyroscope=(0, 0, 1)) for n in (1, 0, 3, 2, 2, 5)]
        outputs = [output for body in bodies for output in driver.receive(body)]
        assert list(rows_of(outputs)[::50, 0]) == [0, 1, 2, 3]
        assert list(rows_of([*driver.tick(), *driver.tick()])[:, 0]) == [5] * 50

    @pytest.mark.parametrize(
        ("options", "streams"),
        [
            ("", {"accelerometer": (1, 0, 0), "gravity": (0, 0, 9.80665)}),
            ("?platform=ios", {"accelerometer": (-1, 0, 0), "gravity": (0, 0, -9.80665)}),
            ("?platform=ios&standardised=true", {"accelerometer": (1, 0, 0), "gravity": (0, 0, 9.80665)}),
            ("", {"accelerometer": (7, 7, 7), "accelerometeruncalibrated": (-1 / 9.80665, 0, -1)}),
            ("", {"accelerometeruncalibrated": (1, 0, 9.80665)}),
        ],
    )
    def test_every_way_to_gravity(self, options, streams):
        driver = driver_of(f"sensorlogger+http://{options}")
        outputs = driver.receive(self.body(0, gyroscope=(0, 2, 0), **streams))
        np.testing.assert_allclose(rows_of(outputs), [[1, 0, 9.80665, 0, 2, 0]] * 50)

    def test_the_phone_is_told_to_switch_gravity_on(self):
        trouble, reply = driver_of("sensorlogger+http").receive(self.body(0, accelerometer=(0, 0, 0)))
        assert isinstance(trouble, Trouble)
        assert reply.endpoint == "499"
        assert b"Gravity" in reply.data

    def test_a_second_phone_is_not_mixed_in(self):
        driver = driver_of("sensorlogger+http")
        driver.receive(self.body(0, totalacceleration=(0, 0, 9)))
        (reply,) = driver.receive(self.body(0, "other", totalacceleration=(9, 0, 0)))
        assert reply.endpoint == "499"


@pytest.mark.parametrize(
    "header",
    [
        "accelerometer_x,accelerometer_y,accelerometer_z",
        "Accel X (g),Accel Y (g),Accel Z (g)",
        "acc_0,acc_1,acc_2",
        "x,y,z",
    ],
)
def test_a_header_means_the_same_live_as_in_a_file(header, tmp_path):
    row = "0,0.6,0.8" if "(g)" in header else "0,6,8"
    text = f"time_s,{header}\n" + "".join(f"{n / 50},{row}\n" for n in range(200))
    (tmp_path / "rows.csv").write_text(text)
    live = rows_of(driver_of("csv+tcp").receive(text.encode()))
    np.testing.assert_allclose(live[0], read_recording(tmp_path / "rows.csv").sensor().values[0])
