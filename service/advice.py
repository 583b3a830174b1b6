"""Settings that run, but would leave a carer in the dark. `run` prints these at each start."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches

from ..core.event_types import PUBLIC_TYPES
from ..device.falls.review import LATEST_REVIEW_S, OUTCOMES
from .alarm.hours import hours_a_day
from .config import Config
from .delivery.contract import OutputSettings
from .delivery.mqtt import MqttSettings
from .delivery.notify import NotifySettings
from .delivery.ntfy import ntfy_address

LONG_CANCEL_WINDOW_S = 300.0
SHORT_LONG_LIE_S = 600.0
#: Past these a wait is more likely a slip than a choice.
LONG_WAITS_S = {
    "still_down_s": 1800,
    "ask_again_s": 3600,
    "repeat_s": 3600,
    "unanswered_s": 3600,
    "unresolved_s": 4 * 3600,
    "fault_s": 3600,
    "long_lie_s": 12 * 3600,
}
#: The most hours a day that each may cover. More suggests that the times were swapped.
LONG_HOURS = {"not_worn_hours": 14, "rest_hours": 18}
#: The docs' stand-ins, which anyone can read.
EXAMPLE_TOKEN = "CHOOSE-A-TOKEN"
EXAMPLE_TOPICS = ("A-SECRET-TOPIC", "THE-CARERS-TOPIC", "TOPIC")


def warnings_of(config: Config, places: Mapping[str, str], *, sees_falls: bool) -> Iterator[str]:
    """`places` gives each source's placement, and `sees_falls` whether a fall model fits any of them."""
    alarm, outputs = config.alarm, config.named_outputs()
    if not sees_falls:
        yield f"No fall model fits a sensor at the {' or '.join(places.values())}. NO FALL WILL BE DETECTED."
    for place in (place for place, count in Counter(places.values()).items() if count > 1):
        yield f"Several sensors are at the {place}. One monitor is for one person: run another for the next."
    if not any(output.reaches_carer for output in outputs):
        yield "No alert will leave this machine. Add --webhook, --mqtt or --notify."
    for output in outputs:
        for kind in sorted(set(output.also) - set(PUBLIC_TYPES)):
            close = "".join(f" Did you mean {name}?" for name in get_close_matches(kind, PUBLIC_TYPES, 1))
            yield f"{output.name} will never get {kind!r}: there is no such event.{close}"
        if isinstance(output, MqttSettings) and output.version != "5":
            yield (
                f"{output.name} uses MQTT 3.1.1, where an alert that the broker denies or nobody takes looks "
                'delivered. Use version = "5" if the broker has it.'
            )
    yield from example_topics(outputs)
    if not any(map(_watches, outputs)):
        yield "Nothing watches this monitor, so nobody will know if it stops. Add --heartbeat or --mqtt."
    if any(source.settings.get("token") == EXAMPLE_TOKEN for source in config.sources):
        yield f"The token {EXAMPLE_TOKEN} is in the docs for anyone to read. Choose your own."
    for button in (button for button in config.buttons if not button.key and button.does != "help"):
        yield f"The {button.name} has no key, so anyone in Bluetooth range could cancel an alarm. Encrypt it."
    if alarm.long_lie_s and set(places.values()) == {"walker"}:
        yield "long_lie_s needs a sensor on the body. A parked walker says nothing of its user."
    elif alarm.long_lie_s and not (alarm.rest_hours or alarm.not_worn_hours):
        yield 'Sleep will be taken for a long lie. Set rest_hours, such as ["21:30-08:00"].'
    if 0 < alarm.long_lie_s < SHORT_LONG_LIE_S:
        yield f"long_lie_s is in seconds: it will ask after only {alarm.long_lie_s:g} s of sitting still."
    if alarm.cancel_window_s > LONG_CANCEL_WINDOW_S:
        yield f"The cancel window is in seconds: each alert will wait {alarm.cancel_window_s / 60:.0f} min."
    for key in (key for key, most_s in LONG_WAITS_S.items() if getattr(alarm, key) > most_s):
        yield f"{key} is in seconds: it makes the monitor wait {getattr(alarm, key) / 3600:.1f} hours."
    for key in (key for key, most in LONG_HOURS.items() if hours_a_day(getattr(alarm, key)) > most):
        yield f'{key} covers most of the day. A span runs from its first time, as in "22:00-07:00".'
    if set(alarm.call_on) != set(OUTCOMES) and alarm.cancel_window_s < LATEST_REVIEW_S:
        yield (
            f"A review can take {LATEST_REVIEW_S:g} s, and the cancel window is shorter. A fall with no "
            "review by its end calls a carer, whatever call_on says."
        )
    if "moving" not in alarm.call_on and set(places.values()) - {"wrist"}:
        yield "Someone who struggles or crawls after a fall calls nobody. Add moving to call_on."


def example_topics(outputs: Iterable[OutputSettings]) -> Iterator[str]:
    for output in outputs:
        address = ntfy_address(output.url) if isinstance(output, NotifySettings) else None
        if address and address.topic in EXAMPLE_TOPICS:
            yield f"The topic {address.topic} is in the docs for anyone to read. Choose your own."


def _watches(output: OutputSettings) -> bool:
    has_watchdog = isinstance(output, NotifySettings) and bool(output.watchdog_s)
    return has_watchdog or isinstance(output, MqttSettings) or "heartbeat" in output.also
