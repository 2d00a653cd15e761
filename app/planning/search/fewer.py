"""Telling the operator of a plan with far fewer burns, where one costs only a little more."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from app.notices import Notice
from app.planning.scp.flight import Merit
from app.planning.scp.loop import Scp
from app.planning.search.branch_and_bound import BranchAndBound
from app.planning.search.incumbent import Incumbent, OutOfFlights

_MANY = 8  # Burns. With fewer, nothing is tried.
_FAR = 3  # Far fewer is this many times fewer.
_DEAREST = 1.03  # Times the plan's cost.
_MOST_FLIGHTS = 8


def about_fewer_burns(search: BranchAndBound, incumbent: Incumbent, scp: Scp) -> Iterator[Notice]:
    """Only a plan that was flown, and met every requirement, is told of."""
    flight, propulsion = incumbent.flight, incumbent.propulsion
    if flight is None or (count := len(flight.schedule.epochs)) < _MANY:
        return
    if flight.task.constraints.given("burn_cost_m_s", "max_burns"):
        return  # The operator has said already how many will do.
    dearest_m_s = _DEAREST * flight.schedule.total
    aside = Incumbent(propulsion, scp.penalty, lambda _: None, _MOST_FLIGHTS)
    aside.least_m_s = dict(incumbent.least_m_s)

    def fewest() -> int:
        return min(n for n, total_m_s in aside.least_m_s.items() if total_m_s < dearest_m_s)

    own = [each for each in search.explored if each.flight.requirements == flight.requirements]
    if own and fewest() > count // _FAR and not flight.task.finite_burns:
        brief = replace(scp, observer=aside, penalty=own[0].subproblem.penalty)
        with contextlib.suppress(OutOfFlights):
            for proposal in propulsion.moves(own[0], flight).fewer(
                flight, count // _FAR, dearest_m_s
            ):
                start = brief.start_from(*proposal)
                if start and start.best.merit < Merit(False, dearest_m_s):
                    brief.run(start)
                if fewest() <= count // _FAR:
                    break
    if (few := fewest()) <= count // _FAR:
        more = max(aside.least_m_s[few] / flight.schedule.total - 1, 0.0)
        yield Notice(
            "fewer_burns",
            f"This plan has {count} burns. One with {few} costs {aside.least_m_s[few]:.4g} m/s, "
            f"which is {100 * more:.2g} % more. To ask for it, set constraints.max_burns to {few}, "
            "or say what a burn is worth in constraints.burn_cost_m_s.",
            "note",
        )
