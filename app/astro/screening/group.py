"""What the search needs to know of the objects that it screens against."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from app.astro.compiled import Record
from app.astro.constants import Floats
from app.astro.orbits import Orbit

Indices: TypeAlias = NDArray[np.intp]

# Of gravity. The Earth's oblateness gives at most 0.0033, at the surface.
PERTURBATION = 0.005


class Gap(NamedTuple):
    """A time from which an object could not be screened, and why."""

    object: int
    epoch: float
    cause: str


class Group(ABC):
    """Objects, numbered from 0. States are in GCRF, and are NaN where there is none."""

    AT_ONCE: ClassVar[int] = 1  # The envelopes that take a few milliseconds together.

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def orbit(self, index: int) -> Orbit:
        """Return one object, with its names."""

    @abstractmethod
    def envelopes(self, objects: Indices, start: float, stop: float) -> tuple[Record, list[Gap]]:
        """Return an `ENVELOPE` for each span that an object can be followed in, and the gaps."""

    @abstractmethod
    def states_of(self, index: int, epochs: Floats) -> Floats:
        """Return n x 6 states of one object."""

    def states(self, objects: Indices, epochs: Floats) -> Floats:
        """Return each object's state at its own epoch. It is quickest if `objects` is sorted."""
        return np.concatenate([self.states_of(i, epochs[own]) for i, own in runs_of(objects)])

    def grid(self, objects: Indices, epochs: Floats) -> Floats:
        """Return objects x epochs x 6 states."""
        return np.array([self.states_of(i, epochs) for i in objects.tolist()])


def runs_of(objects: Indices) -> list[tuple[int, slice]]:
    """Return each run of one number, and its place."""
    firsts = np.flatnonzero(np.diff(objects, prepend=-1)).tolist()
    places = map(slice, firsts, [*firsts[1:], len(objects)])
    return list(zip(objects[firsts].tolist(), places, strict=True))
