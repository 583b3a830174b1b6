import numpy as np
import pytest

from latentwalk.device.activity.recogniser import label_samples
from latentwalk.device.model import shipped_model
from latentwalk.firmware_bridge import LatentwalkError, read_recording
from latentwalk.firmware_bridge.files import write_plain_csv
from latentwalk.firmware_bridge.simulation.walker import BEHAVIOURS, simulate_walker
from latentwalk.firmware_bridge.walker.channels import LOADS
from latentwalk.firmware_bridge.walker.figures import derive, summarise
from latentwalk.firmware_bridge.walker.quantities import (
    LoadNormaliser,
    centre_of_pressure,
    distance_m,
    lift_cycles_s,
)
from support import json_lines, latentwalk


def test_centre_of_pressure_is_the_papers_under_load_and_central_without():
    loads_n = np.array([[10, 10, 50, 30], [0, 0, 0, 0], [0.3, -0.3, 0.2, -0.1], [-22, -22, -22, -20.0]])
    np.testing.assert_allclose(centre_of_pressure(loads_n), [[0.2, 0.6], [0, 0], [0, 0], [0, 0]], atol=1e-3)


def test_normalised_loads_use_the_extremes_so_far():
    normaliser = LoadNormaliser()
    pieces = [normaliser.push(np.outer(loads_n, np.ones(4))) for loads_n in ([10, 100], [50, -100, 0])]
    assert np.concatenate(pieces)[:, 0].tolist() == [0.5, 1, 0.5, 0, 0.5]


def test_distance_counts_both_ways_and_skips_gaps():
    assert distance_m(np.array([0, 0.5, 1, 60, 60.5]), np.array([1, 1, -1, 1, 1.0]))[-1] == 1.5


def test_lifts_lie_between_loaded_spells():
    total_n = np.repeat([0, 80, 0, 12, 0, 80, 0, 80, 0.0], [10, 10, 3, 3, 4, 10, 1, 10, 10])
    assert lift_cycles_s(np.arange(61) / 10, total_n).tolist() == [[2.0, 3.0]]


@pytest.mark.parametrize("person", [2000, 2001, 2002])
def test_the_simulator_obeys_physics(person):
    samples = simulate_walker(person=person, extras=True)
    assert set(samples.labels) == set(BEHAVIOURS)
    mean = {name: samples.values[samples.labels == name].mean(axis=0) for name in BEHAVIOURS}
    load_n = {name: row[3:7].sum() for name, row in mean.items()}
    assert abs(load_n["not_touching"]) < 8 < load_n["standing"] < load_n["sitting_on_walker"] / 2
    assert mean["walking_backward"][7] < 0 < mean["walking_forward"][7]
    assert mean["ramp_up"][0] - 0.3 > mean["walking_forward"][0] > mean["ramp_down"][0] + 0.3
    # Sideways acceleration, the gyroscope and the wheels all point into the turn.
    assert (mean["turning_left"] > mean["turning_right"])[[1, 10, 11]].all()
    assert (label_samples(shipped_model("walker").parts["activity"], samples) == samples.labels).mean() > 0.85


@pytest.mark.parametrize("arguments", [{"course": 0}, {"course": [("flying", 3)]}, {"ending": "happily"}])
def test_a_bad_course_is_refused(arguments):
    with pytest.raises(LatentwalkError):
        simulate_walker(**arguments)


def test_simulate_then_figures(tmp_path):
    latentwalk("walker", "simulate", "--seconds", 40, "--out", tmp_path / "walk.csv")
    outputs = ("--out", tmp_path / "derived.csv", "--plot", tmp_path / "plot.svg", "--json")
    (figures,) = json_lines(latentwalk("walker", "figures", tmp_path / "walk.csv", *outputs).stdout)
    samples = simulate_walker(40, person=1000)
    assert figures["distance_m"] == pytest.approx(np.abs(samples.values[:, 7]).sum() / 50, abs=0.02)
    assert "cop_frontal" in (tmp_path / "derived.csv").read_text().partition("\n")[0]
    assert "centre of pressure" in (tmp_path / "plot.svg").read_text()


def test_zero_is_given_only_for_an_untouched_walker(tmp_path):
    alone = simulate_walker([("not_touching", 5)])
    write_plain_csv(tmp_path / "alone.csv", [(alone,)])
    write_plain_csv(tmp_path / "held.csv", [(simulate_walker([("not_touching", 4), ("standing", 1)]),)])
    option = latentwalk("walker", "zero", tmp_path / "alone.csv").stdout.removeprefix("load_zero_n=")
    assert list(map(float, option.split(","))) == pytest.approx(alone.columns(LOADS).mean(axis=0), abs=0.01)
    assert "touching" in latentwalk("walker", "zero", tmp_path / "held.csv", check=False).stderr


def test_walker4forces_reads_as_published_and_looks_like_walking(data):
    files = sorted((data / "walker4forces").glob("*.csv"))
    assert len(files) == 39
    for path in files:
        samples = read_recording(path).sensor()
        published = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 6))
        np.testing.assert_array_equal(np.column_stack((samples.time_s, samples.values)), published)
        figures = summarise(derive(samples, lifted_zero=True))
        assert 20 < figures["median_load_n"] < 400
        assert max(abs(figures["median_cop_frontal"]), abs(figures["median_cop_sagittal"])) < 0.5
        assert 1 < figures["median_lift_cycle_s"] < 7


@pytest.mark.parametrize(
    "name", ["rollator_turns/LT.mat", "walker_imu/extracted_steps/fall_10.json", "walker4forces/OS-I.csv"]
)
def test_a_damaged_download_is_refused(data, tmp_path, name):
    content = (data / name).read_bytes()
    (path := tmp_path / (data / name).name).write_bytes(content[:2500].replace(b",0.05,", b",x,"))
    with pytest.raises(LatentwalkError, match="Download it again"):
        read_recording(path)
