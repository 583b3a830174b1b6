import pytest

from latentwalk.firmware_bridge import ReadOptions, read_recording


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as a file, and read it as a recording."""

    def save_and_read(content, name="walk.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(tmp_path / name, ReadOptions(**options))

    return save_and_read
