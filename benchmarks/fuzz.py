"""Each parser under garbage: does it raise, how much does it hold, and does it find its step again?

python benchmarks/fuzz.py [drivers] [files]
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path
from random import Random

from sections import run_sections

from latentwalk.cli.output import print_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.file_fuzzing import FILES, outcome, spoilt
from support.fuzzing import FRAMINGS, after_garbage, flood, has_recovered

FRAMES = 100_000
#: A phone's frame is a thousand times a sensor's.
PHONE_FRAMES = 10_000
BURSTS = 200
COPIES = 200


def drivers() -> None:
    rows = []
    for framing in FRAMINGS:
        frames = PHONE_FRAMES if framing.startswith("Sensor Logger") else FRAMES
        held, total = flood(framing, Random(0), frames)
        recovered = sum(has_recovered(framing, after_garbage(framing, Random(n))) for n in range(BURSTS))
        sizes = f"{total / 1e6:.1f} MB", f"{held / 1000:.0f} kB"
        rows.append((framing, f"{frames:,}", *sizes, f"{recovered} of {BURSTS}"))
    print_table(("framing", "frames", "bytes", "most held", "recovered after a burst"), rows)


def files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        copies = (spoilt(kind, Random(f"{kind} {seed}")) for seed in range(COPIES) for kind in FILES)
        counts = Counter(outcome(content, Path(folder, "spoilt.csv")) for content in copies)
    print_table(("kinds of file", "read", "refused"), [(len(FILES), counts["read"], counts["refused"])])


if __name__ == "__main__":
    run_sections(drivers, files)
