"""Settings that run, but would leave a carer in the dark. `run` prints these at each start."""

from collections import Counter
from collections.abc import Iterator, Mapping
from difflib import get_close_matches

from ..core.event_types import PUBLIC_TYPES
from ..device.falls.review import LATEST_REVIEW_S, OUTCOMES
from .config import Config
from .delivery.contract import OutputSettings
from .delivery.mqtt import MqttSettings
from .delivery.notify import NotifySettings

LONG_CANCEL_WINDOW_S = 300.0
SHORT_LONG_LIE_S = 600.0
#: The docs' stand-in, which anyone can read.
EXAMPLE_TOKEN = "CHOOSE-A-TOKEN"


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
    if set(alarm.call_on) != set(OUTCOMES) and alarm.cancel_window_s < LATEST_REVIEW_S:
        yield (
            f"A review can take {LATEST_REVIEW_S:g} s, and the cancel window is shorter. A fall with no "
            "review by its end calls a carer, whatever call_on says."
        )
    if "moving" not in alarm.call_on and set(places.values()) - {"wrist"}:
        yield "Someone who struggles or crawls after a fall calls nobody. Add moving to call_on."


def _watches(output: OutputSettings) -> bool:
    has_watchdog = isinstance(output, NotifySettings) and bool(output.watchdog_s)
    return has_watchdog or isinstance(output, MqttSettings) or "heartbeat" in output.also
