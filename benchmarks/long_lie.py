"""What the long-lie check takes for moving about: python benchmarks/long_lie.py"""

from itertools import groupby

from fall_folds import days
from sections import data

from latentwalk.cli.output import print_table
from latentwalk.core.samples import Samples
from latentwalk.firmware_bridge.files import ReadOptions, find_recordings, read_recording
from latentwalk.service.alarm.movement import Movement
from latentwalk.service.alarm_service import MOVEMENT_LOOK_S

LIMITS_MIN = (30, 60, 120)


def moving_by_second(samples: Samples) -> list[bool]:
    """As the service looks: once a second, at the latest few."""
    movement, start_s = Movement(), samples.time_s[0]
    looks = (
        samples.between(start_s + end_s - MOVEMENT_LOOK_S, start_s + end_s)
        for end_s in range(1, int(samples.duration_s))
    )
    return [movement.moves_about([look] if len(look) else []) for look in looks]


def lying_spells() -> list[Samples]:
    spells = []
    for recording in map(read_recording, find_recordings([data("hapt") / "hapt"])):
        samples, start = recording.sensor(), 0
        for label, run in groupby(samples.labels):
            end = start + len(list(run))
            spells += [samples[start:end]] * (str(label).lower() in ("lying", "laying"))
            start = end
    return spells


def main() -> None:
    shifts = [moving_by_second(Samples.join(list(day.chunks()))) for day in days() if day.dataset == "nurses"]
    spells_s = [len(list(run)) for shift in shifts for moves, run in groupby(shift) if not moves]
    hours = sum(map(len, shifts)) / 3600
    rows = [[limit, sum(spell_s // (60 * limit) for spell_s in spells_s)] for limit in LIMITS_MIN]
    print_table(("long_lie_s, min", f"Questions in {hours:.0f} h of nurses' shifts"), rows)
    lying = lying_spells()
    moves = [each for spell in lying for each in moving_by_second(spell)]
    rows = [[f"HAPT, {len(lying)} spells of lying", len(moves), sum(moves)]]
    for path in sorted((data("semiogram") / "semiogram").rglob("*_lb.txt")):
        moves = moving_by_second(read_recording(path, ReadOptions(rate_hz=100)).sensors[0])
        rows.append([path.name, len(moves), sum(moves)])
    print_table(("Recording", "Seconds", "Moving about"), rows)


if __name__ == "__main__":
    main()
