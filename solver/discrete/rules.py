"""The non-convex limits on a choice of burn times: least size, count and spacing."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.core.workspace import Floats
from solver.problem import Indices

_BATCH = 20_000


@dataclass(frozen=True)
class Rules:
    """Limits that make the problem non-convex. `min_spacing` is measured on ascending `times`."""

    min_size: float = 0.0
    max_burns: int | None = None
    min_spacing: float = 0.0
    times: Floats | None = None

    def spaced(self, choices: Indices) -> Indices:
        """Return the choices, each an ascending row, whose epochs are far enough apart."""
        allowed = np.diff(choices, axis=1) > 0
        if self.times is not None:
            allowed &= np.diff(self.times[choices], axis=1) >= self.min_spacing
        kept: Indices = choices[allowed.all(axis=1)]
        return kept

    def most_burns(self, n: int) -> int:
        """How many burns the count and the spacing leave room for."""
        most = min(self.max_burns or n, n)
        if self.times is None or self.min_spacing <= 0:
            return most
        count, epoch = 0, 0
        while epoch < n and count < most:
            later = np.searchsorted(self.times, self.times[epoch] + self.min_spacing)
            count, epoch = count + 1, max(int(later), epoch + 1)
        return count

    def allow(self, impulses: Floats) -> bool:
        epochs = np.flatnonzero(impulses.any(axis=1))
        return (
            len(epochs) <= (self.max_burns or len(epochs))
            and len(self.spaced(epochs[None])) == 1
            and bool(
                (np.linalg.norm(impulses[epochs], axis=1) >= self.min_size * (1 - 1e-12)).all()
            )
        )

    def every_choice(self, n: int, most: int) -> Iterator[Indices]:
        """All allowed choices of up to `most` epochs, in batches of one length."""
        for burns in range(1, most + 1):
            combinations = itertools.combinations(range(n), burns)
            epochs = itertools.chain.from_iterable(combinations)
            while len(batch := np.fromiter(itertools.islice(epochs, burns * _BATCH), np.intp)):
                yield self.spaced(batch.reshape(-1, burns))


def count_choices(n: int, most: int) -> int:
    """How many ways there are to take up to `most` of n epochs, or some huge number."""
    return sum(math.comb(n, burns) for burns in range(1, min(most, 20) + 1))
