"""What `make wheels` put in dist/, installed outside the checkout as a user would."""

import json
import platform
import shutil
import sys
import venv
import zipfile
from pathlib import Path

import pip
import pytest

from support import ROOT, json_lines, latentwalk, need_program
from support.backends import assert_same_events, run
from support.emulated import BOARDS, arm_python, link_dependencies

pytestmark = pytest.mark.wheels

DIST = ROOT / "dist"
PROCESSORS = ("x86_64", "aarch64", "armv7l")


def wheel(tag):
    [path] = DIST.glob(f"latentwalk-*{tag}.whl")
    return path


@pytest.fixture(scope="module")
def expected():
    events = json_lines(latentwalk("demo", "--json", "--backend", "numpy").stdout)
    assert "fall" in {event["type"] for event in events}
    return events


def assert_serves(command, backend, expected, folder):
    assert json.loads(run(*command, "inspect", "--json", cwd=folder))["backend"] == backend
    assert_same_events(json_lines(run(*command, "demo", "--json", cwd=folder)), expected)


@pytest.mark.parametrize("processor", PROCESSORS)
def test_its_tags_are_true(processor):
    path = wheel(f"cp311-abi3-manylinux_2_17_{processor}")
    verdict = json.loads(run(sys.executable, "-m", "auditwheel", "show", "--json", path))
    _, major, minor, found = verdict["overall_tag"].split("_", 3)
    assert found == processor and (int(major), int(minor)) <= (2, 17)
    run(sys.executable, "-m", "abi3audit", "--strict", path)


def test_each_holds_the_same_files_but_for_the_native_core():
    names = [set(zipfile.ZipFile(wheel(tag)).namelist()) for tag in ("any", *PROCESSORS)]
    extra = [sorted(Path(name).name for name in each ^ names[0]) for each in names[1:]]
    assert extra == [["_avx2.abi3.so", "_plain.abi3.so"], ["_plain.abi3.so"], ["_plain.abi3.so"]]


@pytest.mark.parametrize(("tag", "backend"), [(platform.machine(), "native"), ("any", "numpy")])
def test_on_this_machine_with_its_dependencies(tag, backend, expected, tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    run(sys.executable, "-m", "pip", "--python", tmp_path / "env/bin/python", "install", wheel(tag))
    assert_serves(["env", "-i", tmp_path / "env/bin/latentwalk"], backend, expected, tmp_path)
    if tag == "x86_64":
        probe = "from latentwalk.device.native.library import library; print(library().__name__)"
        python = (tmp_path / "env/bin/python", "-I", "-c", probe)
        has_avx2 = {"avx2", "fma"} <= set(Path("/proc/cpuinfo").read_text().split())
        assert ("_avx2" in run(*python)) == has_avx2
        assert "_plain" in run("env", "-i", need_program("qemu-x86_64"), "-cpu", "Nehalem", *python)


@pytest.mark.parametrize("board", BOARDS)
def test_on_arm_pip_picks_the_native_wheel(board, expected, tmp_path):
    site = tmp_path / "site"
    python = arm_python(BOARDS[board], site)
    own_pip = shutil.copytree(Path(pip.__file__).parent, tmp_path / "tools/pip")
    options = ("--no-index", "--no-deps", "--no-compile", "--no-cache-dir", "--only-binary=:all:")
    run(*python, own_pip, "install", *options, "--find-links", DIST, "--target", site, "latentwalk")
    link_dependencies(site)
    assert_serves([*python, "-m", "latentwalk.cli"], "native", expected, tmp_path)
