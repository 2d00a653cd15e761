"""What each heuristic and each allowance is worth: the same jobs, with it and without it."""

import dataclasses
import functools
import json
import math
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from app.api import warm
from app.budget import Budget
from app.errors import Refusal
from app.planning.planner import plan
from app.planning.tuning import Tuning
from benchmarks.timing import heading, row
from tests.support.dodges import plant_dodge
from tests.support.linearised import task_for
from tests.support.planted import AWKWARD, plant, plant_in_box
from tests.support.planted_arcs import plant_any_arcs
from tests.support.shared import SHARED

# Each setting, and the value that switches it off.
HEURISTICS = {
    "trust_region.max_corrections": 0,
    "trust_region.stall_flights": 10_000,
    "trust_region.restoration": False,
    "trust_region.least_change": False,
    "trust_region.retiming": False,
    "trust_region.keep_burn_times": False,
    "trust_region.max_burns_removed": 0,
    "branching.coarse_grid": False,
    "branching.best_first": False,
    "multistart.starts": 0,
    "local_search.neighbours": False,
    "impulses.lenient_rounds": False,
    "impulses.penalty_growth": 1.0,
    "impulses.coasting_round": False,
    "arcs.even_arcs": False,
    "arcs.follow_drift": False,
    "arcs.extra_steps": 0,
    "arcs.centred_above": 10**9,
    "arcs.thinning": False,
    "arcs.add_arcs": False,
    "arcs.refine_bound": False,
}
ALLOWANCES = {
    "allowances.distant_epochs": 0.0,
    "allowances.weak_direction": False,
    "allowances.not_converged": False,
    "allowances.other_alternatives": 0.0,
}
MAKERS = {
    "plain": (plant, (*range(100), *AWKWARD)),
    "sharp": (functools.partial(plant, is_sharp=True), range(20_000, 20_150)),
    "box": (plant_in_box, range(40)),
    "dodge": (plant_dodge, range(25)),
    "arcs": (plant_any_arcs, range(80)),
}
_BUDGET_S, _SLOWEST_S = 15.0, 4.0  # A slower job is left out, so that no result is cut short.


class Result(NamedTuple):
    cost: float
    bound: float
    burns: int
    is_optimal: bool
    seconds: float
    consulted: frozenset


class _Watched:
    """Tuning with some settings changed. It notes which are read, for only those can matter."""

    def __init__(self, own, changes, read, prefix=""):
        self._parts = own, changes, read, prefix

    def __getattr__(self, name):
        own, changes, read, prefix = self._parts
        if dataclasses.is_dataclass(value := getattr(own, name)):
            return _Watched(value, changes, read, f"{name}.")
        read.add(prefix + name)
        return changes.get(prefix + name, value)


def _jobs(makers):
    """Each is a name, a request, and the cost of a plan that is known to meet it."""
    for kind, (maker, seeds) in makers.items():
        for seed in seeds:
            planted = maker(seed)
            yield f"{kind} {seed}", planted.request, planted.total_m_s
    if (path := SHARED / "cases/jobs.json").exists() and makers is MAKERS:
        for name, job in json.loads(path.read_text()).items():
            yield name, job["request"], math.inf  # These costs are rounded, so they refute nothing.


def _planned(changes, job):
    read, started = set(), time.process_time()
    task = dataclasses.replace(task_for(job[1]), tuning=_Watched(Tuning(), changes, read))
    try:
        found = plan(task, Budget(seconds=_BUDGET_S))
        cost = found.total_dv_m_s if found.holds else math.inf
        figures = cost, found.lower_bound_m_s, len(found.impulses), found.status == "optimal"
    except Refusal:
        figures = math.inf, 0.0, 0, False
    return Result(*figures, time.process_time() - started, frozenset(read))


def _compared(pool, settings, makers):
    """For each setting: the jobs that consult it, each with its result with it and without."""
    jobs = list(_jobs(makers))
    usual = pool.map(functools.partial(_planned, {}), jobs)
    usual = [pair for pair in zip(jobs, usual, strict=True) if pair[1].seconds < _SLOWEST_S]
    for name, off in settings.items():
        own = [(job, result) for job, result in usual if name in result.consulted]
        without = pool.map(functools.partial(_planned, {name: off}), [job for job, _ in own])
        yield name, [(*pair, result) for pair, result in zip(own, without, strict=True)]


def heuristics(pool, settings=HEURISTICS):
    columns = "jobs", "lost", "over 0.1 % dearer", "cheaper", "worst", "`optimal`", "burns", "time"
    heading("Without each heuristic", "setting", *columns)
    for name, results in _compared(pool, settings, MAKERS):
        _, usual, without = zip(*results, strict=True)
        pairs = [(a.cost, b.cost) for a, b in zip(usual, without, strict=True) if 0 < a.cost < 1e9]
        ratios = [b / a for a, b in pairs if b < math.inf]

        def change(figure, usual=usual, without=without):
            return [sum(getattr(each, figure) for each in own) for own in (without, usual)]

        (optimal, was_optimal), (burns, had), (seconds, took) = map(
            change, ("is_optimal", "burns", "seconds")
        )
        row(
            f"`{name}`", len(results), len(pairs) - len(ratios),
            sum(each > 1.001 for each in ratios), sum(each < 0.999 for each in ratios),
            f"{max(ratios) - 1:+.1%}", f"{optimal - was_optimal:+}", f"{burns - had:+}",
            f"{seconds / took:.2f}",
        )  # fmt: skip


def allowances(pool, count=1000):
    """A sharp plan is nearly always the true optimum, so it refutes a bound that is too high."""
    makers = {"sharp": (MAKERS["sharp"][0], range(20_000, 20_000 + count))}
    makers |= {kind: MAKERS[kind] for kind in ("plain", "box", "dodge", "arcs")}
    columns = "jobs", "`optimal`", "bounds over 1e-6 too high", "over 1e-4", "worst"
    heading("With and without each allowance", "allowance", *columns)
    for name, results in _compared(pool, ALLOWANCES, makers):
        figures = []
        for i in (1, 2):
            over = [each[i].bound / each[0][2] - 1 for each in results]
            counts = (sum(each > excess for each in over) for excess in (1e-6, 1e-4))
            optimal = sum(each[i].is_optimal for each in results)
            figures.append([optimal, *counts, f"{max(*over, 0):.0e}"])
        cells = (f"{a}, {b}" for a, b in zip(*figures, strict=True))
        row(f"`{name.partition('.')[2]}`", len(results), *cells)


def main():
    warm.everything()
    with ProcessPoolExecutor() as pool:
        heuristics(pool)
        allowances(pool)
