"""Margins: how often drawn flights pass a limit, and what planning them costs."""

import math
import time

import numpy as np

from app.api import warm
from app.api.examples import example
from benchmarks.timing import heading, ms, row, timed
from tests.support import drawn_errors
from tests.support.planning import plan_for

FLIGHTS = 2000
_CASES = {
    "GEO slot": drawn_errors.slot,
    "the same, by arcs": drawn_errors.slot_by_arcs,
    "ground track": drawn_errors.ground_track,
    "floor": drawn_errors.floor,
}


def _ideal(request):
    """With no margin, and no error to report on."""
    craft = {name: value for name, value in request["spacecraft"].items() if "_error_" not in name}
    satellite = request.get("satellite") and request["satellite"] | {"covariance": None}
    return request | {"uncertainty": None, "spacecraft": craft, "satellite": satellite}


def drawn_flights():
    heading(
        f"{FLIGHTS:,} flights by satkit, with drawn errors",
        *("case", "k", "m/s without, with", "the reply says", "flights that leave", "expected"),
    )
    for name, make in _CASES.items():
        for sigma in (2, 3):
            reply, ideal = plan_for(make(sigma)), plan_for(_ideal(make(sigma)))
            said = reply["held"][0]["leave_probability"]
            left = round(FLIGHTS * drawn_errors.share_that_leaves(make(sigma), reply, FLIGHTS))
            costs = f"{ideal['total_dv_m_s']:.4g}, {reply['total_dv_m_s']:.4g}"
            expected = f"{FLIGHTS * said:.1f} ± {math.sqrt(FLIGHTS * said):.1f}"
            row(name, sigma, costs, f"{said:.2%}", left, expected)
    request, event = drawn_errors.dodge()
    heading("A dodge", "plan", "m/s", "the reply says", "mean of the flights")
    for name, own in (("without `uncertainty`", _ideal(request)), ("with it", request)):
        reply = plan_for(own)
        found, error = drawn_errors.mean_probability(request, event, reply, FLIGHTS)
        said = reply["conjunctions"][0]["after"]["probability"]
        row(name, f"{reply['total_dv_m_s']:.4g}", f"{said:.3g}", f"{found:.3g} ± {error:.1g}")


def times():
    month = example("geo_margins")
    requests = {
        "GEO month": month,
        "the same, in 4 burns": month | {"constraints": {"max_burns": 4}},
        "GEO week by arcs": drawn_errors.slot_by_arcs(),
        "ground track, 10 days": example("ground_track_margins"),
        "floor": drawn_errors.floor(),
        "dodge": drawn_errors.dodge()[0],
    }
    heading("The time that margins take, as CPU time", "request", "ms without", "with", "ratio")
    for name, request in requests.items():
        each = [lambda own=own: plan_for(own) for own in (_ideal(request), request)]
        turns = [[timed(plan, 0.1, time.process_time)[0] for plan in each] for _ in range(7)]
        without_s, with_s = np.median(turns, axis=0)
        row(name, ms(without_s), ms(with_s), f"{with_s / without_s:.2f}")


def main():
    warm.everything()
    times()
    drawn_flights()
