"""At-least-once delivery to one output, on a thread of its own so that a slow receiver delays nobody else."""

import logging
import random
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from ..alarm.messages import KEPT_TYPES, URGENT_TYPES, Message
from .contract import DeliveryError, Output, OutputSettings

FIRST_RETRY_S = 0.5
MAX_URGENT_RETRY_S = 10.0
MAX_RETRY_S = 60.0
#: No receiver can put its messages off for longer.
MAX_RETRY_AFTER_S = 6 * 3600.0
#: Past this the oldest message is dropped, unless it is urgent or tells of a fall.
MAX_QUEUED = 500
#: Only the latest of these is worth sending.
_SUPERSEDED_TYPES = ("alarm_repeated", "sensor_fault_repeated", "monitor_silent_repeated", "heartbeat")

log = logging.getLogger(__name__)


@dataclass
class _Parcel:
    number: int
    message: Message
    refusals: int = 0
    due: float = 0.0

    @property
    def urgent(self) -> bool:
        return self.message["type"] in URGENT_TYPES

    @property
    def may_wait(self) -> bool:
        return not self.urgent and self.message["type"] != "test_alarm"

    @property
    def rank(self) -> tuple[bool, float, int]:
        """Refused messages take turns, so that none can starve another."""
        return not self.urgent or self.refusals > 0, self.due, self.number


def backoff_s(failures: int, *, urgent: bool) -> float:
    """Doubles up to a cap, with jitter so that a home's monitors do not all come back at once."""
    cap_s = MAX_URGENT_RETRY_S if urgent else MAX_RETRY_S
    return min(FIRST_RETRY_S * 2.0 ** min(failures - 1, 20), cap_s) * random.uniform(0.75, 1.0)


class AlertQueue:
    """Urgent messages go first, and the rest in order. `on_delivered` is called on the queue's thread."""

    def __init__(
        self,
        settings: OutputSettings,
        output: Output,
        on_delivered: Callable[[OutputSettings, Message], None],
    ) -> None:
        self.settings = settings
        self.output = output
        self._failure: str | None = None
        self._on_delivered = on_delivered
        self._parcels: dict[str, _Parcel] = {}
        self._changed = threading.Condition()
        self._failures = 0
        self._paused_until = self._asked_to_wait_until = 0.0
        self._closed = False

    @property
    def trouble(self) -> str | None:
        """Why the last try failed, or why the next would. None if all is well."""
        return self._failure or self.output.trouble

    def start(self) -> None:
        self.output.start()
        threading.Thread(target=self._work, name=self.settings.name, daemon=True).start()

    def add(self, number: int, message: Message) -> None:
        with self._changed:
            if message["type"] in _SUPERSEDED_TYPES:
                self._parcels = {
                    key: parcel
                    for key, parcel in self._parcels.items()
                    if _subject(parcel.message) != _subject(message)
                }
            self._parcels.setdefault(message["id"], _Parcel(number, message))
            if len(self._parcels) > MAX_QUEUED:
                spare = next((k for k, p in self._parcels.items() if p.message["type"] not in KEPT_TYPES), "")
                self._parcels.pop(spare, None)
            if message["type"] in (*URGENT_TYPES, "test_alarm"):
                self._failures, self._paused_until = 0, 0.0
            self._changed.notify_all()

    def pending(self) -> list[tuple[int, Message]]:
        """All that is still to be delivered. A heartbeat says "alive now", so it is never kept for later."""
        with self._changed:
            return [(p.number, p.message) for p in self._parcels.values() if p.message["type"] != "heartbeat"]

    def drain(self, deadline: float) -> None:
        """Wait, until `deadline` on the monotonic clock at most, for a receiver that is keeping up."""
        with self._changed:
            self._changed.wait_for(lambda: not self._parcels or self._failure, deadline - time.monotonic())

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self.output.close()

    def _work(self) -> None:
        while parcel := self._next():
            failure = None
            try:
                self.output.send(parcel.message)
            except DeliveryError as error:
                failure = error
            except Exception as error:
                # Whatever a library throws, the thread must live. Its text may hold a secret.
                failure = DeliveryError(f"unexpected {type(error).__name__}", refused=True)
            self._settle(parcel, failure)

    def _next(self) -> _Parcel | None:
        with self._changed:
            while not self._closed:
                now = time.monotonic()
                ready = [parcel for parcel in self._parcels.values() if self._due(parcel) <= now]
                if ready and self._paused_until <= now:
                    return min(ready, key=lambda parcel: parcel.rank)
                due = min(map(self._due, self._parcels.values()), default=None)
                self._changed.wait(None if due is None else max(due, self._paused_until) - now)
        return None

    def _due(self, parcel: _Parcel) -> float:
        return max(parcel.due, self._asked_to_wait_until) if parcel.may_wait else parcel.due

    def _settle(self, parcel: _Parcel, failure: DeliveryError | None) -> None:
        with self._changed:
            before, self._failure = self._failure, str(failure) if failure else None
            if failure and failure.retry_after_s:
                self._asked_to_wait_until = time.monotonic() + min(failure.retry_after_s, MAX_RETRY_AFTER_S)
            if failure is None or parcel.message["type"] == "heartbeat":
                self._parcels.pop(parcel.message["id"], None)
                self._failures = 0
            elif failure.refused:
                parcel.refusals += 1
                parcel.due = time.monotonic() + backoff_s(parcel.refusals, urgent=parcel.urgent)
            else:
                self._failures += 1
                urgent = any(waiting.urgent for waiting in self._parcels.values())
                self._paused_until = time.monotonic() + backoff_s(self._failures, urgent=urgent)
            self._changed.notify_all()
        name, kind = self.settings.name, parcel.message["type"]
        if failure is None:
            self._on_delivered(self.settings, parcel.message)
            if before:
                log.info("%s: delivering again", name)
        elif self._failure != before:
            log.warning("%s: %s not delivered (%s); trying again", name, kind, self._failure)


def _subject(message: Message) -> tuple[object, ...]:
    return tuple(message.get(key) for key in ("type", "monitor", "alarm_id", "sensor", "reason"))
