"""The data sets of real life: made-up files in each layout, then the published ones."""

import numpy as np
import pytest

from latentwalk.firmware_bridge import LatentwalkError, read_recording
from latentwalk.firmware_bridge.files import find_recordings, open_recording
from support.tables import G

HEAD = "1600000000.000000, 1600000000.000000, 1600000000.000000\n32.000000, 32.000000, 32.000000\n"
ROWS = "0,-32,64\n" * 40


@pytest.mark.parametrize(
    "text",
    [
        HEAD + ROWS,
        "sep=,\nAda, Monday,,\n1.6E+09,1.6E+09,1.6E+09\n32,32,32\n" + ROWS,
        (HEAD + ROWS).replace("\n", "\r\n") + "0,-3",
        "1600000000;1600000000;1600000000\n32,00;32,00;32,00\n" + "0;-32,0;64\n" * 40,
        '"1600000000","1600000000","1600000000"\n"32","32","32"\n' + '"0","-32","64"\n' * 40,
    ],
)
def test_an_empatica_file_has_its_start_and_rate_in_place_of_a_header(read, text):
    recording = read(text, "wrist.csv")
    np.testing.assert_allclose(recording.sensor().values, [[0, -G / 2, G]] * 40)
    assert (recording.epoch_s, recording.placement, recording.sensor().rate_hz) == (1.6e9, "wrist", 32)


def test_an_impossible_count_is_left_out_and_keeps_its_place_in_time(read):
    recording = read(HEAD + ROWS + "1600000000,0,0\nlost\n" + ROWS, "ACC.csv")
    assert np.abs(recording.sensor().values).max() == pytest.approx(G)
    assert recording.sensor().time_s[-1] == 81 / 32 and "left out: 2" in recording.notes[0]


@pytest.mark.parametrize("rows", ["", "words\n" * 40])
def test_an_empatica_file_with_no_counts_is_refused(read, rows):
    with pytest.raises(LatentwalkError, match="three counts"):
        read(HEAD + rows, "ACC.csv")


def test_a_shift_is_streamed_and_its_folder_names_the_nurse(tmp_path):
    (shift := tmp_path / "5C_1600000000").mkdir()
    (shift / "ACC.csv").write_text(HEAD + ROWS * 2000)
    (shift / "HR.csv").write_text("1600000010.000000\n1.000000\n80.00\n")
    [path] = find_recordings([tmp_path])
    stream = open_recording(path)
    assert (stream.head.dataset, stream.head.person) == ("nurses", "5C") and len(list(stream)) > 1


def test_a_daphnet_sensor_begins_when_its_rows_are_no_longer_zero(read):
    rows = (f"{15 * n} 0 1000 0 0 0 0 {1000 * (n >= 5)} 0 0 {n % 3}\n" for n in range(20))
    recording = read("".join(rows), "S04R01.txt")
    ankle, waist = recording.sensors
    assert (ankle.sensor, len(ankle), waist.sensor, waist.time_s[0]) == ("ankle", 20, "waist", 0.075)
    np.testing.assert_allclose(waist.values[0], [G, 0, 0])
    assert (recording.person, ankle.labels[:3].tolist()) == ("S04", ["", "no_freeze", "freeze"])


def test_tfall_windows_lie_apart(read):
    recording = read("".join(f"{value} " * 301 + "\n" for value in range(6)), "3fallPVHbag.dat")
    samples = recording.sensor()
    assert samples.values[[0, 301]].tolist() == [[0, 1, 2], [3, 4, 5]] and samples.time_s[301] == 60
    assert (recording.person, recording.is_fall, recording.placement) == ("person3", True, "pocket")


@pytest.mark.parametrize(("pattern", "rate_hz"), [("nurses/6D", 32), ("daphnet", 64), ("tfall/person0", 50)])
def test_as_published(data, pattern, rate_hz):
    paths = find_recordings([data / pattern])
    assert len(paths) >= 3
    for samples in (samples for path in paths for samples in read_recording(path).sensors):
        assert samples.rate_hz == pytest.approx(rate_hz, rel=0.01)
        assert np.median(np.linalg.norm(samples.values, axis=1)) == pytest.approx(G, rel=0.08)


def test_a_umafall_tag_that_began_at_a_quarter_scale_reads_gravity_throughout(data):
    paths = sorted(data.glob("umafall/*Subject_02_ADL_MakingACall*"))
    mended = [r for r in map(read_recording, paths) if any("chest" in note for note in r.notes)]
    assert mended
    for recording in mended:
        sizes_g = np.linalg.norm(recording.sensor("chest").columns(recording.sensors[0].channels), axis=1) / G
        assert 0.7 < np.percentile(sizes_g, 2) < sizes_g.max() < 1.5
