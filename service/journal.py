"""The store and the outbox together: a message is committed first, and only then printed and sent."""

import json
import logging
import uuid
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from .alarm.messages import Effects, Message, Reach, sentence
from .clock import Clock, local_time
from .delivery.rationing import Rations
from .delivery.routing import Outbox
from .store.database import Store

PRUNE_S = 600.0

log = logging.getLogger(__name__)


class Journal:
    """Use from one thread at a time. `stamp` completes an event, and `emit` gets it once it is committed."""

    def __init__(
        self,
        store: Store,
        outbox: Outbox,
        clock: Clock,
        *,
        stamp: Callable[[Mapping[str, Any]], Message],
        emit: Callable[[Message], None],
        recent: int,
    ) -> None:
        self._store, self._outbox, self._clock, self._stamp, self._emit = store, outbox, clock, stamp, emit
        #: What the last run left.
        self.saved = saved = store.load()
        outbox.restore(saved.outbox)
        outbox.rations = _saved_rations(saved.alarm)
        self._recent = deque(filter(_is_news, saved.recent), maxlen=recent)
        self._prune_at = clock.steady_s()
        self._store_bad_since: float | None = None
        self._store_told = False

    @property
    def is_behind(self) -> bool:
        """A commit is due even if nothing new has happened."""
        return self._outbox.changed or bool(self._store.trouble)

    def publish(self, effects: Effects, state: dict[str, Any]) -> None:
        """Commit `effects` together with the owner's `state`, and then let them out."""
        self._outbox.stage(effects)
        for message in (*effects.printed, *map(self._stamp, self._outbox.take_deliveries())):
            self._store.add_event(message, self._clock.unix_s())
        for event_id, verdict in effects.verdicts.items():
            self._store.add_verdict(event_id, verdict)
        self._store.commit({**state, "rations": asdict(self._outbox.rations)}, self._outbox.snapshot())
        for message in effects.printed:
            self._emit(message)
            if _is_news(message):
                self._recent.append(message)
        self._outbox.release()

    def review(self, effects: Effects, fault_s: float) -> None:
        """Tell carers of a store or an output that has failed for `fault_s`, and drop old history."""
        now = self._clock.steady_s()
        self._review_store(effects, now, fault_s)
        self._outbox.report_failures(effects, now, fault_s)
        if now >= self._prune_at:
            self._prune_at = now + PRUNE_S
            self._store.prune()

    def report_unwritable(self, effects: Effects, trouble: str) -> None:
        self._store_told = True
        effects.announce("store_fault", Reach.ALERTS, reason="unwritable", message=trouble)

    def recent(self) -> list[dict[str, Any]]:
        """The latest news for a page, newest first."""
        return [
            {"id": m["id"], "type": m["type"], "at": m["at"], "monitor": m["monitor"], "text": sentence(m)}
            for m in reversed(self._recent)
        ]

    def _review_store(self, effects: Effects, now: float, fault_s: float) -> None:
        trouble = self._store.trouble
        if self._store.replaced:
            self._store.replaced = 0
            effects.announce("store_fault", Reach.ALERTS, reason="damaged")
        if trouble is None:
            if self._store_told:
                effects.announce("store_ok", Reach.ALERTS)
            self._store_bad_since, self._store_told = None, False
        elif self._store_bad_since is None:
            self._store_bad_since = now
            log.warning(
                "Cannot write the store (%s). Alarms go on, but would not outlive a restart.", trouble
            )
        elif not self._store_told and now - self._store_bad_since >= fault_s:
            self.report_unwritable(effects, trouble)


def stamped(event: Mapping[str, Any], clock: Clock, monitor: str, wearer: str = "") -> Message:
    """The event as plain JSON, with an id, the time and whose it is."""
    # One NaN or numpy number among the details must not cost the alert.
    plain = json.loads(json.dumps(event, default=lambda v: v.tolist()), parse_constant=lambda _: None)
    whose = {"monitor": monitor, "wearer": wearer} if wearer else {"monitor": monitor}
    return {**plain, "id": uuid.uuid4().hex, "at": local_time(clock.unix_s()), **whose}


def _saved_rations(saved: Any) -> Rations:
    try:
        rations = saved["state"]["rations"]
        used = {server: [int(day), int(count)] for server, (day, count) in rations["used"].items()}
        return Rations(used, dict(rations["told"]))
    except (KeyError, TypeError, ValueError, AttributeError):
        return Rations()


def _is_news(message: Message) -> bool:
    """Worth a line on a page."""
    return sentence(message) is not None and not message["type"].endswith("_repeated")
