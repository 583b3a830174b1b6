import pytest

from latentwalk.firmware_bridge.files import find_recordings, read_recording
from latentwalk.train.falls import trials_in


@pytest.fixture(scope="session")
def public(data):
    """Trials from the files that a pattern matches, at one placement."""

    def read(pattern, placement="waist", step=1):
        files = sorted(data.glob(pattern))
        assert files, pattern
        return [
            trial
            for recording in map(read_recording, find_recordings(files)[::step])
            for trial in trials_in(recording, person=recording.person, placement=recording.placement)
            if trial.placement == placement
        ]

    return read
