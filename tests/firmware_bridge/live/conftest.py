import pytest

from latentwalk.firmware_bridge.files import write_plain_csv
from support.devices import strolling


@pytest.fixture(scope="session")
def walk_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("live") / "walk.csv"
    write_plain_csv(path, [[strolling(10)]])
    return path
