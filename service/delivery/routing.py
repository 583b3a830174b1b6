"""Which output gets which message, and all that is still to be delivered."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from ..alarm.messages import CAUSE_TYPES, KEPT_TYPES, Effects, Message, Reach
from ..store.database import Undelivered
from .alert_queue import AlertQueue
from .contract import Hooks, OutputSettings
from .rationing import Rations, ReminderSpacing

_RATIONED = (
    "The server takes only so many a day. Until midnight UTC, small news is left out, such as most sensor "
    "faults. Falls and calls for help are still sent."
)


class Outbox:
    """`stage`, commit the `snapshot`, then `release`: no message leaves before it is in the store."""

    def __init__(
        self,
        outputs: Sequence[OutputSettings],
        hooks: Hooks,
        wake: Callable[[], None],
        unix_s: Callable[[], float] = time.time,
    ) -> None:
        self._wake, self._unix_s = wake, unix_s
        #: The owner saves these, and puts them back after a restart.
        self.rations = Rations()
        self._spacing = ReminderSpacing()
        self._queues = {
            settings.name: AlertQueue(settings, settings.open(hooks), self._delivered) for settings in outputs
        }
        self._numbers = count()
        self._staged: dict[tuple[str, str], tuple[int, Message]] = {}
        self._unclaimed: dict[tuple[str, str], tuple[int, Message]] = {}
        #: Something was delivered since the last snapshot.
        self.changed = False
        #: The outputs whose failure has been reported.
        self.failing: list[str] = []
        self._failing_since: dict[str, float] = {}
        self._deliveries: deque[Message] = deque()

    @property
    def reaches_anyone(self) -> bool:
        return any(queue.settings.takes(Reach.ESCALATIONS) for queue in self._queues.values())

    def restore(self, saved: Undelivered) -> None:
        """What waited for an output that is no longer configured goes to those that take alerts now."""
        heirs = [name for name, queue in self._queues.items() if queue.settings.takes(Reach.ALERTS)]
        for (output, key), (_, message) in sorted(saved.items(), key=lambda item: item[1][0]):
            number = next(self._numbers)
            if output in self._queues:
                self._queues[output].add(number, message)
            elif message["type"] in KEPT_TYPES:
                for name in heirs:
                    self._queues[name].add(number, message)
                if not heirs:
                    self._unclaimed[output, key] = (number, message)

    def start(self) -> None:
        for queue in self._queues.values():
            queue.start()

    def stage(self, effects: Effects) -> None:
        """Call it before `effects` is printed, since it may add a notice."""
        left_out = self._stage(effects.printed, effects.sent)
        if [settings for settings in left_out if self.rations.is_news(settings, self._unix_s())]:
            notice = effects.record({"type": "messages_rationed", "message": _RATIONED})
            self._stage([notice], [(notice, Reach.ALERTS)])

    def _stage(self, printed: list[Message], sent: list[tuple[Message, Reach]]) -> list[OutputSettings]:
        """Gives the outputs whose daily limit left something out."""
        left_out, unix_s = [], self._unix_s()
        for name, queue in self._queues.items():
            settings = queue.settings
            extra = [message for message in printed if message["type"] in settings.also]
            due = [m for m, reach in sent if settings.takes(reach) and m["type"] not in settings.also]
            for message in (m for m in (*extra, *due) if m.get("output") != name):
                if not self._spacing.admits(settings, message, unix_s):
                    continue
                if self.rations.admits(settings, message, unix_s, self._spoken_for(settings)):
                    self._staged.setdefault((name, message["id"]), (next(self._numbers), message))
                else:
                    left_out.append(settings)
        return left_out

    def _spoken_for(self, settings: OutputSettings) -> float:
        others = (queue.settings for queue in self._queues.values())
        return sum(other.own_messages_a_day for other in others if other.allowance == settings.allowance)

    def snapshot(self) -> Undelivered:
        self.changed = False
        pending = {
            (name, message["id"]): (number, message)
            for name, queue in self._queues.items()
            for number, message in queue.pending()
        }
        return self._unclaimed | pending | self._staged

    def release(self) -> None:
        staged, self._staged = self._staged, {}
        for (name, _), (number, message) in staged.items():
            self._queues[name].add(number, message)

    def beat(self, heartbeat: Message) -> None:
        for queue in self._queues.values():
            if "heartbeat" in queue.settings.also:
                queue.add(next(self._numbers), heartbeat)

    def take_deliveries(self) -> list[Message]:
        """The falls and calls for help that have newly reached a carer's output, for the record."""
        return [self._deliveries.popleft() for _ in range(len(self._deliveries))]

    def report_failures(self, effects: Effects, now: float, after_s: float) -> None:
        """An output that has failed for this long is reported to the others, and so is its return."""
        for name, queue in self._queues.items():
            if trouble := queue.trouble:
                if now - self._failing_since.setdefault(name, now) >= after_s and name not in self.failing:
                    self.failing.append(name)
                    effects.announce("output_fault", Reach.ALERTS, output=name, message=f"{name}: {trouble}")
            elif self._failing_since.pop(name, None) is not None and name in self.failing:
                self.failing.remove(name)
                effects.announce("output_ok", Reach.ALERTS, output=name)

    def show(self, summary: dict[str, Any]) -> None:
        for queue in self._queues.values():
            queue.output.show(summary)

    def waiting(self) -> list[Message]:
        return [message for queue in self._queues.values() for _, message in queue.pending()]

    def status(self) -> list[dict[str, Any]]:
        return [
            {
                "name": name,
                "receives": queue.settings.receives,
                "reaches_carer": queue.settings.reaches_carer,
                "waiting": len(pending := queue.pending()),
                "waiting_types": sorted({message["type"] for _, message in pending}),
                "trouble": queue.trouble,
            }
            for name, queue in self._queues.items()
        ]

    @property
    def reaches_carer(self) -> bool:
        """Whether an alert would get to someone now, as far as is known."""
        return any(queue.settings.reaches_carer and not queue.trouble for queue in self._queues.values())

    def close(self, deadline: float) -> None:
        for queue in self._queues.values():
            queue.drain(deadline)
        for queue in self._queues.values():
            queue.close()

    def _delivered(self, settings: OutputSettings, message: Message) -> None:
        if message["type"] in CAUSE_TYPES and (settings.reaches_carer or settings.receives == "escalations"):
            self._deliveries.append(
                {"type": "alert_delivered", "output": settings.name, "alert_id": message["id"]}
            )
        self.changed = True
        self._wake()
