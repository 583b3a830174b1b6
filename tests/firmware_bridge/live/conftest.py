import pytest

from latentwalk.firmware_bridge.emulation.private_bus import BUS_VARIABLE, private_bus
from latentwalk.firmware_bridge.files import write_plain_csv
from support import need_program
from support.devices import Background, strolling


@pytest.fixture
def background():
    with Background() as loop:
        yield loop


@pytest.fixture
def bus(monkeypatch):
    """A private bus, which bleak takes for the system's."""
    need_program("dbus-daemon")
    with private_bus() as address:
        monkeypatch.setenv(BUS_VARIABLE, address)
        yield address


@pytest.fixture(scope="session")
def walk_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("live") / "walk.csv"
    write_plain_csv(path, [[strolling(10)]])
    return path
