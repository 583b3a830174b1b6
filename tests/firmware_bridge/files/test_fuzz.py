"""Whatever is done to a file, its reader gives sound samples or a message."""

from random import Random

import pytest

from support.file_fuzzing import FILES, outcome, spoilt


@pytest.mark.parametrize("kind", FILES)
def test_a_spoilt_file_gives_sound_samples_or_a_message(tmp_path, kind):
    for seed in range(8):
        outcome(spoilt(kind, Random(f"{kind} {seed}")), tmp_path / "spoilt.csv")
