"""Calibration against real burns and planted ones, and plans in whole time steps."""

import collections
import statistics
import time

import numpy as np

from app.api import calibration, warm
from app.errors import Refusal
from benchmarks.timing import heading, row
from tests.support.flown import calibration_for, errors_in_sigmas, plant
from tests.support.jobs import jobs
from tests.support.planning import plan_for
from tests.support.real_burns import ISS_REBOOSTS, iss, spot5
from tests.support.shared import SHARED

_FOOT_M = 0.3048


def _measured(burn, factor, decimals):
    pairs = zip(burn["dv_rtn_m_s"], burn["sigma_rtn_m_s"], strict=True)
    parts = [f"{factor * dv:z.{decimals}f} ± {factor * sigma:.{decimals}f}" for dv, sigma in pairs]
    return f"{factor * np.linalg.norm(burn['dv_rtn_m_s']):.{decimals}f}", *parts


def _timed(request):
    started = time.process_time()
    return calibration_for(request), f"{time.process_time() - started:.1f}"


def real():
    """Each whole file is searched, so any other burn that is reported is a false alarm."""
    columns = "listed", "found", "radial", "transverse", "normal", "other burns", "CPU s"
    heading("Real burns", "burn", *columns)
    reply, seconds = _timed(spot5(hours=None))
    for i, burn in enumerate(reply["burns"], 1):
        others = len(reply["uncommanded"])
        row(f"SPOT-5, burn {i}, mm/s", 11.74, *_measured(burn, 1e3, 2), others, seconds)
    for name, (_, size_m_s, size_ft_s) in ISS_REBOOSTS.items():
        reply, seconds = _timed(iss(name, None))
        listed = f"{size_m_s} ({size_ft_s * _FOOT_M:.2f} from ft/s)"
        found = _measured(reply["burns"][0], 1, 3)
        row(f"ISS, file of {name}, m/s", listed, *found, len(reply["uncommanded"]), seconds)


def quiet():
    burns = [b for days in (*range(-8, 0), 1) for b in calibration_for(spot5(days))["burns"]]
    dv, sigmas = (1e3 * np.array([b[of] for b in burns]) for of in ("dv_rtn_m_s", "sigma_rtn_m_s"))
    sizes = np.abs(np.column_stack((dv, np.linalg.norm(dv, axis=1))))
    heading(
        "SPOT-5's commands on nine quiet days", "mm/s", "radial", "transverse", "normal", "size"
    )
    row("rms", *(f"{each:.3f}" for each in np.sqrt(np.mean(sizes**2, axis=0))))
    row("largest", *(f"{each:.3f}" for each in sizes.max(axis=0)))
    row(f"under 0.1, of {len(burns)}", *(sizes < 0.1).sum(axis=0))
    row("within 2 sigma", *(np.abs(dv) < 2 * sigmas).sum(axis=0), "")
    print("\nStatus:", dict(collections.Counter(burn["status"] for burn in burns)))


def planted(burns=600):
    groups, seed = collections.defaultdict(lambda: collections.defaultdict(list)), 0
    while len(groups["all"]["is_flown"]) < burns:
        case, started = plant(seed), time.process_time()
        reply, seed = calibration_for(case.request), seed + 1
        for own in (groups[", ".join(case.kind)], groups["all"]):
            own["seconds"].append(time.process_time() - started)
            own["alarms"] += [seed - 1] * (reply["status"] == "anomaly")
            own["is_flown"] += [burn["status"] == "flown" for burn in reply["burns"]]
            for parts, scale in errors_in_sigmas(case, reply):
                own["parts"] += parts
                own["scales"] += scale
    columns = "burns", "size shown", "parts within 2 sigma", "scales within 2 sigma"
    heading("Planted burns", "case", *columns, "worst, in sigmas", "false alarms", "median s")
    for name, own in sorted(groups.items()):
        within = (f"{100 * np.mean(np.abs(own[of]) < 2):.1f} %" for of in ("parts", "scales"))
        worst, seconds = (
            np.abs(own["parts"] + own["scales"]).max(),
            statistics.median(own["seconds"]),
        )
        counts = len(own["is_flown"]), sum(own["is_flown"])
        row(name, *counts, *within, f"{worst:.1f}", len(own["alarms"]), f"{seconds:.2f}")
    print("\nFalse alarms:", groups["all"]["alarms"])


def _with_engine(request):
    """A job without a thrust gets one of 5 mm/s², as of 2 N on 400 kg."""
    craft = {"mass_kg": 400, "isp_s": 220} | request.get("spacecraft", {})
    return request | {"spacecraft": {"thrust_n": craft["mass_kg"] / 200} | craft}


def _planned(request, step_s):
    started = time.process_time()
    try:
        plan = plan_for(request | {"spacecraft": request["spacecraft"] | {"time_step_s": step_s}})
    except Refusal:
        return None, 0.0
    return plan, time.process_time() - started


def whole_steps():
    requests = {name: _with_engine(request) for name, request in jobs().items()}
    exact = {name: _planned(request, None) for name, request in requests.items()}
    exact = {name: pair for name, pair in exact.items() if pair[0] and pair[0]["holds"]}
    columns = "hold", "turned over 10°", "median more fuel", "most", "CPU time, over no step"
    heading(f"{len(exact)} operators' jobs in whole time steps", "step", *columns)
    failed = {}
    for step_s in (0.1, 1.0):
        plans = {name: _planned(requests[name], step_s) for name in exact}
        held = {name: plan for name, (plan, _) in plans.items() if plan and plan["holds"]}
        more = [
            100 * (plan["total_dv_m_s"] / exact[name][0]["total_dv_m_s"] - 1)
            for name, plan in held.items()
            if plan["impulses"]
        ]
        warned = [(w["code"], w["severity"]) for plan in held.values() for w in plan["warnings"]]
        ratio = sum(each[1] for each in plans.values()) / sum(each[1] for each in exact.values())
        costs = f"{statistics.median(more):.2f} %", f"{max(more):.0f} %"
        turned = warned.count(("rounding_corrected", "warning"))
        row(f"{step_s:g} s", len(held), turned, *costs, f"{ratio:.2f}")
        failed[step_s] = [name for name in plans if name not in held]
    print("\nNot holding:", failed)


def main():
    warm.everything()
    calibration.warm_up()
    planted()
    whole_steps()
    if SHARED.exists():
        real()
        quiet()
