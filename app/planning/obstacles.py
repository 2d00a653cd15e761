"""Why there is no plan: what is proved to be in the way, or else what was tried."""

import bisect
import contextlib
import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import solver
from app.astro.constants import ATMOSPHERE_KM, Floats
from app.astro.time import brief
from app.budget import Budget, OutOfTime
from app.errors import NoPlanExists, NoPlanFound
from app.notices import Notice
from app.planning.alternatives.incumbent import Incumbent
from app.planning.flights import Flight, path_of
from app.planning.linear import Linearisation, Step, made_by
from app.planning.loop import Iterate
from app.planning.prices import TOP_PRICE
from app.planning.propulsion.base import Firing, Propulsion
from app.planning.propulsion.impulses import Impulses
from app.planning.propulsion.kinds import relaxed_propulsion
from app.planning.requirements.arrival import phase_leverage
from app.planning.requirements.base import Obstacle
from app.planning.result import Plan
from app.planning.shortfall import thrust_advice
from app.planning.task import COMBINATORIAL_LIMITS, CONVEX_LIMITS, Constraints
from solver.exhaustion import no_choice_reaches
from solver.staged import Limits

# A plan this many times dearer than one in any direction, and over this size, leans on the faint
# coupling of the orbit's planes. It is no correction, and its linearisation means nothing.
_ABSURD_RATIO, _ABSURD_M_S = 30.0, 30.0
# A proof must hold with this many times the linearisation's measured error, and this much more cap.
_ERROR_MARGIN, _CAP_MARGIN = 3.0, 1.05
_IMPOSSIBLE = 2.0  # Times what the nearest burns cost: a bound above that shows that they miss.
_WORTH_SHOWING = 0.01  # Of the uncorrected miss: a plan that leaves more is no use.
_THRUST = "spacecraft.thrust_n"
_TAKE_TIME = "keep_out", "sunlit_only", "duty_cycle"


class Obstacles:
    def __init__(self, propulsion: Propulsion, first: Flight, budget: Budget) -> None:
        self._propulsion, self._task = propulsion, propulsion.task
        self._first, self._budget = first, budget

    def refuse_if_too_late(self) -> None:
        """No burn can help what has gone wrong before the first candidate."""
        flight, first = self._first, self._task.candidates[0]
        if flight.lowest_point[1] < ATMOSPHERE_KM:
            before = path_of(self._task, Firing.none(), first, self._budget.check)
            if (lowest := before.lowest_point())[1] < ATMOSPHERE_KM:
                raise in_atmosphere(*lowest)
        for requirement, rows in zip(flight.alternative.requirements, flight.rows, strict=True):
            if rows.epochs.min(initial=math.inf) > first:
                continue
            is_fixed = (rows.epochs < first) | (rows.epochs == first) & ~rows.jacobian[:, 3:].any(1)
            if (pull := rows.first_pull() * is_fixed).any():
                what, fix, field = requirement.obstacle(rows, pull)
                raise NoPlanExists(f"no burn is early enough to {what}; {fix}", field)

    def dearest_m_s(self, iterate: Iterate) -> float:
        """Above this, a plan is absurd."""
        directions = self._task.constraints.given("axes", "thrusters_rtn")
        is_free = not directions and not iterate.best.merit.falls_short
        free = iterate.best if is_free else self._lifted(iterate, directions)
        return max(_ABSURD_M_S, _ABSURD_RATIO * free.firing.total)

    def _lifted(self, iterate: Iterate, names: list[str]) -> Step:
        """The exact linear optimum without these limits."""
        task = self._task
        defaults = {name: getattr(Constraints, name) for name in names if name != _THRUST}
        craft = replace(task.spacecraft, thrust_n=None) if _THRUST in names else task.spacecraft
        task = replace(task, constraints=replace(task.constraints, **defaults), spacecraft=craft)
        alternative = replace(
            iterate.linear.alternative, task=task, propulsion=relaxed_propulsion(task)
        )
        return Linearisation.about(iterate.flight, alternative, TOP_PRICE, self._budget).solve()[0]

    def error_of(self, iterate: Iterate) -> Floats:
        """How wrong the linearisation is about each row of the first flight."""
        flight, first, check = iterate.flight, self._first, self._budget.check
        alternative = iterate.linear.alternative
        pairs = zip(alternative.requirements, flight.rows, strict=True)
        flown = np.concatenate([each.values_like(rows, first.path, check) for each, rows in pairs])
        expected = iterate.linear.problem.offset + made_by(first.firing, alternative, flight, check)
        return expected - flown

    def _generous(self, iterate: Iterate) -> Limits:
        """What is accepted, and beyond it the linearisation's error on the first flight."""
        accepted = Limits.joined([rows.accepted for rows in iterate.flight.rows])
        return accepted.widened(_ERROR_MARGIN * self.error_of(iterate))

    def refuse_if_proved(self, settled: list[Iterate], others_m_s: float) -> None:
        """Every alternative must be shown to fail. Those not settled cost at least `others_m_s`."""
        if not settled or not all(each.flight.is_exact for each in settled):
            return
        nearest = min(settled, key=lambda iterate: iterate.merit)
        dearest_m_s, refusals = self.dearest_m_s(nearest), []
        for iterate in sorted(settled, key=lambda iterate: iterate.merit):
            refusals.append(self._convex(iterate, dearest_m_s) or self._combinatorial(iterate))
            if refusals[-1] is None:
                return
        if others_m_s >= dearest_m_s and refusals[0] is not None:
            raise refusals[0]

    def _convex(self, iterate: Iterate, dearest_m_s: float) -> NoPlanExists | None:
        """The proof is for the fewest rows, in order of time, that give one."""
        if iterate.flight.is_met or iterate.promises(iterate.best, 0.01):
            return None
        flight, problem = iterate.flight, iterate.linear.problem
        caps = None if problem.caps is None else _CAP_MARGIN * problem.caps
        generous, ends = self._generous(iterate), np.unique(flight.row_epochs)

        @functools.cache
        def proof(last: int) -> tuple[float, Step, Floats]:
            limits = generous.only(flight.row_epochs <= ends[last])
            roomier = replace(problem, limits=limits, caps=caps, price=TOP_PRICE)
            linear = replace(iterate.linear, problem=roomier)
            step, optimum = linear.solve()
            return (
                max(linear.least_fuel(optimum, limits), linear.bound(optimum, limits)),
                step,
                optimum.dual,
            )

        if proof(len(ends) - 1)[0] <= dearest_m_s:
            return None
        last = bisect.bisect(range(len(ends) - 1), dearest_m_s, key=lambda last: proof(last)[0])
        least_m_s, step, dual = proof(last)
        is_impossible = least_m_s > _IMPOSSIBLE * max(step.firing.total, dearest_m_s)
        directions = flight.split(dual * np.abs(step.values if is_impossible else problem.offset))
        latest = flight.split(np.abs(dual) * (flight.row_epochs == ends[last]))
        worst = int(np.argmax([part.sum() for part in latest]))
        requirement = iterate.linear.alternative.requirements[worst]
        obstacle = requirement.obstacle(flight.rows[worst], directions[worst])
        if is_impossible:
            return self._blame(iterate, f"proved impossible: no burns {obstacle.what}", obstacle)
        verdict = f"it is all but impossible, at over {least_m_s:.4g} m/s, to {obstacle.what}"
        return self._blame(iterate, verdict, obstacle)

    def _blame(self, iterate: Iterate, verdict: str, obstacle: Obstacle) -> NoPlanExists:
        """Lift each limit in turn, and name those without which there is a plan."""
        given = self._task.constraints.given(*CONVEX_LIMITS)
        given += [_THRUST] * bool(self._task.spacecraft.thrust_n)

        def cost(names: list[str]) -> float:
            with contextlib.suppress(NoPlanExists):
                step = self._lifted(iterate, names)
                return math.inf if step.merit.falls_short else step.firing.total
            return math.inf

        with contextlib.suppress(OutOfTime):
            if advice := thrust_advice(iterate.linear):
                others = "".join(
                    f", or relax {n}" for n in given if n in _TAKE_TIME and cost([n]) < math.inf
                )
                return NoPlanExists(f"{verdict}; {advice}{others}", _THRUST)
            if not given or cost(given) == math.inf:
                return NoPlanExists(f"{verdict}, from these times; {obstacle.fix}", obstacle.field)
            lifted = {name: cost([name]) for name in given}
            helps = [name for name in given if lifted[name] < _ABSURD_RATIO * min(lifted.values())]
            if helps:
                alone = " or ".join(f"{name} ({lifted[name]:.4g} m/s without it)" for name in helps)
                return NoPlanExists(f"{verdict}, within the limits; relax {alone}", _field(helps))
        return NoPlanExists(f"{verdict}, within {' and '.join(given)}; relax them", _field(given))

    def _generous_at_other_times(self, iterate: Iterate) -> Limits:
        """Burns at other times put the satellite at another phase, which turns all that they do."""
        turned_rad = (
            phase_leverage(self._task, iterate.flight.path.edges[-1]) * iterate.flight.firing.total
        )
        return self._generous(iterate).widened(turned_rad * iterate.linear.problem.offset)

    def has_too_few_burns(self, iterate: Iterate) -> bool:
        """Whether all the burns that the rules allow, each at its largest, fall short."""
        most, largest_m_s = self._propulsion.capacity(iterate.linear)
        least_m_s = iterate.linear.least_fuel(iterate.optimum, self._generous(iterate))
        return iterate.flight.is_met and most * _CAP_MARGIN * largest_m_s < least_m_s

    def _combinatorial(self, iterate: Iterate) -> NoPlanExists | None:
        problem, propulsion = iterate.linear.problem, self._propulsion
        if not (iterate.flight.is_met and self._task.constraints.given(*COMBINATORIAL_LIMITS)):
            return None
        balls = self._generous_at_other_times(iterate).balls
        most, largest_m_s = propulsion.capacity(iterate.linear)
        if self.has_too_few_burns(iterate):
            proof = f"at most {most} burns are allowed, too few at the maximum size"
            proof = (
                proof if most else "a burn of the least size does not fit in the limits or the time"
            )
        elif (
            isinstance(propulsion, Impulses)
            and problem.is_at_one_epoch
            and no_choice_reaches(
                solver.Problem.of(
                    problem.P,
                    -problem.offset,
                    problem.thrusters,
                    None,
                    _CAP_MARGIN * largest_m_s,
                    balls,
                ),
                propulsion.rules(iterate.linear.epochs),
                self._budget.spent,
            )
        ):
            proof = "no allowed choice of burn times reaches the target"
        else:
            return None
        names = self._task.constraints.given(*COMBINATORIAL_LIMITS, "max_dv_m_s")
        return NoPlanExists(
            f"proved impossible under {' and '.join(names)}: {proof}; without them a plan costs "
            f"{iterate.flight.firing.total:.4g} m/s, so relax one, or give a target.tolerance",
            _field(names),
        )

    def closest(self, incumbent: Incumbent, settled: list[Iterate], sets_of_times: int) -> Plan:
        """The plan that misses least, if it comes near. Otherwise raises `NoPlanFound`."""
        self._budget.check()
        tried = f"{incumbent.flights} flights over {len(settled)} count(s) of revolutions"
        tried += f" and {sets_of_times} sets of burn times" * bool(sets_of_times)
        flights = [self._first, *(iterate.flight for iterate in settled)]
        if too_low := [f for f in flights if f.is_met and f.lowest_point[1] < ATMOSPHERE_KM]:
            epoch, altitude_km = too_low[0].lowest_point
            tried += f"; the cheapest path dips to {altitude_km:.0f} km at {brief(round(epoch))}"
        names = self._task.constraints.given(*CONVEX_LIMITS, *COMBINATORIAL_LIMITS)
        fix = f"relax {' or '.join(names)}, " if names else "correct in stages, "
        more = "lengthen the span" if self._task.finite_burns else "add candidates"
        fix += f"{more}, or give a target.tolerance"
        tried += "".join(f"; the nearest fails to {what}" for what in _failures(settled))
        cause = f"a plan was not found, which does not prove that there is none (tried: {tried})"
        plan, flight = incumbent.plan, incumbent.flight
        if plan and flight and _miss_m(flight) < _WORTH_SHOWING * _miss_m(self._first):
            message = f"A{cause[1:]}. This one comes nearest. To meet the target, {fix}."
            return replace(plan, notices=(Notice("not_converged", message),))
        nearest = min(settled, key=lambda iterate: iterate.merit, default=None)
        if nearest and (advice := thrust_advice(nearest.linear)):
            raise NoPlanFound(f"{cause}; {advice}", _THRUST)
        raise NoPlanFound(f"{cause}; {fix}", _field(names) if names else "target")


def _failures(settled: list[Iterate]) -> Iterator[str]:
    """The first row of each requirement that the best of these flights has outside its limits."""
    for nearest in sorted(settled, key=lambda iterate: iterate.merit)[:1]:
        flight = nearest.flight
        for requirement, rows in zip(flight.alternative.requirements, flight.rows, strict=True):
            if (pull := rows.first_pull()).any():
                yield requirement.obstacle(rows, pull).what


def _miss_m(flight: Flight) -> float:
    return sum(rows.miss_m(rows.values) for rows in flight.rows)


def _field(names: list[str]) -> str:
    if len(names) > 1:
        return "constraints"
    return _THRUST if names == [_THRUST] else f"constraints.{names[0]}"


def in_atmosphere(epoch: float, altitude_km: float | None) -> NoPlanExists:
    """Without an altitude, the path could not be followed at all."""
    dips = f"dips into the atmosphere (below {ATMOSPHERE_KM:.0f} km)"
    what = f"{dips} or escapes by" if altitude_km is None else f"{dips}, to {altitude_km:.0f} km at"
    return NoPlanExists(
        f"the path {what} {brief(round(epoch))}; check the states, allow earlier burns and a later "
        "target, or make a large change in stages",
        "target",
    )
