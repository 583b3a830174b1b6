"""The live monitor's daily look at its own store, for a lasting change in the wearer's walking."""

import logging
import threading
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import groupby
from pathlib import Path
from typing import Any

from .clock import Clock
from .gait_days import Day, Walked, day_of
from .gait_weeks import QUIET_WEEKS, lasting_changes, weeks_of
from .store.history import History

#: The news is not urgent, so it comes between these hours of the local day.
FROM_HOUR, UNTIL_HOUR = 10, 19
#: A monitor that has just started has more pressing work.
AFTER_START_S = 600.0
#: A change that was found longer ago than this, while the monitor was off, is no longer news.
NEWS_DAYS = 21

log = logging.getLogger(__name__)


class GaitWatch:
    """Call `poll` from one thread, as often as you like. It never blocks, and never raises.

    It saves nothing of its own: the store's bouts, and its `gait_changed` events, say all that it needs.
    """

    def __init__(self, folder: Path, clock: Clock) -> None:
        self._folder, self._clock = folder, clock
        self._ready_s = clock.steady_s() + AFTER_START_S
        self._looked: date | None = None
        self._thread: threading.Thread | None = None
        self._found: list[dict[str, Any]] = []
        # A store that cannot be written forgets what was told.
        self._told: list[dict[str, Any]] = []

    def poll(self) -> list[dict[str, Any]]:
        """The fields of each `gait_changed` event that is due. The caller must store the event."""
        if self._thread and self._thread.is_alive():
            return []
        found, self._found = [change for change in self._found if change not in self._told], []
        self._told += found
        now = datetime.fromtimestamp(self._clock.unix_s())
        due = now.date() != self._looked and FROM_HOUR <= now.hour < UNTIL_HOUR
        if due and not found and self._clock.steady_s() >= self._ready_s:
            # A year of bouts takes seconds to read on a Pi, and the alarm's timers must not wait for that.
            self._looked = now.date()
            self._thread = threading.Thread(target=self._look, args=(now.date(),), name="gait", daemon=True)
            self._thread.start()
        return found

    def _look(self, today: date) -> None:
        try:
            self._found = untold_changes(self._folder, today)
        except Exception as error:
            log.warning("Could not compare the weeks' walking, and will try again tomorrow: %s", error)


def untold_changes(folder: Path, today: date) -> list[dict[str, Any]]:
    """The latest lasting change in a store, unless it is old or has been told. Days are local ones.

    Raises `LatentwalkError` if the store cannot be read.
    """
    with History(folder) as history:
        told = [date.fromtimestamp(stored.at_unix_s) for stored in history.events(["gait_changed"])]
        changes = list(lasting_changes(weeks_of(_days(history)), today))
    if not changes:
        return []
    known_on = changes[-1].monday + timedelta(7)
    # Pruning moves the first weeks, and with them the week in which a change is found.
    repeats = any(known_on - timedelta(weeks=QUIET_WEEKS - 1) < day <= today for day in told)
    return [] if repeats or (today - known_on).days > NEWS_DAYS else [changes[-1].to_dict()]


def _days(history: History) -> Iterator[Day]:
    monitored_s = _monitored_s(history)
    for day, bouts in groupby(
        history.events(["walking_bout"]), lambda bout: date.fromtimestamp(bout.at_unix_s)
    ):
        yield day_of(day, monitored_s.pop(day, 0.0), [Walked.of(bout.event) for bout in bouts])
    yield from (day_of(day, duration_s, []) for day, duration_s in monitored_s.items())


def _monitored_s(history: History) -> dict[date, float]:
    """For each day, by the sensor that was monitored longest."""
    totals_s: dict[date, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for span in history.spans():
        at_s = span.start_unix_s
        while span.monitored and at_s < span.end_unix_s:
            day = date.fromtimestamp(at_s)
            until_s = min(datetime.combine(day + timedelta(1), time()).timestamp(), span.end_unix_s)
            totals_s[day][span.sensor] += until_s - at_s
            at_s = max(until_s, at_s + 1)
    return {day: max(own.values()) for day, own in totals_s.items()}
