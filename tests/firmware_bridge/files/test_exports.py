"""Each app's layout, rebuilt around known values; then the real exports, where they are at hand."""

import zipfile
from dataclasses import replace

import numpy as np
import pytest

from latentwalk.core.samples import ACC, GYR, LINEAR_ACC
from latentwalk.firmware_bridge import LatentwalkError, ReadOptions, Samples, read_recording
from latentwalk.firmware_bridge.files import find_recordings
from support.tables import G, assert_same, swaying, table

TRUTH = swaying()
T, A, W = TRUTH.time_s, TRUTH.values[:, :3], TRUTH.values[:, 3:]
GRAVITY = G * A / np.linalg.norm(A, axis=1, keepdims=True)
MS = np.round(T * 1000).astype(np.int64)


def save(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return folder


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


def sensor_logger(metadata=None, **streams):
    files = {
        f"{name}.csv": table(
            "time,seconds_elapsed,z,y,x", (1_700_000_000_000 + MS) * 10**6, T, values[:, ::-1]
        )
        for name, values in {"Gyroscope": W, "Magnetometer": 5 * A, **streams}.items()
    }
    if metadata:
        files["Metadata.csv"] = f"version,platform,standardisation\n3,{metadata}\n"
    return {**files, "Annotation.csv": ""}


SENSOR_LOGGER = {
    "Android": sensor_logger("android,false", Accelerometer=A - GRAVITY, Gravity=GRAVITY),
    "Android total": sensor_logger(None, Accelerometer=A - GRAVITY, TotalAcceleration=A),
    "Android uncalibrated": sensor_logger(None, Accelerometer=A - GRAVITY, AccelerometerUncalibrated=A),
    "iOS": sensor_logger("ios,false", Accelerometer=GRAVITY - A, Gravity=-GRAVITY),
    "iOS standardised": sensor_logger("ios,true", Accelerometer=A - GRAVITY, Gravity=GRAVITY),
    "iOS uncalibrated": sensor_logger(None, AccelerometerUncalibrated=-A / G),
    "iOS by its unit": sensor_logger(
        None, Accelerometer=GRAVITY - A, Gravity=-GRAVITY, AccelerometerUncalibrated=-A / G
    ),
}


@pytest.mark.parametrize("kind", SENSOR_LOGGER)
def test_sensor_logger_as_folder_zip_or_one_of_its_files(tmp_path, kind):
    files = SENSOR_LOGGER[kind]
    folder = save(tmp_path / "export", files)
    nested = {f"walk/{name}": text for name, text in files.items()} | {"__MACOSX/walk/._Gravity.csv": "\0\5"}
    for path in (folder, zipped(tmp_path / "a.zip", files), zipped(tmp_path / "b.zip", nested)):
        assert find_recordings([path]) == [str(path)]
        assert_same(read_recording(path).sensor(), TRUTH)
    recording = read_recording(folder / "Gyroscope.csv")
    assert_same(recording.sensor(), TRUTH)
    assert (recording.format, recording.epoch_s) == ("Sensor Logger", pytest.approx(1_700_000_000))


def test_an_export_with_a_watch_is_the_phones_unless_the_watch_is_named(tmp_path):
    folder = save(tmp_path, sensor_logger("android,false", TotalAcceleration=A, WatchTotalAcceleration=-A))
    phone, watch = read_recording(folder), read_recording(folder / "WatchTotalAcceleration.csv")
    assert_same(phone.sensor(), TRUTH)
    assert "WatchTotalAcceleration.csv" in phone.notes[0]
    assert_same(watch.sensor(), Samples(T, -A, ACC))
    assert (phone.placement, watch.placement) == ("", "wrist")


def test_text_copied_from_the_arduino_serial_monitor(read):
    header, *rows = table("millis,ax,ay,az,gx,gy,gz", MS, A, W).splitlines()
    text = "".join(f"12:00:{n // 50:02}.{n % 50 // 5}00 -> {row}\n" for n, row in enumerate([header, *rows]))
    assert_same(read(text).sensor(), TRUTH)


def test_sensor_logger_says_when_the_sign_is_unknown(tmp_path):
    recording = read_recording(
        save(tmp_path, sensor_logger(None, Accelerometer=A - GRAVITY, Gravity=GRAVITY))
    )
    assert "--flip-sign" in " ".join(recording.notes)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("Accelerometer", "gravity has been removed"),
        ("Gravity", "no acceleration"),
        ("Gyroscope", "no acceleration"),
        ("Magnetometer", "no columns of acceleration"),
    ],
)
def test_a_lone_file_that_cannot_show_a_fall(read, name, cause):
    with pytest.raises(LatentwalkError, match=cause):
        read(SENSOR_LOGGER["Android"][f"{name}.csv"], f"{name}.csv")


def test_sensor_logger_combined(read):
    names = ",".join(f"{s}_{a}" for s in ("accelerometer", "gravity", "gyroscope") for a in "xyz")
    assert_same(read(table(f"time,seconds_elapsed,{names}", MS, T, A - GRAVITY, GRAVITY, W)).sensor(), TRUTH)


def phyphox(quantity, unit, time_s, values):
    return table(",".join(['"Time (s)"', *(f'"{quantity} {a} ({unit})"' for a in "xyz")]), time_s, values)


def test_phyphox_aligns_by_time_and_keeps_pauses(tmp_path):
    gyr_s = np.arange(-0.013, 8.1, 1 / 87)
    files = {
        "Accelerometer.csv": phyphox("Acceleration", "m/s^2", T, A),
        "Linear Acceleration.csv": phyphox("Linear Acceleration", "m/s^2", T, A - GRAVITY),
        "Gyroscope.csv": phyphox("Gyroscope", "rad/s", gyr_s, np.outer(gyr_s, [0.1, 0.2, 0.3])),
        "meta/time.csv": '"event","experiment time","system time"\n"START",-1,1700000000\n'
        '"PAUSE",4.01,1700000005.01\n"START",4.01,1700000065.01\n',
    }
    samples = read_recording(zipped(tmp_path / "walk.zip", files)).sensor()
    truth = Samples.imu(T + 60 * (T > 4.01), A, np.outer(T, [0.1, 0.2, 0.3]))
    assert_same(samples, truth, values=0.004)


def test_tables_side_by_side_each_keep_their_time(read):
    header = "Time (s),acc_x,acc_y,acc_z,Time (s),gyr_x_radps,gyr_y_radps,gyr_z_radps"
    samples = read(table(header, T, A, T / 2, np.outer(T / 2, [1, 1, 1]))).sensor()
    np.testing.assert_allclose(samples.values[:190, 3], T[:190], atol=1e-5)


def test_acceleration_outlives_the_gyroscope(tmp_path):
    files = {"acc.csv": phyphox("", "m/s^2", T, A), "gyro.csv": phyphox("", "rad/s", T[:100], W[:100])}
    recording = read_recording(save(tmp_path, files))
    assert_same(recording.sensor().select(ACC), TRUTH.select(ACC))
    assert not recording.sensor().columns(GYR)[120:].any()
    assert "no gyroscope reading" in recording.notes[-1]


def test_physics_toolbox_rows_are_not_samples(read):
    rows = np.arange(len(T)).repeat(3)
    time_s = T[rows] + np.tile([0, 0.004, 0.009], len(T))
    text = table("\ntime,gFx,gFy,gFz,ax,ay,az,wx,wy,wz,", time_s, A[rows] / G, (A - GRAVITY)[rows], W[rows])
    unreported = ",".join(["-0.01"] + ["0.0000"] * 9)
    assert_same(read(text.replace("wz,\n", f"wz,\n{unreported}\n")).sensor(), TRUTH)


def test_metawear_aligns_on_the_epoch(tmp_path):
    def part(unit, rows, values):
        header = f"epoch (ms),time (01:00),elapsed (s),x-axis ({unit}),y-axis ({unit}),z-axis ({unit})"
        return table(
            header, 1_700_000_000_000 + MS[rows], ["x"] * len(T[rows]), T[rows] - T[rows][0], values[rows]
        )

    name = "Ada_MetaWear_2023-11-14T23.13.20.000_C42732BE255C"
    files = {
        f"{name}_Accelerometer_50.000Hz_1.4.4.csv": part("g", slice(10, None), A / G),
        f"{name}_Gyroscope_25.000Hz_1.4.4.csv": part("deg/s", slice(None), np.degrees(W)),
    }
    assert len(find_recordings(save(tmp_path, files).iterdir())) == 1
    assert_same(read_recording(tmp_path).sensor(), replace(TRUTH[10:], time_s=T[:-10]))


XSENS = ["PacketCounter", "SampleTimeFine", *(f"{q}_{a}" for q in ("Acc", "FreeAcc", "Gyr") for a in "XYZ")]
COUNTER = (65_500 + np.arange(len(T))) % 2**16


@pytest.mark.parametrize(
    ("title", "separator", "stamps", "gyr"),
    [
        ("// Start Time: Unknown\n// Update Rate: 50.0Hz\n", "\t", [""] * len(T), W),
        ("// General information:\n", "\t", MS * 10, W),
        ("sep=,\nDeviceTag:,Xsens DOT\nOutputRate:,50Hz\n\n", ", ", MS * 1000, np.degrees(W)),
        ("", ",", MS * 1000, np.degrees(W)),
    ],
)
def test_xsens(read, title, separator, stamps, gyr):
    text = table(title + separator.join(XSENS), COUNTER, stamps, A, A - GRAVITY, gyr, separator=separator)
    assert_same(read(text, "MT_0120.txt").sensor(), TRUTH)


def test_witmotion_software_with_two_devices(read):
    header = "\ufeffTime,Device name,Chip Time()," + ",".join(
        f"{quantity} {axis}({unit})"
        for quantity, unit in (("Acceleration", "g"), ("Angular velocity", "°/s"), ("Angle", "°"))
        for axis in "XYZ"
    )
    rows, flip = np.arange(len(T)).repeat(2), np.tile([[1], [-1]], (len(T), 1))
    chip = [f" 2024-3-19 16:44:{ms // 1000}:{ms % 1000}" for ms in MS[rows]]
    names = ["WT901(a)", "WT901(b)"] * len(T)
    text = table(
        header, [" 16:44:00.000"] * len(rows), names, chip, flip * A[rows] / G, np.degrees(W[rows]), A[rows]
    )
    assert [samples.sensor for samples in read(text).sensors] == names[:2]
    assert_same(read(text, sensors=("WT901(a)",)).sensor(), TRUTH)


def test_quantities_that_take_turns_in_one_table(read):
    values = np.stack((A, W, 5 * A), axis=1).reshape(-1, 3)
    names = ["Accelerometer", "Gyroscope", "Magnetometer"] * len(T)
    assert_same(read(table("timestamp,sensor,x,y,z", MS.repeat(3), names, values)).sensor(), TRUTH)


def test_core_motion_has_apples_sign(read):
    names = ",".join(f"{q}.{a}" for q in ("gravity", "rotationRate", "userAcceleration") for a in "xyz")
    assert_same(read(table(names, -GRAVITY / G, W, (GRAVITY - A) / G), rate_hz=50).sensor(), TRUTH)


def test_zips_past_their_limits(tmp_path):
    with pytest.raises(LatentwalkError, match="200 times"):
        read_recording(zipped(tmp_path / "a.zip", {"Accelerometer.csv": "0" * 20_000_000}))
    whole = zipped(tmp_path / "b.zip", SENSOR_LOGGER["iOS"]).read_bytes()
    (tmp_path / "b.zip").write_bytes(whole[:-50])
    with pytest.raises(LatentwalkError, match="cut-off"):
        read_recording(tmp_path / "b.zip")


DEG = np.pi / 180
REAL = {
    "sensor_logger/ios": (2000, 99.8, (-2.6203, 2.4240, 9.6082), (-0.3728, 0.1379, -0.0832)),
    "sensor_logger/ios_uncalibrated_only": (
        2000,
        99.8,
        -G * np.r_[0.085, -0.2748, -0.9409],
        (0.0621, -0.1685, 0.0007),
    ),
    "phyphox/semicolon": (4000, 406.1, (0.5803, -0.7766, 10.0541), (-0.1727, 0.0934, -0.5188)),
    "phyphox/DERIVED_decimal_comma": (500, 406.1, (0.5803, -0.7766, 10.0541), (-0.1727, 0.0934, -0.5188)),
    "phyphox/ios_walk_linear": (3000, 100.7, (0.6531, -0.8617, -0.6374), ()),
    "physics_toolbox": (647, 14.6, G * np.r_[-0.1438, 0.4596, 0.809], (-0.236, -0.5552, 0.4505)),
    "witmotion/ble_notifications.jsonl": (
        288,
        96,
        G * np.r_[0.769, 0.2168, 0.8091],
        DEG * np.r_[5.188, -17.151, -81.787],
    ),
    "witmotion/serial_11byte.bin": (
        2017,
        10,
        G * np.r_[0.0015, 0.0054, 1.0376],
        DEG * np.r_[-0.671, -1.343, 1.282],
    ),
    "witmotion/sd_28byte.bin": (
        2197,
        20,
        G * np.r_[-0.2695, 0.6528, 0.7334],
        DEG * np.r_[27.039, 15.564, -0.305],
    ),
    "xio_ngimu": (11855, 396, G * np.r_[-0.4938, 0.242, 0.8312], DEG * np.r_[-0.1428, -0.7708, -0.2321]),
}


@pytest.mark.parametrize("name", REAL)
def test_real_exports(data, name):
    count, rate_hz, acc, gyr = REAL[name]
    options = ReadOptions(needs_gravity=False, rate_hz=10 if "11byte" in name else None)
    samples = read_recording(data / "exports" / name, options).sensor()
    assert samples.has(LINEAR_ACC if "linear" in name else ACC)
    assert (len(samples), samples.rate_hz) == (count, pytest.approx(rate_hz, rel=0.01))
    np.testing.assert_allclose(samples.values[0], [*acc, *gyr], atol=1e-3)


def test_a_witmotion_log_without_a_clock_needs_its_rate(read):
    def packet(kind, *counts):
        body = bytes((0x55, kind)) + np.array([*counts, 0], "<i2").tobytes()
        return body + bytes((sum(body) & 0xFF,))

    log = b"\x07\x55" + (packet(0x51, 0, 0, 2048) + packet(0x52, 16384, 0, 0)) * 40
    with pytest.raises(LatentwalkError, match="--rate"):
        read(log, "WIT1.TXT")
    truth = Samples.imu(np.arange(40) / 20, [[0, 0, G]] * 40, [[1000 * DEG, 0, 0]] * 40)
    assert_same(read(log, "WIT1.TXT", rate_hz=20, trust_header=True).sensor(), truth)
