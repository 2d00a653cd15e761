"""The wall-clock time that one request may use, and its turn at a core."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

_AGES_S = 1e6  # Stands for no limit, where infinity would not subtract.


class OutOfTime(Exception):
    """Unwinds whatever is being computed, back to whoever holds the best result so far."""


@dataclass
class Budget:
    """Times are on the monotonic clock. Another thread may shorten, pause or cancel it.

    Work looks at its budget every few milliseconds, and waits there while `turn` is clear.
    `on_look` runs at each look, in the working thread.
    """

    started: float = field(default_factory=time.monotonic)
    started_unix_s: float = field(default_factory=time.time)
    seconds: float = math.inf
    reserve_s: float = 0.0  # Kept back for writing the reply.
    cancelled: bool = False
    turn: threading.Event | None = None
    on_look: Callable[[], None] | None = None

    @property
    def deadline(self) -> float:
        return self.started + self.seconds

    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    def left_to_reply_s(self) -> float:
        return 0.0 if self.cancelled else self.deadline - time.monotonic()

    def remaining_s(self) -> float:
        """For computing."""
        if self.on_look is not None:
            self.on_look()
        if self.turn is not None and not self.turn.is_set():
            self.turn.wait(max(self.left_to_reply_s() - self.reserve_s, 0.0))
        return self.left_to_reply_s() - self.reserve_s

    def spent(self) -> bool:
        return self.remaining_s() <= 0

    def check(self) -> None:
        if self.spent():
            raise OutOfTime

    def share(self, share: float) -> "Budget":
        """For work that may take only this share of the time that is left."""
        return Share(
            self.started, whole=self, kept_s=(1 - share) * min(self.remaining_s(), _AGES_S)
        )


@dataclass(kw_only=True)
class Share(Budget):
    """All of another budget, but for `kept_s`."""

    whole: Budget
    kept_s: float = 0.0

    def remaining_s(self) -> float:
        return self.whole.remaining_s() - self.kept_s
