"""Several recordings at once give what one after another gives."""

import subprocess
import sys

import pytest

from latentwalk.device.model import shipped_model
from latentwalk.firmware_bridge.files import write_plain_csv
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall

MAIN = "import multiprocessing as m, sys; from latentwalk.cli.main import main\n"
MAIN += "m.set_start_method(sys.argv.pop(1)); main()"


@pytest.fixture(scope="module")
def replay(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    for seed in range(3):
        write_plain_csv(folder / f"{seed}.csv", [[simulated_fall(seed)]])
    (folder / "bad.csv").write_text("ax,ay,az\n0,0,1\n")
    shipped_model("waist").save(folder / "own.lwm")

    def run(start, jobs):
        files = ["0.csv", "bad.csv", "1.csv", "2.csv", "--model", "own.lwm"]
        command = [sys.executable, "-c", MAIN, start, "replay", *files, "--json", "--jobs", jobs]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
        return done.returncode, done.stdout, done.stderr

    return run, run("spawn", "1")


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_workers_change_nothing_that_is_printed(replay, start):
    run, alone = replay
    assert alone[0] == 1 and alone[1].count('"type": "fall",') == 3 and "1 of 4 recordings" in alone[2]
    assert run(start, "2") == alone
