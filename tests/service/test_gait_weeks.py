"""Lasting changes in walking, on made-up days whose truth is known, and in a made-up store."""

import threading
import time
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from latentwalk.core.event_types import misfits
from latentwalk.service.alarm.wording import Priority, notification
from latentwalk.service.clock import Clock
from latentwalk.service.gait_days import Place, Walked, day_of
from latentwalk.service.gait_watch import AFTER_START_S, GaitWatch, untold_changes
from latentwalk.service.gait_weeks import lasting_changes, latent_distances, weeks_of
from support.carers import wait_until
from support.service import Home
from support.stores import DAY_S, FIRST_DAY_S, HOUR_S, Scribe

MONDAY = date(2026, 3, 2)


def changes(*spells, seed=0):
    """Each spell is a count of days, and how they differ from the usual one."""
    weeks = weeks_from(*spells, seed=seed)
    return list(lasting_changes(weeks, weeks[-1].days[-1].date + timedelta(1)))


def weeks_from(*spells, seed=0):
    random, days = np.random.default_rng(seed), []
    for count, how in spells:
        for _ in range(count):
            own = {"speed": 0.8, "cadence": 95.0, "minutes": 40, "cv": 4.0, "hours": 15, "sensor": "", **how}
            mood = np.exp(random.normal(0, (0.15, 0.04, 0.02, 0.1)))
            figures = (own["speed"] and own["speed"] * mood[1], own["cadence"] * mood[2], own["cv"] * mood[3])
            walk = Walked(own["sensor"], 60 * mood[0], 90, *figures, own.get("height", 1.6), own.get("place"))
            days.append(day_of(MONDAY + timedelta(len(days)), own["hours"] * HOUR_S, [walk] * own["minutes"]))
    return weeks_of(days)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("before", [14, 31])
def test_a_lasting_change_is_told_once_within_three_weeks(before, seed):
    (change,) = changes((before, {}), (120, {"speed": 0.6, "cadence": 84.0}), seed=seed)
    assert 14 <= (change.monday - MONDAY).days + 7 - before + 3 <= 24
    speed = change.to_dict()["changes"][0]
    assert (speed["figure"], speed["before"], speed["now"]) == (
        "speed_mps",
        pytest.approx(0.8, abs=0.04),
        pytest.approx(0.6, abs=0.05),
    )
    assert "walking slower (0." in change.message and "not urgent" in change.message
    assert misfits({"type": "gait_changed", **change.to_dict()}) == []


@pytest.mark.parametrize(
    "spells",
    [
        [(200, {})],
        [(28, {}), (7, {"speed": 0.4, "minutes": 5}), (60, {})],
        [(28, {}), (60, {"hours": 9, "minutes": 22})],
        [(28, {}), (60, {"hours": 2, "minutes": 3})],
        [(28, {}), (60, {"speed": 0.8 * (2.2 / 1.6) ** 0.5, "height": 2.2})],
        [(28, {}), (60, {"speed": 0.55, "sensor": "feet"})],
        [(28, {"speed": None, "minutes": 10}), (60, {})],
    ],
    ids=["steady", "one bad week", "worn less", "hardly worn", "new height", "new sensor", "older release"],
)
def test_what_is_no_lasting_change_in_the_person(spells):
    assert changes(*spells) == []


def test_someone_who_stops_walking_is_told_of():
    (change,) = changes((28, {}), (28, {"minutes": 0}))
    assert "walking less (0 minutes a day, was " in change.message


def test_a_further_decline_and_a_recovery_are_each_told():
    told = changes((28, {}), (56, {"speed": 0.62}), (56, {"speed": 0.45}), (56, {}))
    assert ["slower" in change.message for change in told] == [True, True, False]
    assert "faster" in told[2].message and "nurse" not in told[2].message


def test_a_slow_decline_is_found_against_the_first_weeks():
    assert changes(*((7, {"speed": 0.8 * 0.99**week}) for week in range(26)))


def test_latent_distance_is_in_cycle_radii_and_starts_again_with_a_new_model():
    usual, moved = Place("a", (0.0, 0.0), (3.0, 4.0)), Place("a", (1.5, 0.0), (3.0, 2.0))
    weeks = weeks_from(
        (14, {"place": usual}), (7, {"place": moved}), (7, {"place": moved._replace(model="b")}), (7, {})
    )
    assert latent_distances(weeks) == [0, 0, pytest.approx(0.5), 0, None]


@pytest.fixture
def slowed(tmp_path):
    """Three usual weeks, then two slow ones."""
    with Scribe(tmp_path) as scribe:
        scribe.span(0, 36 * DAY_S)
        for day in range(36):
            scribe.bout(day * DAY_S + 12 * HOUR_S, 600, speed_mps=(0.8 if day < 21 else 0.6) + day % 3 / 100)
    return tmp_path


def test_a_change_in_the_store_is_news_until_it_is_told_or_old(slowed):
    assert [len(untold_changes(slowed, MONDAY + timedelta(day))) for day in (34, 35, 50, 70)] == [0, 1, 1, 0]
    with Scribe(slowed, 35.5 * DAY_S) as scribe:
        scribe.event("gait_changed", 35.5 * DAY_S, **untold_changes(slowed, MONDAY + timedelta(35))[0])
    assert [untold_changes(slowed, MONDAY + timedelta(day)) for day in (36, 50)] == [[], []]


def polled(watch):
    """Whatever one look gives."""
    found = watch.poll()
    while watch._thread and watch._thread.is_alive():
        time.sleep(0.01)
    return found + watch.poll()


def test_the_watch_looks_once_a_day_in_the_daytime(slowed):
    now = {"steady": 0.0, "unix": datetime(2026, 4, 7, 12).timestamp()}
    watch = GaitWatch(slowed, Clock(lambda: now["steady"], lambda: now["unix"], "boot"))
    assert polled(watch) == []
    now |= {"steady": AFTER_START_S, "unix": datetime(2026, 4, 8, 3).timestamp()}
    assert polled(watch) == []
    now["unix"] += 8 * HOUR_S
    assert ["slower" in change["message"] for change in polled(watch)] == [True]
    assert polled(watch) == []
    # Nothing stored the event, as on a full card.
    now["unix"] += DAY_S
    assert polled(watch) == []


def test_a_store_that_cannot_be_read_costs_only_a_warning(tmp_path, caplog):
    steady_s = iter((0.0, AFTER_START_S))
    noon_s = datetime.fromtimestamp(FIRST_DAY_S).replace(hour=12).timestamp()
    assert polled(GaitWatch(tmp_path, Clock(lambda: next(steady_s), lambda: noon_s, "boot"))) == []
    assert "holds no store" in caplog.text


def test_the_carer_hears_of_a_change_once_and_not_during_a_mute(slowed):
    def look():
        home.wait(AFTER_START_S, step_s=AFTER_START_S)
        wait_until(lambda: not any(thread.name == "gait" for thread in threading.enumerate()))
        home.wait(1)

    home = Home(slowed, wearer="Ada", unix_s=datetime(2026, 4, 7, 12).timestamp())
    home.press("mute", duration_s=HOUR_S)
    look()
    assert "gait_changed" not in home.told()
    home.press("unmute")
    look()
    phone = notification(home.carer[-1])
    assert (phone.title, phone.priority) == ("Ada's walking has changed", Priority.LOW)
    assert "walking slower" in phone.body and home.alarm == "idle"
    home.crash()
    home.time.advance(DAY_S)
    home.start()
    look()
    assert [event["type"] for event in home.printed].count("gait_changed") == 1
    home.crash()
