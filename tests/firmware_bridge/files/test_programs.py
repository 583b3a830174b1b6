"""Headers of several rows and of none, serial-monitor logs, orientations, and files whose parts disagree."""

import datetime
from dataclasses import replace

import numpy as np
import pytest

from latentwalk.core.samples import ACC, GYR, LINEAR_ACC
from latentwalk.firmware_bridge import LatentwalkError, ReadOptions, Samples, read_recording
from latentwalk.firmware_bridge.drivers import Readings
from support.devices import driver_of
from support.layouts import ACTILIFE, SKETCHES, START, TABLES, WALK, rows, sketch
from support.loggers import zipped
from support.tables import PLAIN, G, assert_same, swaying, table


def assert_walk(sensor, truth=WALK):
    assert_same(replace(sensor, time_s=sensor.time_s - sensor.time_s[0]), truth, time_s=1e-4, values=2e-4)


@pytest.mark.parametrize("layout", TABLES)
def test_each_table_gives_the_walk(read, layout):
    text, names, turns = TABLES[layout]
    recording = read(text)
    assert tuple(sensor.sensor for sensor in recording.sensors) == names
    for sensor in recording.sensors:
        assert_walk(sensor, WALK if turns else WALK.select(ACC))


@pytest.mark.parametrize("stamped", [False, True])
@pytest.mark.parametrize("kind", SKETCHES)
def test_a_sketch_gives_the_same_walk_saved_or_live(read, kind, stamped):
    text = sketch(kind, stamped=stamped)
    recording = read(text, rate_hz=None if stamped else 50)
    assert_walk(recording.sensor())
    assert "_time" not in " ".join(recording.notes)
    driver, data = driver_of("csv+serial://?rate=50"), text.replace("\n", "\r\n").encode()
    outputs = [output for at in range(0, len(data), 57) for output in driver.receive(data[at : at + 57])]
    live = [row for output in outputs if isinstance(output, Readings) for row in output.rows]
    np.testing.assert_allclose(live, WALK.values, atol=2e-4)


def test_a_sample_that_lost_one_of_its_lines_is_left_out_whole(read):
    lines = sketch("a line a quantity", stamped=False).split("\n")
    del lines[2 + 4 * 100 + 1], lines[2 + 4 * 50]
    assert_walk(read("\n".join(lines), rate_hz=50).sensor(), WALK[~np.isin(np.arange(500), (50, 100))])


def test_columns_of_different_rates_are_each_timed_by_their_own(read):
    fast = swaying(10, 100)
    lines = rows("{G}", fast[::2]).splitlines() + [",,"] * 500
    text = "".join(f"{a},{w}\n" for a, w in zip(lines, rows("{D}", fast).splitlines(), strict=True))
    head = "ACC X (G),ACC Y (G),ACC Z (G),GYRO X (deg/s),GYRO Y (deg/s),GYRO Z (deg/s)\n"
    for given_hz in (None, 50):
        recording = read(head + "50 Hz," * 3 + "100 Hz,100 Hz,100 Hz\n" + text, rate_hz=given_hz)
        assert_walk(recording.sensor(), fast[::2])


def test_the_title_gives_the_start_where_the_rows_do_not(read):
    for text in (ACTILIFE + rows("{G}"), TABLES["dates cut to minutes"][0]):
        assert datetime.datetime.fromtimestamp(read(text).epoch_s) == START


def test_whole_minutes_show_the_rate_without_a_title(read):
    walk = swaying(170, 20)
    late = replace(walk, time_s=walk.time_s + 20)
    assert_walk(read("time,x,y,z\n" + rows("{at:%d.%m.%Y %H:%M},{G}", late)).sensor(), walk.select(ACC))


def test_every_column_that_is_left_out_is_named(read):
    text = "n,t,ax,ay,az,p,q,r,,mag_x,mag_y,mag_z,note\n" + rows("{n},{t},{A},{D},7,{M},fine")
    assert read(text).notes[-1] == "Columns left out: n, p, q, r, column 9, mag_x, mag_y, mag_z, note."
    assert "Temperature" in read(sketch("a line a quantity", stamped=True)).notes[-1]


def test_three_unnamed_columns_of_magnetism_are_no_gyroscope(read):
    recording = read(rows("{t},{G},{M}"))
    assert recording.sensor().channels == ACC and "Rotation left out" in " ".join(recording.notes)


def turning():
    """A quaternion that tumbles, and the matrices that turn the sensor's axes into the earth's."""
    angles = np.outer(WALK.time_s, (0.9, 0.13, -0.5))
    matrices = np.tile(np.eye(3), (len(angles), 1, 1))
    for axis in range(3):
        turn, (i, j) = np.tile(np.eye(3), (len(angles), 1, 1)), ((axis + 1) % 3, (axis + 2) % 3)
        turn[:, i, i] = turn[:, j, j] = np.cos(angles[:, axis])
        turn[:, j, i], turn[:, i, j] = np.sin(angles[:, axis]), -np.sin(angles[:, axis])
        matrices = turn @ matrices
    w = np.sqrt(1 + np.trace(matrices, axis1=1, axis2=2)) / 2
    xyz = (matrices - matrices.transpose(0, 2, 1))[:, (2, 0, 1), (1, 2, 0)] / (4 * w[:, None])
    return np.column_stack((w, xyz)), np.degrees(angles), matrices


@pytest.mark.parametrize(
    "names",
    [
        "PacketCounter,FreeAcc_X,FreeAcc_Y,FreeAcc_Z,Quat_W,Quat_X,Quat_Y,Quat_Z",
        "PacketCounter,FreeAcc_E,FreeAcc_N,FreeAcc_U,Quat_q0,Quat_q1,Quat_q2,Quat_q3",
        "PacketCounter,FreeAcc_X,FreeAcc_Y,FreeAcc_Z,Euler_X,Euler_Y,Euler_Z",
        "count,FreeAcc_X,FreeAcc_Y,FreeAcc_Z,Quat_W,Quat_X,Quat_Y,Quat_Z",
        "count,lin_acc_x (m/s2),lin_acc_y (m/s2),lin_acc_z (m/s2),qw,qx,qy,qz",
    ],
)
def test_an_orientation_puts_gravity_back(read, names):
    quaternions, angles_deg, matrices = turning()
    free = np.sin(np.outer(WALK.time_s, (11, 7, 13)))
    truth = np.einsum("nji,nj->ni", matrices, free + np.array([0, 0, G]))
    logged = free if "Free" in names else np.einsum("nji,nj->ni", matrices, free)
    text = table(names, np.arange(500), logged, angles_deg if "Euler" in names else quaternions)
    np.testing.assert_allclose(read(text, rate_hz=50).sensor().columns(ACC), truth, atol=2e-4)


def test_gravity_is_not_added_twice_nor_by_a_turn_between_samples(read):
    names = "t,linear_acceleration.x,linear_acceleration.y,linear_acceleration.z,qw,qx,qy,qz"
    assert_walk(read(table(names, WALK.time_s, WALK.columns(ACC), turning()[0])).sensor(), WALK.select(ACC))
    names = "PacketCounter,FreeAcc_X,FreeAcc_Y,FreeAcc_Z,OriInc_q0,OriInc_q1,OriInc_q2,OriInc_q3"
    text = table(names, np.arange(500), WALK.columns(GYR), turning()[0])
    assert read(text, rate_hz=50, needs_gravity=False).sensor().channels == LINEAR_ACC


def test_gravity_put_back_matches_what_a_real_xsens_measured(data):
    path = data / "semiogram/multiple_sclerosis/M0_edss_6_lb.txt"
    names = next(line for line in path.read_text().splitlines() if line.startswith("Packet")).split("\t")
    without = tuple("" if name.startswith(("Acc", "Gyr")) else name for name in names)
    measured, restored = (read_recording(path, ReadOptions(rate_hz=100, columns=c)) for c in ((), without))
    assert "Gravity is put back" in " ".join(restored.notes)
    np.testing.assert_allclose(restored.sensor().columns(ACC), measured.sensor().columns(ACC), atol=0.1)


@pytest.mark.parametrize("wild", [44e6 * G, -32767.0, 999.9])
def test_an_impossible_value_is_damage(read, wild):
    values = WALK.values.copy()
    values[200, 1], values[300, 4] = wild, 9999
    recording = read(table("t,ax,ay,az,gx,gy,gz", WALK.time_s, values))
    values[300, 4] = 0
    assert_walk(recording.sensor(), replace(WALK, values=values)[np.arange(500) != 200])
    assert "no worn sensor can give, left out: 2 (first at 4.000 s)" in recording.notes[-1]


@pytest.mark.parametrize("start", ["1710408005.000000", "2024-03-14 09:20:05"])
def test_an_empaticas_head_is_no_sample_in_a_zip_or_with_names_given(read, start):
    text = f"{start}, {start}, {start}\n32.000000, 32.000000, 32.000000\n" + "0,64,1\n" * 320
    download = zipped({"ACC.csv": text, "EDA.csv": f"{start}\n4.0\n0.1\n", "info.txt": "About the files"})
    given = {"columns": ("x", "y", "z"), "rate_hz": 32, "acc_unit": "g/64"}
    for recording in (read(download, "E4.zip"), read(text, "ACC.csv", **given)):
        assert (len(recording.sensor()), recording.epoch_s) == (320, 1710408005)
        np.testing.assert_allclose(recording.sensor().values[0], (0, G, G / 64))


@pytest.mark.parametrize(
    ("columns", "factor", "words"),
    [
        (slice(1, 4), 1 / G, "acceleration reads"),
        (slice(1, 4), 1000 / G, "acceleration reads"),
        (slice(1, 4), 2, "acceleration reads"),
        (slice(4, 7), 180 / np.pi, "rotation reads"),
        (slice(0, 1), 1000, "rate changes from 50 Hz to 0.05 Hz"),
    ],
)
def test_a_second_half_that_contradicts_the_first_is_told(read, columns, factor, words):
    walk = swaying(640)
    numbers = np.column_stack((walk.time_s, walk.values))
    numbers[16_000:, columns] *= factor
    text = table(PLAIN, numbers)
    assert words in read(text).notes[-1]
    with pytest.raises(LatentwalkError, match=f"do not agree.*{words}") as refusal:
        read(text, must_agree=True)
    assert "320 s" in str(refusal.value) or "about 319 s" in str(refusal.value)


def test_a_unit_is_judged_when_the_logger_wakes(read):
    sensor = read(ACTILIFE + "0,0,0\n" * 16_000 + rows("{G}"), must_agree=True).sensor()
    assert_walk(sensor[16_000:], WALK.select(ACC))


def test_a_title_that_the_stamps_contradict_is_told(read):
    notes = read("Sample rate: 100 Hz\nt,ax,ay,az\n" + rows("{t},{A}")).notes
    assert any("stamps give 50 Hz" in note and "--rate 100" in note for note in notes)


def test_real_walking_feet_show_their_unit(data, read):
    for path in sorted(data.glob("voisard/*_lf.txt"))[::3]:
        foot = read_recording(path).sensors[0]
        moving = np.flatnonzero(foot.labels == "swing")
        foot = Samples(foot.time_s, foot.values, foot.channels)[moving[0] : moving[-1]]
        text = table("t,ax,ay,az", foot.time_s, foot.columns(ACC))
        assert_same(read(text, must_agree=True).sensor(), foot.select(ACC))


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time,Axis1,Axis2,Axis3,Steps,Vector Magnitude\n" + "2/12/2019,00:00:15,12,900,4,3,900\n" * 30,
        "--- ActiGraph ---\nCycle Period (hh:mm:ss) 00:01:00\n" + "12,900,4\n" * 30,
        "Time,Mean SVM (g)\n" + "2024-03-14 09:20:00,0.01\n" * 30,
        "Device Type,GENEActiv\n" + "2024-03-14 09:20:00:000,0.1,0.9,0.1,3,0,29,55,0.1,0.1,0.1,9\n" * 30,
        "time,x,y,z\n" + "".join(f"2024-03-14 09:{n:02}:00,0.1,0.9{n},0.2\n" for n in range(30)),
        "time,x,y,z\n" + "".join(f"2024-03-14 09:00:{n:02},{n * 9},990,3\n" for n in range(30)),
        "Date,Time,Activity,Light\n" + "".join(f"2024-03-14,09:{n:02}:00,{n * 9},3\n" for n in range(30)),
    ],
    ids=range(7),
)
def test_epochs_are_said_not_to_be_raw_data(read, text):
    with pytest.raises(LatentwalkError, match="not raw data"):
        read(text)


@pytest.mark.parametrize("stamp", ["[{clock}] ", "[2024-03-14 {clock}] ", "{clock} ", "2024-03-14 {clock}\t"])
def test_any_terminals_stamps_time_a_sketch(read, stamp):
    assert_walk(read(rows(stamp + SKETCHES["equals"])).sensor())


def test_a_boards_boot_messages_are_no_rows(read):
    boot = "ets Jun  8 2016 00:22:57\nrst:0x1 (POWERON_RESET),boot:0x13\nentry 0x400806ac\n"
    text = boot + rows("X: {a[0]}  Y: {a[1]}  Z: {a[2]}  m/s^2")
    assert_walk(read(text, rate_hz=50).sensor(), WALK.select(ACC))


@pytest.mark.parametrize(
    "names",
    [
        "t_acc,ax,ay,az,t_gyr,gx,gy,gz",
        "time,ax,ay,az,timestamp_gyro,gx,gy,gz",
        "time1,ax,ay,az,time2,gx,gy,gz",
        "Time (s),ax,ay,az,Time (s).1,gx,gy,gz",
        "acc_time,gyro_time,ax,ay,az,gx,gy,gz",
    ],
)
def test_a_faster_gyroscope_keeps_its_clock_under_any_name(read, names):
    fast = swaying(10, 100)
    slow = [line.split(",") for line in rows("{t},{A}", fast[::2]).splitlines()] + [[""] * 4] * 500
    turns = (line.split(",") for line in rows("{t},{W}", fast).splitlines())
    together = names.startswith("acc_time")
    cells = ([a[0], w[0], *a[1:], *w[1:]] if together else a + w for a, w in zip(slow, turns, strict=True))
    assert_walk(read("\n".join([names, *map(",".join, cells), ""])).sensor(), fast[::2])


@pytest.mark.parametrize("marks", [".,", ",."])
def test_a_decimal_mark_that_changes_makes_no_thousands(read, marks):
    acc_g = (WALK.columns(ACC) / G).round(3)
    half = "".join(f"{x:.3f};{y:.3f};{z:.3f}\n" for x, y, z in acc_g)
    sensor = read("ax;ay;az\n" + "".join(half.replace(".", mark) for mark in marks), rate_hz=50).sensor()
    np.testing.assert_allclose(sensor.values, np.tile(acc_g * G, (2, 1)))


@pytest.mark.parametrize("head", ["", "time,x,y,z\n" + "2024-03-14 09:20:54,0,0,0\n" * 200], ids=len)
def test_decimal_commas_between_commas_are_refused(read, head):
    text = "".join(
        f"2024-03-14 09:20:{55 + n // 50}:{n % 50 * 20:03},-0,{n:03},1,0{n:02},0,1\n" for n in range(99)
    )
    with pytest.raises(LatentwalkError, match="mark its decimals too"):
        read(head + text)


@pytest.mark.parametrize("zero", [338, 512, 1880])
def test_an_analogue_sensors_offset_is_not_taken_for_gravity(read, zero):
    counts = (zero * (1 + WALK.columns(ACC) / G / 5)).round()
    with pytest.raises(LatentwalkError, match="analogue"):
        read(table("t,x,y,z", WALK.time_s, counts))
