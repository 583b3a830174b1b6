"""The live page in headless Chromium."""

import os
import re
import signal

from playwright.sync_api import expect

from latentwalk.service.alarm.status import SensorHealth
from latentwalk.service.delivery.webhook import WebhookSettings
from support.browser import LOWEST_CONTRAST, PHONE
from support.carers import wait_until
from support.devices import running
from support.service import Run

TOKEN = "a-token-of-some-length"


def shows(page, headline):
    """And it is readable: strong contrast, no sideways scrolling, and both large buttons on the screen."""
    expect(page.get_by_role("alert").get_by_role("heading", name=headline, exact=True)).to_be_visible()
    assert page.evaluate(LOWEST_CONTRAST) >= 7
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.evaluate("scrollTo(0, 0)")
    for name in ("I am fine", "Help"):
        box = button(page, name).bounding_box()
        assert min(box["width"], box["height"]) >= 100
        assert box["y"] + box["height"] <= PHONE["height"]


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_the_wearer_and_the_carer_take_an_alarm_to_its_end(page, home, serve):
    page.goto(serve(home).page_url)
    shows(page, "Monitoring")
    home.see("fall")
    home.wait(10)
    shows(page, "Did you fall?")
    expect(page.get_by_role("timer")).to_have_text("20 seconds left")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    shows(page, "Not yet up")
    home.see("recovery", fall_time_s=1.0)
    shows(page, "Monitoring")
    assert home.told() == []

    button(page, "Help").click()
    shows(page, f"Help called at {home.service.status()['cause_at'][11:16]}")
    expect(page.get_by_role("alert")).to_contain_text("The alert was sent")
    button(page, "I am on my way").click()
    shows(page, "Help is coming")
    button(page, "It is over: help was given").click()
    shows(page, "Monitoring")
    assert home.told() == ["help", "alarm_acknowledged", "alarm_resolved"]
    expect(page.get_by_role("region", name="Recent events")).to_contain_text("The wearer may have fallen.")


def test_whatever_would_miss_a_fall_is_not_shown_as_fine(page, make_home, serve):
    markup = "<img src=x> & <b>"
    home = make_home(name=markup)
    page.goto(serve(home).page_url)
    home.sensors = [SensorHealth("waist", faults={"not_worn": markup}, battery=0.4)]
    home.see("sensor_fault", "waist", reason="not_worn")
    home.wait(61)
    shows(page, "Not monitoring")
    sensors = page.get_by_role("region", name="Sensors")
    expect(sensors).to_contain_text(f"Waist: not worn, or its wearer is not moving, battery 40%{markup}")
    assert page.locator("img, b").count() == 0
    button(page, "Stop reminding the carer").click()
    expect(button(page, "Stop reminding the carer")).to_be_hidden()

    home.sensors = [SensorHealth()]
    home.wait(1)
    page.get_by_text("Test and mute").click()
    button(page, "Mute for 30 minutes").click()
    shows(page, "Alarms muted")
    home.wait(1800, 600)
    shows(page, "Monitoring")
    home.time.advance(5)
    shows(page, "Not monitoring")


def test_it_never_claims_a_delivery_that_did_not_happen(page, make_home, serve, receiver):
    receiver.down()
    home = make_home(outputs=(WebhookSettings(url=receiver.url),))
    page.goto(serve(home).page_url)
    button(page, "Help").click()
    expect(page.get_by_role("alert")).to_contain_text("has not got through")
    receiver.up()
    expect(page.get_by_role("alert")).to_contain_text("The alert was sent")
    receiver.down()
    home.press("resolve")
    shows(page, "Nobody can be told")


def test_the_headline_gives_the_time_that_they_are_still_down_and_who_answered(page, make_home, serve):
    home = make_home(wearer="Ada")
    page.goto(serve(home).page_url)
    at = home.see("fall")["at"][11:16]
    home.wait(30)
    shows(page, f"Fall at {at}, still down")
    home.service.press("acknowledge", "Grace")
    shows(page, "Grace is coming")
    expect(page.get_by_role("alert")).to_contain_text(f"Fall at {at}, still down")
    expect(page.get_by_role("heading", name="Now: not seen to get up")).to_be_visible()


def test_the_sensor_can_be_set_aside_until_a_time(page, home, serve):
    page.goto(serve(home).page_url)
    page.get_by_label("The time at which").fill("06:45")
    button(page, "Not worn until").click()
    shows(page, "Not worn until 06:45")
    button(page, "It is being worn again").click()
    shows(page, "Monitoring")


def test_another_site_cannot_press_a_button_even_in_a_browser_that_has_the_token(page, home, serve, receiver):
    endpoint = serve(home, token=TOKEN)
    page.goto(endpoint.page_url)
    home.see("fall")
    shows(page, "Did you fall?")
    # Another port of the same host is the hardest case: the browser sends the cookie.
    page.goto(receiver.url)
    with page.expect_response(f"{endpoint.url}/api/cancel") as answer:
        page.set_content(f'<form method="post" action="{endpoint.url}/api/cancel"><button>Go</button></form>')
        button(page, "Go").click()
    assert (answer.value.status, home.alarm) == (403, "countdown")
    page.goto(endpoint.url)
    button(page, "I am fine").click()
    shows(page, "Not yet up")


def test_a_real_monitor_from_walking_to_frozen_to_dead(page, tmp_path, walk_file):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    with Run(tmp_path, "--source", f"replay://{walk_file}?loop=true") as run:
        page.goto(run.endpoint.page_url)
        shows(page, "Nobody can be told")
        expect(page.get_by_text("No carer is set up")).to_be_visible()
        expect(page.get_by_role("heading", name="Now: walking")).to_be_visible()
        plot = page.get_by_role("img", name=re.compile("mostly like normal walking"))
        picture = plot.evaluate("canvas => canvas.toDataURL()")
        wait_until(lambda: plot.evaluate("canvas => canvas.toDataURL()") != picture)

        # Stopped, it keeps its connections open and answers nothing.
        os.kill(run.process.pid, signal.SIGSTOP)
        shows(page, "Not connected")
        expect(page.locator("canvas")).to_be_hidden()
        assert "working" not in page.get_by_role("region", name="Sensors").inner_text()
        os.kill(run.process.pid, signal.SIGCONT)
        shows(page, "Nobody can be told")
    button(page, "Help").click()
    expect(page.get_by_text("That did not get through. Call for help another way.")).to_be_visible()
    shows(page, "Not connected")
    assert all(url.startswith(run.endpoint.url) for url in requests)


def test_the_demo_serves_it(page):
    with running("demo", "--page", "--no-open") as demo:
        page.goto(next(found[0] for line in demo.stderr if (found := re.search(r"http://\S+/", line))))
        shows(page, "Nobody can be told")
    assert demo.returncode == 0
