"""A user who types what each message suggests ends with the right values."""

import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from latentwalk.cli.main import latentwalk
from latentwalk.core.samples import ACC
from latentwalk.firmware_bridge import LatentwalkError, Samples, read_recording
from support.layouts import WALK, rows
from support.tables import PLAIN, G, assert_same, table

#: What the user knows, for a message that asks without suggesting.
KNOWN = {"--rate": "50", "--time-unit": "s/50", "--gyr-unit": "deg/s", "--acc-unit": "m/s2"}
RUNNING_FOOT = Samples.imu(
    WALK.time_s, np.outer(1.8 + 0.9 * np.arcsin(np.sin(9 * WALK.time_s)), (0, 0.6 * G, 0.8 * G))
)
FILES = {
    "unknown names": "when,north,east,down\n" + rows("{t},{G}"),
    "no names, and more columns": rows("7,{t},{D},{G},21.5,ok"),
    "no names, a count before the clock": rows("{n},{ms},{A},21.5"),
    "no names, raw counts": rows("{ms},{C}"),
    "no names, no clock": rows("{C}"),
    "settings above unknown names": "Logger,7\nGain,1,1,1\n\nstamp;u;v;w;light\n"
    + rows("2024-03-14 {clock};{g[0]};{g[1]};{g[2]};0"),
    "a monitor's log of counts": rows("{clock} -> {C}"),
    "a monitor's log of unknown names": rows("{clock} -> u:{g[0]} v:{g[1]} w:{g[2]}"),
    "a monitor's log of rows that begin with a word": rows("{clock} -> IMU,{G}"),
    "rows that begin with a word, and go on": rows("IMU\t{ms}\tok\t{g[0]}\t{g[1]}\t{g[2]}\t0.1\t0.1\t0.1"),
    "tagged counts": rows("a/g:\t{c[0]}\t{c[1]}\t{c[2]}\t0\t0\t0"),
    "counts of no power of two": table("t,ax,ay,az", WALK.time_s, (WALK.columns(ACC) / G * 341).round()),
    "g under a header of m/s2": "t,ax (m/s2),ay (m/s2),az (m/s2)\n" + rows("{t},{G}"),
    "m/s2 under a header of g": "t,ax (g),ay (g),az (g)\n" + rows("{t},{A}"),
    "deg/s under a header of rad/s": f"{PLAIN}\n" + rows("{t},{A},{D}"),
    "stamps cut to minutes": "time,x,y,z\n" + rows("{at:%Y-%m-%d %H:%M},{G}"),
    "rows counted": "time,x,y,z\n" + rows("{n},{G}"),
    "a foot that never rests": table("t,ax,ay,az", RUNNING_FOOT.time_s, RUNNING_FOOT.values),
}


def suggestion(message):
    found = re.search(r"(--[a-z-]+)( [\w,/]*[,/\d][\w,/]*| m?g\b)?", message)
    assert found, message
    return [found[1], *shlex.split(found[2] or KNOWN[found[1]])]


@pytest.mark.parametrize("kind", FILES)
def test_following_the_advice_gives_the_right_values(tmp_path, kind):
    (tmp_path / "walk.txt").write_text(FILES[kind])
    command = ["convert", str(tmp_path / "walk.txt"), "--out", str(tmp_path / "plain.csv")]
    while (result := CliRunner().invoke(latentwalk, command)).exit_code:
        assert isinstance(result.exception, LatentwalkError), result.output
        advice = suggestion(str(result.exception))
        assert advice[0] not in command, result.exception
        command += advice
    assert len(command) > 4
    sensor = read_recording(tmp_path / "plain.csv").sensor().select(ACC)
    truth = RUNNING_FOOT if "foot" in kind else WALK.select(ACC)
    # A count's worth can only be estimated from gravity.
    slack = 0.3 if "power" in kind else 1e-3
    assert_same(replace(sensor, time_s=sensor.time_s - sensor.time_s[0]), truth, time_s=1e-4, values=slack)


def test_a_file_whose_parts_disagree_is_written_only_when_asked(tmp_path):
    (tmp_path / "walk.csv").write_text("t,ax (g),ay (g),az (g)\n" + rows("{t},{G}") + rows("1{t},{A}"))
    command = ["convert", str(tmp_path / "walk.csv"), "--out", str(tmp_path / "plain.csv")]
    assert "--as-recorded" in str(CliRunner().invoke(latentwalk, command).exception)
    assert not (tmp_path / "plain.csv").exists()
    result = CliRunner().invoke(latentwalk, [*command, "--as-recorded"])
    assert result.exit_code == 0 and "unit changes" in result.output


@pytest.mark.parametrize("seed", range(8))
def test_a_binary_file_is_never_sent_to_columns(read, seed):
    with pytest.raises(LatentwalkError) as refusal:
        read(np.random.default_rng(seed).integers(seed * 18, 256, 5000, np.uint8).tobytes(), "log.bin")
    assert "--columns" not in str(refusal.value)
