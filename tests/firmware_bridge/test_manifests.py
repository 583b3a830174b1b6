"""The manifests, and checking a download against them."""

import hashlib
import json
import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from latentwalk.cli.data import command
from latentwalk.firmware_bridge import LatentwalkError, datasets
from latentwalk.firmware_bridge.manifests import Manifest, check_download, checking, listed_files, manifests
from support import json_lines, latentwalk

FILES = {
    "alpha": {"p1/ACC.csv": b"1,2\n", "p2/ACC.csv": b"3,4\n", "1-1.json": b"{}\n"},
    "beta": {"1-1.json": b"[]\n", "b.txt": b"b\n"},
}


@pytest.fixture
def download(tmp_path, monkeypatch):
    """Of the made-up set alpha: nested, with more people than are listed, and a link back to the top."""
    about = {
        "source": "the publisher",
        "terms": "",
        "credit": "",
        "trains_shipped_models": False,
        "people": (),
    }
    made_up = {
        name: Manifest(
            name=name, files={k: (len(v), hashlib.sha256(v).hexdigest()) for k, v in own.items()}, **about
        )
        for name, own in FILES.items()
    }
    monkeypatch.setattr(checking, "manifests", lambda: made_up)
    folder = tmp_path / "My downloads ü" / "Set v2"
    for name, content in {**FILES["alpha"], "p3/ACC.csv": b"5,6\n"}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    (folder / "loop").symlink_to(folder.parent)
    (folder / "dangling").symlink_to("nowhere")
    os.mkfifo(folder / "pipe")
    return folder


def check(*arguments):
    done = CliRunner().invoke(command, ["check", *map(str, arguments)])
    assert isinstance(done.exception, LatentwalkError | None)
    return done.stdout, str(done.exception or "")


def test_every_public_data_set_with_a_reader_has_a_manifest():
    readers = {module.stem for module in Path(datasets.__file__).parent.iterdir()}
    assert {name for name in readers if not name.startswith("_")} - {"capture"} <= set(manifests())
    assert all(each.source and each.terms and each.credit and each.files for each in manifests().values())


def test_the_public_data_is_what_the_manifests_list(data):
    found = json_lines(
        latentwalk("data", "check", "--json", env=os.environ | {"LATENTWALK_DATA": data}).stdout
    )
    assert {each["name"]: each["state"] for each in found} == dict.fromkeys(manifests(), "complete")


def test_the_list_names_people_files_and_sources():
    listed = CliRunner().invoke(command, ["list", "--json"]).stdout
    [sisfall] = [each for each in json_lines(listed) if each["name"] == "sisfall"]
    assert set(sisfall["people"]) == {name.partition("/")[0] for name in sisfall["files"]}
    assert sisfall["source"] in CliRunner().invoke(command, ["list"]).stdout


def test_only_the_listed_files_are_given_in_the_manifests_layout(download):
    assert [each.state for each in check_download(download.parent)] == ["complete", "absent"]
    with listed_files(download.parent) as folder:
        found = {
            str(p.relative_to(folder / "alpha")): p.read_bytes() for p in folder.rglob("*") if p.is_file()
        }
    assert found == FILES["alpha"] and not folder.exists() and (download / "p1/ACC.csv").exists()
    with (
        pytest.raises(LatentwalkError, match="beta: 2 of 2 files are missing"),
        listed_files(download, ["beta"]),
    ):
        pass


@pytest.mark.parametrize("content", [b"1,3\n", b"1,2\r\n", b""])
def test_a_changed_file_is_told_from_a_missing_one(download, content):
    (download / "p1/ACC.csv").write_bytes(content)
    (download / "p2/ACC.csv").rename(download / "p2.zip")
    (download / "p2.zip").write_bytes(b"PK")
    printed, error = check(download, "--json", "--link", download / "exact")
    alpha = json.loads(printed.splitlines()[0])
    assert (alpha["found"], list(alpha["changed"]), alpha["missing"]) == (1, ["p1/ACC.csv"], ["p2/ACC.csv"])
    assert str(download / "p1/ACC.csv") in error and "Unpack" in error and not (download / "exact").exists()
    with pytest.raises(LatentwalkError, match="differ"), listed_files(download):
        pass


def test_link_makes_a_folder_that_passes_and_overwrites_nothing(download, tmp_path):
    assert check(download, "--link", tmp_path / "exact")[1] == ""
    assert (tmp_path / "exact/alpha/p2/ACC.csv").read_bytes() == b"3,4\n"
    assert check(tmp_path / "exact", "--set", "alpha")[1] == ""
    assert "already there" in check(download, "--link", download)[1]


def test_bad_input_names_its_cause(download, tmp_path, monkeypatch):
    (tmp_path / "empty").mkdir()
    assert "holds no file of any data set" in check(tmp_path / "empty")[1]
    assert "Check the path" in check(tmp_path / "nothing")[1]
    assert "Unpack it" in check(download / "1-1.json")[1]
    assert "Choose from alpha, beta" in check(download, "--set", "gamma")[1]
    assert "the publisher" in check(download, "--set", "beta")[1]
    monkeypatch.setattr(checking, "MAX_FILES", 3)
    assert "more than 3 files" in check(download)[1]
