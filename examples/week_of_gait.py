"""Gait figures for each day of a long recording, as CSV.

    python examples/week_of_gait.py week.cwa > days.csv

The file is read a stretch at a time, so a week need not fit in memory. Any file that latentwalk reads will
do. If it has a calendar clock, a day is a date in this computer's time zone. If not, it is 24 hours.
"""

import csv
import statistics
import sys
from collections import defaultdict
from datetime import date
from typing import Any

from latentwalk.device.gait import analyse_gait
from latentwalk.firmware_bridge.files import open_recording

stream = open_recording(sys.argv[1])
analysis = analyse_gait(stream)
for note in (*stream.head.notes, *stream.repairs, *analysis.notes):
    print(note, file=sys.stderr)


def day_of(time_s: float) -> str:
    if stream.head.epoch_s is None:
        return f"day {int((time_s - analysis.start_s) // 86_400) + 1}"
    return date.fromtimestamp(stream.head.epoch_s + time_s).isoformat()


def median(bouts: list[dict[str, Any]], figure: str) -> float | None:
    """A bout has None for a figure that it is too short to give."""
    known = [bout[figure] for bout in bouts if bout.get(figure) is not None]
    return round(statistics.median(known), 2) if known else None


days: dict[str, list[dict[str, Any]]] = defaultdict(list)
for bout in analysis.to_dict()["bouts"]:
    days[day_of(bout["start_s"])].append(bout)

table = csv.writer(sys.stdout)
figures = ("cadence_spm", "speed_mps", "stride_time_cv_percent")
table.writerow(("day", "bouts", "steps", "walking_s", *figures))
for day, bouts in days.items():
    steps = sum(bout["steps"] for bout in bouts)
    walking_s = round(sum(bout["end_s"] - bout["start_s"] for bout in bouts))
    table.writerow((day, len(bouts), steps, walking_s, *(median(bouts, figure) for figure in figures)))
