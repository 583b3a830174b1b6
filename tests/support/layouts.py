"""One known walk, as each of many programs and sketches saves it."""

import datetime

import numpy as np

from .tables import G, swaying

WALK = swaying(10)
START = datetime.datetime(2024, 3, 14, 9, 20, 55)
ACTILIFE = (
    "--- Data File Created By ActiGraph GT3X+ date format M/d/yyyy at 50 Hz  Filter Normal ---\n"
    "Start Time 09:20:55\nStart Date 3/14/2024\nEpoch Period (hh:mm:ss) 00:00:00\n----------\n"
)


def rows(template, walk=WALK):
    """`a` is m/s2, `g` is g, `c` is g/16384, `w` is rad/s, `d` is deg/s and `m` is a magnetic field."""
    lines = []
    for n, (t, values) in enumerate(zip(walk.time_s.tolist(), walk.values, strict=True)):
        a, w, at = values[:3], values[3:], START + datetime.timedelta(seconds=t)
        triples = {"a": a, "g": a / G, "w": w, "d": np.degrees(w), "m": 45 * a / np.linalg.norm(a) - 0.1}
        cells = {name: [f"{value:.5f}" for value in triple] for name, triple in triples.items()}
        cells["c"] = [f"{value:.0f}" for value in a / G * 16384]
        joined = {name.upper(): ",".join(triple) for name, triple in cells.items()}
        times = {"t": f"{t:.2f}", "ms": round(1000 * t), "at": at, "clock": f"{at:%H:%M:%S.%f}"[:-3]}
        lines.append(template.format(**cells, **joined, **times, n=n, emg=f"{t / 17:.6f}") + "\n")
    return "".join(lines)


#: Lines that a sketch prints, for the live driver and for a saved log. Those in g and deg/s say so.
SKETCHES = {
    "plotter": "ax:{a[0]},ay:{a[1]},az:{a[2]},gx:{w[0]},gy:{w[1]},gz:{w[2]}",
    "equals": "AcX = {a[0]} | AcY = {a[1]} | AcZ = {a[2]} | Tmp = 25.1 | "
    "GyX = {w[0]} | GyY = {w[1]} | GyZ = {w[2]}",
    "tagged": "a/g:\t{a[0]}\t{a[1]}\t{a[2]}\t{w[0]}\t{w[1]}\t{w[2]}",
    "tagged with magnetism": "a/g/m: {A},{W},{M}",
    "triples": "Accel (g): {G}  Gyro (dps): {D}",
    "headings": "Accel: X={g[0]}g Y={g[1]}g Z={g[2]}g | Gyro: X={d[0]} deg/s Y={d[1]} deg/s Z={d[2]} deg/s",
    "a line a quantity": "Acceleration X: {a[0]}, Y: {a[1]}, Z: {a[2]} m/s^2\n"
    "Rotation X: {w[0]}, Y: {w[1]}, Z: {w[2]} rad/s\nTemperature: 24.53 degC\n",
    "a line a value": ">ax:{a[0]}\n>ay:{a[1]}\n>az:{a[2]}\n>gx:{w[0]}\n>gy:{w[1]}\n>gz:{w[2]}",
    "units in cells": "{g[0]} g,{g[1]} g,{g[2]} g,{d[0]} deg/s,{d[1]} deg/s,{d[2]} deg/s",
    "a heading a quantity": "Accelerometer:\n X1 = {a[0]}\n Y1 = {a[1]}\n Z1 = {a[2]}\n\n"
    "Gyroscope:\n X1 = {w[0]}\n Y1 = {w[1]}\n Z1 = {w[2]}\nThermometer:\n Degrees C = 25.0",
    "brackets": "Scaled. Acc (g) [ {G} ], Gyr (DPS) [ {D} ], Mag (uT) [ {M} ], Tmp (C) [ 025.10 ]",
    "names between the values": "ax,{a[0]},ay,{a[1]},az,{a[2]},gx,{w[0]},gy,{w[1]},gz,{w[2]}",
    "tagged without a colon": "a/g {a[0]} {a[1]} {a[2]} {w[0]} {w[1]} {w[2]}",
    "bare": "{a[0]}\t{a[1]}\t{a[2]}\t{w[0]}\t{w[1]}\t{w[2]}",
}


def sketch(kind, *, stamped):
    """With a greeting, as most have."""
    template = SKETCHES[kind]
    if not stamped:
        return "MPU6050 found!\nRange set to: +-8G\n" + rows(template)
    return "09:20:54.000 -> MPU6050 found!\n" + rows("{clock} -> " + template.replace("\n", "\n{clock} -> "))


_AXES = ",".join(f"ACC {a} Time Series (s), ACC {a} (G)" for a in "XYZ")
_TURNS = ",".join(f"GYRO {a} Time Series (s), GYRO {a} (deg/s)" for a in "XYZ")
_TRIGNO = "{emg},0.1,{t},{g[0]},{t},{g[1]},{t},{g[2]},{t},{d[0]},{t},{d[1]},{t},{d[2]}"
#: Each table, the sensors that it holds, and whether they have rotation.
TABLES = {
    "sensor, quantity and axis rows": (
        ",Lumbar,,,,,,,,,Sternum,,,,,\nTime,Accelerometer,,,Gyroscope,,,Magnetometer,,,Accelerometer,,,Gyroscope,,\n"
        ",X,Y,Z,X,Y,Z,X,Y,Z,X,Y,Z,X,Y,Z\ns"
        + ",m/s^2" * 3
        + ",rad/s" * 3
        + ",uT" * 3
        + ",g" * 3
        + ",deg/s" * 3
        + "\n"
        + rows("{t},{A},{W},{M},{G},{D}"),
        ("lumbar", "sternum"),
        True,
    ),
    "quantity over axis with unit": (
        "Test Name:,Walk\nSample Rate:,50\n,Acceleration,,,Angular Velocity,,,Magnetic Field,,\n"
        "Sample,X (m/s^2),Y (m/s^2),Z (m/s^2),X (rad/s),Y (rad/s),Z (rad/s),X (uT),Y (uT),Z (uT)\n"
        + rows("{n},{A},{W},{M}"),
        ("",),
        True,
    ),
    "pandas with named levels": (
        "sensor"
        + ",left_sensor,right_sensor" * 3
        + "\naxis,acc_x,acc_x,acc_y,acc_y,acc_z,acc_z\ntime,,,,,,\n"
        + rows("{t},{a[0]},{a[0]},{a[1]},{a[1]},{a[2]},{a[2]}"),
        ("left_sensor", "right_sensor"),
        False,
    ),
    "sensors under the names": (
        "time,ax,ay,az,ax,ay,az\n,Hip,Hip,Hip,Left wrist,Left wrist,Left wrist\n" + rows("{t},{A},{G}"),
        ("hip", "left_wrist"),
        False,
    ),
    "raw beside calibrated": (
        "Shimmer"
        + ",Shimmer" * 6
        + "\nTimestamp"
        + ",Accelerometer X,Accelerometer Y,Accelerometer Z" * 2
        + "\nCAL,RAW,RAW,RAW,CAL,CAL,CAL\nmSecs"
        + ",no units" * 3
        + ",m/(sec^2)*" * 3
        + "\n"
        + rows("{ms},{C},{A}"),
        ("",),
        False,
    ),
    "Trigno Discover with time series": (
        "Application:, Trigno Discover (2.1.0.7)\nCollection Length (seconds):, 10\n"
        f"Avanti Sensor 1 (111){', ' * 14}Avanti Sensor 2 (222){', ' * 13}\n"
        f"sensor mode: 65{', ' * 14}sensor mode: 50{', ' * 13}\n"
        + ",".join([f"EMG 1 Time Series (s), EMG 1 (mV), {_AXES}, {_TURNS}"] * 2)
        + "\n"
        + ",".join([", 850 Hz" + ", , 50 Hz" * 6] * 2)
        + "\n"
        + ",".join([", 0.0012 s" + ", , 0.02 s" * 6] * 2)
        + "\n"
        + rows(f"{_TRIGNO},{_TRIGNO}"),
        ("avanti_sensor_1", "avanti_sensor_2"),
        True,
    ),
    "a clock after each quantity": (
        "ax,ay,az,acc_time,gx,gy,gz,gyro_time\n" + rows("{A},{t},{W},{t}"),
        ("",),
        True,
    ),
    "two ranges and one gyroscope": (
        "t,Accel_LN_X,Accel_LN_Y,Accel_LN_Z,Accel_WR_X,Accel_WR_Y,Accel_WR_Z,Gyro_X,Gyro_Y,Gyro_Z\n"
        + rows("{t},{A},{A},{D}"),
        ("ln", "wr"),
        True,
    ),
    "rotation under any name": (
        "t,ax,ay,az,Yaw rate [deg/s],Roll rate [deg/s],Pitch rate [deg/s]\n"
        + rows("{t},{A},{d[2]},{d[0]},{d[1]}"),
        ("",),
        True,
    ),
    "units in cells": (
        "time;x;y;z;gx;gy;gz;temp\n"
        + rows("{ms} ms;{a[0]} m/s²;{a[1]} m/s²;{a[2]} m/s²;{d[0]}°/s;{d[1]}°/s;{d[2]}°/s;21 °C"),
        ("",),
        True,
    ),
    "units in cells, parted by spaces": ("t x y z\n" + rows("{t} {g[0]} g {g[1]} g {g[2]} g"), ("",), False),
    "AX6 without a header": (rows("2024-03-14 {clock},{G},{D}"), ("",), True),
    "seconds without a header": (rows("{t},{G}"), ("",), False),
    "minutes and seconds without a header": (rows("{at:%M:%S.%f},{G}"), ("",), False),
    "GENEActiv without its settings": (rows("2024-03-14 {clock},{G},{n},0,29.5"), ("",), False),
    "ActiLife, stamped, without names": (ACTILIFE + rows("3/14/2024 {clock},{G}"), ("",), False),
    "dates cut to minutes": (
        ACTILIFE
        + "Timestamp,Accelerometer X,Accelerometer Y,Accelerometer Z\n"
        + rows("{at:%m/%d/%Y %H:%M},{G}"),
        ("",),
        False,
    ),
    "times cut to minutes": ("Sample rate: 50 Hz\ntime,x,y,z\n" + rows("{at:%H:%M},{G}"), ("",), False),
    "rows of settings under the names": (
        "Sample rate: 50 Hz\nx,y,z\n1710408005,1710408005,1710408005\n50,50,50\n" + rows("{G}"),
        ("",),
        False,
    ),
    "two chips in one case": (
        "t,acc1_x,acc1_y,acc1_z,acc2_x,acc2_y,acc2_z,gyr_x,gyr_y,gyr_z\n" + rows("{t},{A},{G},{W}"),
        ("1", "2"),
        True,
    ),
    "EMGworks, padded with zeros": (
        "X[s],EMG 1,X[s],ACC.X 1,X[s],ACC.Y 1,X[s],ACC.Z 1\n"
        + rows("{emg},0.1,{t},{g[0]},{t},{g[1]},{t},{g[2]}")
        + "9,0.1,0,0,0,0,0,0\n" * 300,
        ("",),
        False,
    ),
    "EMGworks, saved again by pandas": (
        "X[s],EMG 1,X[s].1,ACC.X 1,X[s].2,ACC.Y 1,X[s].3,ACC.Z 1\n"
        + rows("{emg},0.1,{t},{g[0]},{t},{g[1]},{t},{g[2]}"),
        ("",),
        False,
    ),
    "rows that end with the slower columns": (
        "EMG 1 (mV), ACC X (G), ACC Y (G), ACC Z (G)\n850 Hz, 50 Hz, 50 Hz, 50 Hz\n"
        + rows("0.1,{G}")
        + "0.1\n" * 400,
        ("",),
        False,
    ),
    "rates in quotes, beside a remark": (
        '"ACC X (G)","ACC Y (G)","ACC Z (G)","Remark"\n"50 Hz","50 Hz","50 Hz","none"\n' + rows("{G},none"),
        ("",),
        False,
    ),
    "EMGworks, with each time after its channel": (
        "ACC.X 1,X[s],ACC.Y 1,X[s],ACC.Z 1,X[s],EMG 1,X[s]\n"
        + rows("{g[0]},{t},{g[1]},{t},{g[2]},{t},0.1,{emg}"),
        ("",),
        False,
    ),
    "pandas' index with decimal commas": (
        ";acc_x;acc_y;acc_z\n" + rows("{t};{a[0]};{a[1]};{a[2]}").replace(".", ","),
        ("",),
        False,
    ),
    "blank cells, stripped at the end": (
        "t status ax ay az gx gy gz roll lat lon\n" + rows("{t},,{A},{W},1.0").replace(",", " "),
        ("",),
        True,
    ),
    "blank cells only later": (
        "t status ax ay az\n" + rows("{t},S,{A}").replace("S", "1", 400).replace("S", "").replace(",", " "),
        ("",),
        False,
    ),
    "blank cells under a header with tabs": (
        "t\tstatus\tax\tay\taz\n" + rows("{t},,{A}").replace(",", " "),
        ("",),
        False,
    ),
    "padded cells under more names": (
        "t ax ay az note\n" + rows("{t}  {a[0]}  {a[1]}  {a[2]}"),
        ("",),
        False,
    ),
    "a row of unlike settings": ("Sample rate: 50 Hz\nax,ay,az\n50,8,16\n" + rows("{G}"), ("",), False),
    "rates of roll, pitch and yaw": (
        "t,ax,ay,az,rollRate,pitchRate,yawRate\n" + rows("{t},{A},{D}"),
        ("",),
        True,
    ),
    "rows that begin with a name": (
        "subject,time,type,x,y,z\n" + rows("S1,{t},acc,{A}\nS1,{t},gyro,{W}"),
        ("",),
        True,
    ),
    "AX3 with light and temperature": (rows("2024-03-14 {clock},{G},250,21.5"), ("",), False),
    "remarks between the rows": (
        "Sample rate: 50 Hz\nax,ay,az\n" + rows("{A}").replace("\n", "\nBuffer written\n", 40),
        ("",),
        False,
    ),
}
