"""The installed command against each emulator, through pyserial, bleak, sockets and pipes."""

import numpy as np
import pytest

from latentwalk.firmware_bridge import Samples, read_recording
from latentwalk.firmware_bridge.drivers.witmotion_frames import ACC_MPS2_PER_COUNT, GYR_RADPS_PER_COUNT
from latentwalk.firmware_bridge.emulation.player import resample
from latentwalk.firmware_bridge.files import write_plain_csv
from support import json_lines, latentwalk
from support.loop import DEVICES, of_type, through_device

#: These carry the test's samples unchanged. The others have their own rate, range or resolution.
EXACT = ("WitMotion, serial", "WitMotion, BLE", "WitMotion, TCP", "Text, serial", "Text, standard input")


@pytest.fixture(scope="module")
def real_fall(data, tmp_path_factory):
    """A person's fall at a WitMotion's rate and resolution, and its events in `replay`."""
    recorded = read_recording(data / "sisfall/SA01/F01_SA01_R01.txt").sensor()
    time_s, values = resample(recorded, recorded.channels, 50)
    units = np.repeat([ACC_MPS2_PER_COUNT, GYR_RADPS_PER_COUNT], 3)
    path = tmp_path_factory.mktemp("loop") / "fall.csv"
    write_plain_csv(path, [[Samples(time_s, np.round(values / units) * units, recorded.channels)]])
    return path, json_lines(latentwalk("replay", path, "--json").stdout)


@pytest.mark.parametrize("device", DEVICES)
def test_a_real_fall_is_the_same_as_in_replay(real_fall, device):
    path, replayed = real_fall
    events = through_device(path, *DEVICES[device])
    ((fall,), (expected,)) = of_type(events, "fall"), of_type(replayed, "fall")
    assert fall["impact_time_s"] == pytest.approx(expected["impact_time_s"], abs=0.1)
    assert "sensor" not in fall
    # It is silent until the two have met, and again at the end.
    assert {event["reason"] for event in of_type(events, "sensor_fault")} <= {"silent"}
    if device in EXACT:
        live = of_type(events, *(event["type"] for event in replayed))
        assert [(e["type"], e["time_s"]) for e in live] == [(e["type"], e["time_s"]) for e in replayed]


def test_an_emulator_that_plays_flat_out_does_not_flood_its_bus(real_fall):
    events = through_device(real_fall[0], *DEVICES["Text, Nordic UART"], speed=0)
    assert len(of_type(events, "fall")) == 1


@pytest.mark.parametrize("device", ["WitMotion, serial", "Polar Verity Sense"])
def test_an_impact_followed_by_a_lost_link_is_still_a_fall(real_fall, device, tmp_path):
    path, replayed = real_fall
    impact_s = of_type(replayed, "fall")[0]["impact_time_s"]
    write_plain_csv(tmp_path / "cut.csv", [[read_recording(path).sensor().between(0, impact_s + 0.6)]])
    (fall,) = of_type(through_device(tmp_path / "cut.csv", *DEVICES[device]), "fall")
    assert fall["time_s"] == pytest.approx(impact_s + 0.6, abs=0.1)
