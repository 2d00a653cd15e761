"""The `two_body` and `j2` force models. J2 acts about the pole of date."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.astro.compiled import Record, collocation, thrust
from app.astro.compiled.thrust import NO_ARCS
from app.astro.constants import DAY_S, J2, MU_KM3_S2, RADIUS_KM, Floats
from app.astro.frames import pole_of_date
from app.astro.trajectory import Segments, stretches

_POLE_STEP_S = DAY_S / 2


@functools.lru_cache(maxsize=64)
def _poles(first: int, last: int) -> Floats:
    return pole_of_date(np.arange(first, last + 1, dtype=np.float64) * _POLE_STEP_S)


@dataclass(frozen=True)
class ZonalModel:
    name: str
    j2: float

    def _gravity(self, earliest: float, latest: float) -> collocation.Gravity:
        first, last = math.floor(earliest / _POLE_STEP_S), math.floor(latest / _POLE_STEP_S) + 1
        earth = MU_KM3_S2, self.j2, RADIUS_KM
        return earth, first * _POLE_STEP_S, _POLE_STEP_S, _poles(first, last)

    def coast(
        self, start: float, state: Floats, stop: float, variations: bool, arcs: Record = NO_ARCS
    ) -> Iterator[Segments]:
        gravity = self._gravity(min(start, stop), max(start, stop))
        known = gravity, np.zeros(1, collocation.SEGMENT)
        advance = functools.partial(collocation.coast, *known)
        if len(arcs):  # A kernel of its own, so that a first plan need not wait for it to compile.
            advance = functools.partial(thrust.coast, *known, np.zeros(1, thrust.ENGINE), arcs)
        return stretches(advance, start, state, stop, variations)

    def hop(self, starts: Floats, states: Floats, stops: Floats) -> Floats:
        """Each state flown from its own start to its own stop."""
        epochs, flown = np.array([starts, stops], dtype=float), np.array(states, order="C")
        gravity = self._gravity(epochs.min(), epochs.max())
        segments = np.zeros(1, collocation.SEGMENT)
        collocation.hop(gravity, segments, epochs, flown, *Segments.empty(16, variations=False))
        return flown


TWO_BODY = ZonalModel("two_body", 0.0)
OBLATE = ZonalModel("j2", J2)
