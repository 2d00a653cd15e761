"""Proofs that there is no plan, and the limit to blame.

A proof is a dual bound, for the linearised problem with every limit relaxed by a multiple of the
linearisation's measured error. That margin is a judgement, so a refusal says what it was proved of.
"""

import bisect
import contextlib
import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from app.astro.constants import ATMOSPHERE_KM
from app.astro.time import brief
from app.budget import Budget, OutOfTime
from app.errors import NoPlanExists
from app.planning.bounds.allowances import linearisation_error
from app.planning.requirements.arrival import phase_leverage
from app.planning.requirements.base import Cause
from app.planning.schedule import Schedule
from app.planning.scp.alternative import Iterate, Propulsion
from app.planning.scp.flight import Flight
from app.planning.scp.penalty import TOP_PENALTY
from app.planning.scp.subproblem import Step
from app.planning.setup.baseline import path_of
from app.planning.task import COMBINATORIAL_LIMITS, CONVEX_LIMITS, Constraints
from solver.staged.problem import Limits

# A plan over this size, and this many times dearer than one with free directions, relies on the
# weak coupling between the in-plane and out-of-plane motion. Its linearisation means nothing.
_ABSURD_M_S, _ABSURD_RATIO = 30.0, 30.0
_ERROR_MARGIN, _CAP_MARGIN = 3.0, 1.05  # On the linearisation's error, and on the caps.
_IMPOSSIBLE = 2.0  # A bound this many times the fuel of the best burns is mostly penalty.
_PROVED = "proved impossible in the linearised problem"
THRUST = "spacecraft.thrust_n"
_TAKE_TIME = "keep_out", "sunlit_only", "duty_cycle", "quiet_s"


@dataclass(frozen=True)
class Infeasibility:
    """`initial` is the flight of the baseline's guess, on which errors are measured."""

    propulsion: Propulsion
    initial: Flight
    budget: Budget

    def refuse_if_too_late(self) -> None:
        """No burn can mend what goes wrong before the first candidate."""
        flight, first = self.initial, self.initial.task.candidates[0]
        if flight.lowest_point[1] < ATMOSPHERE_KM:
            before = path_of(flight.task, [], first, self.budget.check)
            if (lowest := before.lowest_point())[1] < ATMOSPHERE_KM:
                raise in_atmosphere(*lowest)
        for requirement, found in zip(flight.requirements, flight.evaluations, strict=True):
            if found.epochs.min(initial=math.inf) > first:
                continue
            is_of_position = ~found.jacobian[:, 3:].any(1)
            is_fixed = (found.epochs < first) | (found.epochs == first) & is_of_position
            if (change := found.first_violation() * is_fixed).any():
                what, fix, field = requirement.cause(found, change)
                raise NoPlanExists(f"no burn is early enough to {what}; {fix}", field)

    def absurd_above_m_s(self, iterate: Iterate) -> float:
        """Return the cost above which a plan counts as out of reach."""
        directions = self.initial.task.constraints.given("axes", "thrusters_rtn")
        is_free = not directions and not iterate.best.merit.falls_short
        free = iterate.best if is_free else self._without(directions, iterate)
        return max(_ABSURD_M_S, _ABSURD_RATIO * free.schedule.total)

    def has_too_few_burns(self, relaxed: Iterate) -> bool:
        """Whether all the burns that the rules allow, each at its largest, fall short."""
        count, largest_m_s = self.propulsion.capacity(relaxed.flight, self.budget.check)
        if not relaxed.is_feasible or count * largest_m_s > relaxed.best.merit.cost_m_s:
            return False
        least_m_s = relaxed.dual.least_fuel_m_s(self._relaxed_limits(relaxed))
        return count * _CAP_MARGIN * largest_m_s < least_m_s

    def refuse_if_proved(self, explored: list[Iterate], others_m_s: float) -> None:
        """Every alternative must be shown to fail. Those left out cost at least `others_m_s`."""
        if not explored or not all(each.flight.is_exact for each in explored):
            return
        explored = sorted(explored, key=lambda iterate: iterate.merit)
        absurd_m_s, refusals = self.absurd_above_m_s(explored[0]), []
        for iterate in explored:
            if (refusal := self._convex(iterate, absurd_m_s) or self._by_rules(iterate)) is None:
                return
            refusals.append(refusal)
        if others_m_s >= absurd_m_s:
            raise refusals[0]

    def _without(self, names: list[str], iterate: Iterate) -> Step:
        """Return the linearised optimum with these limits lifted."""
        task = self.initial.task
        defaults = {name: getattr(Constraints, name) for name in names if name != THRUST}
        craft = replace(task.spacecraft, thrust_n=None) if THRUST in names else task.spacecraft
        task = replace(task, constraints=replace(task.constraints, **defaults), spacecraft=craft)
        lifted = self.propulsion.for_task(task)
        return lifted.subproblem(iterate.flight, TOP_PENALTY, self.budget).solve()

    def _relaxed_limits(self, iterate: Iterate) -> Limits:
        """Other burns have other errors, so only the margins that every plan needs are kept."""
        evaluations = iterate.flight.for_burns(Schedule.none()).evaluations
        accepted = Limits.joined([each.accepted for each in evaluations])
        return accepted.widened(_ERROR_MARGIN * linearisation_error(iterate, self.initial))

    def _convex(self, iterate: Iterate, absurd_m_s: float) -> NoPlanExists | None:
        """Prove the relaxation infeasible, with the earliest constraints that are enough."""
        if iterate.is_feasible or iterate.predicts_gain(iterate.best, 0.01):
            return None
        flight, problem = iterate.flight, iterate.subproblem.problem
        caps = None if problem.caps is None else _CAP_MARGIN * problem.caps
        relaxed, ends = self._relaxed_limits(iterate), np.unique(flight.epochs)

        @functools.cache
        def up_to(last: int) -> tuple[float, Step]:
            limits = relaxed.only(flight.epochs <= ends[last])
            own = replace(problem, limits=limits, caps=caps, price=TOP_PENALTY)
            step = replace(iterate.subproblem, problem=own).solve()
            assert step.dual is not None
            return max(step.dual.least_fuel_m_s(limits), step.dual.bound_m_s(limits)), step

        if up_to(len(ends) - 1)[0] <= absurd_m_s:
            return None
        last = bisect.bisect(range(len(ends) - 1), absurd_m_s, key=lambda last: up_to(last)[0])
        least_m_s, step = up_to(last)
        y = step.multipliers
        assert y is not None
        is_impossible = least_m_s > _IMPOSSIBLE * max(step.schedule.total, absurd_m_s)
        directions = flight.split(y * np.abs(step.values if is_impossible else problem.offset))
        latest = flight.split(np.abs(y) * (flight.epochs == ends[last]))
        worst = int(np.argmax([part.sum() for part in latest]))
        cause = flight.requirements[worst].cause(flight.evaluations[worst], directions[worst])
        if is_impossible:
            return self._blame(iterate, f"{_PROVED}: no burns {cause.what}", cause)
        verdict = f"it is all but impossible, at over {least_m_s:.4g} m/s, to {cause.what}"
        return self._blame(iterate, verdict, cause)

    def _blame(self, iterate: Iterate, verdict: str, cause: Cause) -> NoPlanExists:
        """Lift each limit in turn, and name those without which there is a plan."""
        task = self.initial.task
        given = task.constraints.given(*CONVEX_LIMITS)
        if task.spacecraft.thrust_n:
            given.append(THRUST)

        def cost(names: list[str]) -> float:
            with contextlib.suppress(NoPlanExists):
                step = self._without(names, iterate)
                return math.inf if step.merit.falls_short else step.schedule.total
            return math.inf

        with contextlib.suppress(OutOfTime):
            if advice := self.propulsion.thrust_advice(iterate.flight, self.budget):
                helps = [name for name in given if name in _TAKE_TIME and cost([name]) < math.inf]
                others = "".join(f", or relax {name}" for name in helps)
                return NoPlanExists(f"{verdict}; {advice}{others}", THRUST)
            if not given or cost(given) == math.inf:
                return NoPlanExists(f"{verdict}, from these times; {cause.fix}", cause.field)
            lifted = {name: cost([name]) for name in given}
            helps = [name for name in given if lifted[name] < _ABSURD_RATIO * min(lifted.values())]
            if helps:
                alone = " or ".join(f"{name} ({lifted[name]:.4g} m/s without it)" for name in helps)
                return NoPlanExists(f"{verdict}, within the limits; relax {alone}", field_of(helps))
        return NoPlanExists(f"{verdict}, within {' and '.join(given)}; relax them", field_of(given))

    def _by_rules(self, relaxed: Iterate) -> NoPlanExists | None:
        """Prove that the relaxation can be met, but not within the rules on the burns."""
        flight, limits = relaxed.flight, self.initial.task.constraints
        if not (relaxed.is_feasible and limits.given(*COMBINATORIAL_LIMITS)):
            return None
        count, largest_m_s = self.propulsion.capacity(flight, self.budget.check)
        # Burns at other times put the satellite at another phase, which rotates their effects.
        turn_rad = phase_leverage(flight.task, flight.path.edges[-1]) * flight.schedule.total
        wider = self._relaxed_limits(relaxed).widened(turn_rad * relaxed.subproblem.problem.offset)
        if self.has_too_few_burns(relaxed):
            proof = f"at most {count} burns are allowed, too few at the maximum size"
            if count == 0:
                proof = "a burn of the least size does not fit in the limits or the time"
        elif self.propulsion.no_choice_meets(relaxed, wider, _CAP_MARGIN * largest_m_s):
            proof = "no allowed choice of burn times reaches the target"
        else:
            return None
        names = limits.given(*COMBINATORIAL_LIMITS, "max_dv_m_s")
        return NoPlanExists(
            f"{_PROVED}, under {' and '.join(names)}: {proof}; without them a plan costs "
            f"{flight.schedule.total:.4g} m/s, so relax one, or give a target.tolerance",
            field_of(names),
        )


def field_of(names: list[str]) -> str:
    """Return the request's field that holds all these limits."""
    if len(names) > 1:
        return "constraints"
    return {THRUST: THRUST, "quiet_s": "conjunctions"}.get(names[0], f"constraints.{names[0]}")


def in_atmosphere(epoch: float, altitude_km: float | None) -> NoPlanExists:
    """Without an altitude, the path could not be followed at all."""
    dips = f"dips into the atmosphere (below {ATMOSPHERE_KM:.0f} km)"
    what = f"{dips} or escapes by" if altitude_km is None else f"{dips}, to {altitude_km:.0f} km at"
    return NoPlanExists(
        f"the path {what} {brief(round(epoch))}; check the states, allow earlier burns and a later "
        "target, or make a large change in stages",
        "target",
    )
