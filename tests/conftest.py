import os
from pathlib import Path

# Test processes run side by side, so each keeps to one thread.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

from latentwalk.core.event_types import misfits  # noqa: E402
from latentwalk.device import Monitor  # noqa: E402
from latentwalk.firmware_bridge.emulation.private_bus import BUS_VARIABLE, private_bus  # noqa: E402
from support import need_program  # noqa: E402
from support.devices import Background  # noqa: E402

pytest_plugins = ["support.fall_fixtures", "support.walking_fixtures"]
NO_DATA = "set LATENTWALK_DATA to the folder of public data sets (docs/data.md)"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets."""
    folder = os.environ.get("LATENTWALK_DATA")
    if not folder:
        pytest.skip(NO_DATA)
    if not Path(folder).is_dir():
        pytest.fail(f"LATENTWALK_DATA is {folder}, which is no folder", pytrace=False)
    return Path(folder)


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


@pytest.fixture(autouse=True)
def declared_events(monkeypatch):
    """In every test, whatever a monitor tells must be as core/event_types.py declares it."""
    publish = Monitor._publish

    def checked(self, events):
        told = publish(self, events)
        assert not [(event, wrong) for event in told if (wrong := misfits(event.to_dict()))]
        return told

    monkeypatch.setattr(Monitor, "_publish", checked)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("LATENTWALK_NO_SKIPS") and not lacks_data(report):
        report.outcome = "failed"
        report.longrepr = f"Skips are failures while LATENTWALK_NO_SKIPS is set: {report.longrepr}"
    return report


def lacks_data(report):
    return NO_DATA in str(report.longrepr)


def pytest_terminal_summary(terminalreporter):
    if count := sum(map(lacks_data, terminalreporter.stats.get("skipped", ()))):
        terminalreporter.write_line(f"{count} tests did not run, for want of data: {NO_DATA}.", yellow=True)
