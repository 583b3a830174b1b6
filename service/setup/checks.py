"""Trying the sensor on the body, and the button in the hand."""

import queue
import time
from dataclasses import dataclass

from ...core.errors import LatentwalkError
from ...core.faults import HARMLESS
from ...core.samples import ACC
from ...device.health.stage import MOVING_G
from ...device.inspect_source import Survey
from ...firmware_bridge.buttons.bthome import UnreadableError, is_encrypted, read_advertisement
from ..alarm.movement import has_movement

#: Below this rate an impact can fall between two samples.
MIN_RATE_HZ = 18.0
MAX_LOST_PERCENT = 10.0


@dataclass(frozen=True)
class BodyCheck:
    #: What must be put right, what was found, and what this sensor and place cost. All are sentences.
    problems: list[str]
    findings: list[str]
    limits: list[str]


def check_on_body(url: str, placement: str, duration_s: float) -> BodyCheck:
    """Listen to the source for `duration_s` seconds, while its wearer walks."""
    survey = Survey(url, placement)
    (report,) = survey.run(duration_s, lambda: False)
    problems = [advice for reason, advice in report["faults"].items() if reason not in HARMLESS]
    if "duration_s" not in report:
        return BodyCheck(
            problems or ["Nothing came from the sensor. Switch it on, and close its app."], [], []
        )
    findings = [f"It sends {report['rate_hz']:.0f} samples a second."]
    if report.get("battery") is not None:
        findings.append(f"Its battery is at {report['battery']:.0%}.")
    if report["rate_hz"] < MIN_RATE_HZ:
        problems.append("That is too few to see a fall well. Set the sensor to 50 samples a second.")
    if report["lost_percent"] > MAX_LOST_PERCENT:
        problems.append(f"{report['lost_percent']:.0f}% of its samples were lost. Move the monitor nearer.")
    samples = survey.samples()
    if samples is None or not samples.has(ACC):
        problems += ["It sends no acceleration, without which no fall can be seen."] * (placement != "walker")
    elif not MOVING_G[0] < (report["median_acc_g"] or 0) < MOVING_G[1]:
        problems.append(report["units"])
    elif placement != "walker":
        starts_s = (samples.time_s[0] + second for second in range(max(int(samples.duration_s), 1)))
        if any(has_movement(samples.between(start_s, start_s + 1)) for start_s in starts_s):
            findings.append("It moved with its wearer.")
        else:
            problems.append("It did not move. Put it on, and walk a few steps during the check.")
    return BodyCheck(list(dict.fromkeys(problems)), findings, report.get("limits", []))


def hear_button(address: str, timeout_s: float) -> tuple[str, bytes] | None:
    """The address and packet of the first BTHome device that may be a pressed button.

    With an `address`, only that device counts. Raises `LatentwalkError` if Bluetooth does not work.
    """
    from ...firmware_bridge.buttons.listener import ButtonListener

    inbox: queue.SimpleQueue[tuple[str, bytes] | str | None] = queue.SimpleQueue()
    deadline = time.monotonic() + timeout_s
    with ButtonListener(lambda sender, data: inbox.put((sender, data)), inbox.put):
        while True:
            try:
                news = inbox.get(timeout=max(deadline - time.monotonic(), 0))
            except queue.Empty:
                return None
            if isinstance(news, str):
                raise LatentwalkError(news)
            if news and address.upper() in ("", news[0]) and _may_be_press(*news):
                return news


def _may_be_press(address: str, data: bytes) -> bool:
    try:
        return is_encrypted(data) or any(read_advertisement(data, address, None).gestures)
    except UnreadableError:
        return False
