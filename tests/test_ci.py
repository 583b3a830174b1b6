"""The rules of CI itself: which skips fail a run, and which tags make a release."""

import os
import subprocess
import sys

import pytest

from support import ROOT

TESTS = """
import pytest
def test_on_data(data): assert data.is_dir()
def test_on_a_program(): pytest.skip("needs the program x")
"""


def test_only_the_want_of_data_excuses_a_skip(tmp_path):
    # Without its plugins, which load torch.
    (tmp_path / "conftest.py").write_text((ROOT / "tests/conftest.py").read_text() + "\npytest_plugins = []")
    (tmp_path / "test_two.py").write_text(TESTS)
    environment = os.environ | {
        "LATENTWALK_DATA": "",
        "LATENTWALK_NO_SKIPS": "1",
        "PYTHONPATH": str(ROOT / "tests"),
    }
    done = subprocess.run(
        [sys.executable, "-m", "pytest"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert "FAILED test_two.py::test_on_a_program" in done.stdout and "1 failed, 1 skipped" in done.stdout
    assert "1 tests did not run, for want of data" in done.stdout


@pytest.mark.parametrize(
    ("tag", "heading", "says"),
    [("v1.2.0", "1.2.0 (2030)", "- New."), ("v1.3.0", "1.2.0", "agree"), ("v1.2.0", "11.2.0", "Write them")],
)
def test_a_release_needs_its_version_and_its_notes(tmp_path, tag, heading, says):
    (tmp_path / "pyproject.toml").write_text('[project]\nversion = "1.2.0"')
    (tmp_path / "CHANGELOG.md").write_text(f"# Changes\n\n## {heading}\n\n- New.\n\n## 1.1.0\n\n- Old.\n")
    command = [sys.executable, ROOT / ".ci/release_notes.py", tag]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert says in done.stdout + done.stderr and "Old" not in done.stdout
    assert (done.returncode == 0) == (says == "- New.")
