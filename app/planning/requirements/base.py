"""The one interface through which the planner sees every requirement."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np

from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.trajectory import Check, Crash, Trajectory
from app.notices import Notice
from app.planning.requirements.reading import Reading
from app.planning.result import Outcome, Plan, Series
from app.planning.setup.baseline import Baseline
from app.planning.setup.reference import Reference
from solver.staged.problem import Limits

# A violation of this share of what is accepted is too small to be worth another flight.
_NEGLIGIBLE_SHARE = 0.1


def state_reached(path: Trajectory, epoch: float) -> Floats:
    """Raises `Crash` if the path falls before this epoch."""
    if epoch > path.edges[-1]:
        raise Crash(path.edges[-1])
    return path.state_at(epoch)


@dataclass(frozen=True)
class Evaluation:
    """A requirement's constraint values on one flight, in metres, each at its own epoch.

    `jacobian` (n x 6) is by the state at that epoch. Unless it `is_exact`, it proves no bound.
    `limits` is what was asked for, and the bound holds for it. A plan aims at `aim`, a little
    inside, so that its flight does not end just outside. `accepted` is what counts as met, which
    is wider than `limits` only for an equality.
    """

    epochs: Floats
    values: Floats
    jacobian: Floats
    limits: Limits
    aim: Limits
    accepted: Limits
    is_exact: bool = field(default=True, kw_only=True)

    @property
    def depends_on_burns(self) -> bool:
        """Whether the limits have margins for the burns' errors, which `for_burns` can change."""
        return False

    def accepts(self, values: Floats) -> bool:
        return self.accepted.miss(values) == 0

    def violation_m(self, values: Floats) -> float:
        """Return how far these values are outside the limits, less a negligible part."""
        return self._nearly.miss(values)

    def first_violation(self) -> Floats:
        """Return the change that would mend the earliest values outside their bounds, or zeros."""
        change = self.values.clip(self.accepted.lower, self.accepted.upper) - self.values
        return np.asarray(change * (self.epochs == self.epochs[change != 0].min(initial=np.inf)))

    @functools.cached_property
    def _nearly(self) -> Limits:
        return self.limits.towards(self.accepted, _NEGLIGIBLE_SHARE)


class Cause(NamedTuple):
    """A cause of infeasibility: `what` completes "no burns ...", and `fix` is what to try."""

    what: str
    fix: str
    field: str


Own = TypeVar("Own", bound=Evaluation)


class Kind(ABC, Generic[Own]):
    """A requirement on the path. It builds itself from the task, and reports its own outcome.

    Where its feasible set is not convex, an instance stands for one convex piece, and `neighbours`
    gives the pieces beside it. Alternatively its limits have a keep-out region, and `parts`.
    """

    @classmethod
    def horizon(cls, reference: Reference) -> float:
        """Return the epoch to which flights must go on, if that is after the task's own horizon."""
        return -math.inf

    @classmethod
    @abstractmethod
    def each_of(cls, baseline: Baseline, check: Check) -> Iterator[Self]:
        """Yield the requirements of this kind that the task asks for."""

    @abstractmethod
    def evaluate(self, path: Trajectory, check: Check) -> Own:
        """Raises `Crash` for a path on which the requirement has no meaning."""

    @abstractmethod
    def outcome(self, plan: Plan, found: Own, uncorrected: Own) -> Outcome:
        """Say how the plan fares, from its evaluation and that of the flight without burns."""

    @abstractmethod
    def cause(self, found: Own, direction: Floats) -> Cause:
        """Put into words a need to move the values in this direction."""

    def notices(self, baseline: Baseline) -> Sequence[Notice]:
        """Return the warnings that hold whatever the burns are."""
        return ()

    def with_curves(self, series: Series, plan: Plan, baseline: Baseline, check: Check) -> Series:
        """Add the quantities that it holds, over time."""
        return series

    def readings(self, path: Trajectory) -> list[Reading]:
        """Return each quantity that it holds at all times, as far as any path goes."""
        return []

    def values_like(self, found: Own, path: Trajectory, check: Check) -> Floats:
        """Return this path's values of the constraints that were sampled on another flight."""
        return self.evaluate(path, check).values

    def for_burns(self, found: Own, burns: Sequence[Burn]) -> Own:
        """Return the same evaluation, with the margins that these burns would need."""
        return found

    def largest_error(self, found: Own) -> tuple[float, str, str] | None:
        """Return the largest margin's share of its limit, that limit's field, and its error's."""
        return None

    def outside_at_first(self, uncorrected: Own) -> dict[str, float]:
        """Return the fields that are broken from the start and may be returned to, and by when."""
        return {}

    def excused(self, uncorrected: Own, back_by: Mapping[str, float], stretch: float) -> Self:
        """Let those be broken until these epochs, by `stretch` times as much as without burns."""
        return self

    def least_fuel_m_s(self) -> float:
        """Return a bound on the fuel in this piece that needs no linearisation."""
        return 0.0

    def neighbours(self) -> list[Self]:
        return []

    def containing(self, path: Trajectory) -> Self:
        """Return the piece by which this path is to be judged."""
        return self

    def lead_rad(self, path: Trajectory, epoch: float) -> float | None:
        """Return how far ahead the path is, with whole turns, if this requirement fixes a phase."""
        return None

    def agreeing_with(self, others: Sequence["Requirement"], path: Trajectory) -> Self:
        """Return the piece whose count of revolutions is that of the other requirements."""
        return self

    def parts(self, found: Own, values: Floats) -> list[Self]:
        """Split it into pieces that each need their own linearisation, that of `values` first."""
        return [self]

    def whole(self) -> Self:
        """Undo `parts`."""
        return self


Requirement: TypeAlias = Kind[Any]
