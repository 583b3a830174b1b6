"""The page's HTTP interface, as a button or a script meets it."""

import json
import socket
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from latentwalk.device import Samples
from latentwalk.service.config import PageSettings
from latentwalk.service.page.server import MAX_CONNECTIONS, PageServer
from latentwalk.service.page.view import PageView
from support.devices import strolling

TOKEN = "a-token-of-some-length"


def call(endpoint, method, path, body=None, **headers):
    with closing(HTTPConnection(urlsplit(endpoint.url).netloc, timeout=60)) as connection:
        connection.request(method, path, body, {name.replace("_", "-"): v for name, v in headers.items()})
        response = connection.getresponse()
        return response.status, response.read()


def test_it_listens_on_loopback_unless_told_otherwise():
    assert PageSettings().address == ("127.0.0.1", 8750)
    assert PageSettings(listen="9000").address == ("127.0.0.1", 9000)


@pytest.mark.parametrize("body", [None, '{"by": "pendant"}', "by=pendant", b"\xff\x00 from a cheap button"])
def test_a_plain_post_calls_for_help(home, serve, body):
    status, answer = call(serve(home), "POST", "/api/help", body)
    assert (status, json.loads(answer)["alarm"], home.told()) == (200, "alerting", ["help"])


def test_what_must_not_cancel_an_alarm_does_not(home, serve):
    endpoint = serve(home)
    home.see("fall")
    refusals = [
        call(endpoint, "GET", "/api/cancel"),
        call(endpoint, "POST", "/api/cancel", Origin="http://other.example"),
        call(endpoint, "POST", "/api/cancel", Origin="null"),
        call(endpoint, "POST", "/api/cancel", Sec_Fetch_Site="same-site"),
        call(endpoint, "POST", "/api/cancel", Host="other.example", Origin="http://other.example"),
        call(endpoint, "POST", "/api/cancel", X_Latentwalk_Monitor="another"),
        call(endpoint, "POST", "/api/cancel", Content_Length="5000"),
        call(endpoint, "POST", "/api/mute?minutes=nan"),
        call(endpoint, "POST", "/api/resolve?verdict=maybe"),
        call(endpoint, "POST", "/api/acknowledge"),
        call(endpoint, "GET", "/web.py"),
    ]
    assert [status for status, _ in refusals] == [405, 403, 403, 403, 403, 421, 413, 400, 400, 409, 404]
    assert all(json.loads(body)["error"] for _, body in refusals)
    assert home.alarm == "countdown"


def test_with_a_token_nothing_is_served_without_it(home, serve):
    endpoint = serve(home, token=TOKEN)
    for method, path in [("GET", "/"), ("GET", "/api/view"), ("POST", "/api/help?token=wr%C3%B6ng")]:
        assert call(endpoint, method, path)[0] == 401
    assert home.alarm == "idle"
    assert call(endpoint, "GET", f"/api/status?token={TOKEN}", Host="pi.local")[0] == 200
    assert call(endpoint, "POST", "/api/help", Authorization=f"Bearer {TOKEN}")[0] == 200


def test_forgotten_connections_do_not_lock_out_the_help_button(home, serve):
    endpoint = serve(home)
    with ExitStack() as stack:
        for _ in range(MAX_CONNECTIONS + 5):
            stack.enter_context(socket.create_connection(("127.0.0.1", urlsplit(endpoint.url).port)))
        assert call(endpoint, "POST", "/api/help")[0] == 200


def test_a_taken_port_does_not_stop_the_monitor(home, serve, caplog):
    first = serve(home)
    with PageServer(PageSettings(listen=str(urlsplit(first.url).port)), "other") as second:
        assert second.endpoint.url != first.url
    assert "is taken" in caplog.text


def test_someone_who_is_down_or_still_has_no_place_on_the_map_of_walking(home):
    view = PageView(home.service, lambda sensor: None)

    def path_of(signal):
        time_s = home.service.recorder.stream_time_s() + 10 + signal.time_s
        home.service.recorder.add_signal(Samples(time_s, signal.values, signal.channels))
        home.service.recorder.add_trace(
            Samples(time_s, 0 * signal.values[:, :3], ("latent_1", "latent_2", "novelty"))
        )
        return view.frame()["path"]

    walk = strolling(3)
    assert path_of(walk)
    assert path_of(Samples(walk.time_s, 0 * walk.values + walk.values[0], walk.channels)) is None
    home.see("fall")
    assert path_of(walk) is None
