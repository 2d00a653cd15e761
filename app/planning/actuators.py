"""The directions in which the spacecraft may push, as the solver's controls."""

import itertools
from typing import NamedTuple

import numpy as np

from app.astro.constants import Floats
from app.astro.local import AXES, unit
from app.errors import NoPlanExists
from app.planning.task import Constraints


class Actuators(NamedTuple):
    """`axes` is 1 for each of R, T and N along which a burn may act, and 0 for the others.

    With thrusters the solver fires `directions`, each a mix (a row of `mixes`) of the real ones.
    """

    axes: Floats
    directions: Floats | None = None
    mixes: Floats | None = None

    @property
    def are_limited(self) -> bool:
        return self.directions is not None or not self.axes.all()

    @classmethod
    def of(cls, constraints: Constraints) -> "Actuators":
        axes = np.array([float(name in (constraints.axes or AXES)) for name in AXES])
        if constraints.thrusters_rtn is None:
            return cls(axes)
        thrusters = unit(np.array(constraints.thrusters_rtn))
        mixes = _balanced_mixes(thrusters[:, axes == 0])
        directions = mixes @ thrusters * axes
        useful = np.linalg.norm(directions, axis=1) > 1e-9
        if not useful.any():
            raise NoPlanExists(
                "no mix of thrusters_rtn pushes along these axes alone; allow another axis",
                "constraints.axes",
            )
        return cls(axes, directions[useful], mixes[useful])

    def unmixed(self, firings: Floats) -> Floats:
        """Convert the firings of the real thrusters into firings of `directions`."""
        assert self.mixes is not None
        if np.array_equal(self.mixes.round(9), np.eye(firings.shape[1])):
            return firings
        from scipy.optimize import nnls  # A third of a second to import.

        return np.array([nnls(self.mixes.T, each)[0] for each in firings])


def _balanced_mixes(forbidden: Floats) -> Floats:
    """Return the minimal mixes of firings, each summing to 1, whose forbidden components cancel."""
    count, components = forbidden.shape
    balance = np.column_stack((forbidden, np.ones(count))).T
    wanted, mixes = np.eye(components + 1)[-1], np.zeros((0, count))
    for size in range(1, components + 2):
        for chosen in map(list, itertools.combinations(range(count), size)):
            shares, _, rank, _ = np.linalg.lstsq(balance[:, chosen], wanted, rcond=1e-9)
            balanced = np.abs(balance[:, chosen] @ shares - wanted).max() < 1e-12
            if rank == size and balanced and shares.min() > 1e-12:
                mixes = np.vstack((mixes, shares @ np.eye(count)[chosen]))
    return mixes
