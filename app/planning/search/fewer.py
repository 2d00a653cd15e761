"""Telling the operator of a plan with far fewer burns, where one costs only a little more."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

from app.budget import OutOfTime
from app.notices import Notice
from app.planning.scp.flight import Flight, Merit
from app.planning.scp.loop import Scp
from app.planning.search.branch_and_bound import BranchAndBound
from app.planning.search.incumbent import Incumbent, OutOfFlights

_MANY = 8  # Burns. With fewer, nothing is tried.
_FAR = 3  # Far fewer is this many times fewer.
_DEAREST = 1.03  # Times the plan's cost.
_MOST_FLIGHTS, _TIME_SHARE = 8, 0.5


def try_fewer_burns(
    search: BranchAndBound, incumbent: Incumbent, scp: Scp, initial: Flight
) -> None:
    """Make a few flights with far fewer burns. The incumbent takes one if it is cheaper too."""
    flight, propulsion = incumbent.flight, incumbent.propulsion
    if flight is None or not _has_many(flight) or flight.task.finite_burns or _fewest(incumbent):
        return
    own = [each for each in search.explored if each.flight.requirements == flight.requirements]
    if not own:
        return
    most, dearest_m_s = len(flight.schedule.epochs) // _FAR, _DEAREST * flight.schedule.total
    aside = Incumbent(propulsion, scp.penalty, lambda _: None, _MOST_FLIGHTS)
    aside.least_m_s, budget = incumbent.least_m_s, scp.budget.share(_TIME_SHARE)
    with contextlib.suppress(OutOfFlights, OutOfTime):
        for proposal in propulsion.moves(own[0], initial).fewer(flight, most, dearest_m_s):
            brief = replace(scp, observer=aside, budget=budget, penalty=own[0].subproblem.penalty)
            start = brief.start_from(*proposal)
            if start and start.best.merit < Merit(False, dearest_m_s):
                brief.run(start)
            if _fewest(incumbent):
                break
    if aside.flight and aside.score_m_s < incumbent.score_m_s:
        incumbent.history += aside.history
        incumbent.offer(aside.flight)


def about_fewer_burns(incumbent: Incumbent) -> Iterator[Notice]:
    """Only a plan that was flown, and met every requirement, is told of."""
    if (flight := incumbent.flight) and _has_many(flight) and (few := _fewest(incumbent)):
        total_m_s = incumbent.least_m_s[few]
        more = max(total_m_s / flight.schedule.total - 1, 0.0)
        yield Notice(
            "fewer_burns",
            f"This plan has {len(flight.schedule.epochs)} burns. One with {few} costs "
            f"{total_m_s:.4g} m/s, which is {100 * more:.2g} % more. To ask for it, set "
            f"constraints.max_burns to {few}, or say what a burn is worth in "
            "constraints.burn_cost_m_s.",
            "note",
        )


def _has_many(flight: Flight) -> bool:
    """Whether a plan has more burns than its cap needs, and no count was asked for."""
    limits, count = flight.task.constraints, len(flight.schedule.epochs)
    if count < _MANY or not flight.is_met or limits.given("burn_cost_m_s", "max_burns"):
        return False
    return count // _FAR * (limits.max_dv_m_s or math.inf) > flight.schedule.total


def _fewest(incumbent: Incumbent) -> int:
    """Return the fewest burns of a plan that has far fewer and costs little more, or else 0."""
    assert incumbent.flight is not None
    own = incumbent.flight.schedule
    cheap = (n for n, total_m_s in incumbent.least_m_s.items() if total_m_s < _DEAREST * own.total)
    return min((n for n in cheap if _FAR * n <= len(own.epochs)), default=0)
