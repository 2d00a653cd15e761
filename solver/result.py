"""What a solve returns, and how it fails."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from solver.core.workspace import Floats


class Unreachable(Exception):
    """Proved: no plan exists. `dual`, where there is one, is the direction that cannot be met."""

    def __init__(self, message: str, dual: Floats | None = None) -> None:
        super().__init__(message)
        self.dual = dual


class NotFound(Exception):
    """No plan was found in the time or precision available. One may exist."""


class Effort(NamedTuple):
    """The work that the compiled core did."""

    skeleton_steps: int = 0
    newton_steps: int = 0
    full_passes: int = 0
    rescues: int = 0  # Times that Newton's method stood in for the skeleton before the tail.


@dataclass(slots=True)
class Result:
    """A feasible plan, and a bound below which no plan lies.

    Without `max_size` and `slack`, `lower_bound` is b.dual / max |P_i^T dual|, less an allowance
    for rounding, and at most m rows of `impulses` (n x k) are non-zero. `firings` (n x d) is what
    each one-way thruster gives, where there are any.
    """

    status: Literal["optimal", "feasible"]
    total: float
    lower_bound: float
    dual: Floats
    method: str
    impulses: Floats
    firings: Floats | None = None
    effort: Effort = Effort()  # noqa: RUF009 (immutable)

    @property
    def sizes(self) -> Floats:
        """What each epoch costs: its impulse's length, or the sum of its firings."""
        lengths = np.hypot.reduce(np.abs(self.impulses), axis=1)
        return lengths if self.firings is None else np.maximum(lengths, self.firings.sum(axis=1))

    def grade(self, tolerance: float) -> "Result":
        """Set `status` from the gap."""
        self.lower_bound = min(self.lower_bound, self.total)
        closed = self.lower_bound >= (1.0 - tolerance) * self.total
        self.status = "optimal" if closed else "feasible"
        return self
