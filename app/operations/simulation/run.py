"""One seeded run of a study, cycle after cycle."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.astro.burns import Burn
from app.astro.orbits import Point
from app.astro.trajectory import Crash, ForceModel, Trajectory, fly
from app.budget import Budget
from app.errors import NoPlanExists, NoPlanFound
from app.operations.simulation.study import Study
from app.operations.simulation.thinning import thinned
from app.operations.simulation.truth import Draws
from app.planning.covariance import Errors
from app.planning.recovery import recovering
from app.planning.requirements.reading import Reading
from app.planning.result import Impulse, burns_of
from app.planning.scenario import Scenario
from app.planning.schedule import Schedule
from app.planning.search.incumbent import Solution
from app.planning.setup.onward import nominal_at
from app.planning.solve import initial_flight, solve


@dataclass(frozen=True)
class Cycle:
    """What one cycle did. `commanded` are its burns as planned, and `achieved` as flown.

    `readings` are of the true path, whose forces were `model`. Without a plan, `failure` says why.
    """

    start: Point
    model: ForceModel
    path: Trajectory
    commanded: tuple[Impulse, ...]
    achieved: tuple[Burn, ...]
    readings: tuple[Reading, ...]
    failure: str | None


def cycles_of(study: Study, run: int) -> Iterator[Cycle]:
    """Yield each cycle as it is flown. Raises `Crash` if the satellite falls.

    A cycle without a plan that holds flies the nearest burns that were found, or else those that
    the last plan had for it.
    """
    first, budget = study.task.start, Budget()
    draws = Draws(Errors.of(study.task), first.state, study.seed, run)
    state = first.state - draws.state_error(0, first.state)
    nominal, used_kg, planned = study.task.nominal, 0.0, tuple[Impulse, ...]()
    for cycle in range(study.cycles):
        epoch, stop = study.epoch_of(cycle), study.epoch_of(cycle + 1)
        known = state + draws.state_error(cycle, state) if cycle else first.state
        root = draws.errors.state_root(first.state, known[None])[0]
        covariance = None if first.covariance is None else root @ root.T
        task = study.task_of(Point(epoch, known, covariance), nominal, used_kg)
        scenario = Scenario.of(task, budget.check)
        planned, failure = _plan(scenario, planned, stop, budget)
        commanded = tuple(part for each in planned for part in _within(each, epoch, stop))
        achieved = tuple(draws.burns(cycle, burns_of(commanded)))
        model = draws.forces(cycle, task.model)
        path = fly(model, epoch, state, stop, budget.check, (*task.start.burns, *achieved))
        readings = (own for each in scenario.requirements for own in each.readings(path))
        yield Cycle(Point(epoch, state), model, path, commanded, achieved, tuple(readings), failure)
        state = path.final_state
        nominal = nominal_at(scenario.baseline.reference, stop, budget.check)
        used_kg += sum(each.arc.propellant_kg for each in commanded)
        planned = tuple(part for each in planned for part in _within(each, stop, math.inf))


def _plan(
    scenario: Scenario, last: tuple[Impulse, ...], stop: float, budget: Budget
) -> tuple[tuple[Impulse, ...], str | None]:
    """Return the burns to fly, starting the search from the last plan's; and any failure."""
    guess = Schedule.of(burns_of(last)) if last else None

    def attempt(own: Scenario) -> Solution:
        return solve(own, budget, guess)

    if not initial_flight(scenario).has_room:
        return last, "the margin fills a limit; shorten the cycle"
    try:
        found = recovering(scenario, budget, attempt, lambda own: own.is_met)
    except (NoPlanExists, NoPlanFound) as refusal:
        return last, str(refusal)
    except Crash:
        return last, "the path of the first guess falls into the atmosphere"
    if found.flight is None or not found.is_met:
        return found.impulses, "no plan was found that keeps every limit"
    fewer = thinned(found.flight, stop, budget)
    return found.impulses if fewer is None else fewer, None


def _within(impulse: Impulse, start: float, stop: float) -> Iterator[Impulse]:
    """Yield the part of a burn that is in a cycle. One at its very end belongs to the next."""
    arc = impulse.arc
    for part in arc.within(start, stop) if arc.epoch < stop else ():
        share = float(np.linalg.norm(part.dv_km_s) / (np.linalg.norm(arc.dv_km_s) or 1.0))
        yield replace(
            impulse, dv_m_s=share * impulse.dv_m_s, dv_rtn_m_s=1e3 * part.dv_km_s, arc=part
        )
