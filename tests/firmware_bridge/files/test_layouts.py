"""Layouts in which a reader could take the wrong column, clock or decimal mark without a sign."""

import numpy as np
import pytest

from latentwalk.core.samples import ACC, GYR
from latentwalk.firmware_bridge import LatentwalkError
from support.tables import G

TIME_S = np.arange(400) / 50
ACC_G = np.round(np.stack([0.1 * np.sin(9 * TIME_S), 1 + 0.2 * np.cos(11 * TIME_S), 0 * TIME_S], 1), 3)
GYR_DEGPS = np.round(np.stack([30 * np.sin(TIME_S), 20 * np.cos(TIME_S), 5 + 0 * TIME_S], 1), 2)
ACTILIFE = "--- Data File Created By ActiGraph GT3X+ at 50 Hz ---\nEpoch Period (hh:mm:ss) 00:00:00\n-----\n"


def lines(template):
    rows = enumerate(zip(TIME_S, ACC_G, GYR_DEGPS, strict=True))
    return "".join(
        template.format(*acc, *gyr, n=n, t=t, clock=f"09:20:{t:06.3f}", unix=1.7e9 + t, emg=t / 17) + "\n"
        for n, (t, acc, gyr) in rows
    )


def assert_walk(sensor, rotation):
    np.testing.assert_allclose(sensor.time_s - sensor.time_s[0], TIME_S, atol=1e-4)
    np.testing.assert_allclose(sensor.columns(ACC), ACC_G * G, atol=1e-3)
    if rotation:
        np.testing.assert_allclose(sensor.columns(GYR), np.radians(GYR_DEGPS), atol=1e-3)


SIX = "{0},{1},{2},{3},{4},{5}"
WITHOUT_ROTATION = {
    "axivity": lines("{unix:.4f},{0},{1},{2}"),
    "axivity_titled": "sep=,\nAda, Monday,,\n" + lines("{unix:.14E},{0},{1},{2}"),
    "axivity_dates": lines("2024-03-14 {clock},{0},{1},{2}"),
    "geneactiv": "Device Type,GENEActiv\nUnits,g\n\n" + lines("2024-03-14 {clock},{0},{1},{2},0,0,29.5"),
    "actilife_bare": ACTILIFE + lines("{0},{1},{2}"),
    "actilife_numbered": ACTILIFE + "Axis1,Axis2,Axis3\n" + lines("{0},{1},{2}"),
    "emgworks": "X[s],EMG 1,X[s],ACC.X 1,X[s],ACC.Y 1,X[s],ACC.Z 1\n"
    + lines("{emg:.6f},0.1,{t},{0},{t},{1},{t},{2}"),
    "trigno": "EMG 1 (mV), ACC X (G), ACC Y (G), ACC Z (G)\n1925.9 Hz, 50 Hz, 50 Hz, 50 Hz\n"
    + lines("0.1,{0},{1},{2}"),
    "blank_cells": "// Update Rate: 50Hz\nCounter Year Second ax_g ay_g az_g p q r\n"
    + lines("{n}   {0} {1} {2} 0.5 0.5 0.5"),
}
WITH_ROTATION = {
    "known_by_unit": "Time (s),Acc1 (g),Acc2 (g),Acc3 (g),Rate1 (deg/s),Rate2 (deg/s),Rate3 (deg/s)\n"
    + lines("{t}," + SIX),
    "tagged": "09:20:00.000 -> Starting\n" + lines("{clock} -> a/g:\t" + SIX.replace(",", "\t")),
    "plotter": lines("{clock} -> ax:{0},ay:{1},az:{2},gx:{3},gy:{4},gz:{5}"),
    "equals": lines("{clock} -> AcX = {0} | AcY = {1} | AcZ = {2} | GyX = {3} | GyY = {4} | GyZ = {5}"),
}


@pytest.mark.parametrize("layout", WITHOUT_ROTATION)
def test_a_loggers_table_gives_its_walk(read, layout):
    assert_walk(read(WITHOUT_ROTATION[layout]).sensor(), rotation=False)


@pytest.mark.parametrize("layout", WITH_ROTATION)
def test_rotation_is_kept_under_any_name(read, layout):
    assert_walk(read(WITH_ROTATION[layout], gyr_unit="deg/s").sensor(), rotation=True)


def test_named_values_need_no_stamps_and_a_line_with_other_names_is_left_out(read):
    text = lines("ax:{0} ay:{1} az:{2}")
    assert_walk(read(text, rate_hz=50).sensor(), rotation=False)
    assert len(read(text + "gx:90 gy:90 gz:90\n" + text, rate_hz=50).sensor()) == 800


@pytest.mark.parametrize("row", ['"{0:.3f}"|"{1:.3f}"|"{2:.3f}"', "{0:.3f};{1:.3f};{2:.3f}"])
def test_leading_zeros_do_not_hide_a_decimal_comma(read, row):
    separator = ";" if ";" in row else ","
    head = ACTILIFE + f"ax{separator}ay{separator}az\n" + f"0{separator}0{separator}0\n" * 150
    sensor = read(head + lines(row).replace(".", ",").replace("|", ",")).sensor()
    np.testing.assert_allclose(sensor.columns(ACC)[-400:], ACC_G * G, atol=1e-3)


def test_commas_between_thousands_stay_so_after_small_counts(read):
    sensor = read("ax;ay;az\n" + "3;990;7\n" * 150 + "3;1,015;7\n" * 150, rate_hz=50).sensor()
    assert sensor.columns(ACC)[-1, 1] == pytest.approx(1.015 * G)


def test_a_repeated_header_takes_no_time(read):
    rows = lines("{0}\t{1}\t{2}").splitlines(keepends=True)
    text = "".join("\nThe sensor\nax\tay\taz\n" + "".join(rows[at : at + 5]) for at in range(0, 400, 5))
    assert_walk(read(text, rate_hz=50).sensor(), rotation=False)


def test_a_gyroscope_is_timed_by_its_own_column(read):
    rows = "".join(
        f"{t},{a[0]},{a[1]},{a[2]},{t / 2},{t / 2},0,0\n" for t, a in zip(TIME_S, ACC_G, strict=True)
    )
    sensor = read("acc_time,ax,ay,az,gyro_time,gx,gy,gz\n" + rows, gyr_unit="rad/s").sensor()
    np.testing.assert_allclose(sensor.columns(GYR)[:150, 0], TIME_S[:150], atol=1e-3)


def test_two_accelerometers_share_their_devices_gyroscope(read):
    names = [f"S1_Accel_{kind}_{axis} (g)" for kind in ("LN", "WR") for axis in "XYZ"]
    head = ",".join(["Time (s)", *names, *(f"S1_Gyro_{axis} (deg/s)" for axis in "XYZ")])
    rows = lines("{t},{0},{1},{2}," + SIX)
    recording = read(f"{head}\n{rows}")
    for name in ("s1_ln", "s1_wr"):
        assert_walk(recording.sensor(name), rotation=True)
    notes = read(f"{head.replace('S1_Gyro', 'S2_Gyro')}\n{rows}").notes
    assert any("Rotation left out" in note and "S2_Gyro_X" in note for note in notes)


def test_a_row_of_sensor_names_above_the_axes(read):
    head = ",left_foot,left_foot,left_foot,right_foot,,\n,acc_x,acc_y,acc_z,acc_x,acc_y,acc_z\n"
    recording = read(head + lines("{t:.2f},{0},{1},{2},{0},{1},{2}"))
    for name in ("left_foot", "right_foot"):
        assert_walk(recording.sensor(name), rotation=False)


def test_a_walking_foot_shows_its_unit_while_it_stands(read):
    up_mps2 = G + 30 * np.maximum(np.sin(2 * np.pi * TIME_S) + 0.4, 0) / 2
    sensor = read("ax,ay,az\n" + "".join(f"0,0,{up}\n" for up in up_mps2), rate_hz=50).sensor()
    np.testing.assert_allclose(sensor.columns(ACC)[:, 2], up_mps2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            ACTILIFE.replace("00:00:00", "00:01:00") + "Axis1,Axis2,Axis3\n" + "12,900,4\n" * 50,
            "activity counts",
        ),
        ("when,north,east,down\n" + lines("{unix:.4f},{0},{1},{2}"), "no header"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(read, text, cause):
    with pytest.raises(LatentwalkError, match=cause):
        read(text)


def test_a_label_that_names_a_rate_is_no_row_of_rates(read):
    recording = read("time_s,ax,ay,az,label\n" + lines("{t},{0},{1},{2},metronome 2 Hz"))
    assert_walk(recording.sensor(), rotation=False)


def test_mt_managers_export_is_known_by_its_content_under_a_data_sets_name(read):
    head = "PacketCounter\tSampleTimeFine\tAcc_X\tAcc_Y\tAcc_Z\tFreeAcc_E\tFreeAcc_N\tFreeAcc_U\n"
    rows = "".join(f"{n:05}\t\t{x * G}\t{y * G}\t{z * G}\t0\t0\t0\n" for n, (x, y, z) in enumerate(ACC_G))
    assert_walk(read(f"// Update Rate: 50.0Hz\n{head}{rows}", "1_lb.txt").sensor(), rotation=False)
    with pytest.raises(LatentwalkError, match="--rate"):
        read(head + rows, "1_lb.txt")
    assert_walk(read(head + rows, "1_lb.txt", rate_hz=50).sensor(), rotation=False)
