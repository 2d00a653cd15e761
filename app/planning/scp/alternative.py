"""One convex alternative of the problem, and the interfaces that a propulsion implements."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from app.astro.burns import Burn
from app.astro.constants import Floats
from app.astro.trajectory import Check, Trajectory
from app.budget import Budget
from app.planning.actuators import Actuators
from app.planning.requirements.base import Requirement
from app.planning.result import Impulse
from app.planning.schedule import Schedule
from app.planning.scp.flight import Flight, Merit
from app.planning.scp.subproblem import Dual, Step, Subproblem
from app.planning.setup.baseline import path_of
from app.planning.task import Task
from solver.staged.problem import Limits

_FULL = 0.97  # Of the most that the engine can give.


class BurnModel(ABC):
    """What the trust-region loop needs to know about the burns."""

    task: Task
    actuators: Actuators

    def convergence_gap(self, schedule: Schedule) -> float:
        """Return the share of the cost under which a predicted reduction counts as converged."""
        return self.task.tuning.gap

    @abstractmethod
    def subproblem(
        self, flight: Flight, penalty: float, budget: Budget, near: Floats | None = None
    ) -> Subproblem:
        """Linearise about a flight: for all allowed time, or only `near` some epochs."""

    @abstractmethod
    def excess_m_s(self, schedule: Schedule, path: Trajectory, check: Check) -> float:
        """Return how much of the schedule is not allowed on the path that it leads to."""

    def flown_as(self, schedule: Schedule) -> list[Burn]:
        """Return the burns that the loop flies for this schedule."""
        return schedule.burns()

    def retimed(self, schedule: Schedule, about: Subproblem) -> Schedule:
        """Return the burns at the places on the orbit for which this subproblem chose them."""
        return schedule

    def negligible_epochs(self, schedule: Schedule) -> list[float]:
        """Return the burns that an operator would rather do without, the smallest first."""
        return []


@dataclass(frozen=True)
class Alternative:
    """A problem whose linearisation is convex: one piece of each requirement, and a burn model."""

    requirements: tuple[Requirement, ...]
    burns: BurnModel
    until: float

    def fly(self, schedule: Schedule, check: Check) -> Flight:
        """Raises `Crash` if the path falls to the ground or escapes."""
        flown = self.burns.flown_as(schedule)
        path = path_of(self.burns.task, flown, self.until, check)
        return replace(self.judge(schedule, path, check), burns=flown)

    def judge(self, schedule: Schedule, path: Trajectory, check: Check) -> Flight:
        """Evaluate a path that has been flown already."""
        found = tuple(each.evaluate(path, check) for each in self.requirements)
        excess_m_s = self.burns.excess_m_s(schedule, path, check)
        return Flight(self.burns.task, schedule, path, self.requirements, found, excess_m_s)

    def rejudge(self, flight: Flight, check: Check) -> Flight:
        """Judge another alternative's flight. Only the requirements that differ are evaluated."""
        path, requirements = flight.path, self.requirements
        each = zip(requirements, flight.requirements, flight.evaluations, strict=True)
        found = tuple(old if own is its else own.evaluate(path, check) for own, its, old in each)
        excess_m_s = self.burns.excess_m_s(flight.schedule, path, check)
        return replace(flight, requirements=requirements, evaluations=found, excess_m_s=excess_m_s)


@dataclass(frozen=True)
class Iterate:
    """A point of the loop: the subproblem about a flight, and its `best` step of any length."""

    alternative: Alternative
    subproblem: Subproblem
    best: Step

    @property
    def flight(self) -> Flight:
        return self.subproblem.flight

    @property
    def merit(self) -> Merit:
        if self.is_near_enough:
            return Merit(False, self.flight.schedule.total)
        return self.flight.merit(self.subproblem.penalty)

    @property
    def dual(self) -> Dual:
        """Only for a convex relaxation, which is what a `Propulsion` itself stands for."""
        assert self.best.dual is not None
        return self.best.dual

    @functools.cached_property
    def tolerance(self) -> float:
        """The share by which a flight may cost more than the best step, and count as converged.

        That step aims inside the limits, so it has used up a little of the gap already.
        """
        gap = self.alternative.burns.convergence_gap(self.flight.schedule)
        dual, used = self.best.dual, 0.0
        if dual is not None:
            bound_m_s = Dual.bound_m_s(dual, self.flight.limits)
            used = 1 - bound_m_s / (self.best.merit.cost_m_s or 1.0)
        return 0.9 * gap - (used if 0 < used < 0.8 * gap else 0.0)

    @functools.cached_property
    def is_near_enough(self) -> bool:
        """Whether this is a relaxed flight that has served its purpose, though it still misses.

        Such a flight is never a plan. It only has to be near enough to the optimum for the
        linearisation to give the same cost again.
        """
        flight, best = self.flight, self.best.merit
        if not flight.schedule.is_relaxed or best.falls_short or self.is_saturated:
            return False
        total_m_s = flight.schedule.total
        gap = self.alternative.burns.convergence_gap(flight.schedule)
        return abs(best.cost_m_s - total_m_s) < gap * total_m_s

    @property
    def is_for_target_alone(self) -> bool:
        """Whether there are no path constraints, or the solver found that none of them binds."""
        return self.subproblem.problem.is_at_one_epoch or "skeleton" in self.best.solver

    @property
    def is_saturated(self) -> bool:
        """Whether freely steered thrust runs at all allowed times, so that it can do no more."""
        best, caps = self.best.schedule, self.subproblem.problem.caps
        return best.is_relaxed and caps is not None and best.total > _FULL * caps.sum()

    @property
    def lacks_margins(self) -> bool:
        """Whether no step was found that keeps its own margins, even about a flight with burns.

        Reducing the violation further would be slow, and would only split the burns.
        """
        is_short = self.best.merit.falls_short and not self.flight.is_met
        return is_short and self.flight.depends_on_burns and len(self.flight.schedule.epochs) > 0

    @property
    def is_feasible(self) -> bool:
        """Whether the flight shows that the requirements can be met."""
        return self.flight.is_met or self.is_near_enough

    def predicts_gain(self, step: Step, share: float) -> bool:
        """Whether the step would meet what the flight does not, or save this share of its cost."""
        return step.merit < self.merit.times(1 - share)


class Proposal(NamedTuple):
    """A set of burns for the local search to try, as a first step from the flight `about`."""

    alternative: Alternative
    step: Step
    about: Flight


@dataclass
class SearchState:
    """Where the local search stands. Scores are those of `Propulsion.score`."""

    to_beat_m_s: float = math.inf  # The score of the best plan, from any alternative.
    round: int = 0
    idle: int = 0  # Rounds in a row without a gain.
    best: Iterate | None = None


class Moves(ABC):
    """A propulsion's proposals for the local search, most promising first.

    They are read one at a time, so each can be weighed against the state as it is by then.
    """

    good_enough_m_s: float
    """A plan with this score or less ends the search."""
    tried: set[bytes]

    @abstractmethod
    def fresh(self, state: SearchState) -> Iterable[Proposal]:
        """Propose sets of burns from the whole span."""

    @abstractmethod
    def neighbours(self, centre: Iterate, state: SearchState) -> Iterable[Proposal]:
        """Propose small changes to one set."""

    def fewer(self, flight: Flight, most: int, dearest_m_s: float) -> Iterable[Proposal]:
        """Propose at most so many burns that may cost less than this, the fewest first."""
        return ()

    def dual_bound_m_s(self, best: Iterate) -> float:
        """Return a bound for the relaxation from the best set's multipliers, if they give one."""
        return 0.0


class Propulsion(BurnModel):
    """A kind of propulsion. As a burn model it is the convex relaxation, which gives the bound.

    That leaves out its *rules*: the limits on the count, least size and spacing of the burns.
    """

    more_time: ClassVar[str]
    """How a request gives this kind more chances to burn, as advice."""

    @abstractmethod
    def for_task(self, task: Task) -> "Propulsion":
        """Return the propulsion of the same task with some limits lifted."""

    @abstractmethod
    def only(self, schedule: Schedule) -> BurnModel:
        """Return the burn model that changes these burns, and adds none."""

    @abstractmethod
    def keeps_rules(self, schedule: Schedule) -> bool: ...

    @abstractmethod
    def capacity(self, flight: Flight, check: Check) -> tuple[int, float]:
        """Return a count and a size in m/s, whose product is the most fuel that the rules allow."""

    @abstractmethod
    def moves(self, relaxed: Iterate, initial: Flight) -> Moves:
        """Return the moves that look for burns which keep the rules."""

    @abstractmethod
    def impulses(self, schedule: Schedule, path: Trajectory) -> tuple[Impulse, ...]:
        """Return the burns as the reply lists them, in the axes of this path."""

    def as_commanded(self) -> "Propulsion | None":
        """Return a version that flies its plans as an engine would, if this one idealises them."""
        return None

    def coarse(self) -> "Propulsion":
        """Return a version that is quicker to solve and will do for a first plan, or itself."""
        return self

    def confined(self, parts: int) -> list["Propulsion"]:
        """Return it confined to each of so many parts of its span, if multistart suits it."""
        return []

    def overlap_s(self, schedule: Schedule) -> float:
        """Return 0 if one engine can fly the burns in turn, or else a spacing that parts them."""
        return 0.0

    def score(self, merit: Merit, count: int) -> Merit:
        """Return the measure by which a plan of so many burns is ranked."""
        extra_m_s = count * self.task.constraints.burn_cost_m_s
        return Merit(merit.falls_short, merit.cost_m_s + extra_m_s)

    def no_choice_meets(self, relaxed: Iterate, limits: Limits, cap_m_s: float) -> bool:
        """Whether enumeration proves that no burns within the rules meet these limits."""
        return False

    def thrust_advice(self, about: Flight, budget: Budget) -> str | None:
        """Say how much thrust or time would do, if too little is why the relaxation falls short."""
        return None
