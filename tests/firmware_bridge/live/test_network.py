"""The TCP and HTTP links, on loopback, and the push API."""

import http.client
import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from latentwalk.device import LatentwalkError, Samples
from latentwalk.device.live import LiveMonitor
from latentwalk.firmware_bridge.emulation.ports import serve_tcp
from latentwalk.firmware_bridge.live.links.http import MAX_BODY_BYTES
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from support.devices import failing, faults, flowing, player_of, poll_until, strolling, watching
from support.loop import free_port

TOKEN = "a+long/token"
BODY = json.dumps(
    {
        "messageId": 0,
        "payload": [
            {"name": "totalacceleration", "time": n * 20_000_000, "values": {"x": n, "y": 0, "z": 9}}
            for n in range(100)
        ],
    }
)


@pytest.mark.parametrize("options", ["", f"?listen=true&token={TOKEN}"])
def test_tcp_in_either_direction_outlives_its_peer(background, options):
    url = f"walker+tcp://127.0.0.1:{free_port()}{options}"
    with watching(url) as live:
        for _ in range(2):
            stop = background.serve(lambda ready: serve_tcp(player_of(url), ready))
            flowing(live)
            assert live.status()[0].faults == {}
            stop()
            failing(live, "disconnected")


def test_a_tcp_sender_with_the_wrong_token_is_not_heard():
    port = free_port()
    with watching(f"csv+tcp://:{port}?listen=true&token={TOKEN}") as live:
        with socket.create_connection(("127.0.0.1", port), 60) as sender:
            sender.sendall(b"wrong\n")
            assert sender.recv(1) == b""
        live.poll(0.1)
        assert not live.status()[0].connected


def post(live, port, path, body=BODY, headers=()):
    def request():
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            connection.request("POST", path, body, dict(headers))
            return connection.getresponse().status

    with ThreadPoolExecutor(1) as pool:
        status = pool.submit(request)
        poll_until(live, lambda _: status.done())
        return status.result()


@pytest.mark.parametrize(
    ("token", "path", "settings", "status"),
    [
        ("", "/data", {}, 200),
        ("", "/data", {"body": (part.encode() for part in (BODY[:99], BODY[99:]))}, 200),
        ("", "/data", {"headers": {"Origin": "http://localhost"}}, 401),
        ("", "/data", {"body": "{"}, 400),
        ("", "/data", {"body": b" " * (MAX_BODY_BYTES + 1)}, 413),
        ("", "/data", {"body": (b" " * MAX_BODY_BYTES for _ in range(2))}, 413),
        ("", "/data", {"body": "zz\r\n", "headers": {"Transfer-Encoding": "chunked"}}, 400),
        (TOKEN, "/data", {}, 401),
        (TOKEN, "/data?token=wrong", {}, 401),
        (TOKEN, f"/data?token={TOKEN}", {}, 200),
        (TOKEN, "/", {"headers": {"Authorization": f"Bearer {TOKEN}"}}, 200),
    ],
)
def test_what_the_http_listener_takes(token, path, settings, status):
    port = free_port()
    with watching({"url": f"sensorlogger+http://:{port}", "token": token}) as live:
        assert post(live, port, path, **settings) == status
        live.close()
        assert live.status()[0].samples == (100 if status == 200 else 0)
        assert "token" not in live.status()[0].url


def test_a_port_that_is_taken_is_refused_at_the_start():
    with (
        socket.create_server(("127.0.0.1", 0)) as other,
        pytest.raises(LatentwalkError, match="another port"),
    ):
        watching(f"sensorlogger+http://:{other.getsockname()[1]}").poll(0)


def test_an_app_pushes_samples_and_hears_of_the_fall_and_of_its_own_silence():
    samples = simulated_fall()
    with LiveMonitor(["push://?silent_after=0.5"]) as live:
        for start in range(0, len(samples), 100):
            live.feed(samples[start : start + 100])
        events = poll_until(live, lambda events: faults(events) and live.time_s > 39)
    assert [event.type for event in events].count("fall") == 1


def test_an_app_pushes_the_bytes_of_a_sensor():
    with watching("csv+push://") as live:
        live.feed(b"0,1,9.8\n" * 10)
        poll_until(live, lambda _: live.status()[0].samples == 10)
        with pytest.raises(LatentwalkError, match="push://"):
            live.feed(strolling(1))


@pytest.mark.parametrize(
    "spoil", [lambda s: s, lambda s: Samples(s.time_s + 1, s.values * np.nan, s.channels)]
)
def test_stale_or_empty_samples_are_no_sign_of_life(spoil):
    with watching("push://?silent_after=0.3") as live:
        live.feed(strolling(0.5))
        poll_until(live, lambda events: live.feed(spoil(strolling(0.5))) or faults(events))
        assert live.status()[0].samples == 25


def test_an_app_whose_clock_starts_again_is_still_watched():
    chunks = []
    with watching("push://", on_samples=chunks.append) as live:
        for start_s in (1000, 0, 2):
            live.feed(Samples.imu(start_s + np.arange(100) / 50, strolling(2).values[:, :3]))
        poll_until(live, lambda _: live.status()[0].samples == 300)
    assert (np.diff(Samples.join(chunks).time_s) > 0).all()
