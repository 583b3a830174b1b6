"""A rebuild never replaces a shipped model with a poorer one."""

import shutil
from dataclasses import replace

import pytest
from click.testing import CliRunner

from latentwalk.device import Model, load_model
from latentwalk.device.model import SHIPPED_FOLDER
from latentwalk.train.recipes import risk
from latentwalk.train.recipes.__main__ import rebuild

SHIPPED = SHIPPED_FOLDER / "waist-risk.lwm"


@pytest.fixture
def folders(tmp_path):
    for name in ("data/sisfall", "data/fallalld", "out"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "data/sisfall/trial.txt").touch()
    shutil.copy(SHIPPED, tmp_path / "out")
    return tmp_path / "data", tmp_path / "out"


def rebuilt(data, out, name="risk"):
    done = CliRunner().invoke(rebuild, [name, "--data", str(data), "--out", str(out)])
    return done, (out / SHIPPED.name).read_bytes() != SHIPPED.read_bytes()


@pytest.mark.parametrize("name", ["risk", "gait", "falls", "walking", "activity"])
def test_a_missing_data_set_is_refused(folders, name):
    done, changed = rebuilt(*folders, name)
    assert done.exit_code == 1 and "fallalld" in done.output and not changed


@pytest.mark.parametrize("more", [-1, 1])
def test_a_model_of_fewer_people_is_refused(folders, monkeypatch, more):
    (folders[0] / "fallalld/trial.dat").touch()
    part = load_model(SHIPPED).parts["risk"]
    other = replace(part, provenance={**part.provenance, "people": part.provenance["people"] + more})
    monkeypatch.setattr(risk, "build", lambda data, out: Model({"risk": other}).save(out / SHIPPED.name))
    done, changed = rebuilt(*folders)
    assert (done.exit_code, changed) == ((0, True) if more > 0 else (1, False))
