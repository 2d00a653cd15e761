"""Finite burns: against closed forms and other integrators, and how the work grows."""

import resource
import shutil
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from app.api import warm
from app.api.examples import ARC_TITLES, example
from benchmarks.planted import campaign
from benchmarks.timing import heading, row
from tests.support.arc_cases import plane_change, raising, returning
from tests.support.dodges import plant_dodge
from tests.support.faults import fault_named
from tests.support.flight import coast
from tests.support.orbits import DAY, drifted, state_in
from tests.support.orekit_arcs import fly_opm_arcs
from tests.support.planning import plan_for, text_for
from tests.support.planted_arcs import plant_any_arcs, plant_arcs, plant_long_arcs
from tests.support.powered import busiest_s, fly_arcs, times_of
from tests.support.shared import SHARED

_PATIENT = {"window": {"budget_s": 600}}
_COLUMNS = "burns", "m/s", "gap", "CPU s"


def _planned(request):
    """The plan, its CPU time, and its cells for `_COLUMNS`."""
    started = time.process_time()
    plan = plan_for(request | _PATIENT)
    seconds, gap = time.process_time() - started, plan["certificate"]["relative_gap"]
    assert plan["status"] != "approximate"
    cells = len(plan["impulses"]), f"{plan['total_dv_m_s']:.5g}", f"{100 * gap:.3f} %"
    return plan, seconds, (*cells, f"{seconds:.2f}")


def _closed_form():
    heading("A plane change about six nodes", "half-angle, rad", *_COLUMNS, "over the closed form")
    for half_angle_rad in (0.3, 0.7, 1.2, 1.5):
        request, least_m_s = plane_change(half_angle_rad)
        plan, _, cells = _planned(request)
        row(half_angle_rad, *cells, f"{100 * (plan['total_dv_m_s'] / least_m_s - 1):+.4f} %")


def _rising_thrust():
    impulsive_m_s = plan_for(drifted("leo", DAY, 5))["total_dv_m_s"]
    heading("A day's return in low orbit", "N", *_COLUMNS, "over impulses", "SciPy's miss, m")
    for thrust_n in (0.001, 0.01, 0.1, 1, 100):
        plan, _, cells = _planned(request := returning(thrust_n))
        over = f"{100 * (plan['total_dv_m_s'] / impulsive_m_s - 1):+.3f} %"
        row(thrust_n, *cells, over, _miss_m(request, fly_arcs(request, plan)))


def _miss_m(request, end):
    return f"{1e3 * np.linalg.norm((end - coast(state_in(request, 'nominal'), 0, DAY))[:3]):.3f}"


def _orekit():
    for thrust_n in (0.001, 0.01, 1) if shutil.which("java") else ():
        end = fly_opm_arcs(text_for(request := returning(thrust_n), "opm"), "j2", DAY) / 1e3
        print(f"Orekit flies the OPM for {thrust_n} N to within {_miss_m(request, end)} m.")


def _cases():
    heading("Whole plans", "request", *_COLUMNS, "fullest duty window, s")
    requests = {name: example(name) for name in ARC_TITLES}
    for burns in ("impulsive", "finite") if SHARED.exists() else ():
        requests[f"1 mN, {burns}"] = fault_named("cubesat_1mN") | {"dynamics": {"burns": burns}}
    for name, request in requests.items():
        plan, _, cells = _planned(request)
        duty = request["constraints"].get("duty_cycle")
        fullest = duty and f"{busiest_s(*times_of(plan), duty['within_s']):.3f} of {duty['on_s']}"
        row(name, *cells, fullest or "")


def _alone(request):
    """In a process of its own, so that its peak memory, Clarabel's included, is the plan's."""
    plan_for(returning(1))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    _, seconds, cells = _planned(request)
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1e3, cells


def _growth():
    heading("A CubeSat rising", "limits", "days", "km", *_COLUMNS, "s a day", "MB")
    short = {"sunlit_only": True, "max_burn_s": 540, "min_spacing_s": 2400}
    duty = {"duty_cycle": {"on_s": 400, "within_s": 5400}}
    for name, limits in (("sunlit, 540 s, 40 min apart", short), ("400 s in any 90 min", duty)):
        for days, km in ((3, 2), (10, 2), (30, 2), (30, 20)):
            with ProcessPoolExecutor(1) as pool:
                request = raising(days, 1e3 * km / days, **limits)
                seconds, peak_mb, cells = pool.submit(_alone, request).result()
            row(name, days, km, *cells, f"{seconds / days:.2f}", f"{peak_mb:.0f}")


def main():
    warm.everything()
    _growth()
    _closed_form()
    _rising_thrust()
    _cases()
    campaign("sets of arcs", plant_any_arcs, 300)
    campaign("sets of arcs over many revolutions", plant_long_arcs, 200)
    campaign("sets of arcs with conjunctions", partial(plant_dodge, maker=plant_arcs), 100)
    _orekit()  # Last, since a process with Java in it cannot fork.
