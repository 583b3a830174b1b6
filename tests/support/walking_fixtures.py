from dataclasses import replace

import pytest

from latentwalk.firmware_bridge.files import read_recording
from latentwalk.train.walking import PRESETS, WalkingSettings
from latentwalk.train.walking.fit import train_walking
from support.walks import two_sensors, walk


@pytest.fixture(scope="session")
def trained():
    return train_walking([walk(40)], WalkingSettings(steps=60))


@pytest.fixture(scope="session")
def part(trained):
    return trained.part()


@pytest.fixture(scope="session")
def joint():
    return train_walking([two_sensors(40)], replace(PRESETS["paper"], steps=40))


@pytest.fixture(scope="session")
def person(data):
    """One SisFall person's two walks and fifteen kinds of fall."""
    files = sorted((data / "sisfall" / "SA04").glob("*_R01.txt"))
    return [read_recording(file) for file in files if file.name.startswith(("D01", "D02", "F"))]
