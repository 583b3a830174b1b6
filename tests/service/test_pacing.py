import queue
import socket
import threading
from dataclasses import replace

import numpy as np
import pytest

from latentwalk.device import Monitor, pacing
from latentwalk.device.live import LiveMonitor
from latentwalk.firmware_bridge.live.links.link import Inlet
from latentwalk.firmware_bridge.live.links.stream import READ_BYTES
from latentwalk.firmware_bridge.live.links.tcp import TcpLink
from latentwalk.firmware_bridge.live.sources import check_sources
from latentwalk.firmware_bridge.simulation.walker import demo_walk
from latentwalk.firmware_bridge.simulation.wearer import TRIP_S, simulated_fall

STORY = simulated_fall()


@pytest.fixture
def waits_s(monkeypatch):
    """The pacer's clock stands still, and its waits are noted and not made."""

    class Still:
        monotonic = staticmethod(lambda: 100.0)
        sleep = (waits := []).append

    monkeypatch.setattr(pacing, "time", Still)
    return Still.waits


@pytest.mark.parametrize(
    ("start_s", "length_s", "waits"),
    [(0.5, 0.1, True), (TRIP_S[1] - 0.3, 0.1, False), (0.5, 1.0, False)],
    ids=["at rest", "falling", "a backlog"],
)
def test_only_calm_samples_gather(waits_s, start_s, length_s, waits):
    pacer = pacing.Pacer(0.1, lambda rest_s: False)
    pacer.take([STORY.between(start_s, start_s + length_s)])
    pacer.wait(None)
    assert waits_s == pytest.approx([0.1] * waits)


def test_only_gentle_motion_gathers_for_longer_and_a_long_rest_is_cut_short(waits_s):
    allowed = []
    pacer, still = pacing.Pacer(0.2, lambda rest_s: allowed.append(rest_s) or True), STORY.between(0.5, 0.6)
    turning = replace(still, values=np.add(still.values, (0, 0, 0, 0.7, 0, 0)))
    sinking = replace(still, values=still.values * 0.85)
    for chunk in (still, still, turning, sinking, sinking.select(still.channels[:3])):
        pacer.take([chunk])
    assert allowed == [0.1, 0.2, 0.0, 0.1, 0.2, 0.0, 0.1]


def test_a_tipped_walker_waits_for_no_long_batch():
    story, monitor = demo_walk(0), Monitor(placement="walker")
    monitor.batch_s = 1e3
    chunks = (story[at : at + 10] for at in range(0, len(story), 10))
    late_s = {e.type: chunk.time_s[-1] - e.time_s for chunk in chunks for e in monitor.push(chunk)}
    assert late_s["walker_tipped"] < 1.3 and late_s["activity"] < 1.3


def test_each_sensors_chunks_are_joined_in_order():
    chunks = [replace(STORY[at : at + 2], sensor=sensor) for at in (0, 2) for sensor in ("wrist", "waist")]
    joined = pacing.Pacer(0.1, lambda rest_s: False).take(chunks)
    assert [samples.sensor for samples in joined] == ["waist", "wrist"]
    assert all(samples.time_s.tolist() == [0, 0.01, 0.02, 0.03] for samples in joined)


def test_gathering_changes_no_event(waits_s):
    found = []
    for gather_s in (0.0, pacing.GATHER_S):
        events = []
        with LiveMonitor(["push://?silent_after=600"], gather_s=gather_s) as live:
            for at in range(0, len(STORY), 2):
                live.feed(STORY[at : at + 2])
                events += live.poll(0.0) if at % 10 == 8 else []
            found.append([event.to_dict() for event in events + live.close()])
    assert waits_s
    assert "fall" in [event["type"] for event in found[0]]
    assert found[0] == found[1]


def test_a_link_that_rests_is_roused_by_a_fall(waits_s):
    inlet = Inlet(queue.SimpleQueue(), 0, 0.0)
    pacer = pacing.Pacer(0.1, lambda rest_s: inlet.allow_rest(1e4 * rest_s) or True)
    pacer.take([STORY.between(0.5, 0.6)])
    pacer.wait(None)
    (link := threading.Thread(target=inlet.rest, daemon=True)).start()
    link.join(0.1)
    assert link.is_alive()
    assert not waits_s
    pacer.take([STORY.between(TRIP_S[1] - 0.3, TRIP_S[1] - 0.2)])
    link.join(60)
    assert not link.is_alive()


def test_a_fast_sender_is_read_to_its_end_before_the_link_rests():
    messages, sent = queue.SimpleQueue(), 3 * READ_BYTES
    inlet = Inlet(messages, 0, 0.0)
    inlet.allow_rest(1e4)
    with socket.create_server(("127.0.0.1", 0)) as server:
        [source] = check_sources([f"witmotion+tcp://127.0.0.1:{server.getsockname()[1]}"])
        (link := TcpLink(source, inlet)).start()
        with server.accept()[0] as sender:
            sender.sendall(bytes(sent))
            while sent > 0:
                sent -= len(messages.get(timeout=30).content or b"")
            link.stop()
            link.join(30)
    assert sent == 0
