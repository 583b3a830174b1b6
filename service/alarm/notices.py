"""Falls that call nobody out still reach the carer: one by one at first, and then in a digest."""

from dataclasses import dataclass, field

from .messages import Effects, Message, Reach

#: In each period, this many falls get a notice of their own.
SINGLE_NOTICES = 3
#: A digest goes early rather than grow past this.
MAX_DIGEST = 100


@dataclass
class Notices:
    gathered: list[Message] = field(default_factory=list)
    sent: int = 0
    #: When the present period ends, on the monotonic clock.
    period_ends: float | None = None

    def gather(self, fall: Message, outcome: str, effects: Effects) -> None:
        self.gathered.append({"fall_id": fall["id"], "fall_at": fall["at"], "outcome": outcome})
        if len(self.gathered) >= MAX_DIGEST:
            self.send(effects)

    def run(self, effects: Effects, now: float, period_s: float) -> None:
        """Send what is due."""
        if self.period_ends is not None and self.period_ends <= now:
            self.sent, self.period_ends = 0, None
        if self.gathered and self.sent < SINGLE_NOTICES:
            self.period_ends = now + period_s if self.period_ends is None else self.period_ends
            # While falls keep coming, one digest follows another.
            self.sent += len(self.gathered)
            self.send(effects)

    def send(self, effects: Effects) -> None:
        falls, self.gathered = self.gathered, []
        if len(falls) == 1:
            effects.announce("fall_notice", Reach.ALERTS, **falls[0])
        elif falls:
            effects.announce("fall_digest", Reach.ALERTS, count=len(falls), falls=falls)
