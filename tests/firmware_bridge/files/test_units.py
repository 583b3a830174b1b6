from dataclasses import replace

import numpy as np
import pytest

from latentwalk.core.samples import ACC, LINEAR_ACC
from latentwalk.firmware_bridge import LatentwalkError, ReadOptions
from support.tables import PLAIN, G, assert_same, swaying, table

TRUTH = swaying()
T, A, W = TRUTH.time_s, TRUTH.values[:, :3], TRUTH.values[:, 3:]
BARE = "t,ax,ay,az,gx,gy,gz"
LINEAR = np.random.default_rng(0).normal(size=A.shape) * 0.67


def header(acc, gyr):
    return ",".join(["time", *(p.replace("X", a.upper()).replace("#", a) for p in (acc, gyr) for a in "xyz")])


@pytest.mark.parametrize(
    ("acc", "gyr", "per_mps2", "per_radps"),
    [
        ("accX", "gyrX", 1, 1),
        ("a#", "g#", 1 / G, 180 / np.pi),
        ("aX", "wX", 1000 / G, 1),
        ("acc.#", "gyro.#", 1, 180 / np.pi),
        ("Accel X [m/s²]", "Gyro X [°/s]", 1, 180 / np.pi),
        ("acc_#[mg]", "gyro_#[mdps]", 1000 / G, 180_000 / np.pi),
        ("#Accel", "#Gyro", 1, 1),
        ("X-axis acceleration (g)", "X-axis angular velocity (rad/s)", 1 / G, 1),
        ("accelerometerAccelerationX(G)", "gyroRotationX(rad/s)", -1 / G, 1),
        ("Przyspieszenie # (m/s^2)", "Żyroskop # (rad/s)", 1, 1),
        ("Shimmer_Accel_LN_X_CAL", "Shimmer_Gyro_X_CAL", 1, 180 / np.pi),
        ("imu.acc_#_g", "imu.gyr_#_dps", 1 / G, 180 / np.pi),
        ("AcX", "GyX", 1 / G, 180 / np.pi),
        ("acc # m/s^2", "gyr # deg/s", 1, 180 / np.pi),
        ("linear_acceleration.#", "angular_velocity.#", 1, 1),
        ("加速度X(g)", "角速度X(°/s)", 1 / G, 180 / np.pi),
    ],
)
def test_names_and_units(read, acc, gyr, per_mps2, per_radps):
    recording = read(table(header(acc, gyr), T, A * per_mps2, W * per_radps))
    assert_same(recording.sensor(), TRUTH)
    assert [note.partition(":")[0] for note in recording.notes] == ["Time", "Acceleration", "Rotation"]


@pytest.mark.parametrize("encoding", ["cp1252", "gbk", "shift_jis", "mac_roman", "cp437"])
def test_a_degree_sign_in_any_code_page(read, encoding):
    text = table(header("AccX(g)", "AsX(°/s)"), T, A / G, np.degrees(W))
    assert "deg/s (from the header)" in read(text.encode(encoding)).notes[2]


def test_other_quantities_are_not_taken_for_motion(read):
    others = "mag_x,mag_y,mag_z,gyro_bias_x,gyro_bias_y,gyro_bias_z,X (µT),Y (µT),Z (µT),max,accuracy"
    text = table(f"{others},{BARE}", W, A, W, T, T, T, A, W)
    assert_same(read(text).sensor(), TRUTH)


def test_raw_counts_are_asked_about(read):
    text = table(BARE, T, np.round(A / G * 16384), np.round(np.degrees(W) * 131))
    with pytest.raises(LatentwalkError, match="--acc-unit g/16384"):
        read(text)
    recording = read(text, acc_unit="g/16384")
    assert recording.sensor().channels == ACC
    assert "--gyr-unit" in recording.notes[-2]
    assert_same(read(text, acc_unit="g/16384", gyr_unit="dps/131").sensor(), TRUTH, values=1e-3)


def test_a_gyroscope_at_rest_has_no_unit_until_it_moves(read):
    noise = np.random.default_rng(0).normal(size=(20_000, 6)) * 0.03 + [0, 0, G, 0, 0, 0]
    at_rest = table(BARE, np.arange(-20_000, 0) / 50, noise)
    assert read(at_rest).sensor().channels == ACC
    moved = read(at_rest + table("", T, A, np.degrees(W))).sensor()
    assert_same(moved[20_000:], TRUTH)


@pytest.mark.parametrize(
    ("acc", "gyr", "cure", "given"),
    [
        (A / G, W, "--acc-unit g", {"acc_unit": "g"}),
        (A * 1000 / G, W, "--acc-unit mg", {"acc_unit": "mg"}),
        (A, np.degrees(W), "--gyr-unit deg/s", {"gyr_unit": "deg/s"}),
    ],
)
def test_a_header_that_the_values_contradict(read, acc, gyr, cure, given):
    text = table(PLAIN, T, acc, gyr)
    with pytest.raises(LatentwalkError, match=cure):
        read(text)
    assert_same(read(text, **given).sensor(), TRUTH)
    assert_same(read(text, trust_header=True).sensor(), replace(TRUTH, values=np.hstack((acc, gyr))))


@pytest.mark.parametrize("names", ["acc_#_mps2", "X (m/s^2)", "linear_acc_#_mps2", "FreeAcc_X [m/s2]"])
def test_acceleration_without_gravity(read, names):
    text = table(header(names, "gyr_#_radps"), T, LINEAR, W)
    with pytest.raises(LatentwalkError, match="gravity has been removed"):
        read(text)
    np.testing.assert_allclose(
        read(text, needs_gravity=False).sensor().columns(LINEAR_ACC), LINEAR, atol=1e-6
    )
    assert read(text, has_gravity=True).sensor().has(ACC)


def test_without_gravity_or_a_unit_it_is_not_taken_for_g(read):
    assert np.median(np.linalg.norm(LINEAR, axis=1)) == pytest.approx(1, abs=0.1)
    with pytest.raises(LatentwalkError, match="no gravity to judge"):
        read(table(BARE, T, LINEAR, W), needs_gravity=False)


def test_gravity_in_its_own_columns_is_added(read):
    text = table(f"{header('lin_acc_#', 'gyr_#')},grav_x,grav_y,grav_z", T, LINEAR, W, A - LINEAR)
    assert_same(read(text).sensor(), TRUTH)


def test_a_dead_sensor_is_left_for_the_monitor_to_report(read):
    assert read(table(PLAIN, T, 0 * A, 0 * W)).sensor().has(ACC)


def test_the_sign_can_be_given(read):
    assert_same(read(table(PLAIN, T, -A, W), flip_sign=True).sensor(), TRUTH)


@pytest.mark.parametrize(
    "given",
    [
        {"acc_unit": "deg/s"},
        {"acc_unit": "g/0"},
        {"gyr_unit": ""},
        {"time_unit": "fortnights"},
        {"rate_hz": float("nan")},
        {"encoding": "rot13"},
    ],
)
def test_bad_overrides_are_refused_at_once(given):
    with pytest.raises(LatentwalkError):
        ReadOptions(**given)


@pytest.mark.parametrize("axes", [("_0", "_1", "_2"), ("[1]", "[2]", "[3]"), ("V", "ML", "AP")])
def test_axes_by_number_or_by_the_body(read, axes):
    names = ",".join(["time", *(quantity + axis for quantity in ("Acc", "Gyr") for axis in axes)])
    assert_same(read(table(names, T, A, W)).sensor(), TRUTH)


@pytest.mark.parametrize("factor", [1 / G, 16, 0.01])
def test_a_sensor_that_fails_early_does_not_cost_its_recording(read, factor):
    truth = swaying(30)
    truth.values[truth.time_s > 4, :3] *= factor
    recording = read(table(PLAIN, truth.time_s, truth.values))
    assert_same(recording.sensor(), truth)
    assert "only part of the time" in recording.notes[0]


def test_north_is_not_newtons(read):
    recording = read(table(f"{BARE},FreeAcc_E,FreeAcc_N,FreeAcc_U", T, A, W, LINEAR))
    assert_same(recording.sensor(), TRUTH)


def test_a_calm_gyroscope_in_degrees_is_not_taken_for_radians(read):
    bouncing = np.outer(G + 2 * np.sin(12 * T), (0, 0, 1))
    recording = read(table(BARE, T, bouncing, np.tile((1.5, -2.0, 0.5), (len(T), 1))))
    assert recording.sensor().channels == ACC
