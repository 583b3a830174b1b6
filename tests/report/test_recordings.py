"""Reports of recordings, which are replayed through the monitor."""

from dataclasses import replace

import numpy as np
import pytest

from latentwalk.core.samples import LINEAR_ACC
from latentwalk.device import LatentwalkError, Samples
from latentwalk.firmware_bridge.files import write_plain_csv
from latentwalk.firmware_bridge.simulation.walker import demo_walk
from latentwalk.firmware_bridge.simulation.wearer import TRIP_S, simulated_fall
from support import json_lines, latentwalk


@pytest.fixture
def story(tmp_path):
    write_plain_csv(tmp_path / "story.csv", [[simulated_fall()]])
    return tmp_path / "story.csv"


def test_a_fall_with_what_came_before_and_after(story, report):
    made = report(story, "--start", "2026-05-01T23:59:50")
    [fall] = made.incidents
    assert fall["at"].startswith(f"2026-05-02T00:00:0{int(TRIP_S[1]) - 10}")
    assert (fall["activity_before"], fall["direction"]) == ("walking", "forward")
    assert 0 < float(fall["warned_before_s"]) < 1 < float(fall["up_again_after_s"])
    assert [round(float(day["monitored_s"])) for day in made.days] == [10, 30]
    assert made.totals["cadence_spm"] == pytest.approx(105, abs=5)
    assert "Latent path" in made.page


def test_real_trials_give_the_falls_that_replay_gives(data, report):
    paths = sorted((data / "sisfall/SA01").glob("[DF]0[4-7]_*_R01.txt"))
    falls = [e for e in json_lines(latentwalk("replay", *paths, "--json").stdout) if e["type"] == "fall"]
    found = [float(row["at"]) for row in report(*paths).incidents if row["type"] == "fall"]
    assert found == [fall["impact_time_s"] for fall in falls] != []


def test_the_store_of_a_run_tells_the_same_as_its_recording(story, report, tmp_path):
    latentwalk("run", "--source", f"replay://{story}?speed=0", "--state", tmp_path / "state", "--listen", 0)
    stored, replayed = report(tmp_path / "state"), report(story)
    assert all(stored.totals[key] == replayed.totals[key] for key in ("falls", "near_falls", "steps"))
    assert "Acceleration, g" in stored.page


def test_a_gap_is_missing_time(report, tmp_path):
    fall = simulated_fall()
    write_plain_csv(tmp_path / "gap.csv", [[replace(fall, time_s=fall.time_s + 60 * (fall.time_s > 5))]])
    totals = report(tmp_path / "gap.csv").totals
    assert (round(totals["monitored_s"]), round(totals["missing_s"])) == (40, 60)


def test_data_that_cannot_show_a_fall_never_reads_as_no_falls(report, tmp_path):
    fall = simulated_fall()
    linear = fall.values[:, :3] - np.mean(fall.values[:, :3], axis=0)
    write_plain_csv(tmp_path / "phone.csv", [[Samples(fall.time_s, linear, LINEAR_ACC)]])
    made = report(tmp_path / "phone.csv")
    assert made.totals["falls"] is None
    assert "Falls could not be looked for" in made.page


def test_a_walker_has_loading_and_its_mishap(report, tmp_path):
    write_plain_csv(tmp_path / "walker.csv", [[demo_walk(0)]])
    made = report(tmp_path / "walker.csv", "--placement", "walker")
    assert made.totals["falls"] == 1
    assert made.totals["walker_load_n"] > 20
    assert "Walker loading" in made.page


def test_an_unreadable_source_is_named_and_costs_no_other(story, report, tmp_path):
    (tmp_path / "broken.csv").write_bytes(b"\0\1\2")
    made = report(story, tmp_path / "broken.csv", status=1)
    assert made.totals["falls"] == 1
    assert "broken.csv could not be read" in made.page


def test_no_input_is_overwritten(story, report):
    before = story.read_bytes()
    with pytest.raises(LatentwalkError, match="also an input"):
        report(story, "--csv", story)
    assert story.read_bytes() == before
