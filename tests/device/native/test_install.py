"""The native back end is optional, and its Python module is as clean as the core."""

import json
import os
import sys
from pathlib import Path

import numpy as np

from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from support import json_lines, need_program
from support.backends import SANITIZERS, events_of, rough_stream, run, write_csv
from support.emulated import copy_sources, install


def installed(folder, **environment):
    """Gives the command line of an install that was built in this environment, and sees no other."""
    site = install(copy_sources(folder / "source"), folder / "site", **environment)
    path = os.pathsep.join((str(site), str(Path(np.__file__).parents[1])))
    return f"PYTHONPATH={path}", sys.executable, "-S", "-m", "latentwalk.cli"


def test_with_no_compiler_the_install_succeeds_and_numpy_serves(tmp_path):
    command = ("env", *installed(tmp_path, CC=str(tmp_path / "no-such-compiler")))
    write_csv(tmp_path / "fall.csv", simulated_fall())
    assert json.loads(run(*command, "inspect", "--json"))["backend"] == "numpy"
    assert '"fall"' in run(*command, "replay", tmp_path / "fall.csv", "--json")


def test_the_module_under_the_sanitizers(tmp_path):
    gcc = need_program("gcc")
    command = installed(tmp_path, CC=gcc, CFLAGS=" ".join(SANITIZERS))
    preload = f"LD_PRELOAD={run(gcc, '-print-file-name=libasan.so').strip()}"
    # Python frees little at exit, and its own allocator would hide an overrun.
    settings = ("env", preload, "ASAN_OPTIONS=detect_leaks=0", "PYTHONMALLOC=malloc")
    expected = events_of(write_csv(tmp_path / "rough.csv", rough_stream(0)), "numpy")
    replay = ("replay", tmp_path / "rough.csv", "--json", "--trace", tmp_path / "trace.csv")
    events = json_lines(run(*settings, *command, *replay, "--backend", "native"))
    falls = [[event["time_s"] for event in each if event["type"] == "fall"] for each in (events, expected)]
    assert len(falls[0]) > 1
    np.testing.assert_allclose(*falls, atol=1e-5)
