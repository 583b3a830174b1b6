"""The package as a user gets it: from a git URL, as a wheel, with no extras."""

import importlib.metadata
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from support import ROOT, json_lines, need_program

PLAIN = ("numpy", "pyserial", "bleak", "click", "platformdirs", "segno", "dbus-fast")
HEAVY = {"torch", "gpytorch", "scipy", "sklearn", "matplotlib", "onnx", "onnxruntime", "bleak", "serial"}


def run(*command, **kwargs):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=600, **kwargs)
    assert "Traceback" not in done.stderr, done.stderr
    return done


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """A `latentwalk` command whose environment holds the plain install alone."""
    git, folder = need_program("git"), tmp_path_factory.mktemp("plain")
    listed = run(git, "-C", ROOT, "ls-files", "--cached", "--others", "--exclude-standard")
    if listed.returncode:
        pytest.skip("needs a git checkout")
    for name in listed.stdout.splitlines():
        if (ROOT / name).is_file():
            (folder / "source" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / "source" / name)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for step in (("init",), ("add", "."), (*identity, "commit", "-m", "source")):
        run(git, "-C", folder / "source", *step, check=True)
    pip = (sys.executable, "-m", "pip")
    url = f"git+{(folder / 'source').as_uri()}"
    built = run(*pip, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", folder, url)
    assert built.returncode == 0, built.stderr

    venv.create(folder / "env", symlinks=True)
    run(
        *pip, "--python", folder / "env/bin/python", "install", "--no-deps", *folder.glob("*.whl"), check=True
    )
    [site] = (folder / "env/lib").glob("python*/site-packages")
    # The dependencies are linked in, so that the test needs no network.
    for distribution in importlib.metadata.distributions():
        if distribution.name.lower().replace("_", "-") in (*PLAIN, "typing-extensions"):
            for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
                if not (site / top).exists():
                    (site / top).symlink_to(Path(distribution.locate_file(top)))
    return lambda *arguments: run(folder / "env/bin/latentwalk", *arguments, cwd=folder)


def test_the_plain_install_does_the_device_jobs_and_names_each_missing_extra(plain):
    demo = plain("demo", "--json", "--save", "story.csv")
    assert "Simulated" in demo.stderr
    assert [event["type"] for event in json_lines(demo.stdout)].count("fall") == 1
    assert plain("calibrate", "story.csv", "--out", "me.lwm").returncode == 0
    assert '"fall"' in plain("replay", "story.csv", "--model", "me.lwm", "--json").stdout
    for command in (("gait", "story.csv"), ("report", "story.csv", "--out", "report.html")):
        assert (done := plain(*command)).returncode == 0, done.stderr
    assert plain("export", "me.lwm", "--format", "c", "--out", "firmware").returncode == 0

    for job in ("walking", "falls", "activity", "risk"):
        done = plain("train", job, "story.csv", "--out", "new.lwm")
        assert done.returncode and "latentwalk[train]" in done.stderr, job
    # Gait phases are fitted in numpy, so that command gets as far as the data.
    assert "holds no insole" in plain("train", "phases", "story.csv", "--out", "new.lwm").stderr
    done = plain("replay", "story.csv", "--backend", "onnx")
    assert done.returncode and "latentwalk[onnx]" in done.stderr


def test_the_runtime_imports_nothing_heavy_even_where_it_is_installed():
    script = (
        "import sys; from latentwalk.cli.main import latentwalk;"
        "latentwalk(['demo'], standalone_mode=False); print(*sys.modules)"
    )
    loaded = run(sys.executable, "-c", script, check=True).stdout.splitlines()[-1].split()
    assert "latentwalk.device.falls" in loaded
    assert not HEAVY & {name.partition(".")[0] for name in loaded}
