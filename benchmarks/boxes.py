"""Station keeping: whole plans against Clarabel, a year like Sentinel-3A's, and planted boxes."""

import json

from app.api import warm
from benchmarks.planted import campaign
from benchmarks.timing import heading, ms, row, timed
from solver.staged import solve_staged
from tests.support.kept import flown_widths
from tests.support.linearised import last_problem
from tests.support.planning import plan_for
from tests.support.planted import plant_in_box
from tests.support.shared import SHARED
from tests.support.staged import clarabel_staged

SENTINEL = {
    "satellite": {
        "elements": {
            "epoch": "2019-01-01T00:00:00Z", "frame": "TOD", "kind": "mean", "a_km": 7177.93,
            "eccentricity": 0.001148, "inclination_deg": 98.627, "node_deg": 70, "perigee_deg": 90,
            "mean_anomaly_deg": 0,
        }
    },
    "epochs": {"start": "+1h", "stop": "+365d", "step_s": 1200},
    "target": {"match": ["inclination"], "reference": "earth_only"},
    "box": {"ground_track_m": 1000},
    "spacecraft": {"mass_kg": 1150, "drag_area_m2": 8},
    "window": {"budget_s": 300},
}  # fmt: skip


def cases():
    columns = "status", "m/s", "the best known", "burns", "satkit's worst over the box"
    times = "ms", "Clarabel ms", "ratio", "its cost over ours, less 1"
    heading("Whole plans in a box", "case", *columns, *times)
    for path in sorted(SHARED.glob("cases/box_*.json")):
        case = json.loads(path.read_text())
        request = case["request"]
        seconds, plan = timed(lambda r=request: plan_for(r), 2)
        flown, problem = flown_widths(request, plan), last_problem(request)
        peer_s, answer = timed(clarabel_staged(problem), 2)
        burns = solve_staged(problem, 1e-7, lambda: False).burns
        ours = burns.sizes.sum() + problem.price * problem.limits.miss(problem.values(burns))
        row(
            path.stem, plan["status"], f"{plan['total_dv_m_s']:.5g}", case["total_dv_m_s"],
            len(plan["impulses"]), f"{max(flown[k] / w for k, w in request['box'].items()):.4f}",
            ms(seconds), ms(peer_s), f"{seconds / peer_s:.2f}", f"{answer.cost / ours - 1:.0e}",
        )  # fmt: skip


def sentinel():
    plan = plan_for(SENTINEL)
    across = sum(abs(burn["dv_rtn_m_s"][2]) for burn in plan["impulses"])
    heading("A year like Sentinel-3A's", "status", "m/s across track", "worst m", "s")
    worst_m, seconds = plan["box"]["worst"]["ground_track_m"], plan["window"]["elapsed_s"]
    row(plan["status"], f"{across:.2f}", f"{worst_m:.0f}", f"{seconds:.0f}")


def main():
    warm.everything()
    cases()
    sentinel()
    campaign("boxes and floors", plant_in_box, 200)
