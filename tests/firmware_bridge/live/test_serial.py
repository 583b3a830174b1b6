"""Unmodified pyserial on a pty, in each of the ways that its users see it fail."""

import os
import sys
import time

import numpy as np
import pytest
import serial

from latentwalk.firmware_bridge import Samples
from latentwalk.firmware_bridge.emulation.ports import serve_pty
from latentwalk.firmware_bridge.live import scanning
from latentwalk.firmware_bridge.live.links import serial_port
from latentwalk.firmware_bridge.live.links.serial_port import Port
from support.devices import failing, flowing, player_of, poll_until, watching


@pytest.fixture
def plug_in(background):
    """Gives the function that unplugs it."""
    return lambda url, **settings: background.serve(
        lambda ready: serve_pty(player_of(url, **settings), ready)
    )


@pytest.fixture
def pty():
    """The device's descriptor, and the port's name."""
    master, slave = os.openpty()
    yield master, os.ttyname(slave)
    os.close(master)
    os.close(slave)


def test_missing_then_plugged_in_then_unplugged_and_back(plug_in, tmp_path):
    url, chunks = f"witmotion+serial://{tmp_path}/port", []
    with watching(url, on_samples=chunks.append) as live:
        assert "Plug the sensor in" in failing(live, "not_found")
        unplug = plug_in(url)
        assert flowing(live)[-1].type == "sensor_ok"
        unplug()
        assert "unplugged, or another program" in failing(live, "disconnected")
        live.poll(1.0)
        plug_in(url)
        assert flowing(live)[-1].type == "sensor_ok"
    time_s = Samples.join(chunks).time_s
    assert time_s[0] == 0
    assert np.diff(time_s).max() > 0.9


def test_a_port_that_comes_back_under_another_name(plug_in, tmp_path, monkeypatch):
    first, second, identity = tmp_path / "ttyACM0", tmp_path / "ttyACM1", (0x2341, 0x43, "serial number")
    ports = lambda: [Port(str(path), "", identity) for path in (first, second) if path.exists()]  # noqa: E731
    monkeypatch.setattr(serial_port, "list_ports", ports)
    monkeypatch.setattr(serial_port, "_identify", lambda path: identity if os.path.lexists(path) else None)
    unplug = plug_in(f"csv+serial://{first}")
    with watching(f"csv+serial://{first}") as live:
        flowing(live)
        unplug()
        failing(live, "disconnected")
        plug_in(f"csv+serial://{second}")
        assert flowing(live)[-1].type == "sensor_ok"


def test_a_port_that_another_program_holds(pty):
    with serial.Serial(pty[1], exclusive=True), watching(f"csv+serial://{pty[1]}") as live:
        assert "Another program" in failing(live, "busy")


def test_a_factory_witmotion_is_found_at_its_own_baud_and_set_up(plug_in, tmp_path):
    url = f"witmotion+serial://{tmp_path}/port"
    plug_in(url, variant="factory")
    with watching(url) as live:
        poll_until(live, lambda _: 45 < live.status()[0].rate_hz < 55 and not live.status()[0].faults)


def test_half_lines_are_joined_and_a_quiet_port_costs_nothing(pty):
    chunks = []
    with watching(f"csv+serial://{pty[1]}", on_samples=chunks.append) as live:
        poll_until(live, lambda _: live.status()[0].connected)
        for part in (b"0,1,2,9.", b"5\r\n20,1", b",2,9.5\r", b"\n40,1,2,9.5\r\n60,1,2,9"):
            os.write(pty[0], part)
            live.poll(0.1)
        poll_until(live, lambda _: live.status()[0].samples == 3)
        before_s = time.process_time()
        live.poll(1.0)
        assert time.process_time() - before_s < 0.5
    np.testing.assert_array_equal(Samples.join(chunks).values, [[1, 2, 9.5]] * 3)


def test_scan_survives_termux_and_prefers_a_stable_name(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "serial.tools.list_ports", None)
    assert scanning.scan_serial() == []
    (tmp_path / "by-id").mkdir()
    (tmp_path / "by-id/usb-1a86").symlink_to(tmp_path / "ttyUSB0")
    monkeypatch.setattr(serial_port, "BY_ID", tmp_path / "by-id")
    monkeypatch.setattr(
        serial_port, "list_ports", lambda: [Port(f"{tmp_path}/ttyUSB0", "", (0x1A86, 1, "1"))]
    )
    assert [found.url for found in scanning.scan_serial()] == [
        f"witmotion+serial://{tmp_path}/by-id/usb-1a86"
    ]
