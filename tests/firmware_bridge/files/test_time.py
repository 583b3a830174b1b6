import datetime
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latentwalk.firmware_bridge import LatentwalkError, Samples
from latentwalk.firmware_bridge.files.repairs import Repairs
from latentwalk.firmware_bridge.files.rising_times import RisingTimes
from support.tables import PLAIN, assert_same, swaying, table

TRUTH = swaying()
T = TRUTH.time_s
AXES = PLAIN.removeprefix("time_s")
UNIX_S = 1_700_000_000


def ticks(per_s, start=0):
    return start + np.round(T * per_s).astype(np.int64)


def clock(pattern, start="2024-01-31 23:59:57"):
    first = datetime.datetime.fromisoformat(start)
    times = [first + datetime.timedelta(seconds=s) for s in T]
    return [time.strftime(pattern.replace("%L", f"{time.microsecond // 1000:03}")) for time in times]


STAMPS = {
    "seconds": ("t", T),
    "ms by name": ("millis", ticks(1e3)),
    "ms by steps": ("Timestamp", ticks(1e3)),
    "us by steps": ("time", ticks(1e6)),
    "minutes": ("Time [min]", [f"{s / 60:.10f}" for s in T]),
    "Unix s": ("timestamp", UNIX_S + T),
    "Unix ms": ("timestamp", ticks(1e3, UNIX_S * 10**3)),
    "Unix ns": ("time", ticks(1e9, UNIX_S * 10**9)),
    "spreadsheet days": ("DateTime", [f"{45_000 + s / 86_400:.11f}" for s in T]),
    "thousands marks": ("time_ms", [f'"{ms:,}"' for ms in ticks(1e3)]),
    "ISO over midnight": ("time", clock("%Y-%m-%dT%H:%M:%S.%fZ")),
    "ISO with offset": ("time", clock("%Y-%m-%d %H:%M:%S.%L+02:00")),
    "day first": ("Date/Time", clock("%d/%m/%Y %H:%M:%S.%L")),
    "month first": ("time", clock("%m/%d/%Y %I:%M:%S.%L %p")),
    "either first": ("time", clock("%m/%d/%y %H:%M:%S.%L", "2024-03-04 23:59:57")),
    "month by name": ("time", clock("%d %b %Y %H:%M:%S.%L")),
    "time of day": ("time", clock("%H:%M:%S.%L")),
    "colon before ms": ("time", clock("%H:%M:%S:%L")),
    "dots throughout": ("time", clock("%Y-%m-%dT%H.%M.%S.%L")),
    "twelve hours": ("time", clock("%I:%M:%S.%L", "2024-01-31 12:59:57")),
    "minutes and seconds": ("time", clock("%M:%S.%L")),
    "pandas duration": ("time", clock("0 days %H:%M:%S.%f", "2024-01-31 00:00:00")),
    "pandas index": ("", T),
    "another language": ("Czas (s)", T),
    "seconds and their part": ("time,time_ms", [f"{UNIX_S + ms // 1000},{ms % 1000}" for ms in ticks(1e3)]),
    "whole seconds": ("time", clock("%H:%M:%S")),
    "whole Unix seconds": ("time", UNIX_S + T.astype(int)),
    "bursts of four": ("time_ms", ticks(1e3) // 80 * 80 + np.arange(len(T)) % 4),
}


@pytest.mark.parametrize("kind", STAMPS)
def test_stamps_give_the_true_times(read, kind):
    name, stamps = STAMPS[kind]
    assert_same(
        read(table(name + AXES, stamps, TRUTH.values)).sensor(),
        TRUTH,
        time_s=0.01 if "burst" in kind else 1e-4,
    )


@pytest.mark.parametrize(("name", "per_s", "period"), [("time_ms", 1e3, 2**16), ("micros", 1e6, 2**32)])
def test_a_counter_that_wraps_goes_on(read, name, per_s, period):
    samples = read(table(name + AXES, ticks(per_s, period - 3000) % period, TRUTH.values)).sensor()
    assert_same(replace(samples, time_s=samples.time_s - samples.time_s[0]), TRUTH)


def test_the_calendar_is_kept_where_it_is_certain(read):
    def epoch_s(kind):
        return read(table(STAMPS[kind][0] + AXES, STAMPS[kind][1], TRUTH.values)).epoch_s

    assert epoch_s("Unix ms") == pytest.approx(UNIX_S, abs=1e-3)
    assert epoch_s("ISO with offset") == datetime.datetime.fromisoformat("2024-01-31 21:59:57Z").timestamp()
    assert epoch_s("day first") == datetime.datetime(2024, 1, 31, 23, 59, 57).timestamp()
    assert epoch_s("either first") is None
    assert epoch_s("seconds") is None


def test_plain_csv_keeps_its_own_times(read):
    recording = read(table(PLAIN, UNIX_S + T, TRUTH.values))
    assert (recording.sensor().time_s[0], recording.epoch_s) == (UNIX_S, 0)


def test_a_fine_clock_beats_a_coarse_one(read):
    text = table(f"time,millis{AXES}", clock("%H:%M:%S"), ticks(1e3), TRUTH.values)
    assert "'millis'" in read(text).notes[0]


@pytest.mark.parametrize(
    ("header", "columns", "cure"),
    [
        (AXES[1:], (), "--rate"),
        ("time" + AXES, (np.arange(len(T)),), "--time-unit"),
        ("time" + AXES, (0 * T,), "same time"),
        ("time_s" + AXES, (ticks(1e3),), "0.05 Hz"),
        ("time" + AXES, (["noon"] * len(T),), "'noon'"),
    ],
)
def test_an_unknown_rate_is_asked_for(read, header, columns, cure):
    text = table(header, *columns, TRUTH.values)
    with pytest.raises(LatentwalkError, match=cure):
        read(text)
    assert_same(read(text, rate_hz=50).sensor(), TRUTH)


def test_a_counter_shows_lost_rows(read):
    kept = (T < 2) | (T > 3)
    text = table("counter" + AXES, (ticks(50, 200) % 256)[kept], TRUTH.values[kept])
    assert_same(read("Sampling rate: 50 Hz\n" + text).sensor(), TRUTH[kept])


@pytest.mark.parametrize("wild_s", [0.0, 4e9, 100.0])
def test_one_wild_stamp_is_replaced(read, wild_s):
    recording = read(table(PLAIN, np.where(T == 4, wild_s, T), TRUTH.values))
    assert_same(recording.sensor(), TRUTH)
    assert "far from their neighbours" in recording.notes[0]


def test_a_restarted_clock_goes_on_after_a_gap(read):
    recording = read(table(PLAIN, T % 4, TRUTH.values))
    assert_same(recording.sensor(), replace(TRUTH, time_s=T + 0.98 * (T >= 4)))
    assert "restarts" in recording.notes[0]


@pytest.mark.parametrize("stamps", [T, T // 0.1 * 0.1, T // 1])
def test_a_gap_is_never_filled(read, stamps):
    kept = (T < 3) | (T >= 5)
    recording = read(table(PLAIN, stamps[kept], TRUTH.values[kept]))
    assert not len(recording.sensor().between(3.05, 4.85))
    assert "Gaps" in recording.notes[-1]


@given(
    st.lists(st.sampled_from([0.02] * 20 + [0, 0, 0.001, -0.03, 0.7, 9, -9]), min_size=30, max_size=400),
    st.integers(1, 50),
)
def test_mended_times_rise_however_the_rows_are_cut(steps_s, size):
    time_s = np.cumsum(steps_s)
    samples = Samples(time_s, np.arange(len(time_s), dtype=float)[:, None], ("row",))

    def mended(size):
        timeline = RisingTimes("test", samples, Repairs())
        parts = [timeline.push(samples[at : at + size]) for at in range(0, len(samples), size)]
        return Samples.join([*parts, timeline.push(samples[:0], flush=True)])

    whole = mended(len(samples))
    assert (np.diff(whole.time_s) > 0).all()
    assert_same(mended(size), whole)
