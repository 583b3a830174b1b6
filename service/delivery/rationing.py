"""What a phone is spared: a reminder every minute, and small news that would use up a daily limit."""

from dataclasses import dataclass, field
from datetime import datetime

from ..alarm.messages import KEPT_TYPES, URGENT_TYPES, Message
from .contract import OutputSettings

#: The wait for the next reminder is this share of the alarm's age, up to a limit.
REMINDER_SHARE = 1 / 3
MAX_REMINDER_GAP_S = 1800.0
#: Of a day's limit, routine news may use the first share, and news of an alarm the second.
ROUTINE_SHARE, ALARM_SHARE = 0.6, 0.8
#: Sent once an hour at most, and the only sign left of a sensor that stays silent.
_HOURLY_TYPES = ("sensor_fault_repeated", "monitor_silent_repeated")
_NEWS_OF_ALARM = (*KEPT_TYPES, *_HOURLY_TYPES, "test_alarm", "recovery", "asked_again")


@dataclass
class Rations:
    #: By server, which all its outputs share: the day in UTC, and the messages sent in it.
    used: dict[str, list[int]] = field(default_factory=dict)
    #: By server: the last day on which carers were told that news is being left out.
    told: dict[str, int] = field(default_factory=dict)

    def admits(self, settings: OutputSettings, message: Message, unix_s: float, spoken_for: float) -> bool:
        """Whether the server can spare this message, beside `spoken_for` a day. If so, it is counted."""
        if (allowance := settings.allowance) is None:
            return True
        (server, limit), kind, today = allowance, message["type"], _day(unix_s)
        day, count = self.used.get(server, (today, 0))
        count *= day == today
        about_alarm = kind in _NEWS_OF_ALARM or "alarm_id" in message
        vital = kind in (*URGENT_TYPES, "messages_rationed")
        if not vital and count >= (limit - spoken_for) * (ALARM_SHARE if about_alarm else ROUTINE_SHARE):
            return False
        self.used[server] = [today, count + 1]
        return True

    def is_news(self, settings: OutputSettings, unix_s: float) -> bool:
        """True for the first message of the day that a server was not sent."""
        assert settings.allowance
        server, today = settings.allowance[0], _day(unix_s)
        before, self.told[server] = self.told.get(server), today
        return before != today


class ReminderSpacing:
    """Lets a phone have an alarm's first reminders a minute apart, and later ones ever more rarely."""

    def __init__(self) -> None:
        self._last_unix_s: dict[tuple[str, str], float] = {}

    def admits(self, settings: OutputSettings, message: Message, unix_s: float) -> bool:
        if not settings.is_phone or message["type"] != "alarm_repeated":
            return True
        try:
            began, now = (datetime.fromisoformat(message[key]) for key in ("cause_at", "at"))
            gap_s = min((now - began).total_seconds() * REMINDER_SHARE, MAX_REMINDER_GAP_S)
        except (KeyError, ValueError, TypeError):
            return True
        key = (settings.name, message["monitor"])
        if 0 <= unix_s - self._last_unix_s.get(key, 0.0) < gap_s:
            return False
        self._last_unix_s[key] = unix_s
        return True


def _day(unix_s: float) -> int:
    return int(unix_s // 86400)
