import json
import logging
import sys
import threading
import time
from email.utils import formatdate

import pytest

from latentwalk.device import LatentwalkError
from latentwalk.service.alarm.timing import Timing
from latentwalk.service.delivery import alert_queue as queue
from latentwalk.service.delivery import http_post
from latentwalk.service.delivery.command import CommandSettings
from latentwalk.service.delivery.notify import NotifySettings
from latentwalk.service.delivery.webhook import WebhookSettings
from support.carers import Receiver, wait_until
from support.service import listener

AT_ONCE = Timing(cancel_window_s=0)


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(queue, "FIRST_RETRY_S", 0.01)


def trouble(home):
    return home.service.status()["outputs"][0]["trouble"]


def test_backoff_doubles_up_to_a_cap(monkeypatch):
    monkeypatch.setattr(queue.random, "uniform", max)
    assert [queue.backoff_s(n, urgent=True) for n in (1, 2, 3, 10**6)] == [0.01, 0.02, 0.04, 10]


@pytest.mark.parametrize("status", [302, 404, 500, 503])
def test_a_webhook_is_retried_with_the_printed_object(make_home, receiver, status):
    receiver.answer = lambda body: status if len(receiver.requests) < 3 else 204
    home = make_home(alarm=AT_ONCE, outputs=(WebhookSettings(url=receiver.url),))
    fall = home.see("fall", probability=0.9)
    home.settle()
    sent = [(path, headers["Idempotency-Key"], body) for path, headers, body in receiver.requests]
    assert sent == [("/hook", fall["id"], fall)] * 3


def test_a_message_that_is_always_refused_holds_up_no_other(make_home, receiver):
    receiver.answer = lambda body: 500 if body["type"] == "help" else 200
    home = make_home(outputs=(WebhookSettings(url=receiver.url),))
    home.press("help")
    home.press("resolve")
    receiver.wait_for("alarm_resolved")


def test_a_receiver_that_never_answers_still_gets_every_fall_and_delays_no_other(make_home, receiver):
    release = threading.Event()
    receiver.answer = lambda body: release.wait(60) and 200
    with Receiver() as other:
        outputs = (WebhookSettings(url=receiver.url, timeout_s=0.05), WebhookSettings(url=other.url))
        home = make_home(alarm=AT_ONCE, outputs=outputs)
        falls = [home.see("fall") for _ in range(3)]
        wait_until(lambda: other.delivered == falls)
        wait_until(lambda: {body["id"] for *_, body in receiver.requests} == {fall["id"] for fall in falls})
    release.set()


def test_a_long_outage_leaves_a_bounded_queue_with_the_fall_first(make_home, receiver, monkeypatch):
    monkeypatch.setattr(queue, "MAX_QUEUED", 20)
    monkeypatch.setattr(queue, "MAX_URGENT_RETRY_S", 0.05)
    receiver.down()
    home = make_home(alarm=AT_ONCE, outputs=(WebhookSettings(url=receiver.url, also=("activity",)),))
    home.see("activity")
    home.see("fall")
    for _ in range(50):
        home.see("activity")
        home.wait(60, 60)
    receiver.up()
    home.settle()
    assert receiver.types() == ["fall", "alarm_escalated", *["activity"] * 17, "alarm_repeated"]


def test_what_waited_for_a_removed_output_goes_to_its_successor(make_home, receiver):
    receiver.down()
    home = make_home(alarm=AT_ONCE, outputs=(WebhookSettings(name="old", url=receiver.url),))
    fall = home.see("fall")
    with Receiver() as successor:
        for outputs in ((), (WebhookSettings(name="new", url=successor.url),)):
            home.crash()
            home.settings["outputs"] = outputs
            home.start()
        assert successor.wait_for("fall") == fall


def test_secrets_reach_the_receiver_and_nothing_else(make_home, receiver, caplog):
    caplog.set_level(logging.INFO, "latentwalk")
    receiver.answer = lambda body: 403
    url = f"http://me:s3cret%21@127.0.0.1:{receiver.port}/s3cret/é?key=s3cret"
    home = make_home(outputs=(WebhookSettings(url=url, headers={"X-Key": "s3cret"}),))
    home.press("help")
    wait_until(lambda: "HTTP 403" in caplog.text)
    path, headers, _ = receiver.requests[0]
    assert (path, headers["X-Key"]) == ("/s3cret/%C3%A9?key=s3cret", "s3cret")
    assert headers["Authorization"] == "Basic bWU6czNjcmV0IQ=="
    stored = b"".join(file.read_bytes() for file in home.folder.iterdir()).decode("latin-1")
    assert "s3cret" not in f"{caplog.text} {home.service.status()} {home.settings} {stored}"


def test_a_command_gets_its_data_as_arguments_and_no_shell(make_home, tmp_path):
    log = tmp_path / "calls"
    script = "import json, sys; print(json.dumps(sys.argv[2:]), file=open(sys.argv[1], 'a'))"
    name = f"$(touch {tmp_path.name}); `id` \"'"
    home = make_home(name=name, outputs=(CommandSettings(run=(sys.executable, "-Sc", script, str(log))),))
    home.see("fall")
    home.settle()
    home.press("cancel")
    home.settle()
    calls = [json.loads(line) for line in log.read_text().splitlines()]
    assert [call[:2] for call in calls] == [["alarm_countdown", "countdown"], ["alarm_cancelled", "idle"]]
    assert json.loads(calls[0][2])["monitor"] == name


@pytest.mark.parametrize(
    ("script", "timeout_s", "reason"),
    [("exit 3", 60, "exit status 3"), ("exec sleep 60", 0.05, "still running after 0.05 s")],
)
def test_a_failing_command_shows_in_the_status(make_home, script, timeout_s, reason):
    home = make_home(outputs=(CommandSettings(run=("sh", "-c", script), timeout_s=timeout_s),))
    home.press("test")
    assert wait_until(lambda: trouble(home)) == reason


def test_apprise_delivers_plain_words_and_is_retried(make_home, receiver):
    receiver.answer = lambda body: 500 if len(receiver.requests) < 2 else 200
    home = make_home(alarm=AT_ONCE, outputs=(NotifySettings(url=f"json://127.0.0.1:{receiver.port}/"),))
    home.see("fall")
    notification = receiver.wait_for("failure")
    assert notification["title"] == "room-12 may have fallen"
    assert "has not been seen to get up" in notification["message"]


def test_a_url_that_apprise_does_not_know_is_refused_unquoted(make_home):
    with pytest.raises(LatentwalkError, match="does not understand") as refusal:
        make_home(outputs=(NotifySettings(url="nosuchservice://s3cret"),))
    assert "s3cret" not in str(refusal.value)


def test_a_failing_output_is_reported_to_the_others_and_in_the_heartbeat(make_home, receiver):
    receiver.answer, carer = lambda body: 500, []
    home = make_home(
        alarm=AT_ONCE, outputs=(WebhookSettings(url=receiver.url), listener(carer, also=("heartbeat",)))
    )
    home.see("fall")
    wait_until(lambda: trouble(home))
    home.wait(125)
    wait_until(lambda: any(message.get("failing_outputs") == ["webhook"] for message in carer))
    receiver.answer = lambda body: 200
    wait_until(lambda: not trouble(home))
    home.wait(1)
    wait_until(
        lambda: [m["type"] for m in carer if m.get("output") == "webhook"] == ["output_fault", "output_ok"]
    )
    assert not any("output" in message for message in receiver.delivered)


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured_for_all_but_an_urgent_message(make_home, receiver, as_date):
    receiver.headers["Retry-After"] = formatdate(time.time() + 900, usegmt=True) if as_date else "900"
    receiver.answer = lambda body: 429
    home = make_home(outputs=(WebhookSettings(url=receiver.url),))
    home.press("mute")
    wait_until(lambda: trouble(home))
    receiver.answer = lambda body: 200
    home.press("help")
    receiver.wait_for("help")
    time.sleep(0.3)
    assert [body["type"] for *_, body in receiver.requests] == ["muted", "help"]
    assert home.service.status()["outputs"][0]["waiting_types"] == ["muted"]


def test_an_outage_is_known_before_any_message_meets_it(make_home, receiver, monkeypatch):
    monkeypatch.setattr(http_post, "LOOK_S", 0.02)
    monkeypatch.setattr(http_post, "LOOK_AGAIN_S", 0.02)
    home = make_home(outputs=(WebhookSettings(url=receiver.url),))
    assert home.service.status()["reaches_carer"]
    receiver.down()
    wait_until(lambda: not home.service.status()["reaches_carer"])
    receiver.up()
    wait_until(lambda: home.service.status()["reaches_carer"])
    assert receiver.requests == []


def test_apprise_is_given_each_message_s_priority(make_home, receiver):
    home = make_home(outputs=(NotifySettings(url=f"gotify://127.0.0.1:{receiver.port}/token"),))
    for button in ("help", "resolve", "mute", "unmute"):
        home.press(button)
        home.settle()
    assert [body["priority"] for body in receiver.delivered] == [10, 5, 5, 3]
