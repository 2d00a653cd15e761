"""Dodges: Armellin and Henry's 2,170 events, three at once in a box, and the planted campaign."""

import csv
import statistics
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from app.api import warm
from app.astro.encounter import Body, Conjunction
from app.astro.local import state_gcrf_to_rtn
from app.astro.time import format_time
from app.errors import Refusal
from benchmarks.planted import campaign
from benchmarks.timing import heading, ms, row, timed
from solver.staged import solve_staged
from solver.staged.sides import on_tangents
from tests.support.conjunctions import TCA, cdm
from tests.support.dodges import exhaustive_m_s, plant_dodge, three_in_a_box
from tests.support.linearised import first_problem
from tests.support.measured import period_of
from tests.support.planning import plan_for
from tests.support.shared import SHARED
from tests.support.staged import clarabel_staged

EVENTS = SHARED / "data/cdm/armellin_2170.csv"


def _body(numbers, name, designator):
    state, (rr, tt, nn, rt, rn, tn) = np.array(numbers[:6]), numbers[6:]
    local, turn = np.zeros((6, 6)), state_gcrf_to_rtn(state)
    local[:3, :3] = [[rr, rt, rn], [rt, tt, tn], [rn, tn, nn]]
    return Body(state, turn.T @ local @ turn, name, designator)


def armellin_request(line, **limits):
    """As in their paper: 170 candidates a minute apart from two orbits before, of 6 mm/s each."""
    numbers = [float(each) for each in line[1:26]]
    bodies = _body(numbers[1:13], "PRIMARY", "1"), _body(numbers[13:25], "SECONDARY", "2")
    start = TCA - 2 * period_of(bodies[0].state)
    return {
        "conjunctions": [{"message": cdm(Conjunction(TCA, *bodies, 1e3 * numbers[0])), **limits}],
        "epochs": {
            "start": format_time(start),
            "stop": format_time(start + 169 * 60),
            "step_s": 60,
        },
        "constraints": {"max_dv_m_s": 0.006},
        "dynamics": {"model": "j2"},
        "window": {"budget_s": 60},
    }


def _event(line):
    request = armellin_request(line)
    try:
        plan = plan_for(request)
    except Refusal as refusal:
        return refusal.code, None
    if not plan["impulses"]:
        return "already safe", None
    problem = first_problem(request)
    nearest = on_tangents(problem, problem.offset).problem
    clarabel_s, answer = timed(clarabel_staged(nearest), 1e-9)
    solver_s = timed(lambda: solve_staged(problem, 1e-7, lambda: False), 1e-9)[0]
    times = plan["window"]["elapsed_s"], solver_s, clarabel_s
    return plan["status"], (*times, answer.cost / plan["total_dv_m_s"])


def armellin(every=1):
    lines = list(csv.reader(EVENTS.read_text().splitlines()))[1:]
    warm.everything()
    with ProcessPoolExecutor() as pool:
        statuses, figures = zip(*pool.map(_event, lines[::every], chunksize=20), strict=True)
    plan_s, solver_s, clarabel_s, nearest = np.array(list(filter(None, figures))).T
    heading(f"{len(statuses):,} events, to a probability of 1e-6", "outcome", "events")
    for status in sorted(set(statuses)):
        row(status, f"{statuses.count(status):,}")
    heading("Each event that needs a burn", "", "median ms", "slowest ms", "over Clarabel")
    for name, seconds in (
        ("The whole plan, from the CDM's text", plan_s),
        ("Its linear problem, over every side", solver_s),
        ("One Clarabel solve of one side", clarabel_s),
    ):
        ratio = statistics.median(seconds / clarabel_s)
        row(name, ms(statistics.median(seconds)), ms(seconds.max()), f"{ratio:.2f}")
    shares = (f"{np.mean(nearest > times):.0%}" for times in (1.01, 2))
    print("\nOne linearisation from the nearest side costs over 1 % more, or fails, in")
    print("{} of these events, and over twice as much in {}.".format(*shares))
    first = plan_for(armellin_request(lines[0], max_probability=1, min_distance_m=2000))
    print(f"The first event, to a distance of 2 km, costs {first['total_dv_m_s']:.4f} m/s.")


def in_a_box():
    heading("Three conjunctions in a box", "seed", "status", "m/s", "exhaustive m/s", "ms")
    for seed in range(3):
        plan = plan_for(request := three_in_a_box(seed))
        best_m_s = exhaustive_m_s(first_problem(request), 6)
        total = f"{plan['total_dv_m_s']:.6f}"
        row(seed, plan["status"], total, f"{best_m_s:.6f}", ms(plan["window"]["elapsed_s"]))


def main():
    if EVENTS.exists():
        armellin()
    else:
        print(f"\nThe 2,170 events are left out, for {EVENTS.name} is not beside the project.")
    in_a_box()
    campaign("dodges", plant_dodge, 150)
