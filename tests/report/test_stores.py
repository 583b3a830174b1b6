"""Reports of a monitor's store, against days whose true figures are known."""

import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from latentwalk.device import LatentwalkError
from latentwalk.service.alarm.status import SensorHealth
from latentwalk.service.store.schema import STORE_FILE
from support import ROOT, need_program
from support.service import Home, listener
from support.stores import DAY_S, HOUR_S, Scribe, declining_weeks


@pytest.fixture
def state(tmp_path):
    (tmp_path / "state").mkdir()
    return tmp_path / "state"


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    declining_weeks(folder := tmp_path_factory.mktemp("weeks"))
    return folder


def test_missing_time_has_its_reasons_and_a_day_without_data_has_no_zeros(state, report):
    with Scribe(state) as scribe:
        scribe.span(0, 6 * HOUR_S)
        scribe.span(6 * HOUR_S, 8 * HOUR_S, "not_worn")
        scribe.bout(HOUR_S, 60)
    with Scribe(state, 2 * DAY_S) as scribe:
        scribe.span(2 * DAY_S, 2 * DAY_S + HOUR_S)
    made = report(state)
    assert [(day["date"], day["monitored_s"], day["falls"], day["steps"]) for day in made.days] == [
        ("2026-03-02", "21600.0", "0", "100"),
        ("2026-03-03", "0.0", "", ""),
        ("2026-03-04", "3600.0", "0", "0"),
    ]
    assert [(row["reason"], float(row["duration_s"]) / HOUR_S) for row in made.missing] == [
        ("not_worn", 2),
        ("off", 16),
        ("off", 24),
    ]


def test_days_follow_the_zone_through_a_change_of_clocks(state, report):
    with Scribe(state) as scribe:
        scribe.span(25 * DAY_S, 30 * DAY_S)
        scribe.event("fall", 26 * DAY_S + 23.5 * HOUR_S)
    made = report(state, "--timezone", "Europe/Oslo", "--since", "2026-03-28", "--until", "2026-03-29")
    assert [(float(day["monitored_s"]) / HOUR_S, day["falls"]) for day in made.days] == [(24, "0"), (23, "1")]
    assert made.incidents[0]["at"] == "2026-03-29T00:30:00.000+01:00"
    with pytest.raises(LatentwalkError, match="between 2026-03-27 and 2026-04-01"):
        report(state, "--since", "2026-05-01")


def test_only_a_carer_takes_a_fall_out_of_the_count(state, report):
    with Scribe(state) as scribe:
        scribe.span(0, DAY_S)
        for hour, verdict in enumerate(("real", "fine", "false_alarm"), 1):
            scribe.store.add_verdict(scribe.event("fall", hour * HOUR_S), verdict)
        scribe.event("help", 5 * HOUR_S)
        scribe.event("test_alarm", 6 * HOUR_S)
    totals = report(state).totals
    assert (totals["falls"], totals["false_alarms"], totals["help_calls"]) == (2, 1, 1)


def test_a_walk_that_two_sensors_saw_counts_once_and_long_walks_set_the_cadence(state, report):
    with Scribe(state) as scribe:
        scribe.span(0, DAY_S)
        for sensor in ("waist", "pocket"):
            scribe.bout(100, 60, 110.0, sensor=sensor)
        for start_s in (500, 600):
            scribe.bout(start_s, 6, 60.0, sensor="waist")
    totals = report(state).totals
    assert (totals["bouts"], totals["steps"], totals["cadence_spm"]) == (3, 122, 110)


def test_walker_load_leaves_out_sitting(state, report):
    with Scribe(state) as scribe:
        scribe.span(0, 600, sensor="walker")
        scribe.activity("walking_forward", 0, "walker")
        scribe.load(60, (25, 25, 25, 25))
        scribe.activity("sitting_on_walker", 200, "walker")
        scribe.load(300, (200, 200, 200, 200))
    made = report(state, "--body-mass", 51)
    assert (made.totals["walker_load_n"], made.totals["walker_left_percent"]) == (100, 50)
    assert "20% of body weight" in made.page


def test_users_text_stays_text(state, report):
    with Scribe(state, name="=1+1 <script>alert(1)</script>") as scribe:
        scribe.span(0, 600)
        scribe.activity('<img src="x">', 0)
    made = report(state)
    assert "&lt;script&gt;" in made.page
    assert not re.search("<script|<img", made.page)
    assert not made.days[0]["source"].startswith("=")


def test_the_first_store_format_is_read_and_left_unchanged(state, report):
    sample = ROOT / "tests/formats/store-1.sqlite3"
    shutil.copy(sample, state / STORE_FILE)
    assert [row["type"] for row in report(state).incidents] == ["fall", "help"]
    assert (state / STORE_FILE).read_bytes() == sample.read_bytes()


def test_a_decline_shows_and_its_fall_is_told_in_full(weeks, report):
    made = report(weeks)
    assert float(made.days[0]["cadence_spm"]) > float(made.days[-1]["cadence_spm"]) + 5
    [fall] = [row for row in made.incidents if row["type"] == "fall"]
    assert (fall["verdict"], fall["activity_before"], fall["up_again_after_s"]) == (
        "real",
        "walking",
        "410.0",
    )
    for words in ("What has changed", "Latent path", "Acceleration, g", "Nothing is known of the time since"):
        assert words in made.page


def test_the_page_fetches_nothing_and_fits_a_phone(weeks, report, tmp_path):
    report(weeks)
    program, requests = need_program("chromium"), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page()
        page.set_viewport_size({"width": 360, "height": 640})
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "out.html").as_uri(), timeout=120_000)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        # The falls need no scrolling sideways either.
        falls = page.get_by_role("region", name="Falls and near-falls")
        assert falls.evaluate("frame => frame.scrollWidth <= frame.clientWidth")
    assert len(requests) == 1


@pytest.mark.parametrize(
    ("outputs", "told"), [(("daughter",), "daughter after 31 s"), ((), "Nobody, as far")]
)
def test_it_reports_deliveries_and_not_intentions(state, report, outputs, told):
    home = Home(state, outputs=tuple(listener([], name=name) for name in outputs))
    home.see("fall", time_s=0.0)
    home.wait(90)
    home.service.close()
    assert told in report(state).page


def test_a_monitor_that_could_see_no_fall_does_not_report_none(report, tmp_path):
    for folder, sees_falls in ((tmp_path / "blind", False), (tmp_path / "sound", True)):
        folder.mkdir()
        home = Home(folder, sensors=[SensorHealth(sees_falls=sees_falls)])
        home.wait(120, 2)
        home.service.close()
    assert report("--state", tmp_path / "blind").totals["falls"] is None
    both = report("--state", tmp_path / "blind", "--state", tmp_path / "sound")
    assert both.totals["falls"] == 0 and both.totals["cautions"]


def test_each_week_stands_against_the_first_weeks_whatever_days_are_shown(state, report):
    with Scribe(state) as scribe:
        scribe.span(0, 35 * DAY_S)
        for day in range(35):
            speed_mps, radius = (0.8, 1.0) if day < 21 else (0.6, 0.7)
            latent = {"model": "a", "centre": [0, 0], "spread": [radius, 0]}
            scribe.bout(
                day * DAY_S + HOUR_S, 600, speed_mps=speed_mps, distance_m=600 * speed_mps, latent=latent
            )
    made = report(state)
    assert [
        (w["date"][5:], w["speed_mps"], w["speed_mps_change_percent"], w["latent_distance"])
        for w in made.weeks
    ] == [
        ("03-02", "0.8", "", "0.0"),
        ("03-09", "0.8", "", "0.0"),
        ("03-16", "0.8", "0.0", "0.0"),
        ("03-23", "0.6", "-25.0", "0.3"),
        ("03-30", "0.6", "-25.0", "0.3"),
    ]
    (change,) = made.totals["gait_changes"]
    assert "week of 23 March, the wearer has been walking slower" in change["message"]
    assert change["message"] in made.page and made.totals["distance_m"] == 15_120
    assert report(state, "--since", "2026-04-01").weeks == made.weeks[-1:]


def test_an_alarm_for_no_movement_is_an_incident(state, report):
    with Scribe(state) as scribe:
        scribe.span(0, DAY_S)
        alarm_id = scribe.event("long_lie", 9 * HOUR_S)
        scribe.event("alarm_raised", 9 * HOUR_S + 30, alarm_id=alarm_id, cause="long_lie")
    made = report(state)
    assert ([row["type"] for row in made.incidents], made.totals["long_lies"], made.totals["falls"]) == (
        ["long_lie"],
        1,
        0,
    )
    assert "No movement" in made.page and "Raised after 30 s" in made.page
