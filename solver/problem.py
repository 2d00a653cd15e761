"""The problem as the solver takes it: checked, and in the memory layout that the kernels expect."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver.core.pricing import Flags, price_all
from solver.core.workspace import Floats
from solver.result import Result

Indices: TypeAlias = NDArray[np.intp]
Stop: TypeAlias = Callable[[], bool]
"""Asked between iterations whether to return the best answer so far."""


def never() -> bool:
    return False


class Slack(NamedTuple):
    """These rows of b need only be met to within `radius`, as a Euclidean distance."""

    rows: tuple[int, ...]
    radius: float


def _frozen(array: Floats) -> Floats:
    """A read-only view: the kernels are compiled for one kind of array, whatever the caller has."""
    view = array.view()
    view.setflags(write=False)
    return view


_NO_THRUSTERS = _frozen(np.zeros((1, 0, 1)))
_NONE_RESTRICTED = np.zeros(0, dtype=bool)


def _numbers(value: ArrayLike, name: str) -> Floats:
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "fiu":
            raise TypeError
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a rectangular array of real numbers") from None
    return _frozen(np.array(array, np.float64, order="C") if _needs_copy(array) else array)


def _needs_copy(array: Floats) -> bool:
    flags = array.flags
    return array.dtype != np.float64 or not (flags.c_contiguous and flags.aligned)


@dataclass(slots=True)
class Problem:
    """Build one with `Problem.of`. P is checked for NaN and infinity when first read whole."""

    P: Floats
    b: Floats
    thrusters: Floats
    restricted: Flags
    max_size: float
    slack: tuple[Slack, ...]
    own_caps: Floats | None = None  # One for each epoch. `max_size` is then the largest finite.

    @classmethod
    def of(
        cls,
        P: ArrayLike,
        b: ArrayLike,
        thrusters: ArrayLike | None = None,
        restricted: ArrayLike | None = None,
        max_size: ArrayLike | None = None,
        slack: Sequence[Slack] = (),
    ) -> "Problem":
        """Check the arguments of `solve`, which describes them."""
        blocks, target = _numbers(P, "P"), _numbers(b, "b")
        if blocks.ndim != 3 or blocks.size == 0:
            raise ValueError(f"P must be n x m x k with no side 0, not of shape {blocks.shape}")
        if target.shape != blocks.shape[1:2]:
            raise ValueError(
                f"b must hold one number for each of P's {blocks.shape[1]} rows, "
                f"not be of shape {target.shape}"
            )
        if not all(map(math.isfinite, target.tolist())):
            raise ValueError("b holds NaN or infinity; give finite numbers")
        largest, own_caps = _checked_caps(max_size, len(blocks))
        if slack:
            _check_slack(slack, len(target))
        directions, flags = _checked_thrusters(blocks, thrusters, restricted)
        return cls(blocks, target, directions, flags, largest, tuple(slack), own_caps)

    @property
    def one_way(self) -> bool:
        return len(self.restricted) > 0

    @property
    def caps(self) -> Floats:
        """The most that each epoch may cost, which is infinite where there is no cap."""
        if self.own_caps is None:
            return _frozen(np.full(len(self.P), self.max_size))
        return self.own_caps

    @property
    def limited(self) -> bool:
        """Whether there are limits that the skeleton cannot hold."""
        return self.max_size < math.inf or bool(self.slack)

    def subset(self, epochs: Indices | slice) -> "Problem":
        return replace(
            self,
            P=_frozen(np.ascontiguousarray(self.P[epochs])),
            thrusters=_frozen(self.thrusters[epochs])
            if len(self.thrusters) > 1
            else self.thrusters,
            restricted=self.restricted[epochs] if self.one_way else self.restricted,
            own_caps=None if self.own_caps is None else _frozen(self.own_caps[epochs].copy()),
        )

    def free(self) -> Flags:
        """Which epochs may fire in any direction."""
        return ~self.restricted if self.one_way else np.ones(len(self.P), dtype=bool)

    def thruster_columns(self) -> Floats:
        """Return the effect of a unit firing of each thruster, as n x m x d."""
        return self.P @ self.thrusters.transpose(0, 2, 1)

    def primer(self, y: Floats) -> Floats:
        """Return the magnitude of Lawden's primer vector at each epoch, for the multipliers y."""
        squared = np.empty(len(self.P))
        price_all(self.P, self.thrusters, self.restricted, np.array(y, dtype=float), squared)
        return np.sqrt(squared, out=squared)

    def require_finite(self) -> None:
        if not (math.isfinite(self.P.max()) and math.isfinite(self.P.min())):
            first = np.argwhere(~np.isfinite(self.P))[0].tolist()
            raise ValueError(f"P{first} is NaN or infinite; give finite numbers")

    def empty_plan(self, method: str) -> Result:
        n, m, k = self.P.shape
        firings = np.zeros((n, self.thrusters.shape[1])) if self.one_way else None
        return Result("optimal", 0.0, 0.0, np.zeros(m), method, np.zeros((n, k)), firings)

    def spread(self, epochs: Indices, result: Result) -> Result:
        """A plan for `subset(epochs)`, as a plan for this problem that has no bound yet."""
        whole = self.empty_plan(result.method)
        whole.status, whole.total = "feasible", result.total
        whole.impulses[epochs] = result.impulses
        if whole.firings is not None and result.firings is not None:
            whole.firings[epochs] = result.firings
        return whole


def _checked_caps(max_size: ArrayLike | None, n: int) -> tuple[float, Floats | None]:
    """The largest finite cap, and each epoch's own if they were given one by one."""
    if max_size is None:
        return math.inf, None
    caps = _numbers(max_size, "max_size")
    if caps.shape not in ((), (n,)):
        raise ValueError(
            f"max_size must be one number, or one for each of the {n} epochs, "
            f"not of shape {caps.shape}"
        )
    if not caps.min() > 0:
        raise ValueError(f"max_size must be positive, not {caps.min()}")
    if caps.ndim == 0:
        return float(caps), None
    largest = float(caps.max(initial=0.0, where=caps < math.inf))
    return (largest, caps) if largest else (math.inf, None)


def _check_slack(slack: Sequence[Slack], m: int) -> None:
    rows = [row for ball in slack for row in ball.rows]
    if len(set(rows)) < len(rows) or not all(0 <= row < m for row in rows):
        raise ValueError(f"slack must name each row from 0 to {m - 1} at most once, not {rows}")
    if not all(ball.rows and 0 < ball.radius < math.inf for ball in slack):
        raise ValueError("each slack needs at least one row and a positive, finite radius")


def _checked_thrusters(
    P: Floats, thrusters: ArrayLike | None, restricted: ArrayLike | None
) -> tuple[Floats, Flags]:
    n, _, k = P.shape
    if thrusters is None:
        if restricted is not None:
            raise ValueError("restricted needs thrusters: give the directions that may fire")
        return _NO_THRUSTERS, _NONE_RESTRICTED
    directions = _numbers(thrusters, "thrusters")
    if directions.ndim == 2:
        directions = directions[None]
    if directions.ndim != 3 or len(directions) not in (1, n) or directions.shape[2] != k:
        raise ValueError(f"thrusters must be d x {k} or {n} x d x {k}, not {np.shape(thrusters)}")
    if directions.size == 0 or not np.isfinite(directions).all():
        raise ValueError("thrusters must hold at least one direction, and only finite numbers")
    flags = np.ones(n, dtype=bool) if restricted is None else np.array(restricted)
    if flags.shape != (n,) or not np.isin(flags, (0, 1)).all():
        raise ValueError(f"restricted must hold {n} booleans, one for each epoch")
    return directions, flags.astype(bool)


SCATTERED = 48
_GOLDEN_SHARES = np.arange(SCATTERED) * (math.sqrt(5) - 1) / 2 % 1


def scattered_epochs(n: int) -> Indices:
    """`SCATTERED` of n epochs that no period aliases, unordered and perhaps with repeats."""
    return (_GOLDEN_SHARES * n).astype(np.intp)


def highest_peaks(primer: Floats, above: float, count: int) -> Indices:
    """The epochs of the `count` highest local maxima that exceed `above`."""
    padded = np.concatenate(([-1.0], primer, [-1.0]))
    peaks = np.flatnonzero((primer > above) & (primer > padded[:-2]) & (primer >= padded[2:]))
    return peaks[np.argsort(-primer[peaks], kind="stable")[:count]]
