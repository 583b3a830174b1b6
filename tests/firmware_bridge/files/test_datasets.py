"""The fall and activity data sets: made-up trials in each layout, then the published ones."""

import shutil

import numpy as np
import pytest

from latentwalk.core.samples import ACC, GYR
from latentwalk.firmware_bridge import LatentwalkError, read_recording
from latentwalk.firmware_bridge.files import find_recordings
from support.tables import PLAIN, G, assert_same, swaying, table

SISFALL = "   0,-256, 128, 1024,   0,-512,   0,-1024, 512;\r\n" * 20


@pytest.mark.parametrize("name", ["F01_SE06_R01.txt", "f01_se06_r01 (1).TXT", "my fall.txt"])
def test_sisfall_under_any_name(read, name):
    recording = read(SISFALL + "   0,-2", name)
    np.testing.assert_allclose(
        recording.sensor().values, [[0, -G, G / 2, *np.radians([62.5, 0, -31.25])]] * 20
    )
    assert recording.sensor().rate_hz == pytest.approx(200)
    assert (recording.is_fall, recording.age_group) == ((None, "") if "my" in name else (True, "older"))


def test_a_row_that_lost_a_cell_is_refused(read):
    with pytest.raises(LatentwalkError, match="line 21"):
        read(SISFALL + SISFALL.replace("-256,", "", 1), "F01_SA01_R01.txt")


@pytest.mark.parametrize(
    "name", ["F01_SA01_R01.csv", "U01_R01_accel.csv", "acc_exp01_user01.txt", "S01_D3_A101_T01_A.dat"]
)
def test_a_converted_trial_may_keep_its_name(read, name):
    truth = swaying(3)
    assert_same(read(table(PLAIN, truth.time_s, truth.values), name).sensor(), truth)


def test_fallalld_with_and_without_its_other_half(read, tmp_path):
    with pytest.raises(LatentwalkError, match="dat is not beside it"):
        read("100,0,0\n" * 8, "S01_D2_A101_T01_G.dat")
    recording = read("0,0,4098\n" * 10, "S01_D2_A101_T01_A.dat")
    np.testing.assert_allclose(recording.sensor().values[0], [0, 0, G, np.radians(7), 0, 0], atol=0.01)
    assert (len(recording.sensor()), recording.placement, recording.is_fall) == (10, "wrist", True)
    assert "2 rows short" in recording.notes[0]
    assert len(find_recordings(tmp_path.iterdir())) == 1


def test_weda_fall_saved_with_decimal_commas(read):
    rows = "".join(f"{n // 5 / 10};0;0,5;9,8\n".replace(".", ",") for n in range(100))
    samples = read(
        "accel_time_list;accel_x_list;accel_y_list;accel_z_list\n" + rows, "U21_R01_accel.csv"
    ).sensor()
    assert samples.values.tolist() == [[0, 0.5, 9.8]] * 100
    assert np.diff(samples.time_s[2:]) == pytest.approx(0.02, abs=0.003)


def test_hapt_labels_count_from_one(read, tmp_path):
    (tmp_path / "labels.txt").write_text("1 1 5 2 3\n2 1 4 1 4\n")
    assert read("1 0 0\n" * 4, "acc_exp01_user01.txt").sensor().labels.tolist() == [
        "",
        "standing",
        "standing",
        "",
    ]


def test_umafall_places_tags_by_its_title(read):
    title = "% Universidad de Malaga\n% Name: Subject_01\n%aa; 1; WRIST; Tag\n%bb; 3; WAIST; Tag\n"
    rows = "".join(f"{50 * n};{n};{tag};0;0;0;{tag}\n" for n in range(20) for tag in (1, 3))
    recording = read((title + rows).encode("utf-16"))
    assert {s.sensor: round(s.values[0, 0] / G) for s in recording.sensors} == {"wrist": 1, "waist": 3}


@pytest.mark.parametrize(
    ("name", "rate_hz"),
    [("sisfall", 200), ("fallalld", 238), ("umafall", 20), ("weda_fall", 50), ("hapt", 50)],
)
def test_published_trials(data, tmp_path, name, rate_hz):
    paths = find_recordings([data / name])
    for path in paths[:: len(paths) // 4]:
        recording = read_recording(path)
        samples = recording.sensors[-1]
        assert (recording.dataset, recording.notes, samples.channels) == (name, (), ACC + GYR)
        assert recording.person and recording.is_fall is not None
        assert samples.rate_hz == pytest.approx(rate_hz, rel=0.25)
        assert np.median(np.linalg.norm(samples.columns(ACC), axis=1)) == pytest.approx(G, rel=0.25)
        assert np.abs(samples.columns(GYR)).max() < 36
        assert (np.diff(samples.time_s) > 0).all()
    alone = read_recording(shutil.copy(path, tmp_path))
    assert_same(alone.sensors[-1].select(ACC), samples.select(ACC))
