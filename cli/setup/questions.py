"""What `latentwalk setup` asks, step by step. `before` holds an earlier run's answers, the defaults."""

import math
import re
import secrets
from collections.abc import Callable
from contextlib import suppress
from itertools import count

from ...core.errors import LatentwalkError
from ...device.falls.review import OUTCOMES
from ...device.gait.step_length import checked_height_m
from ...firmware_bridge.buttons.bthome import UnreadableError, is_encrypted, read_advertisement
from ...firmware_bridge.live.scanning import scan_ble, scan_serial
from ...firmware_bridge.live.sources import parse_source
from ...service.addresses import split_url
from ...service.alarm.hours import daily_span
from ...service.alarm.messages import check_name
from ...service.alarm.timing import Timing
from ...service.buttons import ButtonSettings
from ...service.delivery.mqtt import topic_name
from ...service.setup.checks import check_on_body, hear_button
from ...service.setup.plan import Plan, new_topic_url
from .dialogue import Dialogue

PLACEMENTS = ("waist", "chest", "wrist", "pocket", "walker")
SCAN_S, BUTTON_S = 5.0, 30.0
_NONE = ("", "none", "no", "0")
_CALLS = {
    "up,moving,down": "every fall that is not cancelled. This misses least, and gives the most false calls",
    "moving,down": "a fall after which they do not walk away. We advise this at the waist or the chest",
    "down": "only a fall after which they lie still. We advise this at the wrist, but someone who "
    "struggles on the floor then calls nobody",
}


def ask_sensor(talk: Dialogue, plan: Plan, before: Plan) -> None:
    talk.heading("1. The sensor")
    given = talk.given["source"]
    keeps = before.source and not given and talk.agrees(None, "Keep the same sensor?", True)
    urls = [] if given or keeps else _find_sensors(talk)

    def read(answer: str) -> str:
        url = urls[int(answer) - 1] if answer in map(str, range(1, len(urls) + 1)) else answer
        parse_source(url)
        return url

    recognised = [url for url in urls if not _is_guess(url)]
    question = "Which sensor? Give its number or its URL." if urls else "What is the sensor's URL?"
    only = "1" if len(recognised) == 1 else None
    plan.source = before.source if keeps else talk.ask("source", question, read, only)
    where = f"Where is it worn: {', '.join(PLACEMENTS)}? The waist and the chest work best."
    plan.placement = talk.ask("placement", where, _one_of(PLACEMENTS), before.placement)
    while duration_s := talk.given["body_check"]:
        talk.pause("Put the sensor on the wearer, and get ready to walk a few steps together.")
        talk.say(f"Walk now. Listening for {duration_s:g} s.")
        check = check_on_body(plan.source, plan.placement, duration_s)
        talk.say(*check.findings, *check.problems, *check.limits)
        if not check.problems:
            return
        if talk.unattended or not talk.agrees(None, "Try again?", True):
            raise LatentwalkError(
                f"The sensor did not pass its check, so nothing was changed. {check.problems[0]} "
                "--body-check 0 leaves the check out."
            )


def ask_people(talk: Dialogue, plan: Plan, before: Plan) -> None:
    talk.heading("2. The people")
    plan.wearer = talk.ask("wearer", "What is the wearer's name?", _name, before.wearer or None)
    plan.name = _name(talk.given["name"] or before.name or topic_name(plan.wearer))
    tall = "How tall are they, in metres? It makes their walking speed more exact."
    plan.height_m = talk.ask("height", tall, _height_m, str(before.height_m or "none"))
    notifiers = talk.given["notifiers"]
    known = {name: url for name, url in before.carers.items() if url not in notifiers}
    plan.webhooks = talk.given["webhooks"] or before.webhooks
    has_others = bool(notifiers or plan.webhooks or talk.given["mqtt"] or before.mqtt)

    def read(answer: str) -> list[str]:
        if answer.lower() in _NONE and has_others:
            return []
        return [_name(name.strip()) for name in answer.split(",")]

    question = "Whose phones should be told? Give their names, with commas between."
    for name in talk.ask("carer", question, read, ", ".join(known) or ("none" if has_others else None)):
        plan.carers[name] = known.get(name) or new_topic_url(talk.given["ntfy_server"])
    free_names = (name for number in count(1) if (name := f"notify-{number}") not in plan.carers)
    plan.carers |= zip(free_names, notifiers, strict=False)


def ask_calls(talk: Dialogue, plan: Plan, before: Plan) -> None:
    talk.heading("3. Which falls call")
    talk.say(
        f'After a fall, {plan.wearer} has 30 s to press "I am fine". The monitor also watches what they do '
        "next. A fall that calls nobody still sends the carer a quiet notice. A carer can be called for:",
        *(f"  {number}. {meaning}." for number, meaning in enumerate(_CALLS.values(), 1)),
    )

    def read(answer: str) -> tuple[str, ...]:
        if answer not in ("1", "2", "3") and not set(re.findall(r"\w+", answer.lower())) & set(OUTCOMES):
            raise LatentwalkError("Give 1, 2 or 3.")
        outcomes = list(_CALLS)[int(answer) - 1] if answer in ("1", "2", "3") else answer.lower()
        return Timing(call_on=tuple(outcomes.replace(",", " ").split())).call_on

    advised = {"wrist": "3", "walker": "1"}.get(plan.placement, "2")
    if before.call_on and plan.placement == before.placement:
        numbers = {frozenset(calls.split(",")): str(number) for number, calls in enumerate(_CALLS, 1)}
        advised = numbers.get(frozenset(before.call_on), ",".join(before.call_on))
    plan.call_on = talk.ask("call_on", "Which? Give its number.", read, advised)
    talk.say(f"A carer will be called for {_CALLS.get(','.join(plan.call_on), 'those').partition('.')[0]}.")
    if plan.placement == "walker":
        return
    off = "Between which hours is the sensor taken off each day? Write them as 22:00-07:00."
    plan.not_worn_hours = talk.ask("not_worn_hours", off, _hours, ",".join(before.not_worn_hours) or "none")
    talk.say(
        "A slow slump may not look like a fall. The monitor can ask, and then call, after long stillness."
    )
    minutes = str(math.ceil(before.long_lie_s / 60) or "none")
    plan.long_lie_s = 60 * talk.ask("long_lie", "After how many minutes? Try 120.", _whole(1440), minutes)
    if plan.long_lie_s:
        rest = "Between which hours do they sleep or rest?"
        plan.rest_hours = talk.ask("rest_hours", rest, _hours, ",".join(before.rest_hours) or "21:00-08:00")


def ask_devices(talk: Dialogue, plan: Plan, before: Plan) -> None:
    talk.heading("4. The button and the buzzer")
    question = 'Is there a BTHome button for "Help" and "I am fine"? Say find, or give its address.'
    plan.button = talk.ask("button", question, _button, before.button or "none")
    if plan.button and (plan.button != before.button.upper() or talk.given["button_key"]):
        _ask_button(talk, plan)
    else:
        plan.button_key = before.button_key
    pin = "Which GPIO number has a buzzer, to tell the wearer that the monitor is asking?"
    plan.buzzer_pin = talk.ask("buzzer_pin", pin, _whole(27), str(before.buzzer_pin or "none")) or None
    if talk.agrees(
        "page", "May phones on this network open the live page, with a secret link?", bool(before.page_token)
    ):
        plan.page_token = before.page_token or secrets.token_urlsafe()
    if not (plan.button or plan.page_token):
        talk.say(f'{plan.wearer} has nothing to press, so can neither call for help nor say "I am fine".')


def ask_watchdog(talk: Dialogue, plan: Plan, before: Plan) -> None:
    talk.heading("5. If the monitor itself stops")
    talk.say("A monitor without power sends nothing, so something else must notice.")
    broker = before.mqtt
    station = "Is there a station, which notices within 90 s? Give its broker, as mqtt://HOST."
    plan.mqtt = talk.ask("mqtt", station, _url(("mqtt", "mqtts"), broker), "keep" if broker else "none")
    if not plan.mqtt or talk.given["heartbeat"] or before.heartbeat:
        pings = "Is there a service that complains when pings stop? Give its URL."
        usual = before.heartbeat
        plan.heartbeat = talk.ask(
            "heartbeat", pings, _url(("https", "http"), usual), "keep" if usual else "none"
        )
    if any(url.startswith("ntfy") for url in plan.carers.values()):
        question = "Should ntfy tell the first carer when the monitor has been silent for an hour?"
        plan.watchdog = talk.agrees(
            "watchdog", question, before.watchdog or not (plan.mqtt or plan.heartbeat)
        )


def _find_sensors(talk: Dialogue) -> list[str]:
    talk.say("Looking for sensors. Switch yours on, or plug it in.")
    found = scan_serial()
    try:
        found += scan_ble(SCAN_S)
    except LatentwalkError as error:
        talk.say(f"Bluetooth was not searched. {error}")
    known = sorted((device for device in found if device.url), key=lambda device: _is_guess(device.url))
    talk.say(*(f"  {number}. {device.name}: {device.url}" for number, device in enumerate(known, 1)))
    if all(_is_guess(device.url) for device in known):
        phone = f"sensorlogger+http://0.0.0.0:8000?token={secrets.token_urlsafe(16)}"
        talk.say(
            f"No known sensor was found. Close any app that is connected to it. For a phone, use {phone}"
        )
    return [device.url for device in known]


def _is_guess(url: str) -> bool:
    """Any serial port is offered as this, and most have nothing on them."""
    return url.startswith("csv+serial:")


def _ask_button(talk: Dialogue, plan: Plan) -> None:
    if talk.unattended and plan.button != "find":
        plan.button_key = ButtonSettings(address=plan.button, key=talk.given["button_key"] or "").key
        return
    talk.say("Press the button now.")
    while (heard := hear_button("" if plan.button == "find" else plan.button, BUTTON_S)) is None:
        if talk.unattended or not talk.agrees(None, "No button was heard. Try again?", True):
            raise LatentwalkError("No button was heard, so nothing was changed. Check its battery.")
    plan.button, packet = heard

    def read(key: str) -> str:
        ButtonSettings(address=plan.button, key=key)
        try:
            gestures = read_advertisement(packet, plan.button, bytes.fromhex(key) or None).gestures
        except UnreadableError as error:
            raise LatentwalkError(str(error)) from None
        if not gestures:
            raise LatentwalkError(f"{plan.button} is no button. Give the button's address with --button.")
        return key

    talk.say(f"Heard {plan.button}.")
    if is_encrypted(packet) or talk.given["button_key"]:
        plan.button_key = talk.ask("button_key", "What is its encryption key? Its app shows it.", read)


def _button(answer: str) -> str:
    if answer.lower() in (*_NONE, "find", "yes"):
        return "" if answer.lower() in _NONE else "find"
    return ButtonSettings(address=answer).address.upper()


def _name(answer: str) -> str:
    check_name(answer, "A name")
    if not answer:
        raise LatentwalkError("Give a name.")
    return answer


def _height_m(answer: str) -> float | None:
    if answer.lower() in _NONE:
        return None
    with suppress(ValueError, LatentwalkError):
        return checked_height_m(float(answer.replace(",", ".").removesuffix("m")))
    raise LatentwalkError("Give a height from 1 to 2.3 metres, such as 1.62, or none.")


def _hours(answer: str) -> tuple[str, ...]:
    spans = () if answer.lower() in _NONE else map(daily_span, answer.split(","))
    return tuple(f"{start:%H:%M}-{end:%H:%M}" for start, end in spans)


def _one_of(choices: tuple[str, ...]) -> Callable[[str], str]:
    def read(answer: str) -> str:
        if answer.lower() not in choices:
            raise LatentwalkError(f"Choose one of {', '.join(choices)}.")
        return answer.lower()

    return read


def _whole(most: int) -> Callable[[str], int]:
    def read(answer: str) -> int:
        if answer.lower() not in _NONE and not (re.fullmatch(r"[0-9]{1,5}", answer) and int(answer) <= most):
            raise LatentwalkError(f"Give a whole number up to {most}, or none.")
        return 0 if answer.lower() in _NONE else int(answer)

    return read


def _url(schemes: tuple[str, ...], kept: str) -> Callable[[str], str]:
    def read(answer: str) -> str:
        if answer.lower() in (*_NONE, "keep"):
            return kept if answer.lower() == "keep" else ""
        split_url(answer, schemes, "given")
        return answer

    return read
