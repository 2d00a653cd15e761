"""The wall-clock time that one request may use."""

import math
import time
from dataclasses import dataclass, field


class OutOfTime(Exception):
    """Unwinds whatever is being computed, back to whoever holds the best result so far."""


@dataclass
class Budget:
    """Times are on the monotonic clock. Another thread may shorten it, or cancel it, at any time."""

    started: float = field(default_factory=time.monotonic)
    started_unix_s: float = field(default_factory=time.time)
    seconds: float = math.inf
    reserve_s: float = 0.0  # Kept back for writing the reply.
    give_way_at: float = math.inf  # With a plan in hand, stop now: other requests are waiting.
    has_plan: bool = False
    cancelled: bool = False

    @property
    def deadline(self) -> float:
        return self.started + self.seconds

    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    def remaining_s(self) -> float:
        end = self.deadline - self.reserve_s
        if self.has_plan:
            end = min(end, self.give_way_at)
        return 0.0 if self.cancelled else end - time.monotonic()

    def spent(self) -> bool:
        return self.remaining_s() <= 0

    def check(self) -> None:
        if self.spent():
            raise OutOfTime
