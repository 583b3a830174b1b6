"""A rebuild never replaces a shipped model with a poorer one."""

import shutil
from dataclasses import replace

import pytest
from click.testing import CliRunner

from latentwalk.device import Model, load_model
from latentwalk.device.model import SHIPPED_FOLDER
from latentwalk.firmware_bridge.manifests import manifests
from latentwalk.train.recipes import risk
from latentwalk.train.recipes.__main__ import RECIPES, rebuild

SHIPPED = SHIPPED_FOLDER / "waist-risk.lwm"


@pytest.fixture
def folders(tmp_path):
    for name in ("data/sisfall", "data/fallalld", "out"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "data/sisfall/trial.txt").touch()
    shutil.copy(SHIPPED, tmp_path / "out")
    return tmp_path / "data", tmp_path / "out"


def rebuilt(data, out, name="risk", *flags):
    done = CliRunner().invoke(rebuild, [name, "--data", str(data), "--out", str(out), *flags])
    return done, (out / SHIPPED.name).read_bytes() != SHIPPED.read_bytes()


@pytest.mark.parametrize("name", ["risk", "gait", "falls", "walking", "activity"])
@pytest.mark.parametrize("flags", [(), ("--all-files",)])
def test_a_missing_data_set_is_refused(folders, name, flags):
    done, changed = rebuilt(*folders, name, *flags)
    assert done.exit_code == 1 and "fallalld" in done.output and not changed


@pytest.mark.parametrize("more", [-1, 1])
def test_a_model_of_fewer_people_is_refused(folders, monkeypatch, more):
    (folders[0] / "fallalld/trial.dat").touch()
    part = load_model(SHIPPED).parts["risk"]
    other = replace(part, provenance={**part.provenance, "people": part.provenance["people"] + more})
    monkeypatch.setattr(risk, "build", lambda data, out: Model({"risk": other}).save(out / SHIPPED.name))
    done, changed = rebuilt(*folders, "risk", "--all-files")
    assert (done.exit_code, changed) == ((0, True) if more > 0 else (1, False))


def test_recipes_need_only_sets_whose_terms_allow_a_shipped_model():
    needed = {name for names in RECIPES.values() for name in names}
    assert needed == {name for name, each in manifests().items() if each.trains_shipped_models}


def test_a_recipe_sees_the_listed_files_of_a_larger_download_and_no_others(data, folders, monkeypatch):
    download, seen = folders[0], []
    monkeypatch.setitem(RECIPES, "risk", ("daphnet",))
    (download / "dataset_fog_release").symlink_to(data / "daphnet")
    (download / "daphnet").mkdir()
    (download / "daphnet/S01R01.txt").write_text("another person")

    def build(folder, out):
        seen.extend(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())

    monkeypatch.setattr(risk, "build", build)
    assert rebuilt(*folders)[0].exit_code == 0
    assert set(seen) == {f"{name}/{file}" for name in RECIPES["risk"] for file in manifests()[name].files}
