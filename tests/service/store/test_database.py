import random
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from latentwalk.device import Event, LatentwalkError, Samples
from latentwalk.service.alarm.status import SensorHealth
from latentwalk.service.alarm.timing import Timing
from latentwalk.service.alarm_service import Service
from latentwalk.service.config import Config
from latentwalk.service.delivery.webhook import WebhookSettings
from latentwalk.service.store.database import Retention
from latentwalk.service.store.history import History, is_store
from latentwalk.service.store.schema import STORE_FILE
from support import ROOT
from support.service import Home


def stream(home, start_s, end_s):
    """Noise at 50 Hz, with a load that equals the time, and a trace."""
    for second in range(start_s, end_s):
        time_s = second + np.arange(50) / 50
        values = np.column_stack((np.random.default_rng(second).normal(size=50), time_s))
        home.service.recorder.add_signal(Samples(time_s, values, ("acc_x_mps2", "load_front_left_n")))
        home.service.recorder.add_trace(Samples(time_s, values, ("latent_1", "latent_2")))
        home.wait(1)


def stored_types(home):
    with History(home.folder) as history:
        return [event.event["type"] for event in history.events()]


def test_an_event_and_its_alert_are_committed_before_it_is_printed(tmp_path, receiver):
    found = []

    def emit(message):
        with closing(sqlite3.connect(tmp_path / STORE_FILE)) as reader:
            query = "SELECT count(*) FROM events JOIN outbox USING (id) WHERE id = ?"
            found.append((reader.execute(query, (message["id"],)).fetchone()[0], len(receiver.requests)))

    config = Config(alarm=Timing(cancel_window_s=0), outputs=(WebhookSettings(url=receiver.url),))
    service = Service(config, tmp_path, emit)
    service.start()
    service.take([Event("fall", 1.0)])
    service.close()
    assert found[0] == (1, 0)


def test_a_cancelled_fall_keeps_its_signal_and_trace(home):
    stream(home, 0, 50)
    fall = home.see("fall", time_s=50.0)
    with History(home.folder) as history:
        assert history.clip(fall["id"]).signals[0].time_s[[0, -1]].tolist() == [30, 49.98]
        assert history.false_alarms() == []
    home.press("cancel")
    stream(home, 50, 65)
    with History(home.folder) as history:
        (clip,) = history.false_alarms()
    (signal,), (trace,) = clip.signals, clip.trace
    assert (clip.event.event, clip.event.verdict) == (fall, "fine")
    assert signal.time_s[[0, -1]].tolist() == trace.time_s[[0, -1]].tolist() == [30, 59.98]
    np.testing.assert_allclose(signal.columns(["load_front_left_n"])[:, 0], signal.time_s, rtol=1e-6)


def test_time_monitored_and_loading(home):
    stream(home, 0, 120)
    home.sensors = [SensorHealth(faults={"not_worn": ""})]
    home.wait(30)
    home.time.unix_s += 86400
    home.wait(11)
    home.service.close()
    with History(home.folder) as history:
        spans = [
            (span.monitored, span.reason, span.end_unix_s - span.start_unix_s) for span in history.spans()
        ]
        loads = [
            (load.mean["load_front_left_n"], load.peak["load_front_left_n"]) for load in history.loading()
        ]
    assert spans == [(True, "", 121), (False, "not_worn", 29), (False, "not_worn", 10)]
    assert loads == [(30, 60), (90, 120)]


def test_a_quiet_monitor_writes_once_a_minute(home):
    statements = []
    home.service._store._connection.set_trace_callback(statements.append)
    stream(home, 0, 180)
    assert statements.count("COMMIT") == 3
    assert "PRAGMA synchronous = FULL" not in statements


def test_history_ages_by_running_time_and_not_by_the_wall_clock(make_home):
    home = make_home(store=Retention(keep_days=1))
    home.see("activity")
    home.time.unix_s += 3e8
    home.wait(80_000, 20_000)
    home.service.close()
    home.time.reboot()
    home.start()
    home.see("near_fall")
    assert stored_types(home) == ["activity", "near_fall"]
    home.wait(10_000, 5000)
    assert stored_types(home) == ["near_fall"]


def test_the_size_is_bounded_and_the_newest_is_kept(make_home):
    home = make_home(store=Retention(max_mb=1))
    for _ in range(300):
        last = home.see("activity", padding="x" * 20_000)
        home.wait(300, 300)
    home.service.close()
    assert (home.folder / STORE_FILE).stat().st_size < 1.2e6
    with History(home.folder) as history:
        events = list(history.events())
    assert len(events) > 30
    assert events[-1].event == last


@pytest.mark.parametrize("content", [b"not a database" * 500, b"SQLite format 3\0" + bytes(5000)])
def test_a_damaged_store_is_set_aside_and_reported(tmp_path, make_home, content):
    (tmp_path / "state").mkdir()
    (tmp_path / "state" / STORE_FILE).write_bytes(content)
    with pytest.raises(LatentwalkError, match="Cannot read the store"):
        History(tmp_path / "state")
    home = make_home()
    home.see("fall")
    home.wait(30)
    assert home.told() == ["alert_lost", "store_fault", "fall"]
    assert "fall" in stored_types(home)
    assert (home.folder / f"damaged-{STORE_FILE}").read_bytes() == content


def test_no_damage_stops_an_alert(tmp_path):
    home = Home(tmp_path / "sound")
    stream(home, 0, 3)
    home.see("sensor_fault", reason="silent")
    home.see("fall")
    home.service.close()
    sound = (home.folder / STORE_FILE).read_bytes()
    used = [index for index, byte in enumerate(sound) if byte and index >= 64]
    rng = random.Random(0)
    for trial in range(60):
        damaged = bytearray(sound[: rng.choice([len(sound)] * 4 + [rng.randrange(len(sound))])])
        for index in rng.sample(used, rng.choice([1, 5, 50])):
            damaged[index : index + 1] = bytes([rng.randrange(256)])
        (folder := tmp_path / str(trial)).mkdir()
        (folder / STORE_FILE).write_bytes(damaged)
        home = Home(folder)
        fall = home.see("fall")
        home.wait(700, 100)
        home.service.status()
        home.press("resolve")
        home.service.close()
        assert fall in home.carer


def test_an_open_alarm_is_carried_out_of_a_damaged_store(home):
    fall = home.see("fall")
    home.crash()
    with closing(sqlite3.connect(home.folder / STORE_FILE)) as connection:
        connection.execute("DROP TABLE events")
    for _ in range(2):
        home.start()
        home.crash()
    home.start()
    home.wait(30)
    assert fall in home.carer


def test_a_store_that_is_deleted_under_the_monitor_is_made_again(home):
    shutil.rmtree(home.folder)
    fall = home.see("fall")
    home.crash()
    home.start()
    home.wait(30)
    assert home.carer == [fall]


def test_a_locked_store_delays_no_alert_and_catches_up(home):
    with closing(sqlite3.connect(home.folder / STORE_FILE, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        home.press("help")
        assert home.told() == ["help"]
        assert "locked" in home.service.status()["store_trouble"]
    home.wait(10)
    assert stored_types(home) == ["help", "alarm_raised"]
    assert home.service.status()["store_trouble"] is None


def test_a_full_store_still_keeps_the_alarm_and_says_that_it_is_full(home):
    connection = home.service._store._connection
    connection.execute("PRAGMA max_page_count = 1")
    home.see("activity", padding="x" * 20_000)
    home.press("help")
    home.wait(62)
    assert "store_fault" in home.told()
    (saved,) = connection.execute("SELECT value FROM state WHERE key = 'alarm'").fetchone()
    assert home.carer[0]["id"] in saved
    connection.execute("PRAGMA max_page_count = 10000")
    home.wait(12)
    assert home.told()[-1] == "store_ok"
    assert stored_types(home)[:2] == ["activity", "help"]


def test_a_newer_store_is_refused_by_name_and_left_alone(home):
    home.crash()
    with closing(sqlite3.connect(home.folder / STORE_FILE)) as connection:
        connection.execute("PRAGMA user_version = 2")
    before = (home.folder / STORE_FILE).read_bytes()
    for opening in (home.start, lambda: History(home.folder)):
        with pytest.raises(LatentwalkError, match="store format 2"):
            opening()
    assert (home.folder / STORE_FILE).read_bytes() == before


def test_a_store_of_format_1_opens_with_its_alarm_and_outbox(tmp_path, make_home):
    (tmp_path / "state").mkdir()
    shutil.copy(ROOT / "tests/formats/store-1.sqlite3", tmp_path / "state" / STORE_FILE)
    assert is_store(tmp_path / "state")
    with History(tmp_path / "state") as history:
        assert [len(clip.signals[0]) for clip in history.false_alarms()] == [100]
        assert history.spans()[0].monitored
        assert next(history.loading()).peak == {"load_front_left_n": 2.0}
    home = make_home()
    # Its clock is that of an earlier boot, so the escalation is overdue.
    assert (home.alarm, home.told()) == ("alerting", ["help", "alarm_escalated"])


def test_the_time_before_a_fall_is_stored_with_it(home):
    home.wait(20)
    home.see("fall")
    with History(home.folder) as history:
        assert sum(span.end_unix_s - span.start_unix_s for span in history.spans() if span.monitored) == 20


@pytest.mark.parametrize("body", ["not JSON", "[]", '{"type": "fall"}', b"\xff\x00"])
def test_a_damaged_undelivered_alert_is_told_of_once(home, body):
    home.crash()
    with closing(sqlite3.connect(home.folder / STORE_FILE)) as connection, connection:
        connection.execute("INSERT INTO outbox VALUES ('carer', 'x', 1, ?)", (body,))
    for _ in range(2):
        home.start()
        home.wait(1)
        home.crash()
    assert len({message["id"] for message in home.carer if message["type"] == "alert_lost"}) == 1
    home.start()
